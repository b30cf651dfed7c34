"""The report of `avisim validate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import cast

from avisim.analyses.icx.report import describe_model
from avisim.analyses.validate.in_time import chapters_in_time
from avisim.icx.tables import Score, ValidationFigure
from avisim.icx.timing import CAVEAT
from avisim.io.result import Result
from avisim.report import panels
from avisim.report.chapter import Chapter
from avisim.report.page import write_page
from avisim.report.validation_panels import (
    CAPTION,
    MODEL_STYLES,
    draw_predicted_curves,
    score_table,
    validation_figure,
)
from avisim.rows import Rows

_MOST_SOUNDS = 3


def describe(evidence: str, scores: Sequence[Score], by_sound: Rows) -> list[str]:
    misses = (f"{MODEL_STYLES[r['model']][0]} {r['stack_rms_mv']:.2f}" for r in scores)
    return [
        evidence,
        f"On the unseen tone-stack curves, their RMS errors in mV are: {', '.join(misses)}.",
        *(
            f"On the responses to {row['sound']}, their RMS errors in mV are: "
            + ", ".join(
                f"{label} {row[f'{k}_rms_mv']:.2f}" for k, (label, _) in MODEL_STYLES.items()
            )
            + "."
            for row in by_sound
        ),
    ]


def write_report(folder: Path, found: Result) -> None:
    summary, data = found.summary, cast(ValidationFigure, found.data)
    text = (
        f"Trial-to-trial noise leaves {summary['ceiling']:.2%} of the mean responses' variance to "
        "explain."
    )
    cell = " ".join(describe_model({**found.settings, **summary}))
    chapters = [
        Chapter("Steady scores", text, table=score_table(found.tables["models"])),
        Chapter("The steady models", f"{CAPTION} {cell}", [validation_figure(data)]),
    ]
    if sounds := [each for each in found.data.get("sounds", []) if len(each["itd_us"]) > 1]:
        text = (
            "No fit saw these. A sound is played in pieces as long as a pattern, and each model is "
            "given a piece's mean input rates. The curves are means over the pieces."
        )
        shown = [(each["name"], each["itd_us"], each["curves"]) for each in sounds[:_MOST_SOUNDS]]
        figure, (row,) = panels.grid(1, len(shown), 3, width=2 + 3 * len(shown), sharey=True)
        draw_predicted_curves(figure, row, shown)
        chapters.append(Chapter("Steady responses to sounds", text, [figure]))
    if counts := summary.get("spike_counts"):
        text = summary["findings"]["Steady spike counts"]
        chapters.append(Chapter("Steady spike counts", text, table=score_table(counts["models"])))
    chapters += chapters_in_time(found)
    title = f"Which model is enough: {summary['cell']}"
    lead = " ".join(describe(summary["evidence"], summary["models"], summary.get("sounds", [])))
    if in_time := summary.get("in_time"):
        lead += " " + _opening(summary["findings"]["Voltage in time"])
        if in_time["spike_verdict"] != "untested":
            lead += " " + _opening(summary["findings"]["Spikes in time"])
    write_page(folder, found, title, lead, chapters)


def _opening(evidence: str) -> str:
    """The verdict, without its rule and its scores or any caveat that the lead has given."""
    return evidence.removeprefix(CAVEAT).partition(" A model counts")[0]
