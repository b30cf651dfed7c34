"""The chapter of a simulation's report on its reconstructed cell."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from avisim.analyses.simulate.body import WholeCell
from avisim.checks import Floats
from avisim.icx.placement import Synapse
from avisim.icx.tables import Drawing, drawing_of
from avisim.io.simulation import Trace
from avisim.plot.axes import colour_of
from avisim.plot.icx import draw_cell
from avisim.plot.spikes import draw_voltage
from avisim.report import panels
from avisim.report.page import Chapter

_MOST_SITES = 6


class WholeCellFigure(TypedDict):
    """`sites_um` has the x and y of each recorded site."""

    drawing: Drawing
    site_names: list[str]
    sites_um: Floats


def whole_cell_figure(whole: WholeCell) -> WholeCellFigure:
    morphology, sites = whole.body.mesh.morphology, whole.recorded_sites
    return {
        "drawing": drawing_of(morphology, tuple(Synapse(*each, 0) for each in whole.synapse_sites)),
        "site_names": [f"{section}:{x:g}" for section, x in sites],
        "sites_um": np.array([morphology.by_name[name].point_at(x)[:2] for name, x in sites]),
    }


def whole_cell_chapter(
    whole: WholeCellFigure, description: str, traces: Sequence[Trace], start_ms: float
) -> Chapter:
    names = whole["site_names"][:_MOST_SITES]
    height = max(4, 1.2 * (1 + len(names)))
    figure, (left, right) = panels.split(1, 2, height, width_ratios=[2, 3])
    shape = left.subplots()
    draw_cell(shape, whole["drawing"])
    for number, place_um in enumerate(whole["sites_um"][:_MOST_SITES], 1):
        frame = {"boxstyle": "circle,pad=0.15", "facecolor": "white"}
        arrow = {"arrowstyle": "->", "shrinkB": 0}
        shape.annotate(
            str(number),
            place_um,
            (14, 14),
            textcoords="offset points",
            bbox=frame,
            arrowprops=arrow,
        )
    rows = right.subplots(1 + len(names), 1, sharex=True, sharey=True, squeeze=False)[:, 0]
    for place, trace in enumerate(traces):
        at_sites = () if trace.site_voltage_mv is None else trace.site_voltage_mv
        for axes, voltage_mv in zip(rows, [trace.voltage_mv, *at_sites], strict=False):
            look = {
                "color": colour_of(trace.cell, place),
                "label": panels.shortened(trace.cell, 30),
            }
            draw_voltage(axes, voltage_mv, start_ms, trace.sample_ms, **look)
    titles = ["soma", *(f"{n}: {panels.shortened(name, 40)}" for n, name in enumerate(names, 1))]
    for axes, title in zip(rows, titles, strict=True):
        axes.set_title(title, loc="left")
    right.legend(*rows[0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
    rows[-1].set_xlabel("time (ms)")
    text = f"{description} The voltages are of the first trial of {traces[0].stimulus}."
    if len(whole["drawing"]["synapses"]):
        text += " Dots mark the synapses."
    return Chapter("The reconstructed cell", text, [figure])
