"""The time course of a response, and how well something predicts it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.checks import Floats, as_finite, as_number, as_positive, defined
from avisim.coding.trials import heard_trials
from avisim.errors import InputError
from avisim.responses import Responses, as_trains, warn_if_seconds


@dataclass(frozen=True, eq=False)
class Predictor:
    """A signal for each stimulus on the PSTH's bins, at the lag where its r with the PSTH peaks."""

    r: float | None
    lag_ms: float | None
    binned: list[Floats] = field(repr=False)


def psth(
    trains: Sequence[ArrayLike], stop_ms: float, *, start_ms: float = 0, bin_ms: float = 10
) -> tuple[Floats, Floats]:
    """The mean rate in Hz, and the edges in ms. A spike on an edge is in the later bin.

    A last, shorter bin is divided by its own length.

    >>> psth([[10, 12], [21]], stop_ms=25)
    (array([  0., 100., 100.]), array([ 0., 10., 20., 25.]))
    """
    start_ms, stop_ms = as_number("start_ms", start_ms), as_number("stop_ms", stop_ms)
    sorted_trains = as_trains(trains)
    warn_if_seconds(sorted_trains, stop_ms)
    rates_hz = _core.psth_hz(sorted_trains, start_ms, stop_ms, as_positive("bin_ms", bin_ms))
    return rates_hz, np.minimum(start_ms + bin_ms * np.arange(len(rates_hz) + 1), stop_ms)


def cc_norm(
    responses: Responses, predictions: Sequence[ArrayLike], *, bin_ms: float = 10
) -> float | None:
    """A prediction's r with the PSTH, over the highest r that trial-to-trial noise allows.

    `predictions` has a value a bin for each stimulus, from its onset. Stimuli with one trial show
    no noise, and are left out. The answer is None without a reliable signal, or for a constant
    prediction.
    """
    trials, bin_ms = heard_trials(responses), as_positive("bin_ms", bin_ms)
    signals = _signals("a prediction", predictions)
    if len(signals) != len(responses.stimuli):
        raise InputError(
            f"there are {len(signals)} predictions for {len(responses.stimuli)} stimuli; give one "
            "for each"
        )
    repeated = [place for place, trains in enumerate(responses.spikes) if len(trains) > 1]
    kept = tuple([part[place] for place in repeated] for part in trials)
    r = _core.psth_correlation(kept, [signals[place] for place in repeated], bin_ms, False)
    return defined(r / _core.cc_max(kept, bin_ms))


def coherence(
    responses: Responses,
    currents_pa: Sequence[ArrayLike],
    frame_ms: float = 1.0,
    *,
    start_ms: float = 0,
    segment_ms: float = 256,
) -> tuple[Floats, Floats] | None:
    """The frequencies in Hz, and the squared coherence between current and spikes at each.

    There is a current for each stimulus, whose first frame starts at `start_ms`. Frequencies
    without power are left out, and the answer is None if that leaves none or under two segments
    fit.
    """
    frame_ms = as_positive("frame_ms", frame_ms)
    n_frames = round(as_positive("segment_ms", segment_ms) / frame_ms)
    values = _core.coherence(
        heard_trials(responses),
        _signals("a current", currents_pa),
        frame_ms,
        as_number("start_ms", start_ms),
        n_frames,
    )
    kept = ~np.isnan(values)
    return (np.fft.rfftfreq(n_frames, frame_ms / 1000)[kept], values[kept]) if kept.any() else None


def level_and_slope(
    responses: Responses,
    currents_pa: Sequence[ArrayLike],
    frame_ms: float = 1.0,
    *,
    start_ms: float = 0,
    bin_ms: float = 10,
) -> tuple[Predictor, Predictor]:
    """How well the current's level, and its steep rises, predict the PSTH.

    The currents are as for `coherence`. docs/coding.md defines the two predictors.
    """
    level, slope = (
        Predictor(defined(r), defined(lag_ms), binned)
        for r, lag_ms, binned in _core.level_and_slope(
            heard_trials(responses),
            _signals("a current", currents_pa),
            as_positive("frame_ms", frame_ms),
            as_number("start_ms", start_ms),
            as_positive("bin_ms", bin_ms),
        )
    )
    return level, slope


def _signals(name: str, signals: Sequence[ArrayLike]) -> list[Floats]:
    return [as_finite(name, signal, 1) for signal in signals]
