"""Rasters, PSTHs and voltage traces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from avisim import _core
from avisim.coding.trials import binned_trials
from avisim.data.responses import Responses, warn_if_seconds
from avisim.engines.run import Simulation
from avisim.errors import InputError, listed
from avisim.plot.axes import MODEL_COLOUR, as_axes, as_text, legend_above, require_colour
from avisim.protocols.steps import StepResponses
from avisim.support.checks import Floats, as_finite, as_instance, as_positive, as_signal, as_whole


def raster(
    responses: Responses,
    ax: Axes | None = None,
    *,
    stimulus: int | str | None = None,
    color: ColorType = "black",
) -> Axes:
    """Draws a tick for each spike and a row for each trial, with time in ms from the onset.

    Parameters
    ----------
    responses : Responses
        The cell.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    stimulus : int or str, optional
        One stimulus, by its name or its number from 0. By default each stimulus has a block of
        rows, which is shaded from the start of its recordings to their end.
    color : matplotlib colour
        The colour of the ticks.

    Returns
    -------
    Axes
        The Axes that was drawn on.

    Examples
    --------
    >>> import avisim as av
    >>> cell = av.Responses([av.Stimulus("song", 100)], [[[10, 40], [12]]])
    >>> av.plot.raster(cell, stimulus="song").get_ylabel()
    'trial'
    """
    as_instance("the responses", responses, Responses)
    require_colour(color)
    shown = responses if stimulus is None else _only(responses, _place_of(responses, stimulus))
    ax = as_axes(ax)
    if stimulus is None:
        _draw_blocks(ax, shown, color)
    else:
        draw_raster(ax, shown.spikes[0], color)
        ax.set_ylabel("trial")
        ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    trains = [train for trials in shown.spikes for train in trials]
    times_ms = np.concatenate([*trains, *shown.intervals_ms], axis=None)
    ax.set(xlabel="time (ms)", xlim=(times_ms.min(), times_ms.max()))
    return ax


def psth(
    responses: Responses,
    ax: Axes | None = None,
    *,
    stimulus: int | str = 0,
    predictions: Sequence[ArrayLike] | None = None,
    bin_ms: float = 10,
    color: ColorType = "0.6",
) -> Axes:
    """Draws one stimulus's peristimulus time histogram (PSTH) in Hz, with any prediction over it.

    The bins count from the onset, and only those that were recorded whole are drawn. If the trials
    cover different times, a warning says which part is used.

    Parameters
    ----------
    responses : Responses
        The cell.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    stimulus : int or str
        The stimulus, by its name or its number from 0.
    predictions : sequence of arrays, optional
        For each stimulus, the rate in Hz in each bin from its onset to its end, as
        ``GLM.predict(responses.stimuli)`` gives it.
    bin_ms : float
        The width of a bin, in ms, which the predictions must share.
    color : matplotlib colour
        The colour of the histogram.

    Returns
    -------
    Axes
        The Axes that was drawn on.

    Examples
    --------
    >>> import avisim as av
    >>> cell = av.Responses([av.Stimulus("song", 30)], [[[10, 12], [21]]])
    >>> av.plot.psth(cell, predictions=[[5, 90, 60]]).patches[0].get_data().values
    array([  0., 100.,  50.])
    """
    place = _place_of(as_instance("the responses", responses, Responses), stimulus)
    bin_ms, shown = as_positive("bin_ms", bin_ms), _only(responses, place)
    require_colour(color)
    warn_if_seconds(shown.spikes[0], shown.stimuli[0].duration_ms)
    (trains,), (windows,) = binned_trials(shown, (shown.spikes, list(shown.intervals_ms)), bin_ms)
    start_ms, stop_ms = windows[0]
    if stop_ms <= start_ms:
        raise InputError(f"no bin of {bin_ms:g} ms was recorded whole; give a smaller bin_ms")
    predicted = None if predictions is None else _predicted(responses, predictions, place, bin_ms)
    ax = as_axes(ax)
    draw_psth(ax, trains, start_ms, stop_ms, color, bin_ms)
    if predicted is not None:
        ax.patches[-1].set_label("cell")
        draw_predicted(ax, predicted, 0, bin_ms, color=MODEL_COLOUR, label="prediction")
        legend_above(ax)
    ax.set(xlabel="time (ms)", xlim=(start_ms, stop_ms))
    return ax


def voltage(
    simulation: Simulation | StepResponses,
    ax: Axes | None = None,
    *,
    trial: int | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Draws the membrane voltage in mV against time in ms.

    Parameters
    ----------
    simulation : Simulation or StepResponses
        A run that recorded the voltage.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    trial : int, optional
        One trial or step, by its number from 0. By default all are drawn.
    color : matplotlib colour, optional
        The colour of the traces. By default each takes the Axes' next colour.

    Returns
    -------
    Axes
        The Axes that was drawn on. Its ``legend()`` names each trace's trial or current.

    Examples
    --------
    >>> import avisim as av
    >>> steps = av.current_steps(av.CMCell.tonic(), [-20, 50], duration_ms=200)
    >>> [line.get_label() for line in av.plot.voltage(steps).lines]
    ['-20 pA', '50 pA']
    """
    if isinstance(simulation, StepResponses):
        run, labels = simulation.simulation, [f"{each:g} pA" for each in simulation.amplitude_pa]
    else:
        run = as_instance("the simulation", simulation, Simulation)
        labels = [f"trial {place}" for place in range(len(run.spikes))]
    if run.voltage_mv is None:
        raise InputError('the simulation holds no voltage; run it with record="voltage"')
    if color is not None:
        require_colour(color)
    shown = range(len(labels)) if trial is None else [as_whole("trial", trial, 0, len(labels) - 1)]
    ax = as_axes(ax)
    for place in shown:
        draw_voltage(ax, run.voltage_mv[place], 0, run.sample_ms, color=color, label=labels[place])
    ax.set_xlabel("time (ms)")
    return ax


def draw_raster(
    axes: Axes, trains: Sequence[Floats], colour: ColorType, first_row: int = 0
) -> None:
    # One broken line draws far faster than a segment for each spike.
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
    colour: ColorType,
    bin_ms: float = 10,
) -> None:
    rates = _core.psth_hz(list(trains), start_ms, stop_ms, bin_ms)
    edges = np.minimum(start_ms + bin_ms * np.arange(len(rates) + 1), stop_ms)
    axes.stairs(rates, edges, fill=True, color=colour)
    axes.set_ylabel("rate (Hz)")


def draw_predicted(
    axes: Axes, rates_hz: Floats, start_ms: float, bin_ms: float, **style: Any
) -> None:
    axes.stairs(rates_hz, start_ms + bin_ms * np.arange(len(rates_hz) + 1), **style)


def draw_voltage(
    axes: Axes, voltage_mv: Floats, start_ms: float, sample_ms: float, **style: Any
) -> None:
    axes.plot(start_ms + np.arange(len(voltage_mv)) * sample_ms, voltage_mv, lw=0.7, **style)
    axes.set_ylabel("V (mV)")


def _draw_blocks(axes: Axes, responses: Responses, colour: ColorType) -> None:
    row, middles = 0, []
    for trains, intervals in zip(responses.spikes, responses.intervals_ms, strict=True):
        recorded_ms = [intervals.min(), intervals.max()]
        axes.fill_between(recorded_ms, row - 0.5, row + len(trains) - 0.5, color="0.94")
        draw_raster(axes, trains, colour, row)
        middles.append(row + (len(trains) - 1) / 2)
        row += len(trains) + 1
    axes.set_yticks(middles, [as_text(each.name) for each in responses.stimuli], usetex=False)
    axes.set_ylabel("trials of each stimulus")


def _place_of(responses: Responses, stimulus: int | str) -> int:
    names = [each.name for each in responses.stimuli]
    if not isinstance(stimulus, str):
        return as_whole("stimulus", stimulus, 0, len(names) - 1)
    if stimulus not in names:
        raise InputError(
            f"{responses.name} has no stimulus {stimulus!r}; it has {listed(names, 6)}"
        )
    return names.index(stimulus)


def _only(responses: Responses, place: int) -> Responses:
    return Responses(
        [responses.stimuli[place]],
        [responses.spikes[place]],
        intervals_ms=[responses.intervals_ms[place]],
        name=responses.name,
    )


def _predicted(
    responses: Responses, predictions: Sequence[ArrayLike], place: int, bin_ms: float
) -> Floats:
    given = list(predictions) if np.iterable(predictions) else []
    if len(given) != len(responses.stimuli):
        raise InputError(
            f"there are {len(given)} predictions for {len(responses.stimuli)} stimuli; give a "
            "list with an array of rates for each stimulus"
        )
    rates_hz = as_signal("the prediction", given[place], "Hz", "bin_ms", bin_ms)
    stimulus = responses.stimuli[place]
    if abs(len(rates_hz) - stimulus.duration_ms / bin_ms) >= 1:
        raise InputError(
            f"the prediction for {stimulus.name!r} has {len(rates_hz)} bins of {bin_ms:g} ms, but "
            f"the stimulus lasts {stimulus.duration_ms:g} ms; predict all of it, with this bin_ms"
        )
    return as_finite("the prediction", rates_hz, 1)
