"""The report of `avisim validate`."""

from typing import cast

from avisim.analyses.icx.summary import describe_model
from avisim.analyses.validate.in_time_report import chapters_in_time
from avisim.analyses.validate.panels import (
    CAPTION,
    draw_predicted_curves,
    score_table,
    validation_figure,
)
from avisim.analyses.validate.summary import describe
from avisim.icx.tables import ValidationFigure
from avisim.icx.timing import CAVEAT
from avisim.report import panels
from avisim.report.chapter import Chapter, Page
from avisim.store.result import Result

_MOST_SOUNDS = 3


def page_of(found: Result) -> Page:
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
    return Page(title, lead, chapters)


def _opening(evidence: str) -> str:
    """The verdict, without its rule and its scores or any caveat that the lead has given."""
    return evidence.removeprefix(CAVEAT).partition(" A model counts")[0]


# Pickled results of earlier releases name this.
write_report = page_of
