"""Panels and tables of the models that predict a cell's voltage and spikes in time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from avisim.analyses.validate.panels import MODEL_STYLES
from avisim.icx.tables import Drawing
from avisim.icx.tables_in_time import FiguresInTime, Stretch
from avisim.plot.axes import as_text, log_x
from avisim.plot.icx import draw_cell
from avisim.report import panels
from avisim.support.rows import Row, Rows

_LABELS = {name: label for name, (label, _) in MODEL_STYLES.items()}
_LABELS |= {"control": "wrong subunits", "cell": "cell"}
_COLOURS = {"cell": "black"} | {name: colour for name, (_, colour) in MODEL_STYLES.items()}
MOST_SUBUNITS = 20
_INPUT_BIN_MS = 10


def score_table(rows: Rows) -> Rows:
    def ranged(row: Row, name: str, form: str, unit: str = "") -> str | None:
        values = [row[f"{name}{part}{unit}"] for part in ("", "_low", "_high")]
        return None if None in values else "{} ({} to {})".format(*(f"{x:{form}}" for x in values))

    fires = any(row["coincidence"] is not None for row in rows)
    return [
        {
            "input": row["input"],
            "model": _LABELS[row["model"]],
            "R²": ranged(row, "r2", ".4f"),
            "RMS error (mV)": ranged(row, "rms", ".2f", "_mv"),
        }
        | (
            {
                "coincidence factor": ranged(row, "coincidence", "z.2f"),
                "spikes, model / cell": f"{row['n_model_spikes']} / {row['n_spikes']:.0f}",
            }
            if fires
            else {}
        )
        for row in rows
    ]


def stretch_figure(stretch: Stretch) -> Figure:
    """The input, any spikes, the voltage, and the models' errors."""
    voltages_mv, spikes_ms = stretch["voltage_mv"], stretch["spikes_ms"]
    cell_mv, start_ms = voltages_mv["cell"], stretch["start_ms"]
    fires = any(map(len, spikes_ms.values()))
    heights = [1, *[0.8] * fires, 2.2, 1]
    figure, axes = panels.grid(len(heights), 1, sum(heights), sharex=True, height_ratios=heights)
    inputs, *raster, voltage, error = axes[:, 0]
    edges = np.arange(0, len(cell_mv), _INPUT_BIN_MS)
    rates_hz = np.add.reduceat(stretch["inputs_hz"], edges, axis=1) / _INPUT_BIN_MS
    extent = start_ms, start_ms + len(edges) * _INPUT_BIN_MS, len(rates_hz) + 0.5, 0.5
    image = inputs.imshow(rates_hz, "Greys", aspect="auto", extent=extent, interpolation="nearest")
    figure.colorbar(image, inputs.inset_axes((1.02, 0, 0.015, 1)), label="input (Hz)")
    inputs.set(ylabel="subunit", title=as_text(panels.shortened(stretch["name"], 60)))
    inputs.set_yticks(sorted({1, len(rates_hz)}))
    for each in raster:
        each.eventplot(
            [*spikes_ms.values()], colors=[_COLOURS[k] for k in spikes_ms], linelengths=0.8
        )
        each.set_yticks(range(len(spikes_ms)), [_LABELS[name] for name in spikes_ms])
        each.invert_yaxis()
    time_ms = start_ms + 0.5 + np.arange(len(cell_mv))
    near_spikes = (np.abs(time_ms[:, None] - 1 - spikes_ms["cell"]) < 3.5).any(axis=1)
    for name, each_mv in voltages_mv.items():
        is_cell = name == "cell"
        line_mv = each_mv if is_cell else np.where(near_spikes, np.nan, each_mv)
        width = 0.9 + (0.3 if fires else 1.3) * is_cell
        voltage.plot(time_ms, line_mv, color=_COLOURS[name], lw=width, label=_LABELS[name])
        if name in ("point", "two_layer"):
            error.plot(time_ms, line_mv - cell_mv, color=_COLOURS[name], lw=0.9)
    # Spikes and the linear sum's excursions would squeeze the rest.
    shown_mv = np.array([cell_mv, voltages_mv["two_layer"]])[:, ~near_spikes | near_spikes.all()]
    margin_mv = 0.15 * np.ptp(shown_mv) + 0.01
    voltage.set(ylabel="V (mV)", ylim=(shown_mv.min() - margin_mv, shown_mv.max() + margin_mv))
    voltage.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    error.axhline(0, color="black", linewidth=0.5)
    error.set(xlabel="time (ms)", ylabel="error (mV)", xlim=(start_ms, time_ms[-1]))
    return figure


def subunits_figure(data: FiguresInTime, names: Sequence[str], cell: Drawing) -> Figure:
    """The subunits whose outputs vary most have a number and a colour, on the cell as well."""
    curves = data["curves"]
    shown = sorted(np.argsort([-np.ptp(y) for _, y in curves])[:MOST_SUBUNITS])
    n_columns = min(math.ceil(math.sqrt(len(shown))), 4)
    n_rows = math.ceil(len(shown) / n_columns)
    figure, (left, right) = panels.split(1, 2, max(4.5, 1.5 * n_rows), width_ratios=[1, 1.2])
    shape = left.subplots()
    draw_cell(shape, {"strokes": cell["strokes"], "synapses": np.empty((0, 3))})
    places = cell["synapses"][:, :2]
    shape.scatter(*places.T, s=6, color="0.6", zorder=3)
    grid = right.subplots(n_rows, n_columns, sharey=True, squeeze=False).ravel()
    for turn, (number, axes) in enumerate(zip(shown, grid, strict=False)):
        colour, own = colormaps["tab10"](turn % 10), places[np.equal(data["subunit_of"], number)]
        shape.scatter(*own.T, s=22, color=colour, linewidth=0, zorder=4)
        look: dict[str, Any] = {"color": colour, "weight": "bold", "textcoords": "offset points"}
        shape.annotate(str(number + 1), own[0], (4, 4 - 14 * (turn % 2)), zorder=5, **look)
        u, output = curves[number]
        axes.plot(u[[0, -1]], output[[0, -1]], ":", color="0.6", lw=0.8)
        axes.plot(u, output, color=colour)
        axes.set_title(
            as_text(f"{number + 1}: {panels.shortened(names[number], 14)}"), size="small"
        )
        axes.tick_params(labelsize="small")
    for axes in grid[len(shown) :]:
        axes.set_visible(False)
    right.supxlabel("weighted input (arbitrary unit)", size="medium")
    right.supylabel("subunit's output (arbitrary unit)", size="medium")
    return figure


def failures_figure(windows: Rows) -> Figure:
    figure, (row,) = panels.grid(1, len(MODEL_STYLES), 3.3, sharex=True, sharey=True)
    mean_hz, busiest_hz = (np.array([w[k] for w in windows]) for k in ("mean_hz", "busiest_hz"))
    errors_mv = {name: np.array([w[f"{name}_rms_mv"] for w in windows]) for name in MODEL_STYLES}
    most_mv = np.quantile(errors_mv["point"], 0.99)
    for axes, (name, each_mv) in zip(row, errors_mv.items(), strict=True):
        order = each_mv.argsort()
        x, y = mean_hz[order], (busiest_hz / mean_hz)[order]
        dots = axes.scatter(x, y, 10, each_mv[order], cmap="magma_r", vmin=0, vmax=most_mv, lw=0)
        log_x(axes)
        axes.set(xlabel="mean input rate (Hz)", title=_LABELS[name], facecolor="0.9")
    row[0].set_ylabel("busiest subunit's rate / the mean")
    figure.colorbar(dots, ax=row, label="RMS error (mV)", extend="max")
    return figure
