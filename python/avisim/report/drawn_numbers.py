"""The numbers that a figure shows. They are read from the figure, so the two cannot disagree."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.collections import Collection, EventCollection, PathCollection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle, StepPatch
from matplotlib.ticker import FixedLocator

from avisim.plot.sounds import BandAxis
from avisim.support.rows import Row


def numbers_in(figure: Figure) -> Iterator[Row]:
    """A row for each point. docs/for-a-paper.md explains the columns."""
    panels: list[Any] = [axes for axes in figure.axes if not hasattr(axes, "_colorbar")]
    for panel, axes in enumerate(panels, 1):
        x_names, y_names = (_tick_names(axis) for axis in (axes.xaxis, axes.yaxis))
        labels = {"x_axis": _label_of(axes, "x"), "y_axis": _label_of(axes, "y")}
        title = axes.get_title() or axes.get_title("left")
        drawn = [*axes.images, *axes.collections, *axes.patches, *axes.lines]
        # Guides that span a panel, such as a line at 0, hold no data.
        for series, artist in enumerate(filter(lambda x: _is_data(x, axes), drawn), 1):
            kind, points = _points_of(artist)
            name = "" if (label := str(artist.get_label())).startswith("_") else label
            about = {"panel": panel, "title": title, "series": series, "name": name, "kind": kind}
            for x, y, *value in np.ma.filled(np.ma.asarray(points, float), np.nan).tolist():
                if math.isfinite(x + y):
                    place = {"x": _named(x, x_names), "y": _named(y, y_names)}
                    shown = value[0] if value and math.isfinite(value[0]) else None
                    yield {**about, **place, "value": shown, **labels}


def _is_data(artist: Any, axes: Any) -> bool:
    if isinstance(artist, Line2D | Rectangle):
        return bool(artist.get_transform().contains_branch(axes.transData))
    return isinstance(artist, AxesImage | Collection | StepPatch)


def _points_of(artist: Any) -> tuple[str, Any]:
    """Rows of x and y, and of a value where a colour or a width shows one."""
    if isinstance(artist, Line2D):
        return "points" if artist.get_linestyle() == "None" else "line", artist.get_xydata()
    if isinstance(artist, AxesImage):
        values = artist.get_array()
        assert values is not None
        left, right, bottom, top = artist.get_extent()
        ends = (bottom, top) if artist.origin == "lower" else (top, bottom)
        rows, columns = values.shape[:2]
        x, y = np.meshgrid(_centres(left, right, columns), _centres(*ends, rows))
        return "image", np.ma.column_stack([x.ravel(), y.ravel(), values.reshape(x.size, -1)[:, 0]])
    if isinstance(artist, QuadMesh):
        corners = np.asarray(artist.get_coordinates())
        centres = (corners[1:, 1:] + corners[:-1, :-1]).reshape(-1, 2) / 2
        return "image", np.ma.column_stack([centres, np.ma.asarray(artist.get_array()).ravel()])
    if isinstance(artist, StepPatch):
        heights, edges, _ = artist.get_data()
        return "bars", np.column_stack([(edges[1:] + edges[:-1]) / 2, heights, np.diff(edges)])
    if isinstance(artist, Rectangle):
        top = artist.get_y() + artist.get_height()
        return "bars", [(artist.get_center()[0], top, artist.get_width())]
    if isinstance(artist, EventCollection):
        return "points", [(x, artist.get_lineoffset()) for x in artist.get_positions()]
    if isinstance(artist, PathCollection):
        colours = artist.get_array()
        return "points", np.ma.column_stack(
            [artist.get_offsets(), *([] if colours is None else [colours])]
        )
    return "outline", np.vstack([np.empty((0, 2)), *(path.vertices for path in artist.get_paths())])


def _centres(start: float, stop: float, n: int) -> Any:
    return (start + (stop - start) * (np.arange(n) + 0.5) / n).round(9)


def _tick_names(axis: Any) -> dict[float, object]:
    """What the places on an axis stand for, where they are only the numbers of bands or groups."""
    locator = axis.get_major_locator()
    if isinstance(locator, BandAxis):
        return dict(enumerate((locator.freq_hz / 1000).tolist()))
    if not isinstance(locator, FixedLocator):
        return {}
    names = {x: text.get_text() for x, text in zip(locator(), axis.get_ticklabels(), strict=False)}
    are_words = any(re.search("[^\\W\\de]", name) for name in names.values())
    return dict(names) if are_words and list(names) == list(range(len(names))) else {}


def _named(place: float, names: Mapping[float, object]) -> object:
    """The points of a group are spread a little around its place."""
    return names.get(place, names.get(round(place), place))


def _label_of(axes: Any, which: str) -> str:
    """Panels that share an axis label it only once."""
    siblings = getattr(axes, f"get_shared_{which}_axes")().get_siblings(axes)
    labels = (getattr(each, f"get_{which}label")() for each in [axes, *siblings])
    return str(next(filter(None, labels), ""))
