"""Sounds and their spectrograms."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np

from avisim import _core, limits
from avisim.checks import (
    Floats,
    as_finite,
    as_instance,
    as_number,
    as_positive,
    as_seed,
    as_signal,
    as_whole,
)
from avisim.errors import InputError, about
from avisim.recipe import Recipe, as_recipe


class Syllable(NamedTuple):
    """A stretch of song.

    Within one sound, syllables with the same label are repeats. An empty label has none.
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
    """One channel, with a full scale of 1. The name keys its noise; `source` is its file."""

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

    @property
    def duration_ms(self) -> float:
        return 1000 * len(self.samples) / self.rate_hz

    @property
    def origin(self) -> str:
        """How messages refer to it."""
        return self.source or self.name


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """Values as (bands, frames). Frame k starts `start_ms + k * frame_ms` after the onset."""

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

    @property
    def stop_ms(self) -> float:
        return self.start_ms + self.values.shape[1] * self.frame_ms


def fields_until(spectrogram: Spectrogram, stop_ms: float) -> dict[str, Any]:
    """The spectrogram's start, as plain data from which `Spectrogram(**fields)` rebuilds it."""
    n_frames = math.ceil((stop_ms - spectrogram.start_ms) / spectrogram.frame_ms)
    return vars(spectrogram) | {"values": spectrogram.values[:, :n_frames]}


def spectrogram(sound: Sound, recipe: Recipe | str = "fehrman2021") -> Spectrogram:
    """The sound's gammatone or STFT spectrogram, levelled, compressed and padded by the recipe."""
    recipe = as_recipe(recipe)
    with about(as_instance("the sound", sound, Sound).origin):
        duration_ms = recipe.lead_ms + sound.duration_ms + recipe.tail_ms
        limits.SPECTROGRAM_VALUES.require(recipe.n_bands * duration_ms / recipe.hop_ms)
        values, freq_hz, frame_ms, start_ms = _core.spectrogram(
            sound.samples, sound.rate_hz, recipe
        )
    return Spectrogram(values, freq_hz, frame_ms, start_ms, sound.name)


def demo_songs(n: int = 6, *, seed: int = 0, rate_hz: float = 44100) -> list[Sound]:
    """Synthetic finch-like songs, each a motif sung twice, with their true syllable times."""
    songs = []
    for bird in range(as_whole("n", n, 1, 10_000)):
        samples, sung = _core.synthetic_song(as_seed(seed), bird, as_number("rate_hz", rate_hz))
        syllables = tuple(Syllable(on, off, ascii_lowercase[place]) for on, off, place in sung)
        songs.append(Sound(samples, rate_hz, f"synthetic-{bird + 1:02}", syllables))
    return songs


def white_noise(duration_s: float = 100, *, frame_ms: float = 10, seed: int = 0) -> Spectrogram:
    """A one-band stimulus of independent standard normal frames."""
    frames = 1000 * as_positive("duration_s", duration_s) / as_positive("frame_ms", frame_ms)
    limits.SPECTROGRAM_VALUES.require(frames)
    values = _core.white_noise(as_whole("the number of frames", round(frames), 1), as_seed(seed))
    return Spectrogram(values[np.newaxis], np.zeros(1), frame_ms, name="white-noise")
