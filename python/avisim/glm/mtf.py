"""Which temporal modulations an RF passes."""

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.errors import InputError
from avisim.support.checks import Floats, as_finite, as_positive

_PADDED_LAGS = 500


def temporal_mtf(rf: ArrayLike, frame_ms: float = 1) -> tuple[Floats, Floats]:
    """The modulation frequencies in Hz, and the RF's gain at each over its highest.

    Parameters
    ----------
    rf : array_like
        The weights, as (bands, lags) or as one row.
    frame_ms : float
        The step between lags, in ms.

    Returns
    -------
    freq_hz : ndarray
        The temporal modulation frequencies in Hz, from 0.
    gain : ndarray
        The temporal modulation transfer function, whose peak is 1.
    """
    weights = as_finite("the RF", rf, 2, promote=True)
    n_padded = max(_PADDED_LAGS, -(-weights.shape[1] // 4) * 4)
    gains = _core.temporal_mtf(weights, n_padded)
    if not gains.any():
        raise InputError("the RF is all zeros, so it has no MTF")
    step_hz = 1000 / as_positive("frame_ms", frame_ms) / n_padded
    return step_hz * np.arange(len(gains), dtype=np.float64), gains / gains.max()


def lowpass_attenuation(input_rf: ArrayLike, estimated_rf: ArrayLike) -> float:
    """Δl: how much less the estimate passes at 0 Hz than the input RF, each against its peak.

    Parameters
    ----------
    input_rf : array_like
        The RF that drove the cell, as (bands, lags) or as one row.
    estimated_rf : array_like
        The RF that was fitted to the cell's spikes, such as `GLM.rf_`.

    Returns
    -------
    float
        The difference of the two `temporal_mtf` gains at 0 Hz, from -1 to 1. It is positive if the
        cell attenuates slow modulations.

    Examples
    --------
    >>> round(lowpass_attenuation([0, 1, 1, 0], [0, 1, -1, 0]), 3)
    1.0
    """
    return float(temporal_mtf(input_rf)[1][0] - temporal_mtf(estimated_rf)[1][0])
