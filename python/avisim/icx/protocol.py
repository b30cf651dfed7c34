"""Tones alone and stacked, over ITD."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avisim import limits
from avisim.checks import Floats, as_finite, as_whole
from avisim.engines.passive import median_voltages
from avisim.engines.passive_job import Key
from avisim.errors import InputError
from avisim.icx.fits import StackFit, fit_stack
from avisim.icx.model import Model, make_model, stack_keys, stack_rates_hz
from avisim.icx.placement import Synapse
from avisim.icx.settings import Settings
from avisim.icx.toric import ToricSpine
from avisim.morphology import Morphology

USUAL_ITD_US = np.arange(-200, 201, 4, dtype=np.float64)


@dataclass(frozen=True, eq=False)
class ToneStack:
    """Median somatic voltages in mV. `trials` is (repeats, tones and then the stack, ITDs).

    `placement` says in words where the `synapses` are on the `morphology`.
    """

    itd_us: Floats
    trials: Floats
    settings: Settings
    morphology: Morphology
    synapses: tuple[Synapse, ...]
    placement: str
    dt_ms: float
    n_segments: int

    def __repr__(self) -> str:
        repeats, n_stimuli, n_itds = self.trials.shape
        return f"<ToneStack: {n_stimuli - 1} tones, {n_itds} ITDs, {repeats} repeats>"

    @property
    def tones(self) -> Floats:
        """(tones, ITDs): the mean over repeats."""
        return self.trials.mean(axis=0)[:-1]

    @property
    def stack(self) -> Floats:
        return self.trials.mean(axis=0)[-1]

    @property
    def spread(self) -> Floats | None:
        """The SD over repeats, as (tones and then the stack, ITDs), or None for one repeat."""
        return self.trials.std(axis=0, ddof=1) if len(self.trials) > 1 else None

    def fit(self, *, threads: int | None = None) -> StackFit:
        """Vstack against Vadd, which counts from rest."""
        return fit_stack(
            self.tones,
            self.stack,
            self.itd_us,
            v_min_mv=self.settings.e_pas,
            best_itd_us=self.settings.best_itd_us,
            threads=threads,
        )


def tone_stack(
    preset: Settings | str | None = None,
    itd_us: ArrayLike = USUAL_ITD_US,
    *,
    morphology: Morphology | None = None,
    toric: ToricSpine | None = None,
    synapses: Sequence[Synapse] | None = None,
    repeats: int = 1,
    engine: str = "fast",
    threads: int | None = None,
    progress: bool = True,
    **changes: Any,
) -> ToneStack:
    """Plays each tone alone, and all together, at each ITD. Other keywords change the Settings.

    The preset is ampa_spine, or ampa_dendrite for a `morphology` without spines. A `toric` spine
    replaces the spines that get synapses. `synapses` are placed for you unless given. The engine is
    "fast" or "neuron"; they take the same steps on the same mesh.

    >>> tone_stack("ampa_spine", [0, 100], noise=0, jitter=0).tones.shape
    (2, 2)
    """
    model = make_model(preset, morphology, toric, synapses, changes)
    return play(model, itd_us, repeats, engine, threads, progress)


def play(
    model: Model,
    itd_us: ArrayLike,
    repeats: int,
    engine: str = "fast",
    threads: int | None = None,
    progress: bool = False,
) -> ToneStack:
    itds = as_finite("itd_us", itd_us, 1, promote=True).copy()
    if not len(itds):
        raise InputError("itd_us is empty; give at least one ITD")
    job = model.job()
    rates_hz, keys = runs_of(model, itds, as_whole("repeats", repeats, 1, 100_000))
    voltages = median_voltages(job, rates_hz, keys, engine, threads, progress)
    trials = voltages.reshape(-1, len(model.settings.tones_khz) + 1, len(itds))
    return ToneStack(itds, trials, model.settings, *model.placement, job.dt_ms, job.mesh.n_segments)


def runs_of(model: Model, itd_us: Floats, repeats: int) -> tuple[Floats, list[Key]]:
    """Each run's rates and key, in the order of `ToneStack.trials`."""
    limits.TRIALS.require(repeats * len(itd_us) * (len(model.settings.tones_khz) + 1))
    by_tone = stack_rates_hz(model.settings, itd_us)
    rates_hz = by_tone[..., [synapse.tone for synapse in model.placement.synapses]]
    keys = [key for repeat in range(repeats) for key in stack_keys(len(by_tone), itd_us, repeat)]
    return np.tile(rates_hz.reshape(-1, rates_hz.shape[-1]), (repeats, 1)), keys
