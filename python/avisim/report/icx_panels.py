"""Panels of ICx cells, which the command and the studies share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from avisim.report import panels

TONE_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7"]
_REGION_COLOURS = {"axon": "0.85", "spine": "0.55", "dendrite": "0.35", "soma": "0.2"}
_CURVE_STYLES = {
    "linear": ("0.45", "-"),
    "quadratic": ("#0072b2", "--"),
    "sigmoid": ("#d55e00", "-."),
    "rectified": ("0.45", "-"),
    "gated_sigmoid": ("#0072b2", "--"),
}


def draw_cell(axes: Axes, drawing: Mapping[str, Any], thickness: float = 1) -> None:
    """Widths are `thickness` times their own. The view leaves out the axon's far reaches."""
    for region, colour in _REGION_COLOURS.items():
        if (strokes := drawing["strokes"].get(region)) is None:
            continue
        start, end = strokes[:, :2], strokes[:, 2:4]
        along = end - start
        across = along[:, ::-1] * [1, -1] * strokes[:, 4:] * thickness / 2
        across /= np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-9)
        corners = np.stack([start + across, end + across, end - across, start - across], axis=1)
        axes.add_collection(PolyCollection(list(corners), color=colour, linewidth=0), autolim=False)
        lines = LineCollection(list(np.stack([start, end], axis=1)), color=colour, linewidth=0.5)
        axes.add_collection(lines, autolim=region != "axon")
    x, y, tones = drawing["synapses"].T
    for tone in np.unique(tones).astype(int):
        # Later tones are smaller, so that those which share a site all show.
        look = {"s": 30 / 1.9**tone, "color": TONE_COLOURS[tone], "linewidth": 0, "zorder": 3}
        axes.scatter(x[tones == tone], y[tones == tone], **look)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    axes.set_xlabel("µm")
    axes.yaxis.set_visible(False)
    axes.spines["left"].set_visible(False)


def draw_tuning(axes: Axes, stack: Mapping[str, Any]) -> None:
    colours = [*(TONE_COLOURS[i % 4] for i in range(len(stack["names"]))), "black"]
    for place, name in enumerate([*stack["names"], "stack"]):
        mean_mv = stack["responses"][place]
        axes.plot(stack["itd_us"], mean_mv, ".-", ms=2, color=colours[place], label=name, lw=1.2)
        if stack.get("spread") is not None:
            band = mean_mv - stack["spread"][place], mean_mv + stack["spread"][place]
            axes.fill_between(stack["itd_us"], *band, color=colours[place], alpha=0.25, linewidth=0)
    axes.set(xlabel="ITD (µs)", ylabel="median V (mV)")
    panels.legend_above(axes)


def draw_fits(axes: Axes, curves: Mapping[str, Any]) -> None:
    faces = np.where(curves["matched"], "white", "black") if "matched" in curves else "black"
    axes.scatter(
        curves["x"], curves["y"], s=14, c=faces, edgecolor="black", linewidth=0.6, zorder=3
    )
    for name, line in curves["lines"].items():
        colour, style = _CURVE_STYLES[name]
        axes.plot(curves["grid"], line, style, color=colour, label=name.replace("_", " "), zorder=4)
    panels.legend_above(axes)


def stacks_figure(stacks: Sequence[Mapping[str, Any]], titles: Sequence[str] = ()) -> Figure:
    """A row for each: the cell, its ITD curves, and Vstack against Vadd."""
    shown = [name for name in ["cell", "responses", "fit"] if stacks[0].get(name) is not None]
    figure, axes = panels.grid(len(stacks), len(shown), 3.3 * len(stacks))
    for place, (stack, row) in enumerate(zip(stacks, axes, strict=True)):
        panel = dict(zip(shown, row, strict=True))
        draw_tuning(panel["responses"], stack)
        if "cell" in panel:
            draw_cell(panel["cell"], stack["cell"])
            panel["cell"].set_title(titles[place] if titles else "")
        if "fit" in panel:
            draw_fits(panel["fit"], stack["fit"])
            panel["fit"].set(xlabel="Vadd (mV)", ylabel="Vstack (mV)")
    return figure


STACK_CAPTION = (
    "Vadd is the sum of the responses to each tone alone, and Vstack the response to all together. "
    "White points are matched: the tones alone give responses under 3 mV apart."
)
