"""Fills a result folder."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from avisim import _core
from avisim.io.analysis import Result, read_result, write_result
from avisim.io.output import write_summary
from avisim.report.panels import report_style


def publish(folder: Path, found: Result, write_report: Callable[[Path, Result], None]) -> None:
    """The report is made from what was stored, which shows that the store is enough."""
    opening = {
        "command": found.kind,
        "avisim_version": _core.version(),
        "seed": found.settings["seed"],
    }
    found = replace(found, summary=opening | dict(found.summary))
    write_result(folder, found)
    with report_style():
        write_report(folder, read_result(folder))
    write_summary(folder, found.summary)
