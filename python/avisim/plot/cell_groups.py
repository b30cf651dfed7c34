"""Groups of cells, side by side."""

from collections.abc import Mapping, Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from avisim.errors import InputError
from avisim.groups.design import birds_in, groups_of
from avisim.groups.measures import label_of, number_in, numeric_columns
from avisim.plot.axes import as_axes, as_text
from avisim.support.checks import require_known

_MARKERS = "os^Dv"
_WIDTH = 0.5


def groups(
    cells: Sequence[Mapping[str, object]],
    measure: str,
    by: str,
    ax: Axes | None = None,
    *,
    bird: str = "bird",
) -> Axes:
    """Draws one measure of every cell in its group, with a colour and a marker for each bird.

    A thin line joins a bird's means in different groups. A black bar is the mean of a group's
    birds.

    Parameters
    ----------
    cells : sequence of mappings
        A row for each cell with its measures and facts, such as the table `cells` of `run_groups`.
    measure : str
        The column to draw, such as "latency_ms".
    by : str
        The fact that makes the groups, such as "area".
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    bird : str
        The fact that names each cell's bird. Cells without it are grey.

    Returns
    -------
    Axes
        The Axes that was drawn on. Its `legend` names the birds.

    Examples
    --------
    >>> import avisim as av
    >>> cells = [{"area": "MLd", "driven_hz": 31}, {"area": "field L", "driven_hz": 12}]
    >>> av.plot.groups(cells, "driven_hz", "area").get_ylabel()
    'driven rate (Hz)'
    """
    if not isinstance(cells, Sequence) or not all(isinstance(row, Mapping) for row in cells):
        raise InputError("cells is no list of rows; give a result's table `cells`")
    rows = [{"cell": place, **row} for place, row in enumerate(cells)]
    require_known("measure", measure, [name for name in numeric_columns(rows) if name != "cell"])
    if not (by_group := groups_of(rows, by)):
        raise InputError(f"no cell has the fact {by!r}; give one of the rows' keys")
    birds = list(groups_of(rows, bird))
    ax, colours = as_axes(ax), matplotlib.color_sequences["tab10"]
    styles = {
        name: {"color": colours[k % 10], "marker": _MARKERS[(k + k // 10) % len(_MARKERS)]}
        for k, name in enumerate(birds)
    }
    joined: dict[str, list[tuple[float, float]]] = {}
    for x, own in enumerate(by_group.values()):
        means = []
        by_bird, units = birds_in(own, bird)
        unplaced = [row for row in own if units == "birds" and not row.get(bird)]
        for k, (name, members) in enumerate([*by_bird.items(), ("", unplaced)]):
            values = [y for row in members if (y := number_in(row, measure)) is not None]
            if not values:
                continue
            style = styles.get(name, {}) if units == "birds" else {}
            place = (
                (birds.index(name) + 0.5) / len(birds) if style else (k + 0.5) / (len(by_bird) + 1)
            )
            at = x + _WIDTH * (place - 0.5)
            label = as_text(name) if style and name not in joined else None
            looks = style or {"color": "0.45", "marker": "o"}
            ax.plot([at] * len(values), values, ls="", ms=4, alpha=0.8, label=label, **looks)  # type: ignore[arg-type]
            means += [np.mean(values)] * bool(name)
            if style:
                joined.setdefault(name, []).append((at, float(np.mean(values))))
        if means:
            ends = x + _WIDTH * np.array([-0.6, 0.6])
            ax.plot(ends, [np.mean(means)] * 2, color="black", linewidth=2, zorder=3)
    for name, points in joined.items():
        ax.plot(*np.transpose(points), color=styles[name]["color"], linewidth=0.7, alpha=0.5)
    names = [as_text(name if len(name) <= 16 else name[:15] + "…") for name in by_group]
    ax.set_xticks(range(len(names)), names, rotation=45 * (sum(map(len, names)) > 26))
    ax.set(xlim=(-0.5, len(names) - 0.5), ylabel=as_text(label_of(measure)))
    return ax
