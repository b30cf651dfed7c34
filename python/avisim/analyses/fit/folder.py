"""`avisim fit` of many cells. Each is a task, which is the whole fit of one cell."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from avisim.analyses.cell_set import CellsResult
from avisim.analyses.clamp_cells import ClampCells, reading_in
from avisim.analyses.fields import fields_of
from avisim.analyses.fit.settings import FitSettings
from avisim.analyses.grouping import Grouping
from avisim.analyses.model_arguments import parts_of
from avisim.analyses.result import AnalysisResult, Record, Writer
from avisim.analyses.running import Run
from avisim.analyses.settings import ClampSettings, GroupSettings, RunOptions
from avisim.data.clamp_recording import ClampRecording
from avisim.errors import InputError, gathered_notes, joined_notes, warn
from avisim.io.hdf5_file import RESULT
from avisim.io.names import is_folder
from avisim.io.provenance import fingerprint, note_input
from avisim.report.chapter import counted
from avisim.store.result import Result, write_result
from avisim.support.rows import Row, levels, mean_of_defined, where
from avisim.tasks.running import Failure, digest, run_each

_FitOne = Callable[[FitSettings, RunOptions], AnalysisResult]
_MOST_LINES = 20
# A task gets its sweeps, so these settings of how to read files go back to their defaults.
_OF_FILES: Any = {"current": ()} | {
    each.name: each.default for each in [*fields_of(ClampSettings), *fields_of(GroupSettings)]
}


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FitCellsResult(CellsResult):
    """What `run_fit` found in many cells. Its tables are `cells`, `files` and any `failures`.

    Once it is saved, ``read_cell(path, name)`` gives a cell, and each has its own result folder.

    Attributes
    ----------
    cells : dict
        Each cell's own `Result`, by its name.
    failures : dict
        Why each of the other cells has no fit, by its name.
    """

    cells: dict[str, Result]


def cells_in(settings: FitSettings) -> ClampCells | None:
    """None if the recordings are named one by one, and so are one cell's."""
    has_folder = any(isinstance(each, Path) and each.is_dir() for each in settings.recordings)
    if not has_folder and settings.group is None:
        return None
    cells = ClampCells(settings.recordings, settings.current, settings)
    cells.show()
    if len(cells.names) > 1 and (settings.test or settings.test_current):
        raise InputError(
            f"--test is for one cell, but the files make {len(cells.names)}; leave it out, or fit "
            "each cell alone"
        )
    return cells


def only_cell(cells: ClampCells) -> list[ClampRecording]:
    return [file.recording for _, files in cells.each() for file in files]


def fit_each(
    cells: ClampCells, settings: FitSettings, run: Run, fit_one: _FitOne, write_files: Writer
) -> FitCellsResult:
    """`write_files` fills the folder of one cell."""
    run.grouping = Grouping.of(cells.known(), settings)
    # With the hash in its name, a task is not resumed once its cell's sweeps have changed.
    names = {f"{name} {_digest(x.recording for x in files)}": name for name, files in cells.each()}
    workers, threads = run.workers, run.options.threads or 1
    if isinstance(workers, int):
        threads = max(run.cores // min(workers, len(names)), 1)

    def task_of(task: str) -> Callable[[], Any]:
        recordings = cells.recordings_of(names[task])
        own = dataclasses.replace(settings, recordings=recordings, **_OF_FILES)
        return partial(_fit, fit_one, own, threads)

    others = [x.name for x in fields_of(FitSettings) if x.name not in {*_OF_FILES, "recordings"}]
    identity = {name: run.arguments.get(name, repr(getattr(settings, name))) for name in others}
    # Only the tasks read a model's file or an earlier fit, which may change before a run goes on.
    for word in [each for each in identity.values() if isinstance(each, str)]:
        source = parts_of(word)[0]
        source = source / RESULT if is_folder(source) else source
        note_input(source)
        identity[f"the file {source}"] = str(fingerprint(source))
    outcomes = run_each(list(names), task_of, workers, run.checkpoints(identity), "cell")
    reading = reading_in(settings)._asdict()
    records: dict[str, Record] = {}
    with joined_notes():
        for name, outcome in zip(names.values(), outcomes, strict=True):
            if isinstance(outcome, Failure):
                cells.failures.append({"cell": name, "file": "", "reason": str(outcome.error)})
                if not records and name == list(names.values())[-1]:
                    raise type(outcome.error)(f"{name}: {outcome.error}")
                warn(f"{name}: is left out: {outcome.error}.")
                continue
            own, summary, tables, data, lines = outcome
            for note in summary["notes"]:
                warn(f"{name}: {note}")
            stored = Result("fit", own | reading, summary, tables, data, cells.inputs_of(name))
            records[name] = Record(stored, lines, write_files, run.cores)
    folders = _folders_of(records)
    rows = [cell_row(name, each.stored.summary) for name, each in records.items()]
    rows = [{**row, "folder": folders[row["cell"]]} for row in rows]
    lines = [
        f"{name}: {'The fit is poor.' if each.stored.summary['poor'] else each.lines[0]}"
        for name, each in list(records.items())[:_MOST_LINES]
    ]
    lines.append(f"The table `cells` has {counted(len(rows), 'cell')}.")
    record = run.finish(
        settings=reading,
        summary={"cells": rows},
        tables={"cells": rows, **cells.tables()},
        data={"folders": folders, "lines": {name: each.lines for name, each in records.items()}},
        lines=[*lines, *cells.lines()],
        write_files=partial(_write_files, records),
    )
    return FitCellsResult(
        cells={name: each.stored for name, each in records.items()},
        failures={x["cell"]: x["reason"] for x in cells.failures if x["cell"] not in records},
        _record=record,
    )


def cell_row(name: str, summary: Row) -> Row:
    """The mean of each score over the recordings, and each parameter with its range."""
    row: dict[str, object] = {"cell": name, "poor": summary["poor"]}
    for part in levels(summary["scores"], "data"):
        scores = where(summary["scores"], data=part)
        for key in scores[0]:
            if all(isinstance(each[key], float | int | None) for each in scores):
                # Counts add up.
                total = sum(each[key] or 0 for each in scores)
                mean = mean_of_defined(scores, key)
                row[f"{part}_{key}"] = total if key.startswith("n_") else mean
    row |= {each["parameter"]: each["value"] for each in summary["parameters"]}
    for each in summary["parameters"]:
        row |= {f"{each['parameter']}_{key}": each[key] for key in ("low", "high", "status")}
    return row


def _digest(recordings: Iterable[ClampRecording]) -> str:
    own = (
        digest(repr((x.name, x.sample_ms)).encode(), *map(bytes, [*x.current_pa, *x.voltage_mv]))
        for x in recordings
    )
    return digest("".join(own).encode())


def _fit(fit_one: _FitOne, settings: FitSettings, threads: int) -> Any:
    with gathered_notes(printed=False):
        record = fit_one(settings, RunOptions(threads=threads, workers=1))._record
    found = record.stored
    return found.settings, found.summary, found.tables, found.data, record.lines


def _folders_of(names: Iterable[str]) -> dict[str, str]:
    """Without a dot, none can have the name of one of the result's files."""
    folders: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        folder = re.sub(r"[^\w-]", "_", name)[:50]
        while folder.casefold() in taken:
            folder = f"{folder}_{len(taken) + 1}"
        taken.add(folder.casefold())
        folders[name] = folder
    return folders


def _write_files(records: Mapping[str, Record], folder: Path, stored: Result) -> None:
    for name, record in records.items():
        (own := folder / stored.data["folders"][name]).mkdir()
        record.fill(own)
    write_result(folder, stored)


# Pickled results of earlier releases name this.
_write_report = None
