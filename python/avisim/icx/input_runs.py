"""What each input fires in each run: at a rate that follows the sound, or the given spikes."""

from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avisim import _core
from avisim.errors import InputError, about, warn
from avisim.icx.iccl_hearing import neuron_rates_hz
from avisim.icx.iccl_neuron import IcclNeuron
from avisim.icx.input_groups import Source, SpikeTrains
from avisim.icx.job import Key, Runs
from avisim.icx.settings import Settings
from avisim.icx.sounds import BinauralSound, alone_and_stacked, note_levels, tones
from avisim.icx.stack_inputs import stack_keys, stack_rates_hz
from avisim.support import limits
from avisim.support.checks import Floats, as_whole
from avisim.support.progress import progress_bar

NO_ILD = np.zeros(1)
_LOWEST_HZ = 1


class Inputs(NamedTuple):
    """Their rates have a row for each tone, if any input prefers one, and then for each neuron."""

    settings: Settings
    sources: Sequence[Source]

    @property
    def n_tones(self) -> int:
        return len(self.settings.tones_khz) * any(isinstance(each, int) for each in self.sources)

    @property
    def neurons(self) -> list[IcclNeuron]:
        return [each for each in self.sources if isinstance(each, IcclNeuron)]

    @property
    def rows(self) -> list[int]:
        """Of each input. Spike trains have none, and get 0."""
        of_neurons = iter(range(self.n_tones, self.n_tones + len(self.sources)))
        return [
            each
            if isinstance(each, int)
            else next(of_neurons)
            if isinstance(each, IcclNeuron)
            else 0
            for each in self.sources
        ]

    @property
    def range_hz(self) -> tuple[float, float]:
        """The rates that sounds can give them."""
        spans = [(each.base_hz, each.drive_hz) for each in self.neurons]
        spans += [(self.settings.base_hz, self.n_tones * self.settings.drive_hz)] * self.n_tones
        return max(min(base for base, _ in spans), _LOWEST_HZ), max(map(sum, spans))

    def heard_hz(
        self,
        sound: BinauralSound,
        itd_us: Floats,
        ild_db: Floats = NO_ILD,
        threads: int | None = None,
        progress: bool = False,
    ) -> Floats:
        """As (ITDs × ILDs, rows, ms)."""
        grid, n_frames = (len(itd_us), len(ild_db)), int(np.ceil(sound.duration_ms - 1e-9))
        with about(sound.name):
            limits.INPUT_RATES.require(prod(grid) * (self.n_tones + len(self.neurons)) * n_frames)
        parts = [np.empty((*grid, 0, n_frames))]
        if self.n_tones:
            if ild_db.any():
                warn(
                    "The paper's inputs are not tuned to ILD, so it does nothing. Drawn inputs are."
                )
            of_tones = _papers_hz(self.settings, sound, itd_us, progress)
            parts.append(np.repeat(of_tones[:, None], len(ild_db), axis=1))
        if self.neurons:
            parts.append(neuron_rates_hz(self.neurons, sound, itd_us, ild_db, threads, progress))
        return np.concatenate(parts, axis=2).reshape(prod(grid), -1, n_frames)

    def stack_hz(self, itd_us: Floats) -> Floats:
        """As (stimuli × ITDs, rows, ms), with one frame if the rates are steady."""
        settings = self.settings
        steady = stack_rates_hz(settings, itd_us)[..., : self.n_tones]
        steady = steady.reshape(prod(steady.shape[:2]), self.n_tones, 1)
        if not self.neurons:
            return steady
        sounds = [tones(k, duration_ms=settings.duration_ms) for k in alone_and_stacked(settings)]
        heard = np.concatenate([Inputs(settings, self.neurons).heard_hz(s, itd_us) for s in sounds])
        return np.concatenate([steady.repeat(heard.shape[-1], axis=-1), heard], axis=1)

    def stack_runs(self, itd_us: Floats, repeats: int) -> Runs:
        """In the order of `ToneStack.trials`."""
        n_stimuli = len(self.settings.tones_khz) + 1
        shape = _with_repeats(repeats, n_stimuli, len(itd_us))
        keys = [key for k in range(shape[0]) for key in stack_keys(n_stimuli, itd_us, k)]
        return self._runs(self.stack_hz(itd_us), keys, shape, self.settings.duration_ms)

    def sound_runs(
        self, names: Sequence[str], input_hz: Floats, repeats: int, grid: Sequence[int]
    ) -> Runs:
        """In the order of `SoundResponse.trials`. A condition's name keys its input spikes."""
        shape = _with_repeats(repeats, *grid)
        keys = [
            (condition, k) for k in range(shape[0]) for condition in map(_core.stream_id, names)
        ]
        base_hz = [self.settings.base_hz] * self.n_tones + [each.base_hz for each in self.neurons]
        after = np.broadcast_to(np.array(base_hz)[:, None], (*input_hz.shape[:2], 1))
        return self._runs(np.concatenate([input_hz, after], -1), keys, shape, input_hz.shape[-1])

    def _runs(
        self, rates_hz: Floats, keys: Sequence[Key], shape: tuple[int, ...], duration_ms: float
    ) -> Runs:
        n_conditions, n_rows, n_frames = rates_hz.shape
        rows = np.add.outer(np.arange(len(keys)) % n_conditions * n_rows, self.rows)
        given_ms: list[Floats] = []
        for number, source in enumerate(self.sources):
            if isinstance(source, SpikeTrains):
                first = n_conditions * n_rows + len(given_ms)
                rows[:, number] = first + _train_of_each_run(source, shape, number)
                given_ms += source.trains_ms
        if late := sum(int((train > duration_ms).sum()) for train in given_ms):
            warn(f"Input spikes after the run of {duration_ms:g} ms do nothing; there are {late}.")
        flat_hz = np.ascontiguousarray(rates_hz).reshape(n_conditions * n_rows, n_frames)
        return Runs(flat_hz, rows, keys, given_ms)


def _with_repeats(repeats: int, *grid: int) -> tuple[int, ...]:
    shape = as_whole("repeats", repeats, 1, 100_000), *grid
    limits.TRIALS.require(prod(shape))
    return shape


def _train_of_each_run(source: SpikeTrains, shape: tuple[int, ...], number: int) -> NDArray[Any]:
    given = source.shape + (1,) * (len(shape) - len(source.shape))
    try:
        return np.broadcast_to(np.arange(prod(given)).reshape(given), shape).ravel()
    except ValueError:
        raise InputError(
            f"input {number} has trains nested as {source.shape}, for runs of the shape {shape}; "
            "give one train, one for each repeat, or one for each run"
        ) from None


def _papers_hz(settings: Settings, sound: BinauralSound, itd_us: Floats, progress: bool) -> Floats:
    """As (ITDs, preferred tones, ms). Any sound has the level of the paper's whole stack."""
    n_frames = int(np.ceil(sound.duration_ms))
    with about(sound.name), progress_bar(n_frames, "hearing", "ms", progress) as report:
        delays_us = (settings.best_itd_us - itd_us).tolist()
        heard, level_dbfs = _core.hear_binaurally(sound, delays_us, settings, report)
    note_levels(sound, level_dbfs)
    drive_hz = len(settings.tones_khz) * settings.drive_hz
    return settings.base_hz + drive_hz * np.moveaxis(heard, 0, -1)
