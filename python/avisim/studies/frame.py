"""Runs a study's independent tasks on every core, and keeps each result as it comes."""

import hashlib
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from avisim.errors import AvisimError, warn
from avisim.io.checkpoints import Checkpoints
from avisim.progress import progress_bar
from avisim.rows import Rows
from avisim.studies.executors import Task, Workers, finished


@dataclass(frozen=True)
class Outcome:
    findings: Rows
    tables: Mapping[str, Rows]
    data: Mapping[str, Any]


@dataclass(frozen=True)
class Plan:
    """`settings` holds all that the tasks depend on, with a `digest` for each large input."""

    settings: Mapping[str, Any]
    tasks: Mapping[str, Task]
    summarise: Callable[[Mapping[str, Any]], Outcome]


def digest(*contents: bytes) -> str:
    return "sha256:" + hashlib.sha256(b"".join(contents)).hexdigest()[:16]


def by_table(rows: Iterable[Mapping[str, Any]], *names: str) -> dict[str, Any]:
    """Sorts rows by their entry `table`, which they then lose. The named tables always exist."""
    tables: dict[str, Any] = {name: [] for name in names}
    for row in map(dict, rows):
        tables.setdefault(row.pop("table"), []).append(row)
    return tables


def run_tasks(
    tasks: Mapping[str, Task], workers: Workers, checkpoints: Checkpoints
) -> dict[str, Any]:
    """Every result is read back from its checkpoint, so a resumed run equals an unbroken one."""
    done = {name: found for name in tasks if (found := checkpoints.load(name)) is not None}
    if done:
        print(f"Resuming: {len(done)} of {len(tasks)} tasks are done.", file=sys.stderr)
    left = {name: task for name, task in tasks.items() if name not in done}
    try:
        with (
            progress_bar(len(left), "tasks", "task") as report,
            closing(finished(left, workers)) as ended,
        ):
            for count, (name, found) in enumerate(ended, 1):
                checkpoints.save(name, found)
                done[name] = checkpoints.load(name)
                report(count)
    except (KeyboardInterrupt, AvisimError):
        if done:
            print(f"\n{len(done)} tasks are kept; the same command goes on.", file=sys.stderr)
        raise
    for name in tasks:
        for note in done[name]["notes"]:
            warn(note)
    return {name: done[name]["value"] for name in tasks}
