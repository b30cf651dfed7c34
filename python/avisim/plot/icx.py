"""Cells with their synapses, and how they combine tones."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from avisim.data.morphology import Morphology
from avisim.errors import InputError
from avisim.icx.fits import StackFit
from avisim.icx.layers import LayerFits, LayerModel
from avisim.icx.placement import Synapse
from avisim.icx.protocol import ToneStack
from avisim.icx.tables import Drawing, FittedCurves, StackFigure, drawing_of, stack_curves
from avisim.plot.axes import as_axes, as_text, legend_above
from avisim.support.checks import Floats, as_instance, as_whole

TONE_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7"]
_REGION_COLOURS = {"axon": "0.85", "spine": "0.55", "dendrite": "0.35", "soma": "0.2"}
_CURVE_STYLES = {
    "linear": ("0.45", "-"),
    "quadratic": ("#0072b2", "--"),
    "sigmoid": ("#d55e00", "-."),
    "rectified": ("0.45", "-"),
    "gated_sigmoid": ("#0072b2", "--"),
}
# matplotlib's usual colours repeat after ten.
_MOST_NAMED_SUBUNITS = 10
_POINTS_PER_SUBUNIT = 25


@runtime_checkable
class ItdResponses(Protocol):
    """What a ToneStack shares with the result of `read_icx_recording`."""

    @property
    def itd_us(self) -> Floats | None: ...
    @property
    def tones(self) -> Floats | None: ...
    @property
    def stack(self) -> Floats | None: ...


def morphology(
    cell: Morphology, ax: Axes | None = None, *, synapses: Iterable[Synapse] = ()
) -> Axes:
    """Draws a cell from above, to scale in µm, with a dot for each synapse.

    The view takes in all but the axon, which may run out of it.

    Parameters
    ----------
    cell : Morphology
        The cell, whose x and y are drawn.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    synapses : iterable of icx.Synapse
        The inputs, such as a ToneStack's `synapses`. Each tone has the colour that it has in
        `itd_curves`.

    Returns
    -------
    Axes
        The Axes that was drawn on.

    Examples
    --------
    >>> import avisim as av
    >>> inputs = [av.icx.Synapse("dend[0]", 0.5, tone=0)]
    >>> av.plot.morphology(av.icx.spiny_cell(), synapses=inputs).get_xlabel()
    'µm'
    """
    as_instance("the cell", cell, Morphology)
    if not np.iterable(synapses):
        raise InputError(f"synapses is {synapses!r}; give a list of icx.Synapse")
    checked = tuple(
        Synapse(*cell.site(each.section, each.x), as_whole("tone", each.tone, 0, 1000))
        for each in (as_instance("a synapse", given, Synapse) for given in synapses)
    )
    ax = as_axes(ax)
    draw_cell(ax, drawing_of(cell, checked))
    return ax


def itd_curves(responses: ItdResponses, ax: Axes | None = None) -> Axes:
    """Draws the response in mV to each tone, and to their stack, against ITD in µs.

    ITD is the interaural time difference. A missing response leaves a gap in its curve.

    Parameters
    ----------
    responses : icx.ToneStack, or the result of `read_icx_recording`
        The responses. If a ToneStack has repeats, bands show one SD over them on either side.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    Axes
        The Axes that was drawn on.
    """
    if not isinstance(responses, ItdResponses):
        raise InputError(
            f"the responses are a {type(responses).__name__}; give what icx.tone_stack or "
            "read_icx_recording returns"
        )
    itd_us, tones, stack = responses.itd_us, responses.tones, responses.stack
    if itd_us is None or tones is None or stack is None:
        raise InputError("the recording has no ITD curves; give ITDs, tones and their stack")
    order = np.argsort(itd_us, kind="stable")
    curves: StackFigure = {
        "itd_us": itd_us[order],
        "responses": np.vstack([tones, stack])[:, order],
        "names": [f"tone {number + 1}" for number in range(len(tones))],
    }
    if isinstance(responses, ToneStack):
        curves["names"] = [f"{tone:g} kHz" for tone in responses.settings.tones_khz]
        curves["spread"] = None if responses.spread is None else responses.spread[:, order]
    ax = as_axes(ax)
    draw_tuning(ax, curves)
    return ax


def stack_fit(fit: StackFit, ax: Axes | None = None) -> Axes:
    """Draws Vstack against Vadd in mV, with the linear, quadratic and sigmoid fits.

    Vstack is the response to the tones together, and Vadd the sum of those to each alone. White
    points are matched: the tones alone give responses under 3 mV apart.

    Parameters
    ----------
    fit : icx.StackFit
        What `icx.fit_stack` or a ToneStack's `fit` gave.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    Axes
        The Axes that was drawn on.
    """
    curves = stack_curves(as_instance("the fit", fit, StackFit))
    ax = as_axes(ax)
    draw_stack_fit(ax, curves)
    return ax


def subunits(fits: LayerFits, ax: Axes | None = None) -> Axes:
    """Draws each subunit's output in the two-layer model, against its input in Hz.

    All inputs of the subunit fire at that rate. A curve of over four knots loses its first and
    last, which rest on few patterns. Each is then shifted to start at 0. A legend names the
    subunits if there are at most ten.

    Parameters
    ----------
    fits : icx.LayerFits
        What `icx.fit_layers` or `icx.validate` gave.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    Axes
        The Axes that was drawn on.
    """
    functions = subunit_curves(as_instance("the fits", fits, LayerFits).models["two_layer"])
    ax = as_axes(ax)
    draw_subunits(ax, functions)
    if len(functions) <= _MOST_NAMED_SUBUNITS:
        names = [as_text(name) for name in fits.subunit_names]
        for text in ax.legend(ax.lines[-len(functions) :], names).get_texts():
            text.set_usetex(False)
    return ax


def draw_cell(axes: Axes, drawing: Drawing, thickness: float = 1) -> None:
    """Widths are `thickness` times their own. The view leaves out the axon's far reaches."""
    for region, colour in _REGION_COLOURS.items():
        if (strokes := drawing["strokes"].get(region)) is None:
            continue
        start, end = strokes[:, :2], strokes[:, 2:4]
        along = end - start
        across = along[:, ::-1] * [1, -1] * strokes[:, 4:] * thickness / 2
        across /= np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-9)
        corners = np.stack([start + across, end + across, end - across, start - across], axis=1)
        # One array, and one broken line, draw far faster than a shape for each stroke.
        shapes: Any = corners
        axes.add_collection(PolyCollection(shapes, color=colour, linewidth=0), autolim=False)
        broken = np.stack([start, end, np.nan * end], axis=1).reshape(-1, 2)
        lines = LineCollection([broken], color=colour, linewidth=0.5)
        axes.add_collection(lines, autolim=region != "axon")
    x, y, tones = drawing["synapses"].T
    for tone in np.unique(tones).astype(int):
        # Later tones are smaller, so that those which share a site all show.
        look = {"s": 30 / 1.9**tone, "color": TONE_COLOURS[tone % 4], "linewidth": 0, "zorder": 3}
        axes.scatter(x[tones == tone], y[tones == tone], **look)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    axes.set_xlabel("µm")
    axes.yaxis.set_visible(False)
    axes.spines[["left", "top", "right"]].set_visible(False)


def draw_tuning(axes: Axes, stack: StackFigure) -> None:
    colours = [*(TONE_COLOURS[i % 4] for i in range(len(stack["names"]))), "black"]
    for place, name in enumerate([*stack["names"], "stack"]):
        mean_mv = stack["responses"][place]
        axes.plot(stack["itd_us"], mean_mv, ".-", ms=2, color=colours[place], label=name, lw=1.2)
        if (spread := stack.get("spread")) is not None:
            band = mean_mv - spread[place], mean_mv + spread[place]
            axes.fill_between(stack["itd_us"], *band, color=colours[place], alpha=0.25, linewidth=0)
    axes.set(xlabel="ITD (µs)", ylabel="median V (mV)")
    legend_above(axes)


def draw_fits(axes: Axes, curves: FittedCurves) -> None:
    faces = np.where(curves["matched"], "white", "black") if "matched" in curves else "black"
    axes.scatter(
        curves["x"], curves["y"], s=14, c=faces, edgecolor="black", linewidth=0.6, zorder=3
    )
    for name, line in curves["lines"].items():
        colour, style = _CURVE_STYLES[name]
        axes.plot(curves["grid"], line, style, color=colour, label=name.replace("_", " "), zorder=4)
    legend_above(axes)


def draw_stack_fit(axes: Axes, curves: FittedCurves) -> None:
    draw_fits(axes, curves)
    axes.set(xlabel="Vadd (mV)", ylabel="Vstack (mV)")


def subunit_curves(model: LayerModel) -> list[Floats]:
    """Each subunit's output against a rate that all its inputs share, as (2, points).

    A subunit's own input is no rate if any of its weights is negative.
    """
    curves = []
    for number, knots in enumerate(model.subunits):
        weights = model.weights[np.equal(model.subunit_of, number)]
        # The outermost knots rest on a few patterns each.
        inputs, outputs = knots[:, 1:-1] if knots.shape[1] > 4 else knots
        if (weights < 0).any():
            rates_hz = np.linspace(np.abs(inputs).min(), np.abs(inputs).max(), _POINTS_PER_SUBUNIT)
            inputs, outputs = rates_hz, np.interp(weights.sum() * rates_hz, *knots)
        curves.append(np.array([inputs, outputs]))
    return curves


def draw_subunits(axes: Axes, functions: Sequence[Floats]) -> None:
    for x, y in functions:
        axes.plot(x, y - y[0], ".-", ms=3, lw=0.8)
    axes.set(xlabel="input (Hz)", ylabel="subunit's output (arbitrary unit)")
