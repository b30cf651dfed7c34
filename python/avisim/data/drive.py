"""From spectrograms and RFs to currents."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.data.recipe import Recipe, as_recipe
from avisim.data.rf import RF
from avisim.data.sound import Spectrogram
from avisim.errors import InputError
from avisim.support import limits
from avisim.support.checks import (
    Floats,
    as_instance,
    as_seed,
    as_threads,
    as_whole,
    require_distinct,
)


@dataclass(frozen=True, eq=False)
class Currents:
    """A current for each stimulus, whose first frame starts `start_ms` after the onset."""

    values_pa: list[Floats]
    frame_ms: float
    start_ms: float


class Drives:
    """Each RF convolved with each spectrogram. Noise is added only as a trial's current is made."""

    def __init__(
        self,
        spectrograms: Sequence[Spectrogram],
        rfs: Sequence[RF],
        recipe: Recipe,
        threads: int | None = None,
    ) -> None:
        for rf in rfs:
            if not isinstance(rf, RF):
                raise InputError(
                    f"an RF is a {type(rf).__name__}; give a GaborRF, GammaRF or MatrixRF"
                )
        require_distinct("RFs", (rf.name for rf in rfs))
        require_distinct(
            "sounds", (as_instance("the stimulus", s, Spectrogram).name for s in spectrograms)
        )
        first = spectrograms[0]
        for other in spectrograms:
            if other.frame_ms != first.frame_ms or not np.array_equal(other.freq_hz, first.freq_hz):
                raise InputError(
                    f"the spectrograms {first.name!r} and {other.name!r} have different bands or "
                    "frames; make them with one recipe"
                )
        limits.DRIVE_FRAMES.require(len(rfs) * sum(s.values.shape[1] for s in spectrograms))
        self.weights = [rf.weights(first, recipe) for rf in rfs]
        for rf, weights in zip(rfs, self.weights, strict=True):
            if len(weights) != len(first.freq_hz):
                raise InputError(
                    f"RF {rf.name!r} has {len(weights)} rows but {first.name!r} has "
                    f"{len(first.freq_hz)} bands; give the RF a row a band, or change n_bands"
                )
        self._n_stimuli = len(spectrograms)
        self._clock = first.frame_ms, first.start_ms
        self._drives = _core.convolve_all(
            [rf.name for rf in rfs],
            self.weights,
            [rf.sigma_f_hz for rf in rfs],
            [spectrogram.name for spectrogram in spectrograms],
            [spectrogram.values for spectrogram in spectrograms],
            first.frame_ms,
            as_threads(threads),
        )
        self.gain: float = self._drives.gain(recipe)
        self._recipe = recipe.replace(gain=self.gain, phasic_gain=recipe.phasic_gain)

    def convolution(self, rf: int, stimulus: int) -> Floats:
        return self._drives.convolution(rf * self._n_stimuli + stimulus)

    def noise_free(self, rf: int, g_klt: float = 0) -> Currents:
        n = self._n_stimuli
        drives, gains = list(range(rf * n, (rf + 1) * n)), [self._gain_for(g_klt)] * n
        made = self._drives.currents(self._recipe.replace(snr=None), 0, drives, [0] * n, gains)
        return Currents([made.current_pa(i) for i in range(n)], *self._clock)

    def currents(
        self, seed: int, rf: ArrayLike, stimulus: ArrayLike, repeat: ArrayLike, g_klt: ArrayLike = 0
    ) -> Any:
        """The core's source of currents for these trials. The indices and the gKLT broadcast."""
        rfs, stimuli, repeats, g_klts = (
            np.ravel(each) for each in np.broadcast_arrays(rf, stimulus, repeat, g_klt)
        )
        drives = (rfs * self._n_stimuli + stimuli).tolist()
        gains = [self._gain_for(each) for each in g_klts.tolist()]
        return self._drives.currents(self._recipe, as_seed(seed), drives, repeats.tolist(), gains)

    def _gain_for(self, g_klt: float) -> float:
        phasic_gain = self._recipe.phasic_gain
        return phasic_gain if g_klt and phasic_gain is not None else self.gain


def convolve(spectrogram: Spectrogram, rf: RF, recipe: Recipe | str = "fehrman2021") -> Floats:
    """The RF's output, a value a frame, before noise, gain and compression.

    Parameters
    ----------
    spectrogram : Spectrogram
        The stimulus.
    rf : GaborRF, GammaRF or MatrixRF
        The receptive field.
    recipe : Recipe or str
        The recipe, or the name of a preset. Its `rf_ms` and `rf_step_hz` say how a parametric RF is
        sampled.

    Returns
    -------
    ndarray
        The drive, with one value for each frame of the spectrogram.
    """
    return Drives(
        [spectrogram], [rf], as_recipe(recipe).replace(gain=1, phasic_gain=None)
    ).convolution(0, 0)


def drive_current(
    spectrogram: Spectrogram,
    rf: RF,
    recipe: Recipe | str = "fehrman2021",
    *,
    trials: int = 1,
    seed: int = 0,
) -> Floats:
    """The current in pA, as (trials, frames).

    Parameters
    ----------
    spectrogram : Spectrogram
        The stimulus.
    rf : GaborRF, GammaRF or MatrixRF
        The receptive field.
    recipe : Recipe or str
        How a sound becomes a current, or the name of a preset. Its `gain` is used, and not its
        `phasic_gain`: "white-noise" gives the tonic cell's current.
    trials : int
        How many trials to make, each with noise of its own.
    seed : int
        The seed of the noise. The names of the RF and the spectrogram also key it.

    Returns
    -------
    ndarray
        A row for each trial, on the spectrogram's frames, ready for `simulate`.

    Examples
    --------
    >>> import avisim as av
    >>> drive_current(av.white_noise(2), av.GammaRF(), "white-noise", trials=3).shape
    (3, 200)
    """
    n_frames = as_instance("the stimulus", spectrogram, Spectrogram).values.shape[1]
    limits.TRIALS.require(as_whole("trials", trials, 1))
    limits.TRACE_SAMPLES.require(trials * n_frames)
    repeats = np.arange(int(trials))
    currents = Drives([spectrogram], [rf], as_recipe(recipe)).currents(seed, 0, 0, repeats)
    return np.array([currents.current_pa(trial) for trial in range(len(currents))])
