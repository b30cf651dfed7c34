"""The report of `avisim validate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from avisim.io.result import Result
from avisim.report.page import Chapter, write_page
from avisim.report.validation_panels import CAPTION, MODEL_STYLES, score_table, validation_figure


def describe(summary: Mapping[str, Any]) -> list[str]:
    misses = (f"{MODEL_STYLES[r['model']][0]} {r['stack_rms_mv']:.2f}" for r in summary["models"])
    return [
        summary["evidence"],
        f"They miss the unseen tone-stack curves by, in mV RMS: {', '.join(misses)}.",
    ]


def write_report(folder: Path, found: Result) -> None:
    summary = found.summary
    text = (
        f"Trial-to-trial noise leaves {summary['ceiling']:.2%} of the mean responses' variance to "
        "explain."
    )
    chapters = [
        Chapter("Scores", text, table=score_table(found.tables["models"])),
        Chapter("The models", f"{CAPTION} {summary['placement']}", [validation_figure(found.data)]),
    ]
    title = f"Which model is enough: {summary['cell']}"
    write_page(folder, found, title, " ".join(describe(summary)), chapters)
