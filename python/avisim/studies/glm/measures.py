"""What the GLM study measures in each fit, beyond the scores and the parameters."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from avisim.data.responses import Responses
from avisim.glm.mtf import lowpass_attenuation, temporal_mtf
from avisim.support.checks import Floats

FAST_HZ = 100
_FINE_BIN_MS = 0.5
_SUMMED_BINS = 20


def rf_measures(input_rf: Floats, estimate: Floats, frame_ms: float) -> dict[str, float | None]:
    """Δl, and the temporal shape of both RFs. An estimate of all zeros has none."""
    given = _temporal_shape(input_rf, frame_ms)
    return {
        "delta_l": lowpass_attenuation(input_rf, estimate) if estimate.any() else None,
        **(_temporal_shape(estimate, frame_ms) if estimate.any() else dict.fromkeys(given)),
        **{f"input_{name}": value for name, value in given.items()},
    }


def _temporal_shape(rf: Floats, frame_ms: float) -> dict[str, float | None]:
    """The SD of the lags under the squared weights; the MTF's peak; and its mean from 100 Hz up."""
    lags_ms, energy = frame_ms * np.arange(rf.shape[1]), (rf**2).sum(axis=0)
    freq_hz, gain = temporal_mtf(rf, frame_ms)
    fast = gain[freq_hz >= FAST_HZ]
    return {
        "spread_ms": float(np.sqrt(np.cov(lags_ms, aweights=energy, ddof=0))),
        "peak_hz": float(freq_hz[gain.argmax()]),
        "fast_gain": float(fast.mean()) if len(fast) else None,
    }


def even_odd_of_bins(responses: Responses) -> float | None:
    """The paper's even/odd r, whose halves are alternate 0.5 ms bins of the pooled trials.

    Each half is summed in runs of 20 of its bins, and smoothed by a Gaussian of one such run.
    """
    parts = []
    for trains, intervals_ms in zip(responses.spikes, responses.intervals_ms, strict=True):
        start_ms, stop_ms = intervals_ms[:, 0].max(), intervals_ms[:, 1].min()
        n_runs = int((stop_ms - start_ms) / (2 * _SUMMED_BINS * _FINE_BIN_MS))
        edges_ms = start_ms + _FINE_BIN_MS * np.arange(2 * _SUMMED_BINS * n_runs + 1)
        counts = np.histogram(np.concatenate(trains), edges_ms)[0]
        parts.append(counts.reshape(n_runs, _SUMMED_BINS, 2).sum(axis=1, dtype=float))
    halves = gaussian_filter1d(np.concatenate(parts), 1, axis=0)
    return float(np.corrcoef(halves.T)[0, 1]) if len(halves) and halves.std(axis=0).all() else None


def discriminant_of(first: Floats, second: Floats) -> Floats:
    """Fisher's direction, along which the rows of `second` lie furthest above those of `first`."""
    scatter = np.cov(first.T) + np.cov(second.T)
    return np.linalg.lstsq(scatter, second.mean(axis=0) - first.mean(axis=0), rcond=None)[0]


def overlap_of(first: Floats, second: Floats) -> float:
    """The share of either set of draws that lies on the other's side of the fairest boundary.

    It is 0.5 for equal distributions, and under 0.025 where their 95% intervals do not meet.
    """
    direction = discriminant_of(first, second)
    lower, upper = first @ direction, second @ direction
    bounds = np.concatenate([lower, upper])[:, np.newaxis]
    return float(np.maximum((lower > bounds).mean(axis=1), (upper <= bounds).mean(axis=1)).min())
