"""The report of `avisim study features`."""

from collections import Counter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from avisim.io.result import Result
from avisim.plot.axes import legend_above
from avisim.quadratic.tables import DrawnCell
from avisim.report import panels, quadratic_panels
from avisim.report.page import Chapter, counted
from avisim.report.studies import write_study_page
from avisim.rows import Rows, column, levels, where

_SIGNS = {"excitatory": "#b2182b", "suppressive": "#2166ac"}


def write_report(folder: Path, found: Result) -> None:
    rows, drawn = found.tables["cells"], found.data["cells"]
    kinds = [_kind_of(cell) for cell in drawn]
    firsts = {kind: kinds.index(kind) for kind in kinds if kind}
    chapters = [quadratic_panels.score_chapter(rows)]
    if rows:
        counts = [
            {"two strongest features": kind or "under two", "cells": n}
            for kind, n in Counter(kinds).items()
        ]
        chapters += [
            Chapter(
                "Figure 1: how many features",
                "Dots are cells, and bars their means.",
                [_count_figure(rows)],
            ),
            Chapter(
                "Figures 2 and 3: features and their shapes",
                "The first cell of each kind, by the signs of its two strongest features. "
                + quadratic_panels.CAPTION,
                [
                    quadratic_panels.features_figure(
                        drawn[i], title=f"{rows[i]['cell']} ({rows[i]['area']}): {kind}"
                    )
                    for kind, i in firsts.items()
                ],
                counts,
            ),
        ]
    write_study_page(
        folder, found, "Excitatory and suppressive features", _reach_of(rows), chapters
    )


def _kind_of(cell: DrawnCell) -> str:
    fit = cell["full"]
    signs = ("excitatory" if value > 0 else "suppressive" for value in fit["eigenvalues"][:2])
    return "-".join(signs) if len(fit["features"]) >= 2 else ""


def _reach_of(rows: Rows) -> str:
    areas = Counter(row["area"] for row in where(rows, recorded=True))
    text = f"{counted(len(rows) - areas.total(), 'model cell')}, and "
    if not areas:
        return text + "no recorded ones, so nothing here bears on brain areas. --cells takes some."
    listing = ", ".join(f"{n} in {area}" for area, n in areas.items())
    text += f"{counted(areas.total(), 'recorded cell')}: {listing}."
    if min(areas.values()) < 20:
        text += (
            " That is too few to settle a claim about areas, whether its test passes or fails: "
            "it takes about 20 cells an area to detect a difference of one SD. Cells with more "
            "spikes also show more features."
        )
    return text


def _count_figure(rows: Rows) -> Figure:
    figure, axes = panels.grid(2, 4, 5.2, width_ratios=[1, 1, 1, 2.2])
    areas = levels(rows, "area")
    for (name, label), (*histograms, by_area) in zip(
        quadratic_panels.FIT_NAMES.items(), axes, strict=True
    ):
        counts = {sign: column(rows, f"{name}_{sign}") for sign in _SIGNS}
        counts = {"all": counts["excitatory"] + counts["suppressive"], **counts}
        for (sign, values), panel in zip(counts.items(), histograms, strict=True):
            panel.bar(*np.unique(values, return_counts=True), color=_SIGNS.get(sign, "0.4"))
            panel.set(xlabel=f"{sign} features", ylabel=f"cells, {label}")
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
        legend_above(by_area)
    return figure
