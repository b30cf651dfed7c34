"""The phasic cell beside its controls, which both of Bjoring's studies show."""

import numpy as np
from matplotlib.figure import Figure

from avisim.plot.axes import colour_of
from avisim.report import panels
from avisim.report.chapter import Chapter, shown
from avisim.report.coding_panels import LABELS
from avisim.support.rows import Rows, column, levels, mean_and_error, where

_MOST_COLUMNS = 3
_TEXT = (
    "The phasic cell differs from the tonic one in its low-threshold potassium current (KLT), and "
    "also in its capacitance. Three controls have its capacitance but no KLT. The first keeps the "
    "usual leak. In the second, a larger leak gives the phasic cell's resting potential and input "
    "resistance. The third has a leak of 4 nS. Grey lines are RFs, and points are means with "
    "standard errors. The table splits the whole change from tonic to phasic into three parts, "
    "with 95% intervals. Its last column is the phasic cell less the third control."
)


def klt_chapter(title: str, models: Rows, controls: Rows, advantages: Rows) -> Chapter:
    metrics = levels(advantages, "metric")
    table = [
        {"metric": LABELS[metric]}
        | {
            row["part"]: "{} ({} to {})".format(*(shown(row[k]) for k in ["effect", "low", "high"]))
            for row in where(advantages, metric=metric)
        }
        for metric in metrics
    ]
    return Chapter(title, _TEXT, [_figure(models, controls, metrics)], table, scrolls=False)


def _figure(models: Rows, controls: Rows, metrics: list[str]) -> Figure:
    kinds = ["tonic", *levels(controls, "cell"), "phasic"]
    n_rows = -(-len(metrics) // _MOST_COLUMNS)
    figure, axes = panels.grid(n_rows, _MOST_COLUMNS, 2.3 * n_rows + 0.3, sharex=True)
    for panel, metric in zip(axes.flat, metrics, strict=False):
        values = np.array([column([*models, *controls], metric, cell=kind) for kind in kinds])
        panel.plot(values, color="0.85", linewidth=0.6)
        for place, (kind, each) in enumerate(zip(kinds, values, strict=True)):
            colour = colour_of(kind, -1)
            panel.errorbar(place, *mean_and_error(each), fmt="o", markersize=5, color=colour)
        panel.set_ylabel(LABELS[metric])
    axes[0, 0].set_xticks(range(len(kinds)), [kind.replace(" leak", "\nleak") for kind in kinds])
    return figure
