"""`fit_cell`, and the cell that it finds."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from avisim.cells import CMCell
from avisim.checks import Floats, as_instance, as_number, as_positive, as_seed, as_threads
from avisim.clamp.ensemble import TOTAL_SHARE, Ensemble, ParameterRow, cell_at, ensemble_of
from avisim.clamp.overlap import landmarks_in, unseen_part
from avisim.clamp.parameters import space_of
from avisim.clamp.recording import ClampRecording, as_recordings, repeats_in, without_idle_end
from avisim.clamp.repeats import noise_pa
from avisim.clamp.scores import Scores, scores_of
from avisim.clamp.search import Found, Problem, search
from avisim.engines.run import Simulation, current_rows, simulate
from avisim.errors import InputError, about, warn
from avisim.progress import progress_bar

_GENERATIONS = 300
_EFFORTS = 0.02, 100
_SETTLING_MS = 1000
_HELD_MS, _STEADY_PA = 10, 5
_POOR_COINCIDENCE, _POOR_RMS_MV, _POOR_COUNT_RATIO = 0.4, 6, 1.5


@dataclass(frozen=True, eq=False, kw_only=True)
class CellFit:
    """A model cell that was fitted to current clamp.

    Many different cells fit a recording about equally well. Before you interpret a parameter of
    `cell`, look it up in `parameters`.

    Attributes
    ----------
    cell : CMCell
        The cell to predict with.
    ensemble : list of CMCell
        Other cells that fit about as well, from independent searches.
    parameters : list of dict
        Each `parameter` with its `value`, its `low` and `high` among all those cells, and its
        `status`: "bound" by the data, "not bound", or "fixed". A value that has run into a limit
        of its range is not bound.
    offset_mv, series_mohm : float
        The electrode's offset in mV, and its series resistance in MΩ.
    """

    cell: CMCell
    ensemble: list[CMCell]
    parameters: list[ParameterRow]
    offset_mv: float
    series_mohm: float
    # The landmarks of the sweeps that it was fitted to.
    _seen: Floats | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        bound = [row["parameter"] for row in self.parameters if row["status"] == "bound"]
        return (
            f"<CellFit: c_m {self.cell.c_m:.3g} pF; the data bind {', '.join(bound) or 'nothing'}>"
        )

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
        lead = np.full(round(_SETTLING_MS / sample_ms) if holding_pa else 0, holding_pa)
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
            `n_recorded_spikes` and `n_model_spikes`. An undefined score is None.
        """
        recording = as_instance("the recording", recording, ClampRecording)
        if self._seen is not None:
            recording = unseen_part(recording, self._seen) or recording
        return scores_of(recording, *self._responses(recording))

    def _responses(self, recording: ClampRecording) -> tuple[list[Floats], list[Floats]]:
        spikes, voltages = [], []
        for current_pa in recording.current_pa:
            start = current_pa[: round(_HELD_MS / recording.sample_ms)]
            steady = start.std() < _STEADY_PA + 1.5 * noise_pa(current_pa, recording.sample_ms)
            held = steady and abs(start.mean()) > _STEADY_PA
            out = self.simulate(current_pa, recording.sample_ms, holding_pa=start.mean() * held)
            spikes += out.spikes
            voltages += out.voltage_mv or []
        return spikes, voltages

    @classmethod
    def _of(cls, base: CMCell, found: Ensemble, seen: Floats) -> Self:
        cell, *others = (cell_at(base, each) for each in found.values)
        offset_mv, series_mohm = found.values[0, -2:].tolist()
        return cls(
            cell=cell,
            ensemble=others,
            parameters=found.parameters,
            offset_mv=offset_mv,
            series_mohm=series_mohm,
            _seen=seen,
        )


def fit_cell(
    recording: ClampRecording | Sequence[ClampRecording],
    *,
    cell: CMCell | None = None,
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
    cell : CMCell, optional
        The cell that gives the kinetics and the fixed values. By default it is the tonic one.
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
    problem, done = (
        problem_of(recordings, cell or CMCell(), fix, bounds or {}, effort, seed),
        itertools.count(1),
    )
    total = round(TOTAL_SHARE * problem.generations)
    with progress_bar(total, "fit", "generation", progress) as report:

        def run(searches: Mapping[str, tuple[Problem, int]]) -> list[Found]:
            return [
                search(*each, n_threads, lambda: report(min(next(done), total)))
                for each in searches.values()
            ]

        ensemble = ensemble_of(problem, run, n_threads)
    found = CellFit._of(problem.base, ensemble, landmarks_in(recordings))
    for each in recordings:
        if faults := faults_in(scores_of(each, *found._responses(each))):
            warn(f"{each.name}: the fit is poor: {faults}.")
    return found


def problem_of(
    recordings: Sequence[ClampRecording],
    cell: CMCell,
    fix: Mapping[str, float | None] | Sequence[str],
    bounds: Mapping[str, Sequence[float]],
    effort: float,
    seed: int,
) -> Problem:
    if not _EFFORTS[0] <= (effort := as_number("effort", effort)) <= _EFFORTS[1]:
        raise InputError("effort is {:g}; give a number from {} to {}".format(effort, *_EFFORTS))
    fixed = (
        fix if isinstance(fix, Mapping) else dict.fromkeys([fix] if isinstance(fix, str) else fix)
    )
    data = list(map(without_idle_end, repeats_in(recordings)))
    base = as_instance("the cell", cell, CMCell)
    with about(recordings[0].name):
        space = space_of(data, base, fixed, bounds)
    # A value or a bound that no cell can have is refused now, and not after the search.
    for end in ("low", "high"):
        values = space.usual | {name: getattr(each, end) for name, each in space.free.items()}
        simulate(cell_at(base, np.array(list(values.values()))), [0.0], progress=False)
    if not any(len(train) for each in recordings for train in each.spikes):
        warn(f"{recordings[0].name}: has no spikes, so the fit says nothing of how the cell fires.")
    return Problem(data, base, space, round(effort * _GENERATIONS), as_seed(seed))


def faults_in(scores: Scores) -> str:
    faults = []
    n_model, n_recorded = scores["n_model_spikes"], scores["n_recorded_spikes"]
    if max(n_model, n_recorded) > _POOR_COUNT_RATIO * min(n_model, n_recorded) + 2:
        faults.append(f"it fires {n_model} spikes where the cell fired {n_recorded}")
    coincidence = scores["coincidence"]
    if coincidence is not None and coincidence < _POOR_COINCIDENCE * (scores["reliability"] or 1):
        faults.append(f"its spikes' coincidence factor is only {coincidence:z.2f}")
    if scores["rms_mv"] > _POOR_RMS_MV:
        faults.append(f"its voltage is off by {scores['rms_mv']:.1f} mV RMS")
    return ", and ".join(faults)
