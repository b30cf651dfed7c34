"""How well spike timing tells the stimuli apart."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from avisim.coding.decoding import Decoding
from avisim.errors import InputError
from avisim.plot.axes import as_axes, legend_above, require_colour
from avisim.support.checks import Floats, as_instance


def confusion(decoding: Decoding, ax: Axes | None = None) -> Axes:
    """Draws how many trains of each stimulus were decoded as each stimulus; darker is more.

    Parameters
    ----------
    decoding : Decoding
        What `decode` gave. The stimuli are numbered from 0, in the order of its responses.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    Axes
        The Axes that was drawn on. Its ``images[0]`` can be given to a colour bar.
    """
    counts = _as_decoding(decoding).confusion
    ax = as_axes(ax)
    draw_confusion(ax, counts)
    ax.images[-1].set_clim(vmin=0)
    return ax


def accuracy(
    decodings: Iterable[Decoding], ax: Axes | None = None, *, color: ColorType = "black"
) -> Axes:
    """Draws the share of trains decoded rightly, and its chance level, against τ in ms.

    Parameters
    ----------
    decodings : iterable of Decoding
        What `decode` gave for each time constant τ, in any order.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    color : matplotlib colour
        The colour of the accuracy.

    Returns
    -------
    Axes
        The Axes that was drawn on.
    """
    given = [_as_decoding(each) for each in decodings] if np.iterable(decodings) else []
    if not given:
        raise InputError("there is no list of decodings; give one Decoding for each tau_ms")
    require_colour(color)
    points = np.array(sorted((each.tau_ms, each.accuracy, each.chance) for each in given))
    ax = as_axes(ax)
    draw_accuracy(ax, points[:, 0], points[:, 1], points[:, 2], color)
    return ax


def draw_confusion(axes: Axes, counts: Floats) -> None:
    axes.imshow(counts, cmap="Greys", interpolation="nearest")
    axes.set(xlabel="decoded as", ylabel="stimulus")
    axes.locator_params(integer=True)


def draw_accuracy(
    axes: Axes, tau_ms: Floats, shares: Floats, chance: Floats, colour: ColorType
) -> None:
    axes.plot(tau_ms, shares, "o-", markersize=3, color=colour, label="accuracy")
    axes.plot(tau_ms, chance, ".--", color="0.4", label="chance")
    axes.set(xlabel="τ (ms)", ylabel="decoded rightly", ylim=(0, 1.03))
    legend_above(axes)


def _as_decoding(given: object) -> Decoding:
    if given is None:
        raise InputError(
            "the decoding is None; decode needs two or more stimuli, with repeated trials that "
            "share some recorded time"
        )
    return as_instance("the decoding", given, Decoding)
