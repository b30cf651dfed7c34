"""`avisim sweep`."""

import dataclasses
import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from avisim.analyses.fields import arguments_of, default_arguments, fields_of
from avisim.analyses.result import Record
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.commands.settings import SweepSettings
from avisim.commands.variables import SweptRun, Values, idle_variables, label_of
from avisim.errors import about, listed, warn
from avisim.io.names import is_file
from avisim.io.provenance import Inputs, note_input, recorded_inputs
from avisim.store.result import Result, read_result, write_result
from avisim.support.rows import Rows
from avisim.tasks.running import digest, run_tasks

_NOT_SWEPT = ("command", "avisim_version", "simd_target", "notes")
# Not 007 or 2024_01, which are names.
_NUMBER = re.compile(r"\s*[+-]?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)([eE][+-]?\d\d?)?\s*", re.ASCII)


def run_sweep(settings: SweepSettings, swept: Sequence[SweptRun], options: RunOptions) -> Record:
    runs = {f"run-{number:0{len(str(len(swept)))}}": each for number, each in enumerate(swept, 1)}
    with running("sweep", settings, options) as run:
        identity = {
            "runs": {name: {"arguments": arguments_of(own.settings)} for name, own in runs.items()},
            "inputs": _digests(swept),
        }
        defaults = {"arguments": default_arguments(type(swept[0].settings))}
        checkpoints = run.checkpoints(identity, {"runs": dict.fromkeys(runs, defaults)})
        folders = [checkpoints.folder.resolve() / name for name in runs]
        tasks = {
            each.name: partial(_run_one, runs[each.name], each, Path.cwd(), options.no_report)
            for each in folders
        }
        summaries = run_tasks(tasks, run.workers, checkpoints)
        values_of = {name: own.values for name, own in runs.items()}
        columns, tables = _tables_of(summaries, values_of)
        _warn_if_idle(checkpoints.folder, values_of)
        for file in filter(None, {own.settings_file for own in swept}):
            note_input(file)
        return run.finish(
            settings={"seed": getattr(swept[0].settings, "seed", 0)},
            summary={"varied": columns, "runs": tables["runs"]},
            tables=tables,
            data={},
            lines=[f"{len(runs)} runs."],
            write_files=partial(_write_files, folders),
            inputs_of_tasks=_inputs_of(folders),
        )


def _run_one(run: SweptRun, output: Path, working: Path, no_report: bool) -> Any:
    # A cluster's worker starts elsewhere.
    if Path.cwd() != working:
        os.chdir(working)
    # What a stopped run has left there may be from before the sweep was restarted.
    options = dataclasses.replace(
        run.options,
        output=output,
        overwrite=True,
        no_report=no_report,
        restart=run.analysis.tasks,
        threads=run.options.threads or 1,
    )
    # A run's own result is no input of the sweep, in whose thread this may be.
    with recorded_inputs(), about(label_of(run.values)):
        run.analysis.function()(run.settings, options)
        return read_result(output).summary


def _write_files(runs: Sequence[Path], folder: Path, stored: Result) -> None:
    for run in runs:
        shutil.copytree(run, folder / run.name, copy_function=_link)
    write_result(folder, stored)


def _tables_of(
    summaries: Mapping[str, Any], values_of: Mapping[str, Values]
) -> tuple[list[str], Mapping[str, Rows]]:
    """The variables' columns, and the tables.

    A summary's single values make a row of `runs`, and each of its lists of rows a table.
    """
    rows: list[tuple[str, dict[str, object]]] = []
    for name, summary in summaries.items():
        kept = {key: value for key, value in summary.items() if key not in _NOT_SWEPT}
        own = {"runs": [{k: v for k, v in kept.items() if not isinstance(v, list | dict)}]}
        own |= {table: value for table, value in kept.items() if isinstance(value, list)}
        rows += [(table, {"run": name} | row) for table in own for row in own[table]]

    columns = {}
    variables = next(iter(values_of.values()))
    for variable in variables:
        texts = {name: values[variable] for name, values in values_of.items()}
        column = variable
        while column in columns or any(
            row[column] not in (text := texts[str(row["run"])], _number_or_text(text))
            for _, row in rows
            if column in row
        ):
            column = f"varied_{column}"
        if column != variable:
            warn(f"The results have a column {variable}, so that of the variable is {column}.")
        columns[column] = {name: _number_or_text(text) for name, text in texts.items()}

    tables: dict[str, list[dict[str, object]]] = {}
    for table, row in rows:
        labels = {"run": row["run"]} | {
            key: cells[str(row["run"])] for key, cells in columns.items()
        }
        tables.setdefault(table, []).append(labels | row | labels)
    return list(columns), tables


def _number_or_text(text: str) -> float | str:
    return float(text) if _NUMBER.fullmatch(text) else text


def _warn_if_idle(folder: Path, values_of: Mapping[str, Values]) -> None:
    """A setting can be idle in more ways than can be foreseen, but it shows in the results."""
    outcomes = [
        (values, digest(*(file.read_bytes() for file in sorted((folder / name).glob("*.csv")))))
        for name, values in values_of.items()
    ]
    for variable in idle_variables(outcomes):
        warn(
            f"{{{variable}}} changed nothing: runs that differ only in it have the same tables. "
            "Check that the other settings let it act."
        )


def _inputs_of(folders: Sequence[Path]) -> Inputs:
    inputs: Inputs = {}
    changed = set()
    with recorded_inputs():
        for folder in folders:
            own = read_result(folder).inputs or {}
            changed |= {name for name in own if inputs.setdefault(name, own[name]) != own[name]}
    if changed:
        warn(f"{listed(sorted(changed))} changed between runs, so these cannot be compared.")
    return inputs


def _digests(runs: Sequence[SweptRun]) -> dict[str, str]:
    def files() -> Iterator[Path]:
        given = (
            getattr(run.settings, f.name) for run in runs for f in fields_of(type(run.settings))
        )
        values = {
            each for value in given for each in (value if isinstance(value, tuple) else [value])
        }
        for value in values:
            if isinstance(value, Path) and value.is_dir():
                yield from (path for path in value.rglob("*") if ".avisim" not in str(path))
            elif isinstance(value, Path | str):
                yield from {Path(value), Path(str(value).rpartition(":")[0])}

    return {str(path): digest(path.read_bytes()) for path in sorted(set(files())) if is_file(path)}


def _link(source: str, target: str) -> None:
    """The finished runs must outlive a failure of the last step, and may be large."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
