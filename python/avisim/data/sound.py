"""Sounds and their spectrograms."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any, NamedTuple, TypedDict

import numpy as np

from avisim import _core
from avisim.data.recipe import Recipe, as_recipe
from avisim.errors import InputError, about
from avisim.support import limits
from avisim.support.checks import (
    Floats,
    as_finite,
    as_instance,
    as_number,
    as_positive,
    as_seed,
    as_signal,
    as_whole,
)


class Syllable(NamedTuple):
    """A stretch of song.

    Parameters
    ----------
    onset_ms, offset_ms : float
        When it starts and stops, in ms from the start of the sound.
    label : str
        Within one sound, syllables with the same label are repeats. One with an empty label has no
        repeats.
    """

    onset_ms: float
    offset_ms: float
    label: str = ""


def as_syllables(rows: Iterable[Any]) -> tuple[Syllable, ...]:
    syllables = []
    for row in rows:
        listed = isinstance(row, tuple | list) or getattr(row, "ndim", 0) == 1
        if not listed or len(row) not in (2, 3):
            raise InputError(f"a syllable is {row!r}; give its onset, its offset and its label")
        onset, offset, label = Syllable(*row)
        times_ms = as_number("onset_ms", onset), as_number("offset_ms", offset)
        syllables.append(Syllable(*times_ms, label))
    return tuple(syllables)


@dataclass(frozen=True, eq=False)
class Sound:
    """One channel of audio, with a full scale of 1.

    Parameters
    ----------
    samples : array_like
        The waveform, in one dimension.
    rate_hz : float
        The sample rate, in Hz.
    name : str
        The sound's name, which also keys the noise of its simulated trials.
    syllables : tuple of Syllable
        Its syllables, where they are known.
    source : str
        The file that it was read from, if any.

    Examples
    --------
    >>> Sound(np.zeros(22050), 44100, "silence")
    <Sound 'silence': 500 ms at 44100 Hz, 0 syllables>
    """

    samples: Floats
    rate_hz: float
    name: str = "sound"
    syllables: tuple[Syllable, ...] = ()
    source: str = ""

    def __post_init__(self) -> None:
        with about(self.origin):
            object.__setattr__(self, "rate_hz", as_positive("rate_hz", self.rate_hz))
            samples = as_signal("the sound", self.samples, "", "rate_hz", 1000 / self.rate_hz)
            object.__setattr__(self, "samples", as_finite("the sound", samples, 1))
            object.__setattr__(self, "syllables", as_syllables(self.syllables))

    def __repr__(self) -> str:
        return (
            f"<Sound {self.name!r}: {self.duration_ms:.0f} ms at {self.rate_hz:g} Hz, "
            f"{len(self.syllables)} syllables>"
        )

    @property
    def duration_ms(self) -> float:
        """The sound's length, in ms."""
        return 1000 * len(self.samples) / self.rate_hz

    @property
    def origin(self) -> str:
        """How messages refer to the sound: by its file, or else by its name."""
        return self.source or self.name


class SilentControl(Sound):
    """A silence that was played among sounds. Any other is most likely a mistake, and refused."""


def is_silent(sound: Sound) -> bool:
    samples = sound.samples
    # A few samples settle it for almost any sound.
    parts = samples[:: len(samples) // 100 + 1], samples
    return len(samples) > 0 and all((part == samples[0]).all() for part in parts)


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """A stimulus as values over frequency bands and time frames.

    Parameters
    ----------
    values : array_like
        The values, as (bands, frames). A one-dimensional stimulus has one band.
    freq_hz : array_like
        The frequency of each band, in Hz.
    frame_ms : float
        The time from one frame to the next, in ms.
    start_ms : float
        When the first frame starts, in ms from the onset. Leading silence makes it negative.
    name : str
        The stimulus's name, which also keys the noise of its simulated trials.
    """

    values: Floats
    freq_hz: Floats
    frame_ms: float = 1.0
    start_ms: float = 0.0
    name: str = "sound"

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", as_finite("the spectrogram", self.values, 2))
        object.__setattr__(self, "freq_hz", as_finite("freq_hz", self.freq_hz, 1))
        object.__setattr__(self, "frame_ms", as_positive("frame_ms", self.frame_ms))
        object.__setattr__(self, "start_ms", as_number("start_ms", self.start_ms))
        if len(self.values) != len(self.freq_hz) or self.values.size == 0:
            raise InputError(
                f"the spectrogram has the shape {self.values.shape} and {len(self.freq_hz)} "
                "frequencies; give (bands, frames) with a frequency for each band"
            )

    def __repr__(self) -> str:
        return (
            f"<Spectrogram {self.name!r}: {len(self.values)} bands, {self.values.shape[1]} frames "
            f"of {self.frame_ms:g} ms>"
        )

    @property
    def stop_ms(self) -> float:
        """When the last frame ends, in ms from the onset."""
        return self.start_ms + self.values.shape[1] * self.frame_ms


class SpectrogramFields(TypedDict):
    values: Floats
    freq_hz: Floats
    frame_ms: float
    start_ms: float
    name: str


def first_onset_row(freq_hz: Floats) -> int:
    """Where the frequencies start again, if a model's bands are followed by their onsets; or 0."""
    half = len(freq_hz) // 2
    return half if freq_hz.any() and np.array_equal(freq_hz[:half], freq_hz[half:]) else 0


def fields_until(spectrogram: Spectrogram, stop_ms: float) -> SpectrogramFields:
    """The spectrogram's start, as plain data from which `Spectrogram(**fields)` rebuilds it."""
    n_frames = math.ceil((stop_ms - spectrogram.start_ms) / spectrogram.frame_ms)
    return {
        "values": spectrogram.values[:, :n_frames],
        "freq_hz": spectrogram.freq_hz,
        "frame_ms": spectrogram.frame_ms,
        "start_ms": spectrogram.start_ms,
        "name": spectrogram.name,
    }


def spectrogram(sound: Sound, recipe: Recipe | str = "fehrman2021") -> Spectrogram:
    """The sound's gammatone or STFT spectrogram, levelled, compressed and padded by the recipe.

    Parameters
    ----------
    sound : Sound
        The sound.
    recipe : Recipe or str
        The recipe, or the name of a preset. Its settings from `method` to `tail_ms` apply.

    Returns
    -------
    Spectrogram
        It has the sound's name. A value is a band's RMS on the 16-bit scale, or with a `log_knee`
        its compressed form.

    Examples
    --------
    >>> spectrogram(Sound(np.sin(np.arange(4410)), 44100, "tone"))
    <Spectrogram 'tone': 20 bands, ... frames of 1 ms>
    """
    recipe = as_recipe(recipe)
    with about(as_instance("the sound", sound, Sound).origin):
        duration_ms = recipe.lead_ms + sound.duration_ms + recipe.tail_ms
        limits.SPECTROGRAM_VALUES.require(recipe.n_bands * duration_ms / recipe.hop_ms)
        # The core takes no silence, so a buzz of the same length gives the frames.
        silent = isinstance(sound, SilentControl)
        samples = np.resize([0.1, -0.1], len(sound.samples)) if silent else sound.samples
        values, freq_hz, frame_ms, start_ms = _core.spectrogram(samples, sound.rate_hz, recipe)
    return Spectrogram(0 * values if silent else values, freq_hz, frame_ms, start_ms, sound.name)


def demo_songs(n: int = 6, *, seed: int = 0, rate_hz: float = 44100) -> list[Sound]:
    """Synthetic finch-like songs, each a motif sung twice, with their true syllable times.

    Parameters
    ----------
    n : int
        How many songs to make.
    seed : int
        The seed from which they are drawn.
    rate_hz : float
        Their sample rate, in Hz.

    Returns
    -------
    list of Sound
        The songs. A syllable's label is a letter for its place in the motif.

    Examples
    --------
    >>> [song.name for song in demo_songs(2)]
    ['synthetic-01', 'synthetic-02']
    """
    songs = []
    for bird in range(as_whole("n", n, 1, 10_000)):
        samples, sung = _core.synthetic_song(as_seed(seed), bird, as_number("rate_hz", rate_hz))
        syllables = tuple(Syllable(on, off, ascii_lowercase[place]) for on, off, place in sung)
        songs.append(Sound(samples, rate_hz, f"synthetic-{bird + 1:02}", syllables))
    return songs


def white_noise(duration_s: float = 100, *, frame_ms: float = 10, seed: int = 0) -> Spectrogram:
    """A one-band stimulus of independent standard normal frames.

    Parameters
    ----------
    duration_s : float
        Its length, in s.
    frame_ms : float
        The length of a frame, in ms.
    seed : int
        The seed from which it is drawn.

    Returns
    -------
    Spectrogram
        The stimulus, for a `GammaRF` and the recipe "white-noise".

    Examples
    --------
    >>> white_noise(2)
    <Spectrogram 'white-noise': 1 bands, 200 frames of 10 ms>
    """
    frames = 1000 * as_positive("duration_s", duration_s) / as_positive("frame_ms", frame_ms)
    limits.SPECTROGRAM_VALUES.require(frames)
    values = _core.white_noise(as_whole("the number of frames", round(frames), 1), as_seed(seed))
    return Spectrogram(values[np.newaxis], np.zeros(1), frame_ms, name="white-noise")
