"""The report of `avisim compare`."""

import numpy as np
from matplotlib.figure import Figure

from avisim.analyses.compare.summary import DRAWN_CELLS, NAMES, describe_cell, told
from avisim.plot.axes import as_text, colour_of
from avisim.report import panels
from avisim.report.chapter import Chapter, Page, counted, headed
from avisim.store.result import Result
from avisim.support.rows import Rows, column, levels, where

_HEADINGS = {
    "cell": "cell",
    "model": "model",
    "cc_norm": "CCnorm",
    "interval": "its 95% interval",
    "behind": "behind the best by",
    "r": "r",
    "noise_ceiling": "noise ceiling of r",
}


def page_of(found: Result) -> Page:
    rows = found.tables["scores"]
    cells = levels(rows, "cell")
    text = (
        "GLM is the generalised linear model, and NRF the network receptive field. r is the "
        "correlation between the predicted and the recorded firing rate, in 10 ms bins. The noise "
        "ceiling is the highest r that the cell's trial-to-trial noise allows, and CCnorm is r "
        "over it. The intervals come from leaving out each held-out stimulus in turn."
    )
    table = [
        {
            **row,
            "model": NAMES[row["model"]],
            "interval": _span(row["low_95"], row["high_95"]),
            "behind": _span(row["behind_low_95"], row["behind_high_95"]) * bool(row["behind_best"]),
        }
        for row in rows
    ]
    lead = describe_cell(rows)
    if len(cells) > 1:
        means = told(found.summary["cc_norm"])
        lead = f"Over {counted(len(cells), 'cell')}, the mean CCnorm on held-out sounds is {means}."
    chapter = Chapter(
        "Scores", text, [_figure(rows, cells[:DRAWN_CELLS])], headed(table, _HEADINGS)
    )
    return Page("Models side by side", lead, [chapter])


def _span(low: float | None, high: float | None) -> str:
    return "undefined" if low is None or high is None else f"{low:.2f} to {high:.2f}"


def _figure(rows: Rows, cells: list[str]) -> Figure:
    figure, ((scores, plain),) = panels.grid(1, 2, 1.6 + 0.55 * len(cells), sharey=True)
    kinds = levels(rows, "model")
    for place, kind in enumerate(kinds):
        own = [row for row in where(rows, model=kind) if row["cell"] in cells]
        y = np.array([cells.index(row["cell"]) for row in own]) + 0.2 * (
            place - (len(kinds) - 1) / 2
        )
        colour = colour_of("", list(NAMES).index(kind))
        scores.hlines(y, column(own, "low_95"), column(own, "high_95"), color=colour)
        scores.plot(column(own, "cc_norm"), y, "o", color=colour, label=NAMES[kind])
        plain.plot(column(own, "r"), y, "o", color=colour)
    ceilings = [column(rows, "noise_ceiling", cell=cell)[0] for cell in cells]
    middles = np.arange(len(cells))
    plain.vlines(ceilings, middles - 0.4, middles + 0.4, color="black", label="noise ceiling")
    scores.axvline(1, color="black")
    scores.set_yticks(middles, [as_text(panels.shortened(cell)) for cell in cells])
    scores.set(xlabel="CCnorm, with its 95% interval", ylim=(len(cells) - 0.5, -0.5))
    scores.set_xlim(max(min(scores.get_xlim()[0], 0), -1), min(scores.get_xlim()[1], 1.5))
    plain.set(xlabel="r with the recorded rate", xlim=(min(plain.get_xlim()[0], 0), 1.02))
    figure.legend(loc="outside upper center", ncols=4)
    return figure


# Pickled results of earlier releases name this.
write_report = page_of
