"""Responses over two cues, or over directions."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from avisim.errors import InputError
from avisim.plot.axes import as_axes, as_text
from avisim.support.checks import Floats, as_finite, as_floats


def response_map(
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    ax: Axes | None = None,
    *,
    label: str = "response",
    xlabel: str = "ITD (µs)",
    ylabel: str = "ILD (dB)",
    limits: ArrayLike | None = None,
) -> Axes:
    """Draws a response in colour over two cues, or over azimuth and elevation, with a colour bar.

    Parameters
    ----------
    x, y : array_like
        The places along each axis, in any order and at any spacing. By default they are labelled
        as interaural time and level differences (ITDs and ILDs).
    values : array_like
        The responses as (x, y), or as (repeats, x, y), whose mean is drawn. NaN leaves a gap.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    label, xlabel, ylabel : str
        The labels of the colour bar and of the axes, such as "azimuth (°)".
    limits : pair of float, optional
        The responses at the ends of the colour bar, so that several maps can share a scale.

    Returns
    -------
    Axes
        The Axes that was drawn on.

    Examples
    --------
    >>> response_map([-30, 0, 30], [0, 10], [[1, 0], [5, 2], [1, 0]], label="spikes").get_xlabel()
    'ITD (µs)'
    """
    across = as_finite("x", x, 1, promote=True)
    up = as_finite("y", y, 1, promote=True)
    trials = as_floats("values", values, 3, promote=True, masked="nan")
    if trials.shape[1:] != (len(across), len(up)) or not trials.size:
        raise InputError(
            f"values has the shape {np.shape(values)}; give one for each x and y, as "
            f"({len(across)}, {len(up)})"
        )
    if len(set(across)) < len(across) or len(set(up)) < len(up):
        raise InputError("x or y has a value twice; give each once, with repeats on a first axis")
    ends = (None, None) if limits is None else as_finite("limits", limits, 1).tolist()
    if len(ends) != 2 or (ends[0] is not None and not ends[0] < ends[1]):
        raise InputError(f"limits is {limits!r}; give the lowest and the highest response")
    means = np.ma.masked_invalid(trials).mean(axis=0)[np.ix_(np.argsort(across), np.argsort(up))]
    ax = as_axes(ax)
    mesh = ax.pcolormesh(_edges(across), _edges(up), means.T, vmin=ends[0], vmax=ends[1])
    ax.figure.colorbar(mesh, ax=ax, label=as_text(label))
    ax.set(xlabel=as_text(xlabel), ylabel=as_text(ylabel))
    for axis, places in ((ax.xaxis, across), (ax.yaxis, up)):
        if len(places) == 1:
            axis.set_ticks(places)
    return ax


def _edges(places: Floats) -> Floats:
    """matplotlib's own edges would give a single row no height."""
    ordered = np.sort(places)
    gaps = np.diff(ordered) if len(places) > 1 else np.ones(1)
    return np.append(
        ordered - np.append(gaps[0], gaps)[: len(places)] / 2, ordered[-1] + gaps[-1] / 2
    )
