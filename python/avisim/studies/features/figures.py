"""The report of `avisim study features`: the draft's figures, and then our own results."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from avisim.plot.axes import legend_above
from avisim.quadratic.shapes import CROSS_DEG, QUADRATURE_DEG
from avisim.quadratic.tables import DrawnCell
from avisim.report import panels
from avisim.report.chapter import Chapter, Page, counted
from avisim.report.quadratic_panels import CAPTION, FIT_NAMES, features_figure, score_chapter
from avisim.store.result import Result
from avisim.studies.page import study_page
from avisim.support.rows import Rows, column, levels, where

_SIGNS = {"excitatory": "#b2182b", "suppressive": "#2166ac"}
_DOTS = "Dots are cells, and bars their means."


def page_of(found: Result) -> Page:
    rows = found.tables["cells"]
    drawn: dict[str, DrawnCell] = dict(zip(levels(rows, "cell"), found.data["cells"], strict=True))
    recorded, models = where(rows, recorded=True), where(rows, recorded=False)
    chapters = []
    if recorded:
        chapters += [
            score_chapter(recorded, title="Recorded cells"),
            Chapter(
                "Figure 1: how many features",
                f"The full J of the recorded cells. {_DOTS}",
                [_count_figure(recorded, ["full"])],
            ),
            _examples_chapter("Figures 2 and 3: features and shapes", recorded, drawn, ["full"]),
            Chapter(
                "Bandwidths, quadrature and cross suppression",
                "Each line holds the shapes of one recorded cell's full J. Red ones are excitatory "
                "and blue ones suppressive. A pair counts as in quadrature, or as crossed, to the "
                "right of the dashed line.",
                [_shapes_figure(levels(recorded, "cell"), found.tables)],
            ),
            Chapter(
                "Our own results: the low-rank fit of the recorded cells",
                f"The draft has no such fit. {_DOTS}",
                [_count_figure(recorded, ["low_rank"])],
            ),
        ]
    if models:
        own, both = "Our own results: ", list(FIT_NAMES)
        chapters += [
            score_chapter(models, title=f"{own}model cells"),
            Chapter(
                f"{own}how many features model cells have",
                f"We chose these cells' RFs, so they enter no test of the draft. {_DOTS}",
                [_count_figure(models, both)],
            ),
            _examples_chapter(f"{own}the features of model cells", models, drawn, both),
        ]
    title = "Excitatory and suppressive features"
    return study_page(found, title, _opening(recorded, len(models)), chapters)


def _opening(recorded: Rows, n_models: int) -> str:
    text = "The draft's claims are about the full quadratic kernel J of recorded cells. "
    if areas := Counter(row["area"] for row in recorded):
        listing = ", ".join(f"{n} in {area}" for area, n in areas.items())
        text += f"They are tested on {counted(len(recorded), 'cell')}: {listing}."
        if min(areas.values()) < 20:
            text += (
                " That is too few to settle a claim about areas: it takes about 20 cells an area "
                "to detect a difference of one SD."
            )
        text += " Cells with more spikes tend to show more features."
    else:
        text += "There are none here, so all are untested; --cells takes some."
    return f"{text} The low-rank fit and {counted(n_models, 'model cell')} give results of our own."


def _examples_chapter(
    title: str, rows: Rows, drawn: Mapping[str, DrawnCell], fits: Sequence[str]
) -> Chapter:
    kinds = [_strongest_signs(drawn[row["cell"]]) for row in rows]
    examples = {kind: rows[kinds.index(kind)] for kind in kinds if kind}
    return Chapter(
        title,
        "The first cell of each kind, by the signs of its full J's two strongest features. "
        + CAPTION,
        [
            features_figure(drawn[row["cell"]], fits, f"{row['cell']} ({row['area']}): {kind}")
            for kind, row in examples.items()
        ],
        [
            {"two strongest features": kind or "fewer than two", "cells": n}
            for kind, n in Counter(kinds).items()
        ],
    )


def _strongest_signs(cell: DrawnCell) -> str:
    fit = cell["full"]
    signs = ("excitatory" if value > 0 else "suppressive" for value in fit["eigenvalues"][:2])
    return "-".join(signs) if len(fit["features"]) >= 2 else ""


def _count_figure(rows: Rows, fits: Sequence[str]) -> Figure:
    figure, axes = panels.grid(len(fits), 4, 2.6 * len(fits), width_ratios=[1, 1, 1, 2.2])
    areas = levels(rows, "area")
    for name, (*histograms, by_area) in zip(fits, axes, strict=True):
        counts = {sign: column(rows, f"{name}_{sign}") for sign in _SIGNS}
        counts = {"all": counts["excitatory"] + counts["suppressive"], **counts}
        for (sign, values), panel in zip(counts.items(), histograms, strict=True):
            panel.bar(*np.unique(values, return_counts=True), color=_SIGNS.get(sign, "0.4"))
            panel.set(xlabel=f"{sign} features", ylabel=f"cells, {FIT_NAMES[name]}")
            panel.set_xlim(-0.6, max(values.max(), 2) + 0.6)
            panel.locator_params(integer=True, nbins=6, min_n_ticks=1)
        for place, (sign, colour) in enumerate(_SIGNS.items()):
            for x, area in enumerate(areas):
                values, at = column(rows, f"{name}_{sign}", area=area), x + 0.4 * place - 0.2
                by_area.bar(
                    at, values.mean(), 0.38, color=colour, alpha=0.5, label=None if x else sign
                )
                places = at + np.linspace(-0.1, 0.1, len(values))
                by_area.plot(places, values, ".", color=colour, clip_on=False)
        by_area.set_xticks(
            range(len(areas)), [panels.shortened(a, 16).replace(" ", "\n") for a in areas]
        )
        by_area.set_ylabel("features")
        by_area.locator_params(axis="y", integer=True, min_n_ticks=1)
        legend_above(by_area)
    return figure


def _shapes_figure(names: Sequence[str], tables: Mapping[str, Rows]) -> Figure:
    height = min(1.2 + 0.25 * len(names), 12)
    figure, ((widths, phases, angles),) = panels.grid(1, 3, height, sharey=True)
    for line, name in enumerate(names):
        for row in where(tables["shapes"], cell=name, fit="full"):
            colour = _SIGNS["excitatory" if row["weight"] > 0 else "suppressive"]
            widths.plot(row["sd_bands"], line, "o", color=colour, alpha=0.6)
        for axes, table, key in [
            (phases, "pairs", "phase_deg"),
            (angles, "suppression", "angle_deg"),
        ]:
            values = column(tables[table], key, cell=name, fit="full")
            axes.plot(values, np.full(len(values), line), "o", color="0.2", alpha=0.6)
    widths.set(xscale="log", xlim=(0.3, 45), xlabel="bandwidth (SD, in bands)")
    widths.xaxis.set_major_formatter("{x:g}")
    named = range(0, len(names), 1 + len(names) // 50)
    widths.set_yticks(named, [panels.shortened(names[line], 16) for line in named])
    widths.set_ylim(len(names) - 0.5, -0.5)
    for axes, limit_deg, label in [
        (phases, QUADRATURE_DEG, "phase between excitatory neighbours (°)"),
        (angles, CROSS_DEG, "angle to the nearest suppressive shape (°)"),
    ]:
        if not any(len(dots.get_xydata()) for dots in axes.lines):
            axes.text(0.3, 0.5, "no such pairs", ha="center", transform=axes.transAxes)
        axes.axvline(limit_deg, linestyle="--", color="0.5", linewidth=0.8)
        axes.set(xlim=(-3, 93), xticks=range(0, 91, 15), xlabel=label)
    return figure
