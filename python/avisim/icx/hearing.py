"""An ICx cell that hears a sound."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core, limits
from avisim.cells import CMCell
from avisim.checks import Floats, as_whole
from avisim.engines.icx import responses
from avisim.engines.icx_job import Job, Runs
from avisim.errors import about
from avisim.icx.channels import Channels
from avisim.icx.idle import note_idle
from avisim.icx.model import Model, make_model
from avisim.icx.placement import Synapse
from avisim.icx.protocol import USUAL_ITD_US
from avisim.icx.settings import Settings
from avisim.icx.sounds import BinauralSound, as_binaural, itds_for, note_levels
from avisim.icx.toric import ToricSpine
from avisim.morphology import Morphology
from avisim.progress import progress_bar
from avisim.sound import Sound


@dataclass(frozen=True, eq=False)
class SoundResponse:
    """An ICx cell's responses to one sound.

    Attributes
    ----------
    sound : BinauralSound
        The sound.
    itd_us : ndarray
        The interaural time differences (ITDs) at which it was played, in µs. A stereo sound, which
        is heard as it is, has a single 0 here.
    trials : ndarray
        The median somatic voltage of each run in mV, as (repeats, ITDs).
    spikes : ndarray or None
        The spike count of each run in that shape, if the cell has channels.
    input_hz : ndarray
        The rate of the inputs in each ms, as (ITDs, preferred tones, ms).
    """

    sound: BinauralSound
    itd_us: Floats
    trials: Floats
    spikes: Floats | None
    input_hz: Floats

    def __repr__(self) -> str:
        repeats, n_itds = self.trials.shape
        return f"<SoundResponse to {self.sound.name!r}: {n_itds} ITDs, {repeats} repeats>"


def play_sound(
    sound: Sound | BinauralSound,
    preset: Settings | str | None = None,
    itd_us: ArrayLike | None = None,
    *,
    morphology: Morphology | None = None,
    toric: ToricSpine | None = None,
    synapses: Sequence[Synapse] | None = None,
    channels: Channels | CMCell | str | None = None,
    repeats: int = 1,
    engine: str = "fast",
    threads: int | None = None,
    progress: bool = True,
    **changes: Any,
) -> SoundResponse:
    """Plays a sound to an ICx cell, whose inputs prefer the frequencies `tones_khz`.

    A run lasts as long as the sound, whatever the settings' `duration_ms`. The inputs are tuned to
    the time difference between the ears, and not to their level difference, which gets a warning.

    Parameters
    ----------
    sound : Sound or BinauralSound
        A mono sound is played at each ITD, and so is what `tones` and `noise_band` make. A stereo
        sound is heard as it is.
    preset : Settings or str, optional
        The settings, or the name of a preset, as for `tone_stack`.
    itd_us : array_like, optional
        The interaural time differences (ITDs) in µs, which are positive where the right ear leads.
        By default they run from -200 to 200 by 4. A stereo sound takes none.
    morphology : Morphology, optional
        The cell's shape. By default it is the `spiny_cell` of the settings.
    toric : ToricSpine, optional
        A shape that replaces each spine that gets synapses. It cannot go with `synapses`.
    synapses : sequence of Synapse, optional
        The inputs. By default they are placed for you.
    channels : Channels, CMCell or str, optional
        Voltage-gated channels, such as "phasic". Without them the cell is passive.
    repeats : int
        How often the sound is played at each ITD, with new input spikes.
    engine : str
        "fast" or "neuron".
    threads : int, optional
        How many threads to work in. By default there is one for each core.
    progress : bool
        Whether to show a progress bar during long work.
    **changes
        New values for any fields of the `Settings`, by name.

    Returns
    -------
    SoundResponse
        The inputs' rates, and the median voltage and the spike count of every run.

    Examples
    --------
    >>> import avisim as av
    >>> found = play_sound(av.icx.noise_band(3, 7), itd_us=[0, 100])
    >>> bool(found.trials[0, 0] > found.trials[0, 1]), found.input_hz.shape
    (True, (2, 2, 100))
    """
    model = make_model(preset, morphology, toric, synapses, changes, channels)
    note_idle(["duration_ms"], changes, "each run lasts as long as its sound")
    return hear(model, as_binaural(sound), itd_us, repeats, engine, threads, progress)


def hear(
    model: Model,
    sound: BinauralSound,
    itd_us: ArrayLike | None,
    repeats: int,
    engine: str,
    threads: int | None,
    progress: bool,
) -> SoundResponse:
    itds = itds_for(sound, itd_us, USUAL_ITD_US)
    job = sound_job(model, sound)
    input_hz = input_rates_hz(model.settings, sound, itds, progress)
    runs = sound_runs(model.settings, model.tones, sound.name, itds, input_hz, repeats)
    found = responses(job, runs, engine, threads, progress)
    trials, spikes = (np.reshape([each[k] for each in found], (-1, len(itds))) for k in (0, 1))
    return SoundResponse(sound, itds, trials, 1.0 * spikes if model.channels else None, input_hz)


def sound_job(model: Model, sound: BinauralSound) -> Job:
    settings = model.settings.replace(duration_ms=sound.duration_ms)
    return dataclasses.replace(model, settings=settings).job()


def input_rates_hz(
    settings: Settings, sound: BinauralSound, itd_us: Floats, progress: bool
) -> Floats:
    """As (ITDs, preferred tones, ms). Any sound has the level of the paper's whole stack."""
    n_tones, n_frames = len(settings.tones_khz), int(np.ceil(sound.duration_ms))
    with about(sound.name), progress_bar(n_frames, "hearing", "ms", progress) as report:
        limits.INPUT_RATES.require(len(itd_us) * n_tones * n_frames)
        delays_us = (settings.best_itd_us - itd_us).tolist()
        heard, level_dbfs = _core.hear_binaurally(sound, delays_us, settings, report)
    note_levels(sound, level_dbfs)
    return settings.base_hz + n_tones * settings.drive_hz * np.moveaxis(heard, 0, -1)


def sound_runs(
    settings: Settings,
    tones: Sequence[int],
    name: str,
    itd_us: Floats,
    input_hz: Floats,
    repeats: int,
) -> Runs:
    """In the order of `SoundResponse.trials`."""
    limits.TRIALS.require(len(itd_us) * (repeats := as_whole("repeats", repeats, 1, 100_000)))
    conditions = [_core.stream_id(f"{name} {itd + 0:.6g}") for itd in itd_us.tolist()]
    keys = [(condition, repeat) for repeat in range(repeats) for condition in conditions]
    after = np.full((*input_hz.shape[:2], 1), settings.base_hz)
    return Runs.by_tone(np.concatenate([input_hz, after], axis=-1), tones, keys)
