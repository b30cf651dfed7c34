"""The chapters that compare groups of cells, which any report on many cells may have."""

from collections.abc import Iterator, Sequence

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from avisim import plot
from avisim.groups.comparison import Difference, describe
from avisim.groups.measures import cell_rows, label_of, with_facts
from avisim.report import panels
from avisim.report.chapter import Chapter, shown
from avisim.store.result import Result
from avisim.support.rows import Row, Rows, levels

_COLUMNS, _MOST_PANELS, _MOST_NAMED_BIRDS = 4, 16, 40


def group_chapters(found: Result) -> Iterator[Chapter]:
    compared: list[Difference] = found.tables.get("groups", [])  # type: ignore[assignment]
    if not compared:
        return
    cells = with_facts(cell_rows(found.tables), found.tables.get("facts", []))
    n_tests = sum(row["p"] is not None for row in compared)
    method = (
        "Each point is a cell, marked by its bird, and a bar is the mean of the birds' means. A "
        "difference is the first group less the second, and the effect size is that over the SD of "
        f"the cells. The 95% intervals and the p-values are corrected for all {n_tests} tests."
    )
    for fact in levels(compared, "fact"):
        own = [row for row in compared if row["fact"] == fact]
        measures = levels(own, "measure")
        figures = [
            _figure(cells, measures[first : first + _MOST_PANELS], own, found.summary["bird"] or "")
            for first in range(0, len(measures), _MOST_PANELS)
        ]
        text = " ".join([*describe(own), method])
        yield Chapter(f"Groups by {fact}", text, figures, list(map(_shown, own)), scrolls=False)


def _shown(row: Difference) -> Row:
    def with_interval(value: float | None, low: float | None, high: float | None) -> str:
        return shown(value) + f" ({shown(low)} to {shown(high)})" * (low is not None)

    return {
        "measure": label_of(row["measure"]),
        "groups": f"{row['first']}, {row['second']}",
        "cells": f"{row['first_cells']}, {row['second_cells']}",
        "birds": f"{row['first_birds']}, {row['second_birds']}" * ("birds" in row["design"]),
        "means": f"{shown(row['first_mean'])}, {shown(row['second_mean'])}",
        "difference": with_interval(row["difference"], row["low"], row["high"]),
        "effect size": with_interval(row["effect_size"], row["effect_low"], row["effect_high"]),
        "corrected p": row["remark"] or row["p_corrected"],
    }


def _figure(cells: Rows, measures: Sequence[str], own: Sequence[Difference], bird: str) -> Figure:
    n_columns = min(len(measures), _COLUMNS)
    n_rows = -(-len(measures) // n_columns)
    figure, grid = panels.grid(n_rows, n_columns, 2.6 * n_rows + 0.5, max(2.75 * n_columns, 5))
    birds: dict[str, Artist] = {}
    for axes, measure in zip(grid.flat, measures, strict=False):
        plot.groups(cells, measure, own[0]["fact"], axes, bird=bird)
        birds |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        if apart := [
            x["p_corrected"] or 0 for x in own if x["measure"] == measure and x["differs"]
        ]:
            axes.set_title(f"corrected p = {min(apart):.2g}")
    for axes in grid.flat[len(measures) :]:
        axes.set_axis_off()
    if 0 < len(birds) <= _MOST_NAMED_BIRDS:
        names = [panels.shortened(name, 14) for name in birds]
        place = "outside lower center"
        figure.legend(birds.values(), names, loc=place, ncols=max(2 * n_columns, 3), frameon=False)
    return figure
