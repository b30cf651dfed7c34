"""Tones alone and stacked, over ITD."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike, NDArray

from avisim.data.cm_cell import CMCell
from avisim.data.morphology import Morphology
from avisim.icx.assembly import make_model
from avisim.icx.channels import Channels
from avisim.icx.fits import StackFit, fit_stack
from avisim.icx.input_runs import Inputs
from avisim.icx.model import Model, Recorded
from avisim.icx.outcomes import outcomes_of
from avisim.icx.placement import Synapse
from avisim.icx.settings import Settings
from avisim.icx.sounds import USUAL_ITD_US, as_itds
from avisim.icx.toric import ToricSpine
from avisim.support.checks import Floats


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
        The spike count of each run, in the shape of `trials`, if the cell has channels or is your
        own.
    rest_mv : float or None
        The soma's resting potential in mV for such a cell. Otherwise it is `e_pas`.
    spike_times_ms : ndarray or None
        An array of spike times for each run, in the shape of `trials`, if `spikes` is not None.
    traces : ndarray or None
        What was recorded in NEURON's units, in the shape of `trials` and then (sites, samples).
        The samples are `dt_ms` apart.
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
    spike_times_ms: NDArray[Any] | None = None
    traces: Floats | None = None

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
    cell: Any = None,
    inputs: Any = None,
    sites: Sequence[Recorded] = (),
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
        The places of the paper's inputs. By default they are chosen, and the result says how.
    channels : Channels, CMCell or str, optional
        Voltage-gated channels, such as "phasic". Without them the cell is passive.
    cell : CableCell, optional
        Your own cell with its own membrane, as from `nrn.cell_of` or `read_cell`. A CMCell or a fit
        will do too. It cannot go with `morphology`, `toric` or `channels`.
    inputs : sequence, optional
        ICcl neurons, as from `draw_inputs` or `fit_iccl`, spike trains in ms, or `InputGroup`s of
        those. By default they are the inputs of Gorman et al. (2021), which prefer `tones_khz`.
        With `cell` or `inputs`, a `weight` that you do not give is chosen to suit the cell.
    sites : sequence of tuples
        What to record in every run. Each is a section's name and an x along it, and then any
        variable other than the voltage, such as "cai", or "i_syn" for the synapses' current there.
    repeats : int
        How often each stimulus is played, with new input noise. The default is 1 here, and 5 in
        `avisim icx`.
    engine : str
        "fast" or "neuron". They run the same mesh.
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
    model = make_model(preset, morphology, toric, synapses, changes, channels, cell, inputs)
    return play(model, itd_us, repeats, engine, threads, progress, sites)


def play(
    model: Model,
    itd_us: ArrayLike,
    repeats: int,
    engine: str = "fast",
    threads: int | None = None,
    progress: bool = False,
    sites: Sequence[Recorded] = (),
) -> ToneStack:
    itds, job = as_itds(itd_us), model.job(sites=sites)
    runs = Inputs(model.settings, model.sources).stack_runs(itds, repeats)
    shape = len(model.settings.tones_khz) + 1, len(itds)
    found = outcomes_of(job, runs, shape, model.can_spike, engine, threads, progress)
    return ToneStack(
        itds,
        found.trials,
        model.settings,
        *model.placement,
        job.dt_ms,
        job.cell.n_segments,
        found.spikes,
        model.rest_mv if model.can_spike else None,
        found.spike_times_ms,
        found.traces,
    )
