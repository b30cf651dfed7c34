"""The report of `avisim validate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import cast

from avisim.icx.tables import Score, ValidationFigure
from avisim.io.result import Result
from avisim.report.page import Chapter, write_page
from avisim.report.validation_panels import CAPTION, MODEL_STYLES, score_table, validation_figure


def describe(evidence: str, scores: Sequence[Score]) -> list[str]:
    misses = (f"{MODEL_STYLES[r['model']][0]} {r['stack_rms_mv']:.2f}" for r in scores)
    return [
        evidence,
        f"They miss the unseen tone-stack curves by, in mV RMS: {', '.join(misses)}.",
    ]


def write_report(folder: Path, found: Result) -> None:
    summary, data = found.summary, cast(ValidationFigure, found.data)
    text = (
        f"Trial-to-trial noise leaves {summary['ceiling']:.2%} of the mean responses' variance to "
        "explain."
    )
    chapters = [
        Chapter("Scores", text, table=score_table(found.tables["models"])),
        Chapter("The models", f"{CAPTION} {summary['placement']}", [validation_figure(data)]),
    ]
    title = f"Which model is enough: {summary['cell']}"
    lead = " ".join(describe(summary["evidence"], summary["models"]))
    write_page(folder, found, title, lead, chapters)
