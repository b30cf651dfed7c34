"""How well a model's spikes and voltage match a recording's."""

from collections.abc import Sequence
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.data.clamp_recording import ClampRecording, repeats_in, shapes_of
from avisim.support.checks import Floats, as_finite, as_positive

WINDOW_MS = 4
_HIGHEST_COMPARED_MV = -35
# So that the time does not grow with the square of the repeats.
_MOST_PARTNERS = 50
# Measured steps that differ by less are repeats of one.
_SAME_STEP_PA = 3
_POOR_COINCIDENCE, _POOR_RMS_MV, _POOR_COUNT_RATIO = 0.4, 6, 1.5
_POOR_COUNT, _POOR_LATENCY, _POOR_INTERVAL, _POOR_RHEOBASE_STEPS = 0.25, 0.3, 0.5, 2


class Scores(TypedDict):
    """An undefined one is None."""

    coincidence: float | None
    reliability: float | None
    rms_mv: float
    n_recorded_spikes: int
    n_model_spikes: int
    current: str
    count_error: float | None
    rheobase_steps: int | None
    latency_error: float | None
    first_interval_error: float | None
    subthreshold_mv: float | None


class Stimulus(NamedTuple):
    """Each of `steps` has its onset, its end, its amplitude and its holding current."""

    kind: str
    steps: list[list[float]]
    ideal_pa: Floats


class _Step(NamedTuple):
    """The spikes are timed from its onset."""

    current_pa: float
    recorded_ms: Floats
    model_ms: Floats


def stimulus_of(current_pa: Floats, sample_ms: float) -> Stimulus:
    kind, steps, ideal_pa = _core.clamp_stimulus(current_pa, sample_ms)
    return Stimulus(kind, steps, np.asarray(ideal_pa))


def coincidence_factor(
    recorded_ms: ArrayLike, model_ms: ArrayLike, duration_ms: float, window_ms: float = WINDOW_MS
) -> float | None:
    """The share of spikes that a model predicts, corrected for chance (Kistler et al. 1997).

    Parameters
    ----------
    recorded_ms, model_ms : array_like
        The two trains of spike times, in ms.
    duration_ms : float
        The length of the recording, in ms.
    window_ms : float
        How far apart two spikes may be and still coincide, in ms.

    Returns
    -------
    float or None
        1 for a perfect match, and about 0 by chance. It is None without any spike, or if the model
        fires so fast that every recorded spike would meet one of its own.

    Examples
    --------
    >>> coincidence_factor([100, 300], [102, 299], 1000)
    1.0
    """
    trains = (
        as_finite("recorded_ms", recorded_ms, 1, "ms"),
        as_finite("model_ms", model_ms, 1, "ms"),
    )
    return _core.coincidence_factor(
        [(*trains, as_positive("duration_ms", duration_ms))], as_positive("window_ms", window_ms)
    )


def scores_of(
    recording: ClampRecording, spikes: Sequence[Floats], voltages_mv: Sequence[Floats]
) -> Scores:
    recorded, sample_ms = recording.spikes, recording.sample_ms
    stimuli = [stimulus_of(each, sample_ms) for each in recording.current_pa]
    kinds = sorted({each.kind for each in stimuli} - {"none"})
    misses_mv = [
        np.minimum(ours, _HIGHEST_COMPARED_MV) - np.minimum(theirs, _HIGHEST_COMPARED_MV)
        for ours, theirs in zip(voltages_mv, recording.voltage_mv, strict=True)
    ]
    pairs, steps, silent_mv = [], [], []
    for stimulus, theirs, ours, miss_mv in zip(stimuli, recorded, spikes, misses_mv, strict=True):
        # Among steps, the times of spikes drift too far to coincide.
        if stimulus.kind == "noise" or "noise" not in kinds:
            pairs.append((theirs, ours, len(miss_mv) * sample_ms))
        for onset_ms, end_ms, amplitude_pa, holding_pa in stimulus.steps:
            own = [x[(x >= onset_ms) & (x < end_ms)] - onset_ms for x in (theirs, ours)]
            if amplitude_pa > 0:
                steps.append(_Step(holding_pa + amplitude_pa, *own))
            if not len(own[0]):
                silent_mv.append(miss_mv[round(onset_ms / sample_ms) : round(end_ms / sample_ms)])
    n_in_steps = sum(len(each.recorded_ms) for each in steps)
    n_missed = sum(abs(len(each.model_ms) - len(each.recorded_ms)) for each in steps)
    return {
        "coincidence": _core.coincidence_factor(pairs, WINDOW_MS),
        "reliability": reliability_of([recording]),
        "rms_mv": _rms(misses_mv),
        "n_recorded_spikes": sum(map(len, recorded)),
        "n_model_spikes": sum(map(len, spikes)),
        "current": " and ".join(kinds) or "none",
        "count_error": n_missed / n_in_steps if n_in_steps else None,
        "rheobase_steps": _rheobase_steps(steps) if n_in_steps and "steps" in kinds else None,
        "latency_error": _interval_error(steps, 0),
        "first_interval_error": _interval_error(steps, 1),
        "subthreshold_mv": _rms(silent_mv) if silent_mv else None,
    }


def faults_in(scores: Scores) -> str:
    """What makes a fit poor, by the scores that suit its current."""
    faults = []
    n_model, n_recorded = scores["n_model_spikes"], scores["n_recorded_spikes"]
    count_error, rheobase = scores["count_error"] or 0, scores["rheobase_steps"] or 0
    if max(n_model, n_recorded) > _POOR_COUNT_RATIO * min(n_model, n_recorded) + 2:
        faults.append(f"it fires {n_model} spikes where the cell fired {n_recorded}")
    elif count_error > _POOR_COUNT + 1 / max(n_recorded, 1):
        faults.append(f"its spike counts are off by {count_error:.0%}")
    if abs(rheobase) >= _POOR_RHEOBASE_STEPS:
        faults.append(
            f"its rheobase is {abs(rheobase)} steps too {'high' if rheobase > 0 else 'low'}"
        )
    times = [
        ("latency", scores["latency_error"] or 0, _POOR_LATENCY),
        ("first interval", scores["first_interval_error"] or 0, _POOR_INTERVAL),
    ]
    faults += [f"its {name} is off by {error:.0%}" for name, error, most in times if error > most]
    coincidence = scores["coincidence"] if "noise" in scores["current"] else None
    if coincidence is not None and coincidence < _POOR_COINCIDENCE * (scores["reliability"] or 1):
        faults.append(f"its spikes' coincidence factor is only {coincidence:z.2f}")
    # In steps, spikes that drift apart make a large error in all the voltage between them.
    rms_mv = scores["rms_mv"] if "noise" in scores["current"] else scores["subthreshold_mv"] or 0
    if rms_mv > _POOR_RMS_MV:
        faults.append(f"its voltage is off by {rms_mv:.1f} mV RMS")
    return ", and ".join(faults)


def reliability_of(recordings: Sequence[ClampRecording]) -> float | None:
    """The coincidence factor between repeats of one current."""
    pairs = []
    for current_pa, voltages_mv, sample_ms in repeats_in(recordings):
        trains = [shapes_of(each, sample_ms).time_ms for each in voltages_mv]
        for shift in range(1, min(len(trains), _MOST_PARTNERS + 1)):
            pairs += [
                (train, trains[k - shift], len(current_pa) * sample_ms)
                for k, train in enumerate(trains)
            ]
    return _core.coincidence_factor(pairs, WINDOW_MS)


def _rms(misses_mv: Sequence[Floats]) -> float:
    return float(np.sqrt(np.mean(np.concatenate(misses_mv) ** 2)))


def _rheobase_steps(steps: Sequence[_Step]) -> int:
    """By how many of these steps the model's lowest one with a spike lies above the cell's."""
    rising = sorted(steps, key=lambda each: each.current_pa)
    currents_pa = [-np.inf, *(each.current_pa for each in rising), np.inf]
    ranks = np.cumsum(np.diff(currents_pa) > _SAME_STEP_PA)
    recorded = np.argmax([len(each.recorded_ms) > 0 for each in rising])
    model = np.argmax([*(len(each.model_ms) > 0 for each in rising), True])
    return int(ranks[model] - ranks[recorded])


def _interval_error(steps: Sequence[_Step], spike: int) -> float | None:
    """The median relative error of the time before a spike. To lack that spike is an error of 1."""
    errors = []
    for step in steps:
        recorded, model = (np.diff(x, prepend=0) for x in (step.recorded_ms, step.model_ms))
        if len(recorded) > spike and recorded[spike] > 0:
            errors.append(abs(model[spike] / recorded[spike] - 1) if len(model) > spike else 1)
    return float(np.median(errors)) if errors else None
