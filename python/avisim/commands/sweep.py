"""`avisim sweep`."""

import os
import re
import shutil
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from avisim import _core
from avisim.commands.arguments import run_with, stored_arguments, workers_of
from avisim.commands.publish import closing_text, publish
from avisim.commands.specs import is_file
from avisim.commands.variables import Values, idle_variables, label_of
from avisim.errors import about, gathered_notes, listed, warn
from avisim.io.checkpoints import checkpoints_in
from avisim.io.output import new_folder, require_free
from avisim.io.provenance import Inputs, note_input, recorded_inputs
from avisim.io.result import Result, read_result
from avisim.report.sweep import write_report
from avisim.studies.frame import digest, run_tasks

_NOT_SWEPT = ("command", "avisim_version", "simd_target", "notes")
# Not 007 or 2024_01, which are names.
_NUMBER = re.compile(r"\s*[+-]?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)([eE][+-]?\d\d?)?\s*", re.ASCII)


def run(args: Namespace) -> str:
    workers = workers_of(args)
    require_free(args.output, args.overwrite)
    runs = {
        f"run-{number:0{len(str(len(args.runs)))}}": each
        for number, each in enumerate(args.runs, 1)
    }
    settings = stored_arguments(args) | {"seed": args.runs[0][1].seed}
    identity = {
        "avisim": _core.version(),
        "runs": {name: stored_arguments(own) for name, (_, own) in runs.items()},
        "inputs": _digests([own for _, own in args.runs]),
    }
    with (
        gathered_notes() as notes,
        checkpoints_in(args.output, identity, args.restart) as checkpoints,
    ):
        tasks = {
            name: partial(_run_one, own, values, checkpoints.folder.resolve() / name, Path.cwd())
            for name, (values, own) in runs.items()
        }
        summaries = run_tasks(tasks, workers, checkpoints)
        values_of = {name: values for name, (values, _) in runs.items()}
        columns, tables = _tables_of(summaries, values_of)
        _warn_if_idle(checkpoints.folder, values_of)
        for file in {own.settings for _, own in args.runs} - {None}:
            note_input(file)
        inputs = _inputs_of([checkpoints.folder / name for name in runs])
        with new_folder(args.output, args.overwrite) as folder:
            for name in runs:
                shutil.copytree(checkpoints.folder / name, folder / name, copy_function=_link)
            summary = {"varied": columns, "runs": tables["runs"], "notes": notes}
            found = Result("sweep", settings, summary, tables, {}, inputs)
            publish(args, folder, found, write_report)
    return closing_text(args, [f"{len(runs)} runs."])


def _run_one(args: Namespace, values: Values, output: Path, working: Path) -> Any:
    # A cluster's worker starts elsewhere.
    if Path.cwd() != working:
        os.chdir(working)
    own = Namespace(
        **vars(args) | {"output": output, "overwrite": True, "threads": args.threads or 1}
    )
    # A run's own result is no input of the sweep, in whose thread this may be.
    with recorded_inputs(), about(label_of(values)):
        run_with(own)
        summary = read_result(output).summary
    for note in summary["notes"]:
        warn(note)
    return summary


def _tables_of(
    summaries: Mapping[str, Any], values_of: Mapping[str, Values]
) -> tuple[list[str], dict[str, Any]]:
    """The variables' columns, and the tables.

    A summary's single values make a row of `runs`, and each of its lists of rows a table.
    """
    rows: list[tuple[str, dict[str, Any]]] = []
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
            row[column] not in (text := texts[row["run"]], _number_or_text(text))
            for _, row in rows
            if column in row
        ):
            column = f"varied_{column}"
        if column != variable:
            warn(f"The results have a column {variable}, so that of the variable is {column}.")
        columns[column] = {name: _number_or_text(text) for name, text in texts.items()}

    tables: dict[str, Any] = {}
    for table, row in rows:
        labels = {"run": row["run"]} | {key: cells[row["run"]] for key, cells in columns.items()}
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


def _digests(runs: Sequence[Namespace]) -> dict[str, str]:
    def files() -> Iterator[Path]:
        given = (getattr(own, name) for own in runs for name in stored_arguments(own)["arguments"])
        values = {
            each for value in given for each in (value if isinstance(value, list) else [value])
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
