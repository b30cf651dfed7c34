"""The time course of a response, and how well something predicts it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.coding.reprs import rounded_fields
from avisim.coding.signals import placed_currents, placed_predictions
from avisim.coding.trials import binned_trials, warn_of_unused_trials
from avisim.data.responses import Responses, as_trains, warn_if_seconds
from avisim.errors import warn
from avisim.support.checks import Floats, as_number, as_positive, defined
from avisim.support.units import recorded_span_ms


@dataclass(frozen=True, eq=False)
class Predictor:
    """A signal for each stimulus on the PSTH's bins, at the lag where its r with the PSTH peaks.

    Attributes
    ----------
    r, lag_ms : float or None
        That peak, and its lag in ms. They are None if the signal or the PSTH is constant.
    binned : list of arrays
        For each stimulus, a value for each whole bin from its onset, as `cc_norm` takes them.
    """

    r: float | None
    lag_ms: float | None
    binned: list[Floats] = field(repr=False)

    def __repr__(self) -> str:
        return f"<Predictor: {rounded_fields(self, 'r', 'lag_ms')}>"


def psth(
    trains: Sequence[ArrayLike], stop_ms: float, *, start_ms: float = 0, bin_ms: float = 10
) -> tuple[Floats, Floats]:
    """The mean rate in Hz, and the edges in ms. A spike on an edge is in the later bin.

    Parameters
    ----------
    trains : sequence of array_like
        The spike times of each trial, in ms.
    stop_ms, start_ms : float
        Where the peristimulus time histogram (PSTH) ends and begins, in ms.
    bin_ms : float
        The width of a bin in ms. A last, shorter bin is divided by its own length.

    Returns
    -------
    rates_hz : ndarray
        The mean rate over the trials in each bin, in Hz.
    edges_ms : ndarray
        The bins' edges in ms, which are one more than the bins.

    Examples
    --------
    >>> psth([[10, 12], [21]], stop_ms=25)
    (array([  0., 100., 100.]), array([ 0., 10., 20., 25.]))
    """
    start_ms, stop_ms = as_number("start_ms", start_ms), as_number("stop_ms", stop_ms)
    bin_ms = as_positive("bin_ms", bin_ms)
    given = list(trains) if np.iterable(trains) else trains
    sorted_trains = as_trains(given)
    warn_if_seconds(sorted_trains, stop_ms)
    rates_hz = _core.psth_hz(sorted_trains, start_ms, stop_ms, bin_ms)
    spans = filter(None, map(recorded_span_ms, given))
    if partial := [span for span in spans if span[0] > start_ms + 1e-3 or span[1] < stop_ms - 1e-3]:
        warn(
            f"{len(partial)} of {len(given)} trains do not cover the PSTH, whose rates are too low "
            f"there. The first was recorded from {partial[0][0]:g} to {partial[0][1]:g} ms."
        )
    return rates_hz, np.minimum(start_ms + bin_ms * np.arange(len(rates_hz) + 1), stop_ms)


def cc_norm(
    responses: Responses,
    predictions: Sequence[ArrayLike],
    *,
    bin_ms: float = 10,
    start_ms: ArrayLike | None = None,
) -> float | None:
    """A prediction's r with the PSTH, over the highest r that trial-to-trial noise allows.

    Parameters
    ----------
    responses : Responses
        The cell. Stimuli with one trial show no noise, and are left out.
    predictions : sequence of arrays
        For each stimulus, a value for each bin up to its end. Their scale does not matter.
    bin_ms : float
        The width of those bins in ms. A prediction whose length does not suit it is refused.
    start_ms : float or sequence of float, optional
        When the first bin starts in ms, for all stimuli or for each. By default that is the onset.
        But a prediction that lacks just the time before the last trial starts, as those of
        `GLM.evaluate` do, is read as starting there.

    Returns
    -------
    float or None
        None without a reliable signal, or for a constant prediction.

    Examples
    --------
    >>> from avisim import Stimulus
    >>> cell = Responses([Stimulus("song", 40)], [[[5, 25], [6, 27]]])
    >>> round(cc_norm(cell, [[1, 0, 1, 0]]), 6)
    1.0
    """
    return prediction_scores(responses, predictions, as_positive("bin_ms", bin_ms), start_ms)[0]


def prediction_scores(
    responses: Responses,
    predictions: Sequence[ArrayLike],
    bin_ms: float,
    start_ms: ArrayLike | None,
) -> tuple[float | None, ...]:
    """CCnorm, the unsmoothed r, and its ceiling."""
    trials, signals, starts_ms = placed_predictions(responses, predictions, bin_ms, start_ms)
    warn_of_unused_trials(responses, trials, bin_ms, starts_ms)
    return _core.prediction_scores(trials, signals, starts_ms, bin_ms)


def coherence(
    responses: Responses,
    currents_pa: Sequence[ArrayLike],
    frame_ms: float | None = None,
    *,
    start_ms: float | None = None,
    segment_ms: float = 256,
) -> tuple[Floats, Floats] | None:
    """The frequencies in Hz, and the squared coherence between current and spikes at each.

    Parameters
    ----------
    responses : Responses
        The cell.
    currents_pa : sequence of arrays
        For each stimulus, a value in pA for each frame. A current whose length does not suit its
        stimulus is refused.
    frame_ms, start_ms : float, optional
        The length of a frame, and when the first starts after the onset, in ms. A current with as
        many frames as its stimulus's spectrogram, such as one from `convolve`, has that
        spectrogram's by default. For any other they are 1 and 0.
    segment_ms : float
        The length of the segments of Welch's method, in ms.

    Returns
    -------
    tuple of two arrays, or None
        Frequencies without power are left out. The answer is None if that leaves none, or if
        under two segments fit.
    """
    trials, currents = placed_currents(responses, currents_pa, frame_ms, start_ms)
    frame_ms, segment_ms = currents.frame_ms, as_positive("segment_ms", segment_ms)
    n_frames = round(segment_ms / frame_ms)
    values = _core.coherence(trials, currents.values_pa, frame_ms, currents.start_ms, n_frames)
    kept = ~np.isnan(values)
    if not kept.any():
        return None
    if n_short := np.count_nonzero(np.diff(np.concatenate(trials[1])) < n_frames * frame_ms - 1e-6):
        warn(
            f"{responses.name}: the coherence leaves out {n_short} of {responses.n_trials} trials, "
            f"which are shorter than a segment of {segment_ms:g} ms."
        )
    return np.fft.rfftfreq(n_frames, frame_ms / 1000)[kept].astype(float), values[kept]


def level_and_slope(
    responses: Responses,
    currents_pa: Sequence[ArrayLike],
    frame_ms: float | None = None,
    *,
    start_ms: float | None = None,
    bin_ms: float = 10,
) -> tuple[Predictor, Predictor]:
    """How well the current's level, and its steep rises, predict the PSTH.

    Parameters
    ----------
    responses, currents_pa, frame_ms, start_ms
        As for `coherence`.
    bin_ms : float
        The width of the PSTH's bins, in ms.

    Returns
    -------
    level, slope : Predictor
        docs/coding.md defines the two.
    """
    bin_ms = as_positive("bin_ms", bin_ms)
    trials, currents = placed_currents(responses, currents_pa, frame_ms, start_ms)
    level, slope = (
        Predictor(defined(r), defined(lag_ms), binned)
        for r, lag_ms, binned in _core.level_and_slope(
            binned_trials(responses, trials, bin_ms),
            currents.values_pa,
            currents.frame_ms,
            currents.start_ms,
            bin_ms,
            [int((each.duration_ms + 1e-6) / bin_ms) for each in responses.stimuli],
        )
    )
    return level, slope
