"""Sweeps of current clamp, f-I curves and phase planes."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from avisim import _core
from avisim.clamp.features import measured_sweeps
from avisim.data.clamp_recording import ClampRecording
from avisim.errors import InputError
from avisim.plot.axes import as_axes, as_text, require_colour
from avisim.protocols.steps import StepResponses
from avisim.support.checks import Floats, as_instance, as_whole


def sweeps(recording: ClampRecording, ax: Axes | None = None, *, current: bool = False) -> Axes:
    """Draws the sweeps over each other, from dark for the first to light for the last.

    Parameters
    ----------
    recording : ClampRecording
        The sweeps. `read_clamp` can choose some.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    current : bool
        Whether to draw the current, and not the voltage.

    Returns
    -------
    Axes
        The Axes that was drawn on.
    """
    as_instance("the recording", recording, ClampRecording)
    traces = recording.current_pa if current else recording.voltage_mv
    ax = as_axes(ax)
    for place, (trace, colour) in enumerate(zip(traces, sweep_colours(len(traces)), strict=True)):
        times_ms = recording.sample_ms * np.arange(len(trace))
        ax.plot(times_ms, trace, color=colour, linewidth=0.7, label=f"sweep {place + 1}")
    ax.set(xlabel="time (ms)", ylabel="I (pA)" if current else "V (mV)")
    return ax


def fi_curve(
    steps: ClampRecording | StepResponses, ax: Axes | None = None, *, color: ColorType | None = None
) -> Axes:
    """Draws the mean rate in each step against its current above the holding current.

    Parameters
    ----------
    steps : ClampRecording or StepResponses
        A recording with depolarising steps, or a model's responses from `current_steps`.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    color : matplotlib colour, optional
        The colour of the curve. By default it is the Axes' next colour.

    Returns
    -------
    Axes
        The Axes that was drawn on. Its ``legend()`` names each curve.
    """
    if isinstance(steps, StepResponses):
        name, points = "model", sorted(zip(steps.amplitude_pa, steps.rate_hz, strict=True))
    else:
        name = as_instance("the steps", steps, ClampRecording).name
        curve = _core.cell_features(measured_sweeps(steps)).fi_curve
        points = [(each.amplitude_pa, each.rate_hz) for each in curve]
    if not points:
        raise InputError(f"{name}: has no depolarising steps; give a recording that has some")
    if color is not None:
        require_colour(color)
    ax = as_axes(ax)
    draw_fi_curve(ax, *np.transpose(points), color=color, label=as_text(name))
    return ax


def phase_plane(
    recording: ClampRecording,
    ax: Axes | None = None,
    *,
    sweep: int | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Draws the voltage's rate of change against the voltage, so that each spike is a loop.

    Parameters
    ----------
    recording : ClampRecording
        The sweeps.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    sweep : int, optional
        One of the recording's sweeps, counted from 1. By default it is the first with a spike.
    color : matplotlib colour, optional
        The colour of the curve. By default it is the Axes' next colour.

    Returns
    -------
    Axes
        The Axes that was drawn on.
    """
    voltages_mv = as_instance("the recording", recording, ClampRecording).voltage_mv
    if sweep is None:
        sweep = next((k for k, train in enumerate(recording.spikes, 1) if len(train)), 1)
    voltage_mv = voltages_mv[as_whole("sweep", sweep, 1, len(voltages_mv)) - 1]
    if color is not None:
        require_colour(color)
    ax = as_axes(ax)
    draw_phase_plane(ax, voltage_mv, recording.sample_ms, color=color)
    return ax


def sweep_colours(n: int) -> list[ColorType]:
    return list(map(tuple, matplotlib.colormaps["viridis"](np.linspace(0, 0.85, n))))


def draw_fi_curve(axes: Axes, amplitude_pa: Floats, rate_hz: Floats, **style: Any) -> None:
    axes.plot(amplitude_pa, rate_hz, "o-", markersize=3.5, linewidth=1, **style)
    axes.set(xlabel="step (pA)", ylabel="rate (Hz)")


def draw_phase_plane(axes: Axes, voltage_mv: Floats, sample_ms: float, **style: Any) -> None:
    axes.plot(voltage_mv, np.gradient(voltage_mv, sample_ms), linewidth=0.7, **style)
    axes.set(xlabel="V (mV)", ylabel="dV/dt (mV/ms)")
