"""The numbers by which papers describe a receptive field."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.data.sound import first_onset_row
from avisim.errors import InputError
from avisim.support.checks import Floats, as_finite, as_positive, field_names

# The time constant of the core's onsets, and about the share of the time in which a level rises.
_ONSET_MS, _ONSET_GAIN = 10, 0.5


@dataclass(frozen=True, kw_only=True)
class RFProperties:
    """What a receptive field (RF) is tuned to. docs/groups.md defines each number.

    All are None for an RF of zeros, and the spectral ones for an RF of one band.

    Attributes
    ----------
    best_frequency_hz, latency_ms : float or None
        Where its main peak lies. That is the strongest excitation, unless a suppression is over
        twice as strong.
    bandwidth_hz, duration_ms : float or None
        That peak's widths at half its height.
    temporal_modulation_hz, spectral_modulation_per_khz : float or None
        The ripple that it passes best, in Hz and in cycles/kHz.
    separability : float or None
        The share of its power that one spectral profile times one time course explains.
    balance : float or None
        The sum of its weights over that of their sizes: 1 if all excite, and -1 if all suppress.
    """

    best_frequency_hz: float | None
    bandwidth_hz: float | None
    latency_ms: float | None
    duration_ms: float | None
    temporal_modulation_hz: float | None
    spectral_modulation_per_khz: float | None
    separability: float | None
    balance: float | None


def rf_properties(
    rf: Any, freq_hz: ArrayLike | None = None, frame_ms: float | None = None
) -> RFProperties:
    """Measures a receptive field (RF), whichever model gave it.

    Parameters
    ----------
    rf : GLM, QuadraticModel, NRF, Cascade or array_like
        A fitted model, or weights as (bands, lags). A quadratic model stands for its linear fit,
        and an NRF for its mean `strf_`.
    freq_hz : array_like, optional
        The frequency of each band in Hz, which only weights need.
    frame_ms : float, optional
        The step between their lags, in ms.

    Returns
    -------
    RFProperties
        Its best frequency, bandwidth, latency, modulations, separability and balance.

    Examples
    --------
    >>> import avisim as av
    >>> song = av.spectrogram(av.demo_songs(1)[0])
    >>> shape = {"sigma_t_ms": 5, "omega_t_hz": 30, "sigma_f_hz": 600, "omega_f_per_khz": 0.3}
    >>> gabor = av.GaborRF(latency_ms=15, freq_hz=3000, **shape)
    >>> found = rf_properties(gabor.weights(song), song.freq_hz, song.frame_ms)
    >>> round(found.best_frequency_hz, -2), round(found.latency_ms)
    (3000.0, 15)
    """
    is_model = hasattr(rf, "_main_rf")
    if (freq_hz is None, frame_ms is None) != (is_model, is_model):
        raise InputError("give a fitted model alone, or weights with their freq_hz and frame_ms")
    if is_model:
        rf, freq_hz, frame_ms = rf._main_rf()
    weights = as_finite("the RF", rf, 2, promote=True)
    band_hz = as_finite("freq_hz", freq_hz, 1, promote=True)  # type: ignore[arg-type]
    step_ms = as_positive("frame_ms", frame_ms)
    if len(weights) == len(band_hz) and (n_bands := first_onset_row(band_hz)):
        weights = weights[:n_bands] + _as_of_levels(weights[n_bands:], step_ms)
        band_hz = band_hz[:n_bands]
    # A model that was given has no frequencies.
    is_placed = len(band_hz) < 2 or band_hz.any()
    places = band_hz if is_placed else np.arange(len(band_hz), dtype=np.float64)
    found = _core.rf_properties(np.ascontiguousarray(weights), places, step_ms)
    unknown = (
        () if is_placed else ("best_frequency_hz", "bandwidth_hz", "spectral_modulation_per_khz")
    )
    names = field_names(RFProperties)
    return RFProperties(**{k: None if k in unknown else getattr(found, k) for k in names})


def rf_columns(rf: Any, *axes: Any) -> dict[str, float | None]:
    """For a table's row."""
    return {f"rf_{name}": value for name, value in asdict(rf_properties(rf, *axes)).items()}


def _as_of_levels(onset_weights: Floats, frame_ms: float) -> Floats:
    """An onset is a level less its running mean, while that difference is positive."""
    share, lags = -np.expm1(-frame_ms / _ONSET_MS), np.arange(onset_weights.shape[1])
    running_mean = np.triu(share * (1 - share) ** np.abs(lags - lags[:, None]))
    return _ONSET_GAIN * (onset_weights - onset_weights @ running_mean)
