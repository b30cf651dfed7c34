"""Predictions and currents, placed on the clocks of their stimuli."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.coding.trials import Trials, heard_trials
from avisim.data.drive import Currents
from avisim.data.responses import Responses, Stimulus
from avisim.errors import InputError, about, listed, warn
from avisim.support.checks import Floats, as_finite, as_number, as_positive, clocked_signal
from avisim.support.units import sample_times_ms

# A spectrogram ends one analysis window before its sound, and a recipe may add a tail of silence.
_WINDOW_MS = 10
_TAIL_MS = 100


class _Signal(NamedTuple):
    """`start_is_known` is false where nothing gave the start, so that it is taken to be 0."""

    values: Floats
    start_ms: float
    start_is_known: bool


def placed_predictions(
    responses: Responses,
    predictions: Sequence[ArrayLike],
    bin_ms: float,
    start_ms: ArrayLike | None,
) -> tuple[Trials, list[Floats], list[float]]:
    """The trials within the predictions' reach, the predictions, and when each starts."""
    trials = heard_trials(responses)
    given = _one_per_stimulus("predictions", predictions, responses)
    starts: list[float | None] = [None] * len(given)
    if start_ms is not None:
        starts = as_finite("start_ms", start_ms, 1, promote=True).tolist()
        starts = _one_per_stimulus(
            "starts", starts * (len(given) if len(starts) == 1 else 1), responses
        )
    signals = []
    for stimulus, heard, each, start in zip(
        responses.stimuli, trials[1], given, starts, strict=True
    ):
        with about(f"stimulus {stimulus.name!r}"):
            values, own_ms = clocked_signal("the prediction", each, "Hz", "bin_ms", bin_ms)
            start = own_ms if start is None else start
            if start is None:
                start = _late_start_ms(len(values), bin_ms, stimulus, heard)
            signals.append(
                _Signal(as_finite("the prediction", values, 1), start or 0, start is not None)
            )
    trials = _cut_to_signals(responses, trials, signals, "prediction", "bin", bin_ms)
    return trials, [each.values for each in signals], [each.start_ms for each in signals]


def placed_currents(
    responses: Responses,
    currents_pa: Sequence[ArrayLike],
    frame_ms: float | None,
    start_ms: float | None,
) -> tuple[Trials, Currents]:
    """A current with as many frames as its stimulus's spectrogram has that one's clock."""
    trials = heard_trials(responses)
    given = _one_per_stimulus("currents", currents_pa, responses)
    sources = [
        each.spectrogram
        if each.spectrogram and np.shape(current)[:1] == each.spectrogram.values.shape[1:]
        else None
        for each, current in zip(responses.stimuli, given, strict=True)
    ]
    if frame_ms is None:
        frame_ms = _common_value_ms("frame", [each.frame_ms for each in sources if each] or [1])
    frame_ms = as_positive("frame_ms", frame_ms)
    signals = []
    for stimulus, each, source in zip(responses.stimuli, given, sources, strict=True):
        with about(f"stimulus {stimulus.name!r}"):
            values, start = clocked_signal("the current", each, "pA", "frame_ms", frame_ms)
            if start_ms is not None:
                start = as_number("start_ms", start_ms)
            elif start is None and source:
                start = source.start_ms
            signals.append(
                _Signal(as_finite("the current", values, 1), start or 0, start is not None)
            )
    trials = _cut_to_signals(responses, trials, signals, "current", "frame", frame_ms)
    shared_ms = _common_value_ms("start", [each.start_ms for each in signals])
    return trials, Currents([each.values for each in signals], frame_ms, shared_ms)


def _one_per_stimulus(kind: str, given: Any, responses: Responses) -> list[Any]:
    found = list(given) if np.iterable(given) and sample_times_ms(given) is None else [given]
    if len(found) != len(responses.stimuli):
        raise InputError(
            f"there are {len(found)} {kind} for {len(responses.stimuli)} stimuli; give a list with "
            "one for each"
        )
    return found


def _common_value_ms(kind: str, values_ms: Sequence[float]) -> float:
    if np.ptp(values_ms) > 1e-6:
        raise InputError(
            f"the currents' {kind}s run from {min(values_ms):g} to {max(values_ms):g} ms; make "
            "them with one recipe"
        )
    return values_ms[0]


def _late_start_ms(n_bins: int, bin_ms: float, stimulus: Stimulus, heard: Floats) -> float | None:
    """A GLM's evaluation of a stimulus's later part predicts only that part."""
    late_ms, length_ms = float(heard[:, 0].max()), n_bins * bin_ms
    lacking_ms = stimulus.duration_ms - length_ms
    if lacking_ms < bin_ms or abs(lacking_ms - late_ms) >= bin_ms:
        return None
    if abs(length_ms - heard[:, 1].max()) < bin_ms:
        raise InputError(
            f"the prediction's {n_bins} bins could start at the onset or at {late_ms:g} ms; say "
            "which with start_ms"
        )
    return late_ms


def _cut_to_signals(
    responses: Responses,
    trials: Trials,
    signals: Sequence[_Signal],
    kind: str,
    step: str,
    step_ms: float,
) -> Trials:
    """Checks each signal's length against its stimulus, and cuts the trials to the signals."""
    clipped, misfits = [], []
    for stimulus, recorded, heard, signal in zip(
        responses.stimuli, responses.intervals_ms, trials[1], signals, strict=True
    ):
        stop_ms = signal.start_ms + len(signal.values) * step_ms
        needed_ms = (_core.best_window([heard]) or (0, 0))[1]
        source = stimulus.spectrogram
        end_ms = max(stimulus.duration_ms, source.stop_ms if source else 0)
        if _core.has_another_step(stop_ms, step_ms, heard, end_ms, recorded.max()):
            raise InputError(
                f"the {kind} for {stimulus.name!r} has {len(signal.values)} {step}s of {step_ms:g} "
                f"ms from {signal.start_ms:g} ms, but the stimulus lasts {stimulus.duration_ms:g} "
                f"ms; give a value for each {step} of it, or set {step}_ms and start_ms to match"
            )
        tail_ms = _TAIL_MS if signal.start_is_known and not source else 0
        fits = (
            needed_ms - max(step_ms, _WINDOW_MS)
            <= stop_ms
            <= stimulus.duration_ms + tail_ms + step_ms
        )
        if not fits and not (source and abs(stop_ms - source.stop_ms) <= step_ms):
            misfits.append(
                f"{stimulus.name} ({signal.start_ms:g} to {stop_ms:g} ms, for "
                f"{stimulus.duration_ms:g} ms)"
            )
        clipped.append(np.clip(heard, max(signal.start_ms, 0), max(stop_ms, 0)))
    if misfits:
        warn(
            f"The {kind}s do not end with their stimuli: {listed(misfits)}. Only the time that "
            f"both cover is used. Check {step}_ms, and give start_ms if they have a lead-in."
        )
    return trials[0], clipped
