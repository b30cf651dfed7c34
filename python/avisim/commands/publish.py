"""Fills a result folder, and says where it is."""

from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from avisim import _core
from avisim.commands.arguments import cores_of, inputs_of
from avisim.io.output import write_summary
from avisim.io.result import Result, read_result, write_result
from avisim.report.images import drawing
from avisim.report.page import REPORT
from avisim.rows import Rows


def publish(
    args: Namespace, folder: Path, found: Result, write_report: Callable[[Path, Result], None]
) -> None:
    """The report is made from what was stored, which shows that the store is enough."""
    opening = {
        "command": found.kind,
        "avisim_version": _core.version(),
        "seed": found.settings["seed"],
    }
    inputs = inputs_of(args, found.inputs)
    notes = {"notes": [*args.notes, *found.summary["notes"]]}
    found = replace(found, summary=opening | dict(found.summary) | notes, inputs=inputs)
    write_result(folder, found)
    with drawing(cores_of(args)):
        write_report(folder, read_result(folder))
    write_summary(folder, found.summary)


def closing_text(args: Namespace, lines: Iterable[str]) -> str:
    return "\n".join([*lines, f"Report: {args.output / REPORT}"])


def text_of_cells(
    args: Namespace, rows: Rows, describe: Callable[[Mapping[str, Any]], str], most: int = 12
) -> str:
    lines = [describe(row) for row in rows[:most]]
    if len(rows) > most:
        lines.append(f"All {len(rows)} cells: {args.output / 'cells.csv'}")
    return closing_text(args, lines)
