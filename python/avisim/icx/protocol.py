"""Tones alone and stacked, over ITD."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avisim import limits
from avisim.cells import CMCell
from avisim.checks import Floats, as_whole
from avisim.engines.icx import responses
from avisim.engines.icx_job import Runs
from avisim.icx.channels import Channels
from avisim.icx.fits import StackFit, fit_stack
from avisim.icx.model import Model, make_model, stack_keys, stack_rates_hz
from avisim.icx.placement import Synapse
from avisim.icx.settings import Settings
from avisim.icx.sounds import as_itds
from avisim.icx.toric import ToricSpine
from avisim.morphology import Morphology

USUAL_ITD_US = np.arange(-200, 201, 4, dtype=np.float64)


@dataclass(frozen=True, eq=False)
class ToneStack:
    """An ICx cell's responses to tones, alone and stacked, over ITD.

    A response is the median somatic voltage of a run.

    Attributes
    ----------
    itd_us : ndarray
        The interaural time differences that were played, in µs.
    trials : ndarray
        The responses in mV, as (repeats, tones and then the stack, ITDs).
    settings : Settings
        The settings of the run.
    morphology : Morphology
        The cell, with any spines that were added or replaced for the synapses.
    synapses : tuple of Synapse
        Its inputs.
    placement : str
        Where the synapses are, in words.
    dt_ms : float
        The time step that was taken, in ms.
    n_segments : int
        How many segments the cell was divided into.
    spikes : ndarray or None
        The spike count of each run, in the shape of `trials`, if the cell has channels.
    rest_mv : float or None
        The soma's resting potential in mV, if the cell has channels. Otherwise it is `e_pas`.
    """

    itd_us: Floats
    trials: Floats
    settings: Settings
    morphology: Morphology
    synapses: tuple[Synapse, ...]
    placement: str
    dt_ms: float
    n_segments: int
    spikes: Floats | None = None
    rest_mv: float | None = None

    def __repr__(self) -> str:
        repeats, n_stimuli, n_itds = self.trials.shape
        return f"<ToneStack: {n_stimuli - 1} tones, {n_itds} ITDs, {repeats} repeats>"

    @property
    def tones(self) -> Floats:
        """The mean response to each tone alone in mV, as (tones, ITDs)."""
        return self.trials.mean(axis=0)[:-1]

    @property
    def stack(self) -> Floats:
        """The mean response to all tones together in mV, at each ITD."""
        return self.trials.mean(axis=0)[-1]

    @property
    def spread(self) -> Floats | None:
        """The SD over repeats in mV, as (tones and then the stack, ITDs), or None for one run."""
        return self.trials.std(axis=0, ddof=1) if len(self.trials) > 1 else None

    def fit(self, *, threads: int | None = None) -> StackFit:
        """Fits Vstack against Vadd, which counts from rest.

        Parameters
        ----------
        threads : int, optional
            How many threads to work in. By default there is one for each core.

        Returns
        -------
        StackFit
            What `fit_stack` gives for the mean responses, with the resting potential and the
            settings' `best_itd_us`.
        """
        return fit_stack(
            self.tones,
            self.stack,
            self.itd_us,
            v_min_mv=self.settings.e_pas if self.rest_mv is None else self.rest_mv,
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
    channels: Channels | CMCell | str | None = None,
    repeats: int = 1,
    engine: str = "fast",
    threads: int | None = None,
    progress: bool = True,
    **changes: Any,
) -> ToneStack:
    """Plays each tone alone, and all together, at each ITD.

    Parameters
    ----------
    preset : Settings or str, optional
        The settings, or the name of a preset. By default it is "ampa_spine", or "ampa_dendrite" for
        a `morphology` without spines and no `toric`.
    itd_us : array_like
        The interaural time differences, in µs. By default they run from -200 to 200 by 4.
    morphology : Morphology, optional
        The cell's shape. By default it is the `spiny_cell` of the settings.
    toric : ToricSpine, optional
        A shape that replaces each spine that gets synapses. It cannot go with `synapses`.
    synapses : sequence of Synapse, optional
        The inputs. By default they are placed for you, and the result says where.
    channels : Channels, CMCell or str, optional
        Voltage-gated channels, such as "phasic". Without them the cell is passive.
    repeats : int
        How often each stimulus is played, with new input noise. The default is 1 here, and 5 in
        `avisim icx`.
    engine : str
        "fast" or "neuron". They take the same steps on the same mesh.
    threads : int, optional
        How many threads to work in. By default there is one for each core.
    progress : bool
        Whether to show a progress bar during long work.
    **changes
        New values for any fields of the `Settings`, by name.

    Returns
    -------
    ToneStack
        The median somatic voltage of every run, in mV.

    Examples
    --------
    >>> tone_stack("ampa_spine", [0, 100], noise=0, jitter=0).tones.shape
    (2, 2)
    """
    model = make_model(preset, morphology, toric, synapses, changes, channels)
    return play(model, itd_us, repeats, engine, threads, progress)


def play(
    model: Model,
    itd_us: ArrayLike,
    repeats: int,
    engine: str = "fast",
    threads: int | None = None,
    progress: bool = False,
) -> ToneStack:
    itds, job = as_itds(itd_us), model.job()
    runs = runs_of(model, itds, as_whole("repeats", repeats, 1, 100_000))
    found = responses(job, runs, engine, threads, progress)
    shape = -1, len(model.settings.tones_khz) + 1, len(itds)
    trials, spikes = (np.array([each[k] for each in found], float).reshape(shape) for k in (0, 1))
    active = (spikes, job.rest_mv) if model.channels else ()
    return ToneStack(
        itds, trials, model.settings, *model.placement, job.dt_ms, job.mesh.n_segments, *active
    )


def runs_of(model: Model, itd_us: Floats, repeats: int) -> Runs:
    """In the order of `ToneStack.trials`."""
    return stack_runs(model.settings, model.tones, itd_us, repeats)


def stack_runs(settings: Settings, tones: Sequence[int], itd_us: Floats, repeats: int) -> Runs:
    limits.TRIALS.require(repeats * len(itd_us) * (len(settings.tones_khz) + 1))
    rates_hz = stack_rates_hz(settings, itd_us)
    keys = [key for repeat in range(repeats) for key in stack_keys(len(rates_hz), itd_us, repeat)]
    return Runs.by_tone(rates_hz.reshape(-1, rates_hz.shape[-1], 1), tones, keys)
