"""How well a model's spikes and voltage match a recording's."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.checks import Floats, as_finite, as_positive
from avisim.clamp.recording import ClampRecording, repeats_in, shapes_of

WINDOW_MS = 4
_HIGHEST_COMPARED_MV = -35
# So that the time does not grow with the square of the repeats.
_MOST_PARTNERS = 50


class Scores(TypedDict):
    """An undefined one is None."""

    coincidence: float | None
    reliability: float | None
    rms_mv: float
    n_recorded_spikes: int
    n_model_spikes: int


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
    recorded, model = [
        np.sort(as_finite(k, x, 1, "ms"))
        for k, x in [("recorded_ms", recorded_ms), ("model_ms", model_ms)]
    ]
    return pooled_coincidence(
        [(recorded, model, as_positive("duration_ms", duration_ms))],
        as_positive("window_ms", window_ms),
    )


def pooled_coincidence(
    pairs: Sequence[tuple[Floats, Floats, float]], window_ms: float = WINDOW_MS
) -> float | None:
    """Of several sweeps, each with a recorded train, a model's and its length."""
    n_recorded, n_model = sum(len(p[0]) for p in pairs), sum(len(p[1]) for p in pairs)
    if not n_recorded + n_model:
        return None
    chance = 2 * window_ms * n_model / sum(pair[2] for pair in pairs)
    n_met = sum(_core.n_coincidences(recorded, model, window_ms) for recorded, model, _ in pairs)
    excess = (n_met - chance * n_recorded) / ((n_recorded + n_model) / 2)
    return excess / (1 - chance) if chance < 1 else None


def scores_of(
    recording: ClampRecording, spikes: Sequence[Floats], voltages_mv: Sequence[Floats]
) -> Scores:
    recorded, sample_ms = recording.spikes, recording.sample_ms
    durations_ms = [len(each) * sample_ms for each in recording.voltage_mv]
    ours, theirs = (
        np.minimum(np.concatenate(each), _HIGHEST_COMPARED_MV)
        for each in (voltages_mv, recording.voltage_mv)
    )
    return {
        "coincidence": pooled_coincidence(list(zip(recorded, spikes, durations_ms, strict=True))),
        "reliability": reliability_of([recording]),
        "rms_mv": float(np.sqrt(np.mean((ours - theirs) ** 2))),
        "n_recorded_spikes": sum(map(len, recorded)),
        "n_model_spikes": sum(map(len, spikes)),
    }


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
    return pooled_coincidence(pairs)
