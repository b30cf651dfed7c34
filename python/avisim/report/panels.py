"""The layouts and panels that reports share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avisim import plot
from avisim.data.sound import Spectrogram, fields_until
from avisim.support.checks import Floats


def grid(rows: int, columns: int, height: float, width: float = 11, **options: Any) -> Any:
    """A figure, and its axes as a 2-D array."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def split(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """A figure, and its parts, each of which takes a grid of its own."""
    figure = Figure(figsize=(11, height), layout="constrained")
    return figure, figure.subfigures(rows, columns, **options)


def shortened(name: str, length: int = 28) -> str:
    return name if len(name) <= length else name[: length - 1] + "…"


def draw_diagonal(axes: Axes) -> None:
    """Gives both axes one range, and marks where they are equal."""
    limits = (
        min(axes.get_xlim()[0], axes.get_ylim()[0]),
        max(axes.get_xlim()[1], axes.get_ylim()[1]),
    )
    axes.plot(limits, limits, "--", color="0.5", linewidth=0.8, zorder=0)
    axes.set(xlim=limits, ylim=limits)


def draw_spectrogram(axes: Axes, spectrogram: Spectrogram, stop_ms: float) -> None:
    """For a stack of panels, of which only the lowest names the time axis."""
    plot.spectrogram(Spectrogram(**fields_until(spectrogram, stop_ms)), axes).set_xlabel("")
    _shorten_frequency_label(axes)


def draw_rf(axes: Axes, weights: Floats, freq_hz: Floats, frame_ms: float) -> None:
    plot.rf(weights, axes, spectrogram=Spectrogram(weights, freq_hz, frame_ms))
    _shorten_frequency_label(axes)


def _shorten_frequency_label(axes: Axes) -> None:
    """A report's panels are too low for the whole label."""
    axes.set_ylabel(axes.get_ylabel().replace("frequency (kHz)", "kHz"))
