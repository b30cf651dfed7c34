"""The report of `avisim study tuning`."""

from textwrap import fill
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avisim.report import panels
from avisim.report.chapter import Chapter, Page
from avisim.store.result import Result
from avisim.studies.evidence import mean_of
from avisim.studies.page import study_page
from avisim.studies.tuning import bands, prisms
from avisim.studies.tuning.findings import (
    EFFECTS,
    chance_us,
    effect_us,
    like_recorded,
    toric_less_other_us,
)
from avisim.support.checks import Floats
from avisim.support.rows import Rows, column, levels, mean_and_error, where

_COLOURS = ["black", "#0072b2", "#d55e00", "#009e73", "#cc79a7"]
_MAPS = {
    "half-width (µs)": ("hw_us", "hw_z"),
    "side-peak suppression (%)": ("sps_percent", "sps_z"),
}


def page_of(found: Result) -> Page:
    tables, curves = found.tables, cast(dict[str, list[Floats]], found.data)
    band_cells, prism_cells = (
        [{**row, "curve_mv": curve} for row, curve in zip(tables[name], curves[name], strict=True)]
        for name in ("band_cells", "prism_cells")
    )
    margin = chance_us(prism_cells)
    chapters = [
        Chapter(
            "Drawn inputs, and two controls",
            f"Each line is a cell. The {bands.N_INPUTS} drawn inputs prefer 5 to 7 kHz. In one "
            f"control their best ITDs scatter with an SD of {bands.SCATTER_US} µs.",
            [_curve_figure(band_cells)],
        ),
        Chapter(
            "Which bands give the recorded tuning",
            "Each number is a mean over cells. A band has two stars if the intervals of both its "
            "half-width (HW) and its side-peak suppression (SPS) lie within 1 SD of the recorded "
            "means, and one star if they lie within 2 SD.",
            [_band_figure(where(band_cells, inputs="drawn"))],
        ),
        Chapter(
            "Old and learned inputs on one cell",
            f"In the plain wiring, {prisms.N_OLD} old and {prisms.N_LEARNED} learned inputs are "
            "scattered over the spines with equal AMPA synapses. A cluster is "
            f"{prisms.CLUSTER} learned inputs on one spine. At matched drive, the control's "
            "learned inputs are scaled until alone they depolarise the soma as much. "
            "The curves are means over cells, "
            "and dotted lines mark the old and the learned ITD. Below them, each dot is a "
            "cell and each bar a 95% interval. The grey band is the margin, which is the SD of "
            "the best ITD over cells without a shift.",
            [_prism_figure(prism_cells, margin)],
        ),
        Chapter(
            "Toric spines",
            f"Every spine of the cell has the named shape, and the case is {prisms.USUAL_CASE}. "
            "All shapes get the same weights and spikes. The bars and the band are as above.",
            [_shape_figure(tables["shape_cells"], margin)],
        ),
    ]
    lead = (
        f"The {found.settings['n_cells']} synthetic cells are passive, and hear 100 ms of noise at "
        "each interaural time difference (ITD). Each has its own spines, inputs and noise. "
        f"Shapes of spines are compared in {found.settings['n_toric_cells']} of them."
    )
    return study_page(found, "ITD tuning with drawn inputs", lead, chapters)


def _curve_figure(rows: Rows) -> Figure:
    shown: list[dict[str, Any]] = [
        bands.USUAL,
        {"inputs": bands.TWO_TONES},
        {"inputs": bands.SCATTERED},
    ]
    figure, (axes,) = panels.grid(1, len(shown), 3)
    for labels, panel in zip(shown, axes, strict=True):
        panel.plot(bands.ITD_US, column(rows, "curve_mv", **labels).T, color="0.2", linewidth=0.5)
        panel.set(title=labels["inputs"], xlabel="ITD (µs)", ylabel="depolarisation (mV)")
    return figure


def _band_figure(rows: Rows) -> Figure:
    centres, widths = levels(rows, "centre_khz"), levels(rows, "width_khz")
    cells = [[where(rows, centre_khz=c, width_khz=w) for c in centres] for w in widths]
    figure, (axes,) = panels.grid(1, 2, 3.4, sharey=True)
    for (title, (name, score)), panel in zip(_MAPS.items(), axes, strict=True):
        z = np.array([[mean_and_error(column(each, score))[0] for each in row] for row in cells])
        image = panel.imshow(z, cmap="RdBu_r", vmin=-5, vmax=5, origin="lower", aspect="auto")
        for (y, x), each in np.ndenumerate(z):
            stars = sum(like_recorded(cells[y][x], n).verdict == "holds" for n in (1, 2))
            words = f"{mean_and_error(column(cells[y][x], name))[0]:.0f}{'*' * stars}"
            colour = "white" if abs(each) > 3 else "black"
            panel.text(x, y, words, ha="center", va="center", color=colour)
        panel.set_xticks(range(len(centres)), [f"{each:g}" for each in centres])
        panel.set(title=title, xlabel="centre of the band (kHz)")
    axes[0].set_yticks(range(len(widths)), [f"{each:g}" for each in widths])
    axes[0].set_ylabel("width of the band (kHz)")
    figure.colorbar(image, ax=axes, label="SDs from the recorded mean", extend="max")
    return figure


def _draw_mean(axes: Axes, values: Floats, y: float, **style: Any) -> None:
    found = mean_of(values)
    axes.errorbar(found.effect, y, xerr=found.high - found.effect, fmt="o", markersize=4, **style)


def _prism_figure(rows: Rows, margin: float) -> Figure:
    cases = levels(rows, "case")
    figure, (above, below) = panels.grid(2, len(cases), 6.4)
    for case, curves, effects in zip(cases, above, below, strict=True):
        shift_us = prisms.CASES[case].shift_us
        for wiring, colour in zip(prisms.SHAPE_WIRINGS, _COLOURS, strict=True):
            mean_mv = column(rows, "curve_mv", case=case, wiring=wiring).mean(axis=0)
            curves.plot(shift_us / 2 + prisms.OFFSETS_US, mean_mv, color=colour, label=wiring)
        for itd_us in (0, shift_us):
            curves.axvline(itd_us, color="0.5", linestyle=":")
        curves.set(title=case.replace(", ", ",\n"), xlabel="ITD (µs)")
        effects.axvspan(-margin, margin, color="0.9")
        for y, effect in enumerate(EFFECTS):
            values = effect_us(rows, effect, case)
            effects.plot(values, np.full(len(values), y + 0.25), ".", color="0.6", markersize=3)
            _draw_mean(effects, values, y, color="black")
        effects.set_yticks(range(len(EFFECTS)), EFFECTS if case == cases[0] else [])
        effects.set(xlabel="change in best ITD (µs)", ylim=(len(EFFECTS) - 0.4, -0.5))
    above[0].set_ylabel("depolarisation (mV)")
    figure.legend(*above[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def _shape_figure(rows: Rows, margin: float) -> Figure:
    spines, others = levels(where(rows, shape=prisms.TORIC), "spine"), [prisms.SIMPLE]
    others += prisms.CYLINDERS
    figure, (axes,) = panels.grid(1, len(others), 1.6 + 0.7 * len(spines), sharex=True, sharey=True)
    for other, panel in zip(others, axes, strict=True):
        panel.axvspan(-margin, margin, color="0.9")
        for y, spine in enumerate(spines):
            for k, (wiring, colour) in enumerate(zip(prisms.SHAPE_WIRINGS, _COLOURS, strict=True)):
                values = toric_less_other_us(rows, spine, other, wiring)
                label = None if y else wiring
                _draw_mean(panel, values, y + 0.15 * (k - 2), color=colour, label=label)
        panel.set(title=fill(f"toric less {other}", 26), xlabel="difference in best ITD (µs)")
    axes[0].set_yticks(range(len(spines)), map(panels.shortened, spines))
    axes[0].invert_yaxis()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure
