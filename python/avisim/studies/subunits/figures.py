"""The report of `avisim study subunits`."""

from typing import cast

import numpy as np
from matplotlib.figure import Figure

from avisim.analyses.validate import panels as validation_panels
from avisim.icx.layers import ENOUGH
from avisim.plot.axes import legend_above
from avisim.report import panels
from avisim.report.chapter import Chapter, Page
from avisim.store.result import Result
from avisim.studies.page import study_page
from avisim.studies.subunits.figure_data import CellFigure, CircuitFigures
from avisim.support.rows import Rows, column, levels, where

_SCORES = {"sps_z": "z of SPS", "hw_z": "z of HW"}
_COLOURS = ["#0072b2", "#d55e00"]


class _Data(CircuitFigures):
    cells: list[CellFigure]


def page_of(found: Result) -> Page:
    tables, data = found.tables, cast(_Data, found.data)
    chapters = [
        Chapter(
            "Figure 4: power subunits",
            "Side-peak suppression (SPS) and half-width (HW), as z-scores against measured cells. "
            "Lines are at +2 (solid) and -2 (dashed). "
            "The circles are the two circuits of figure 5.",
            [_power_figure(tables["power"], data["look_alikes"])],
        ),
        Chapter("Figure 5: two circuits that both fit", figures=[_look_alike_figure(data)]),
        Chapter(
            "Figure 6: a sigmoid subunit",
            "The grey band is within 2 SD of the measured cells.",
            [_sigmoid_figure(data, tables["sigmoid"])],
        ),
        *(
            Chapter(
                f"Beyond the paper: {cell['name']}",
                f"{cell['evidence']} {'' if place else validation_panels.CAPTION}",
                [validation_panels.validation_figure(cell)],
                validation_panels.score_table(cell["scores"]),
            )
            for place, cell in enumerate(data["cells"])
        ),
        Chapter(
            "Beyond the paper: where a point neuron stops being enough",
            "The share of the explainable variance, in percent, with the verdict. Weak synapses "
            "have a weight of 0.001 µS (AMPA) or 0.02 µS (NMDA).",
            [_map_figure(tables["map"])],
        ),
    ]
    if "in_time" in tables:
        chapters.append(
            Chapter(
                "Beyond the paper: the voltage in time",
                f"Each model was fitted to {found.settings['training_s']} s of input, and is "
                "scored on input that it never saw. Each dot is a seed, and a model to the left of "
                "the line is enough.",
                [_in_time_figure(tables["in_time"])],
            )
        )
    lead = (
        "The circuit model of Gorman et al. (2021), and its compartmental cells under "
        f"{found.settings['patterns']:,} patterns of input rates. Cells with the low-threshold "
        "potassium current (KLT) are slower, and may get fewer. The findings on these cells use "
        "several seeds, and the figures show the first."
    )
    return study_page(found, "Two-layer models of ICx", lead, chapters)


def _power_figure(rows: Rows, marked: Rows) -> Figure:
    ranges, sigmas, powers = (levels(rows, k) for k in ["half_range_khz", "sigma_khz", "power"])
    figure, axes = panels.grid(2, len(ranges), 5.4, sharex=True, sharey=True)
    for (score, label), row in zip(_SCORES.items(), axes, strict=True):
        for half_range, panel in zip(ranges, row, strict=True):
            z = column(rows, score, half_range_khz=half_range).reshape(len(sigmas), -1).T
            mesh = panel.pcolormesh(sigmas, np.log10(powers), z, cmap="RdBu_r", vmin=-6, vmax=6)
            panel.contour(sigmas, np.log10(powers), z, [-2, 2], colors="black", linewidths=1)
            panel.set(xlabel="subunit width σ (kHz)", ylabel="log10 of the power")
            panel.set_title(f"centres within ±{half_range:g} kHz" if score == "sps_z" else "")
            panel.label_outer()
        for each, colour in zip(marked, _COLOURS, strict=False):
            row[0].plot(each["sigma_khz"], np.log10(each["power"]), "o", color=colour, mec="white")
        figure.colorbar(mesh, ax=row, label=label)
    return figure


def _look_alike_figure(data: CircuitFigures) -> Figure:
    figure, ((axes,),) = panels.grid(1, 1, 2.8, width=6)
    for each, colour in zip(data["look_alikes"], _COLOURS, strict=False):
        scaled = (each["response"] - each["response"].min()) / np.ptp(each["response"])
        label = f"σ {each['sigma_khz']:.2f} kHz, power {each['power']:.2g}"
        axes.plot(data["itd_us"], scaled, color=colour, label=label)
    axes.set(xlabel="ITD (µs)", ylabel="response, scaled")
    legend_above(axes)
    return figure


def _sigmoid_figure(data: CircuitFigures, rows: Rows) -> Figure:
    figure, ((weights, inputs, curve), (outputs, *scores)) = panels.grid(2, 3, 5)
    for each, colour in zip(data["sigmoid"], _COLOURS, strict=True):
        weights.plot(
            data["best_khz"],
            each["weights"],
            ".-",
            color=colour,
            label=f"σ {each['sigma_khz']:g} kHz",
        )
        inputs.plot(data["itd_us"], each["input"], color=colour)
        curve.plot(
            each["input"], each["output"], color=colour, lw=5 if colour == _COLOURS[0] else 1.5
        )
        outputs.plot(data["itd_us"], each["output"], color=colour)
    weights.set(xlabel="best frequency (kHz)", ylabel="weight")
    inputs.set(xlabel="ITD (µs)", ylabel="input")
    curve.set(xlabel="input", ylabel="output")
    outputs.set(xlabel="ITD (µs)", ylabel="output")
    legend_above(weights)
    for (score, label), panel in zip(_SCORES.items(), scores, strict=True):
        panel.axhspan(-2, 2, color="0.9")
        panel.plot(column(rows, "sigma_khz"), column(rows, score), ".-", color="black")
        panel.set(xlabel="subunit width σ (kHz)", ylabel=label)
    return figure


def _in_time_figure(rows: Rows) -> Figure:
    cells, inputs = levels(rows, "cell"), levels(rows, "input")
    styles = validation_panels.MODEL_STYLES | {"control": ("wrong subunits", "#009e73")}
    figure, (axes,) = panels.grid(1, 2, 1.3 + 0.42 * len(cells), sharex=True, sharey=True)
    for name, panel in zip(inputs, axes, strict=True):
        for place, (model, (label, colour)) in enumerate(styles.items()):
            own = where(rows, input=name, model=model)
            heights = [cells.index(row["cell"]) + 0.18 * (place - 1.5) for row in own]
            panel.plot(100 * (1 - column(own, "r2")), heights, ".", color=colour, label=label)
        for place in range(0, len(cells), 2):
            panel.axhspan(place - 0.5, place + 0.5, color="0.95", zorder=0)
        panel.axvline(100 * (1 - ENOUGH), color="black", linewidth=0.8)
        panel.set(xscale="log", xlabel=f"variance missed on {name} (%)")
        panel.xaxis.set_major_formatter("{x:g}")
    axes[0].set(yticks=range(len(cells)), yticklabels=cells, ylim=(len(cells) - 0.5, -0.5))
    legend_above(axes[0])
    return figure


def _map_figure(rows: Rows) -> Figure:
    synapses, diams = levels(rows, "synapse"), levels(rows, "spine_diam")
    figure, axes = panels.grid(2, 1, 5, sharex=True)
    for model, (panel,) in zip(["point", "two_layer"], axes, strict=True):
        shares = 100 * column(rows, f"{model}_explained").reshape(len(synapses), -1)
        panel.imshow(shares, cmap="YlOrBr_r", vmin=70, vmax=100, aspect="auto")
        for (row, col), share in np.ndenumerate(shares):
            verdict = rows[row * len(diams) + col]["verdict"].replace("_", " ")
            words = f"{share:.1f}" + (f"\n{verdict}" if model == "point" else "")
            panel.text(
                col, row, words, ha="center", va="center", color="black" if share > 80 else "white"
            )
        panel.set_yticks(range(len(synapses)), synapses)
        panel.set_title(validation_panels.MODEL_STYLES[model][0])
    panel.set_xticks(range(len(diams)), [f"{diam:g}" for diam in diams])
    panel.set_xlabel("spine diameter (µm)")
    return figure
