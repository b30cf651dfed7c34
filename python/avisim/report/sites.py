"""A cell with its synapses, beside the voltage at its soma and at chosen sites."""

from collections.abc import Sequence

from matplotlib.figure import Figure, FigureBase

from avisim.plot.axes import as_text, colour_of
from avisim.plot.icx import draw_cell
from avisim.plot.spikes import draw_voltage
from avisim.report import panels
from avisim.report.site_data import CellWithSites, SiteTrace

_MOST_SITES = 6


def sites_figure(cell: CellWithSites, traces: Sequence[SiteTrace], start_ms: float = 0) -> Figure:
    names = cell["site_names"][:_MOST_SITES]
    height = max(4, 1.2 * (1 + len(names)))
    figure, (left, right) = panels.split(1, 2, height, width_ratios=[2, 3])
    shape = left.subplots()
    draw_cell(shape, cell["drawing"])
    numbers_at: dict[tuple[float, float], list[str]] = {}
    for number, (x, y) in enumerate(cell["sites_um"][:_MOST_SITES], 1):
        numbers_at.setdefault((x, y), []).append(str(number))
    for place_um, numbers in numbers_at.items():
        frame = {"boxstyle": "circle,pad=0.15", "facecolor": "white"}
        arrow = {"arrowstyle": "->", "shrinkB": 0}
        shape.annotate(
            ",".join(numbers),
            place_um,
            (14, 14),
            textcoords="offset points",
            bbox=frame,
            arrowprops=arrow,
        )
    draw_site_voltages(right, names, traces, start_ms)
    return figure


def draw_site_voltages(
    figure: FigureBase, names: Sequence[str], traces: Sequence[SiteTrace], start_ms: float
) -> None:
    rows = figure.subplots(1 + len(names), 1, sharex=True, squeeze=False)[:, 0]
    for place, trace in enumerate(traces):
        label = trace["label"]
        look = {"color": colour_of(label, place), "label": panels.shortened(label, 40)}
        for axes, voltage_mv in zip(rows, trace["voltages_mv"], strict=False):
            draw_voltage(axes, voltage_mv, start_ms, trace["sample_ms"], **look)
    variables = traces[0].get("variables", ["v"] * len(rows))
    for axes, variable in zip(rows[1:], variables[1:], strict=False):
        if variable == "v":
            axes.sharey(rows[0])
        else:
            is_current = variable == "i_syn" or variable.endswith(".i")
            axes.set_ylabel(as_text(variable) + " (nA)" * is_current)
    rows[0].autoscale(axis="y")
    titles = ["soma", *(f"{n}: {panels.shortened(name, 40)}" for n, name in enumerate(names, 1))]
    for axes, title in zip(rows, titles, strict=True):
        axes.set_title(title, loc="left")
    figure.legend(*rows[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    rows[-1].set_xlabel("time (ms)")
