"""What all figures share: their Axes, colours, legends and labels."""

from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.ticker import LogFormatter
from matplotlib.typing import ColorType

from avisim.errors import InputError

MODEL_COLOUR = "#d55e00"
_CELL_COLOURS = {"tonic": "#2166ac", "phasic": "#b2182b"}
_OTHER_COLOURS = ["#1b7837", "#762a83", "#b35806", "#01665e", "#c51b7d", "#4d4d4d"]


def as_axes(ax: Axes | None) -> Axes:
    """Call it after the other checks, so that bad input leaves no empty figure behind."""
    if ax is None:
        # Importing pyplot is slow, and reports do without it.
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(f"ax is a {type(ax).__name__}; give one matplotlib Axes, or leave it out")
    return ax


def require_colour(color: ColorType) -> None:
    if not is_color_like(color):
        raise InputError(f"color is {color!r}; give a matplotlib colour, such as 'black'")


def colour_of(cell: str, place: int = 0) -> str:
    return _CELL_COLOURS.get(cell, _OTHER_COLOURS[place % len(_OTHER_COLOURS)])


def as_text(name: object) -> str:
    """A user's name, escaped so that matplotlib does not read it as a formula."""
    return str(name).replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else str(name)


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
    """matplotlib's own labels for a log axis are mathtext, which reports do not parse."""
    axes.set_xscale(scale, **options)
    axes.xaxis.set_major_formatter(lambda x, _: _tick_label(x))
    if scale == "log":
        axes.xaxis.set_minor_formatter(_PlainLogFormatter(minor_thresholds=(1, 0.4)))
