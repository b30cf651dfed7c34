"""`avisim sweep`."""

import os
import shutil
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from avisim import _core
from avisim.commands.arguments import stored_arguments, workers_of
from avisim.commands.publish import closing_text, publish
from avisim.commands.specs import value_of
from avisim.errors import about, gathered_notes, warn
from avisim.io.checkpoints import checkpoints_in
from avisim.io.output import new_folder, require_free
from avisim.io.result import Result, read_result
from avisim.report.sweep import write_report
from avisim.studies.frame import digest, run_tasks

_NOT_SWEPT = ("command", "avisim_version", "simd_target", "notes")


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
        tables = _tables_of(run_tasks(tasks, workers, checkpoints), runs)
        with new_folder(args.output, args.overwrite) as folder:
            for name in runs:
                shutil.copytree(checkpoints.folder / name, folder / name, copy_function=_link)
            summary = {"varied": list(args.runs[0][0]), "runs": tables["runs"], "notes": notes}
            publish(args, folder, Result("sweep", settings, summary, tables, {}), write_report)
    return closing_text(args, [f"{len(runs)} runs."])


def _run_one(args: Namespace, values: Mapping[str, str], output: Path, working: Path) -> Any:
    # A cluster's worker starts elsewhere.
    if Path.cwd() != working:
        os.chdir(working)
    own = Namespace(
        **vars(args) | {"output": output, "overwrite": True, "threads": args.threads or 1}
    )
    with about(", ".join(f"{name}={value}" for name, value in values.items())):
        import_module(f"avisim.commands.{args.command}").run(own)
    summary = read_result(output).summary
    for note in summary["notes"]:
        warn(note)
    return summary


def _tables_of(summaries: Mapping[str, Any], runs: Mapping[str, Any]) -> dict[str, Any]:
    """A summary's single values make a row of `runs`, and each of its lists of rows a table."""
    tables: dict[str, Any] = {"runs": []}
    for name, summary in summaries.items():
        labels = {"run": name} | {key: _number_or_text(text) for key, text in runs[name][0].items()}
        kept = {key: value for key, value in summary.items() if key not in _NOT_SWEPT}
        tables["runs"].append(
            labels | {k: v for k, v in kept.items() if not isinstance(v, list | dict)} | labels
        )
        for key, rows in kept.items():
            if isinstance(rows, list):
                tables.setdefault(key, []).extend(labels | row | labels for row in rows)
    return tables


def _number_or_text(text: str) -> Any:
    value = value_of(text)
    return value if isinstance(value, float) and abs(value) < float("inf") else text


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

    # A text that is too long to be a path makes is_file raise.
    short = (path for path in sorted(set(files())) if len(path.name) < 200)
    return {str(path): digest(path.read_bytes()) for path in short if path.is_file()}


def _link(source: str, target: str) -> None:
    """The finished runs must outlive a failure of the last step, and may be large."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
