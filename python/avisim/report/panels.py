"""The panels that reports share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from avisim import _core
from avisim.checks import Floats
from avisim.sound import Spectrogram

_CELL_COLOURS = {"tonic": "#2166ac", "phasic": "#b2182b"}
_OTHER_COLOURS = ["#1b7837", "#762a83", "#b35806", "#01665e", "#c51b7d", "#4d4d4d"]


def grid(rows: int, columns: int, height: float, width: float = 11, **options: Any) -> Any:
    """A figure, and its axes as a 2-D array."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def split(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """A figure, and its parts, each of which takes a grid of its own."""
    figure = Figure(figsize=(11, height), layout="constrained")
    return figure, figure.subfigures(rows, columns, **options)


def colour_of(cell: str, place: int = 0) -> str:
    return _CELL_COLOURS.get(cell, _OTHER_COLOURS[place % len(_OTHER_COLOURS)])


def shortened(name: str, length: int = 28) -> str:
    return name if len(name) <= length else name[: length - 1] + "…"


def add_legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend()


def legend_above(axes: Axes) -> None:
    spacing: dict[str, Any] = {"columnspacing": 0.8, "handlelength": 1.4, "handletextpad": 0.4}
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, **spacing)


def _tick_label(x: float) -> str:
    """Written in full, the labels of high decades would touch."""
    return f"{x:.4g}".replace("e+0", "e").replace("e-0", "e-")


class _PlainLogFormatter(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return _tick_label(x) if super().__call__(x, pos) else ""


def log_x(axes: Axes, scale: str = "log", **options: float) -> None:
    """matplotlib's own labels for a log axis are mathtext, which our figures do not parse."""
    axes.set_xscale(scale, **options)
    axes.xaxis.set_major_formatter(lambda x, _: _tick_label(x))
    if scale == "log":
        axes.xaxis.set_minor_formatter(_PlainLogFormatter(minor_thresholds=(1, 0.4)))


def draw_diagonal(axes: Axes) -> None:
    """Gives both axes one range, and marks where they are equal."""
    limits = (
        min(axes.get_xlim()[0], axes.get_ylim()[0]),
        max(axes.get_xlim()[1], axes.get_ylim()[1]),
    )
    axes.plot(limits, limits, "--", color="0.5", linewidth=0.8, zorder=0)
    axes.set(xlim=limits, ylim=limits)


def draw_spectrogram(axes: Axes, spectrogram: Spectrogram, stop_ms: float) -> None:
    n_frames = int(np.ceil((stop_ms - spectrogram.start_ms) / spectrogram.frame_ms))
    values = spectrogram.values[:, :n_frames]
    if len(values) == 1:
        draw_frames(axes, values[0], spectrogram, color="0.2")
        axes.set_ylabel("stimulus")
        return
    stop_ms = spectrogram.start_ms + values.shape[1] * spectrogram.frame_ms
    _draw_bands(axes, values, spectrogram.freq_hz, spectrogram.start_ms, stop_ms, cmap="magma")


def draw_rf(axes: Axes, weights: Floats, freq_hz: Floats, frame_ms: float) -> None:
    if len(weights) == 1:
        axes.plot(np.arange(weights.shape[1]) * frame_ms, weights[0], color="0.2")
        axes.set_ylabel("weight")
    else:
        peak = float(np.abs(weights).max()) or 1
        stop_ms = (weights.shape[1] - 0.5) * frame_ms
        style = {"cmap": "RdBu_r", "vmin": -peak, "vmax": peak}
        _draw_bands(axes, weights, freq_hz, -frame_ms / 2, stop_ms, **style)
    axes.set_xlabel("lag (ms)")


def draw_frames(axes: Axes, values: Floats, spectrogram: Spectrogram, **style: Any) -> None:
    times_ms = spectrogram.start_ms + np.arange(len(values)) * spectrogram.frame_ms
    axes.plot(times_ms, values, drawstyle="steps-post", linewidth=0.7, **style)


def draw_raster(axes: Axes, trains: Sequence[Floats], colour: str, first_row: int = 0) -> None:
    # One broken line draws far faster than a segment a spike.
    times = np.concatenate(trains)
    rows = first_row + np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    ends = np.column_stack([rows - 0.42, rows + 0.42, np.full(len(rows), np.nan)])
    axes.plot(np.repeat(times, 3), ends.ravel(), color=colour, lw=0.9, solid_capstyle="butt")
    axes.set_ylim(first_row + len(trains) - 0.5, -0.5)


def draw_psth(
    axes: Axes,
    trains: Sequence[Floats],
    start_ms: float,
    stop_ms: float,
    colour: str,
    bin_ms: float = 10,
) -> None:
    rates = _core.psth_hz(list(trains), start_ms, stop_ms, bin_ms)
    edges = np.minimum(start_ms + bin_ms * np.arange(len(rates) + 1), stop_ms)
    axes.stairs(rates, edges, fill=True, color=colour)
    axes.set_ylabel("rate (Hz)")


def _draw_bands(
    axes: Axes, values: Floats, freq_hz: Floats, start: float, stop: float, **style: Any
) -> None:
    """A row a band, labelled with its frequency, since bands need not be evenly spaced."""
    extent = (start, stop, -0.5, len(values) - 0.5)
    axes.imshow(values, origin="lower", aspect="auto", extent=extent, **style)
    rows = np.unique(np.linspace(0, len(values) - 1, 4).round().astype(int))
    axes.set_yticks(rows, [f"{freq_hz[row] / 1000:.1f}" for row in rows])
    axes.set_ylabel("kHz")
