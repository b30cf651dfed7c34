"""`fit_cell`, and the cell that it finds."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from avisim.clamp.cable_parameters import fast_steps, parameters_of
from avisim.clamp.ensemble import MOST_SEARCHES, Ensemble, ParameterRow, ensemble_of, parameter_rows
from avisim.clamp.overlap import landmarks_in, unseen_part
from avisim.clamp.parameters import Free, as_bounds, as_fixed, as_free, held_in_cm_cell
from avisim.clamp.scores import Scores, faults_in, scores_of, stimulus_of
from avisim.clamp.search import Found, Problem, Search, search
from avisim.data.cable_cell import CableCell
from avisim.data.clamp_recording import (
    ClampRecording,
    Repeats,
    as_recordings,
    repeats_in,
    without_idle_end,
)
from avisim.data.clamp_repeats import noise_pa
from avisim.data.cm_cell import CMCell
from avisim.engines.run import Simulation, as_cell, current_rows, simulate
from avisim.errors import InputError, about, warn
from avisim.support.checks import Floats, as_instance, as_number, as_positive, as_seed, as_threads
from avisim.support.progress import progress_bar

_STEADY_MS = 5000
_HELD_MS, _STEADY_PA = 10, 5


@dataclass(frozen=True, eq=False, kw_only=True)
class CellFit:
    """A model cell that was fitted to current clamp.

    Many different cells fit a recording about equally well. Before you interpret a parameter of
    `cell`, look it up in `parameters`.

    Attributes
    ----------
    cell : CMCell or CableCell
        The cell to predict with.
    ensemble : list of CMCell or CableCell
        Other cells that fit about as well, from independent searches.
    parameters : list of dict
        Each `parameter` with its `value`, the `low` and `high` ends of its 90% interval, and its
        `status`: "bound" by the data, "not bound", or "fixed". A value that has run into a limit
        of its range is not bound. `trades_with` names the conductances that can stand in for it.
    offset_mv, series_mohm : float
        The electrode's offset in mV, and its series resistance in MΩ.
    """

    cell: CMCell | CableCell
    ensemble: list[CMCell | CableCell]
    parameters: list[ParameterRow]
    offset_mv: float
    series_mohm: float
    # The landmarks of the sweeps that it was fitted to.
    _seen: Floats | None = field(default=None, repr=False)
    # How long a holding current acts before a sweep. The search starts steps in the steady state.
    _settling_ms: float = field(default=1000, repr=False)

    def __repr__(self) -> str:
        bound = [row["parameter"] for row in self.parameters if row["status"] == "bound"]
        cell = f"c_m {self.cell.c_m:.3g} pF" if isinstance(self.cell, CMCell) else self.cell.name
        return f"<CellFit: {cell}; the data bind {', '.join(bound) or 'nothing'}>"

    def simulate(
        self,
        current_pa: ArrayLike | Sequence[ArrayLike],
        sample_ms: float,
        *,
        holding_pa: float = 0,
    ) -> Simulation:
        """Injects currents into the cell, and records it through the fitted electrode.

        Parameters
        ----------
        current_pa : array_like
            The current in pA, as one sweep or a row for each.
        sample_ms : float
            The time between its samples, and those of the voltage, in ms.
        holding_pa : float
            A current at which the cell settles before each sweep, in pA.

        Returns
        -------
        Simulation
            Each sweep's spikes, and its voltage at the time of each sample of the current.
        """
        sample_ms, holding_pa = (
            as_positive("sample_ms", sample_ms),
            as_number("holding_pa", holding_pa),
        )
        rows = current_rows(current_pa, sample_ms)
        lead = np.full(round(self._settling_ms / sample_ms) if holding_pa else 0, holding_pa)
        currents = [np.append(lead, row) for row in rows]
        out = simulate(
            self.cell, currents, sample_ms, record="voltage", sample_ms=sample_ms, progress=False
        )
        lead_ms = len(lead) * sample_ms
        voltages = [
            v[len(lead) : len(lead) + len(row)] + self.offset_mv + self.series_mohm * row / 1000
            for v, row in zip(out.voltage_mv or [], rows, strict=True)
        ]
        spikes = [train[train >= lead_ms] - lead_ms for train in out.spikes]
        return dataclasses.replace(out, spikes=spikes, voltage_mv=voltages)

    def evaluate(self, recording: ClampRecording) -> Scores:
        """How well the cell predicts a recording, which the fit should not have seen.

        Parameters
        ----------
        recording : ClampRecording
            Other sweeps of the same cell. Any that the fit has seen, whole or in part, are left
            out with a warning. If it has seen all, the warning says that the scores are no test.

        Returns
        -------
        dict
            The `coincidence` factor at 4 ms; the cell's own `reliability`, which is that factor
            between any repeats of a current; `rms_mv`, the error of the voltage below -35 mV; and
            `n_recorded_spikes` and `n_model_spikes`. `current` names the kinds of current. Steps
            and ramps also have the relative `count_error`, `latency_error` and
            `first_interval_error`, the error of the rheobase as `rheobase_steps`, and that of the
            voltage in silent steps as `subthreshold_mv`. An undefined score is None.
        """
        recording = as_instance("the recording", recording, ClampRecording)
        if self._seen is not None:
            recording = unseen_part(recording, self._seen) or recording
        return scores_of(recording, *self._responses(recording))

    def _responses(self, recording: ClampRecording) -> tuple[list[Floats], list[Floats]]:
        spikes, voltages = [], []
        for measured_pa in recording.current_pa:
            current_pa = stimulus_of(measured_pa, recording.sample_ms).ideal_pa
            start = current_pa[: round(_HELD_MS / recording.sample_ms)]
            steady = start.std() < _STEADY_PA + 1.5 * noise_pa(current_pa, recording.sample_ms)
            held = steady and abs(start.mean()) > start.std()
            out = self.simulate(current_pa, recording.sample_ms, holding_pa=start.mean() * held)
            spikes += out.spikes
            voltages += out.voltage_mv or []
        return spikes, voltages

    @classmethod
    def _of(
        cls, problem: Problem, found: Ensemble, parameters: list[ParameterRow], seen: Floats
    ) -> Self:
        cell, *others = problem.cells_at(found.cells)
        offset_mv, series_mohm = found.cells[0][-2:]
        return cls(
            cell=cell,
            ensemble=others,
            parameters=parameters,
            offset_mv=offset_mv,
            series_mohm=series_mohm,
            _seen=seen,
            _settling_ms=_STEADY_MS,
        )


def fit_cell(
    recording: ClampRecording | Sequence[ClampRecording],
    *,
    cell: CMCell | CableCell | None = None,
    free: Mapping[str, Sequence[float] | None] | Sequence[str] = (),
    fix: Mapping[str, float | None] | Sequence[str] = (),
    bounds: Mapping[str, Sequence[float]] | None = None,
    effort: float = 1,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = True,
) -> CellFit:
    """Fits a model cell to a neuron's responses to injected current.

    Steps, ramps and noise all serve. docs/fit.md has the parameters' names, and the method.

    Parameters
    ----------
    recording : ClampRecording, or several
        The training data, all from one cell.
    cell : CMCell or CableCell, optional
        The cell that gives the kinetics and the fixed values. By default it is the tonic one. The
        search of a CableCell starts from its values, as docs/fit-own-cells.md describes.
    free : sequence of str, or mapping of str to (float, float) or None
        The only parameters to fit, with any bounds, such as ["gbar_kdr.dendrite", "e_pas=-90:-60"].
        By default they are all of a CMCell's, or a CableCell's conductances and `cm`.
    fix : sequence of str, or mapping of str to float
        Parameters to hold, at that cell's values or at the given ones. "kinetics" holds all gates.
    bounds : mapping of str to (float, float), optional
        The lowest and the highest value of any parameters, such as {"g_klt": (0, 20)}.
    effort : float
        A factor on the length of each search.
    seed : int
        The seed of the searches.
    threads : int, optional
        How many threads to work in; by default, one for each core. Results do not depend on it.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    CellFit
        The cell, and an ensemble of others that fit. A poor fit also gets a warning.
    """
    recordings, n_threads = as_recordings(recording), as_threads(threads)
    problem = problem_of(recordings, cell or CMCell(), fix, bounds or {}, effort, seed, free)
    done: list[Found] = []
    with progress_bar(100 * MOST_SEARCHES, "fit", "step", progress) as report:

        def run(problem: Problem, tasks: Sequence[Search]) -> list[Found]:
            for task in tasks:
                done.append(search(problem, task, n_threads, lambda n: report(100 * len(done) + n)))
            return done[-len(tasks) :]

        ensemble = ensemble_of(problem, run)
    rows = parameter_rows(problem, ensemble, n_threads)
    found = CellFit._of(problem, ensemble, rows, landmarks_in(recordings))
    note_firing_at_rest(found)
    for each in recordings:
        if faults := faults_in(scores_of(each, *found._responses(each))):
            warn(f"{each.name}: the fit is poor: {faults}.")
    return found


def problem_of(
    recordings: Sequence[ClampRecording],
    cell: CMCell | CableCell,
    fix: Mapping[str, float | None] | Sequence[str],
    bounds: Mapping[str, Sequence[float]],
    effort: float,
    seed: int,
    free: Free = (),
) -> Problem:
    base, fixed, (names, ends) = as_cell("the cell", cell), as_fixed(fix), as_free(free)
    for name in {*names} & {*fixed} | {*ends} & {*bounds}:
        raise InputError(f"{name} is free, and is fixed or bounded too; name it once")
    asked = as_bounds({**bounds, **ends}), as_number("effort", effort), as_seed(seed)
    problem = Problem(data_of(recordings), base, fixed, *asked)
    if isinstance(base, CableCell):
        refinement = fast_steps(base)
        parameters = parameters_of(base, names, [*fixed, *problem.bounds])
        problem = problem._replace(parameters=parameters, refinement=refinement)
    else:
        held = held_in_cm_cell(names, fixed, problem.bounds)
        problem = problem._replace(fix=dict.fromkeys(held) | fixed)
    with about(recordings[0].name):
        notes = problem.in_core().notes
    for note in notes:
        warn(note)
    if not any(len(train) for each in recordings for train in each.spikes):
        warn(f"{recordings[0].name}: has no spikes, so the fit says nothing of how the cell fires.")
    return problem


def data_of(recordings: Sequence[ClampRecording]) -> list[Repeats]:
    return list(map(without_idle_end, repeats_in(recordings)))


def note_firing_at_rest(fit: CellFit) -> None:
    if isinstance(fit.cell, CMCell) and fit.cell.rest_mv is None:
        warn(
            "The fitted cell fires without any current, so the times of its first spikes are "
            "chance. If the recorded cell does not, add a sweep in which it rests."
        )
