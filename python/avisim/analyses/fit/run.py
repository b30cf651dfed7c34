"""`run_fit`, which is `avisim fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from avisim.analyses.clamp_cells import files_and_recordings, reading_in
from avisim.analyses.fields import changed_in
from avisim.analyses.fit.cell import cell_data, identity_of, starting_cell, write_files
from avisim.analyses.fit.folder import FitCellsResult, cell_row, cells_in, fit_each, only_cell
from avisim.analyses.fit.settings import FitSettings
from avisim.analyses.fit.summary import describe
from avisim.analyses.fit.tables import Compared, feature_rows, firing_data, score_rows, trace_data
from avisim.analyses.key_values import cell_words, value_of
from avisim.analyses.result import AnalysisResult
from avisim.analyses.running import Run, running
from avisim.analyses.settings import GroupSettings, RunOptions
from avisim.clamp.ensemble import ensemble_of, parameter_rows
from avisim.clamp.fit import CellFit, data_of, note_firing_at_rest, problem_of
from avisim.clamp.overlap import landmarks_in, split, unseen_part
from avisim.clamp.parameters import bounds_in
from avisim.clamp.search import Found, Problem, Search, search
from avisim.data.clamp_recording import ClampRecording
from avisim.data.recipe import PAIRED_CELLS
from avisim.errors import InputError, listed, warn
from avisim.io import PathLike, as_paths
from avisim.io.clamp import Reading, read_each
from avisim.io.model_files import MODEL_SUFFIXES
from avisim.store.fitted import fit_within
from avisim.store.result import read_result
from avisim.support.checks import Floats
from avisim.support.rows import mean_of_defined, where
from avisim.tasks.running import digest, run_tasks

__all__ = ["FitCellsResult", "FitResult", "run_fit"]

_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FitResult(AnalysisResult):
    """What `run_fit` found. Its tables are `scores`, `parameters`, `ensemble` and `features`.

    Attributes
    ----------
    fit : CellFit
        The fitted cell, with its ensemble.
    coincidence : float or None
        The mean coincidence factor on the test recordings, if there are any with spikes. Sweeps
        that the fit has seen do not count.
    """

    fit: CellFit
    coincidence: float | None


def run_fit(settings: FitSettings, options: RunOptions | None = None) -> FitResult | FitCellsResult:
    """Fits a model cell to current clamp and tests it, as `avisim fit` does.

    Parameters
    ----------
    settings : FitSettings
        The recordings, how to read them, and which parameters are free.
    options : RunOptions, optional
        Where the result goes, and on which cores or cluster the searches run.

    Returns
    -------
    FitResult or FitCellsResult
        The cell and its scores. It can save itself with the cell for NEURON, and write its report.
        A folder of several cells gives a `FitCellsResult`.
    """
    with running("fit", settings, options) as run:
        reading, cells = reading_in(settings), cells_in(settings)
        if cells and len(cells.names) > 1:
            return fit_each(cells, settings, run, run_fit, write_files)
        for name in changed_in(settings, GroupSettings):
            raise InputError(f"--{name} is for a folder of several cells; leave it out")
        training = (
            only_cell(cells)
            if cells
            else _recordings(settings.recordings, settings.current, reading)
        )
        test = _recordings(
            settings.test, settings.test_current, reading._replace(sweeps=(), skip_sweeps=())
        )
        base = starting_cell(settings)
        fixed = _fixed(settings)
        problem = problem_of(
            training, base, fixed, _bounds(settings), settings.effort, settings.seed, settings.free
        )
        _note_unheeded_changes(settings, fixed, problem)
        earlier = _seen_earlier(settings)
        seen = np.vstack([landmarks_in(training), *earlier])
        test = [part for each in test if (part := unseen_part(each, seen))]
        first, held = (training, []) if settings.test else split(training)
        held = [x for each in held if (x := unseen_part(each, *earlier) if earlier else each)]
        searches, compared, found = _Searches(run, problem, bool(held)), [], None
        if held:
            partial_problem = problem._replace(data=data_of(first))
            found = ensemble_of(partial_problem, searches)
            fit = CellFit._of(partial_problem, found, [], seen)
            compared = [Compared("held_out", each, *fit._responses(each)) for each in held]
        found = ensemble_of(problem, searches, found)
        fit = CellFit._of(problem, found, parameter_rows(problem, found, run.cores), seen)
        note_firing_at_rest(fit)
        parts = {"training": training, "test": test}
        final = [Compared(k, each, *fit._responses(each)) for k in parts for each in parts[k]]
        compared = final + compared
        scores = score_rows(compared)
        tested = where(scores, data="test")
        summary = {
            "poor": "; ".join(
                f"on {'held-out sweeps of ' * (row['data'] == 'held_out')}{row['recording']}, "
                f"{row['faults']}"
                for row in scores
                if row["faults"]
            ),
            "coincidence": mean_of_defined(tested, "coincidence"),
            "training_coincidence": mean_of_defined(where(scores, data="training"), "coincidence"),
            "scores": scores,
            "parameters": fit.parameters,
        }
        names = [row["parameter"] for row in fit.parameters]
        record = run.finish(
            settings={"cell": identity_of(problem), "effort": settings.effort, **reading._asdict()},
            summary=summary,
            tables={
                "scores": scores,
                "parameters": fit.parameters,
                "ensemble": [dict(zip(names, row, strict=True)) for row in found.cells],
                "features": feature_rows(final),
                **(
                    {"cells": [cell_row(cells.names[0], summary)], **cells.tables()}
                    if cells
                    else {}
                ),
            },
            data={
                **cell_data(problem, fit.cell),
                "landmarks": seen,
                "traces": trace_data(compared),
                "firing": firing_data(fit, final),
            },
            lines=describe(summary),
            write_files=write_files,
        )
    return FitResult(fit=fit, coincidence=mean_of_defined(tested, "coincidence"), _record=record)


class _Searches:
    """Runs searches as tasks, so that a stopped run goes on after those that it has finished."""

    def __init__(self, run: Run, problem: Problem, holds_out: bool) -> None:
        traces = (
            x.tobytes() for each in problem.data for x in [each.current_pa, *each.voltages_mv]
        )
        identity = {
            "command": "fit",
            "recordings": digest(*traces, repr([each.sample_ms for each in problem.data]).encode()),
            "cell": identity_of(problem),
            # The searches of another method must not be taken for this one's.
            "method": "by the kind of current",
            "parameters": digest(
                repr([sorted(x.items()) for x in (problem.fix, problem.bounds)]).encode()
            ),
            "holds_out": holds_out,
            "effort": problem.effort,
            "seed": problem.seed,
        }
        self._run, self._checkpoints = run, run.checkpoints(identity)

    def __call__(self, problem: Problem, searches: Sequence[Search]) -> list[Found]:
        threads = max(self._run.cores // len(searches), 1)
        tasks = {each[0]: partial(search, problem, each, threads) for each in searches}
        return list(run_tasks(tasks, self._run.workers, self._checkpoints).values())


def _recordings(
    given: Sequence[PathLike | ClampRecording], currents: Sequence[PathLike], reading: Reading
) -> list[ClampRecording]:
    paths, held = files_and_recordings(given)
    if (currents and not paths) or (held and not paths and reading != Reading()):
        raise InputError(
            "files of current, units and the like need recordings in files; leave them out"
        )
    if held and reading != Reading():
        warn(
            f"Units and the like apply only to files, and not to {listed([r.name for r in held])}."
        )
    return [*(read_each(paths, as_paths(currents), reading) if paths else []), *held]


def _fixed(settings: FitSettings) -> Mapping[str, float | None]:
    if isinstance(settings.fix, Mapping):
        return settings.fix
    parts = (word.partition("=") for word in settings.fix)
    pairs = [(name, value_of(text) if equals else None) for name, equals, text in parts]
    return _last_of_each("--fix", pairs)


def _bounds(settings: FitSettings) -> Mapping[str, Sequence[float]]:
    if isinstance(settings.bound, Mapping):
        return settings.bound
    return _last_of_each("--bound", list(map(bounds_in, settings.bound)))


def _last_of_each(flag: str, pairs: Sequence[tuple[str, _Value]]) -> dict[str, _Value]:
    last = dict(pairs)
    for name in dict.fromkeys(name for name, value in pairs if value != last[name]):
        warn(f"{flag} names {name} twice, and only the last counts.")
    return last


def _note_unheeded_changes(
    settings: FitSettings, fixed: Mapping[str, float | None], problem: Problem
) -> None:
    changes = cell_words(settings.cell)[2] if isinstance(settings.cell, str) else {}
    # The search of a CableCell starts from the values that it is given.
    free = problem.in_core().free if changes and not problem.parameters else []
    for name, value in changes.items():
        if name in free:
            warn(f"{name} is fitted, though --cell sets it. --fix {name} would hold it there.")
        elif fixed.get(name) not in (None, value):
            warn(f"{name} in --cell does not count, since --fix gives it another value.")


def _seen_earlier(settings: FitSettings) -> list[Floats]:
    """The recordings that made the starting cell have had their say in this one."""
    source = cell_words(settings.cell)[0] if isinstance(settings.cell, str) else None
    if source is None or source in PAIRED_CELLS or Path(source).suffix in MODEL_SUFFIXES:
        return []
    stored = read_result(fit_within(source, cell_words(str(settings.cell))[1])[0]).data
    return [stored["landmarks"]] if "landmarks" in stored else []
