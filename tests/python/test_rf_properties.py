"""The numbers that describe a receptive field, on Gabors."""

import numpy as np
import pytest

import avisim as av

LAGS_MS = np.arange(100.0)
EVEN_HZ, LOGARITHMIC_HZ = np.linspace(250, 8000, 80), np.geomspace(250, 8000, 120)
HALF_HEIGHT = 2 * np.sqrt(2 * np.log(2))


def gabor(freq_hz, temporal_hz, per_khz, is_oblique=False):
    seconds, khz = (LAGS_MS - 40.3) / 1000, (freq_hz[:, None] - 3100) / 1000
    a, b = 2 * np.pi * temporal_hz * seconds, 2 * np.pi * per_khz * khz
    envelope = np.exp(-((seconds / 0.01) ** 2 + (khz / 0.7) ** 2) / 2)
    return envelope * (np.cos(a + b) if is_oblique else np.cos(a) * np.cos(b))


@pytest.mark.parametrize("freq_hz", [EVEN_HZ, LOGARITHMIC_HZ])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_gaussian_gives_its_place_and_widths(freq_hz, sign):
    found = av.rf_properties(sign * gabor(freq_hz, 0, 0), freq_hz, 1)
    assert (found.best_frequency_hz, found.latency_ms) == pytest.approx((3100, 40.3), rel=0.002)
    widths = found.bandwidth_hz, found.duration_ms
    assert widths == pytest.approx(HALF_HEIGHT * np.array([700, 10]), rel=0.01)
    assert (found.temporal_modulation_hz, found.spectral_modulation_per_khz) == (0, 0)
    assert (found.separability, found.balance) == pytest.approx((1, sign))


@pytest.mark.parametrize("freq_hz", [EVEN_HZ, LOGARITHMIC_HZ])
@pytest.mark.parametrize("is_oblique", [False, True])
@pytest.mark.parametrize("ripple", [(45, 0.8), (90, 1.5)])
def test_a_gabor_gives_its_ripple(freq_hz, is_oblique, ripple):
    found = av.rf_properties(gabor(freq_hz, *ripple, is_oblique), freq_hz, 1)
    modulations = found.temporal_modulation_hz, found.spectral_modulation_per_khz
    assert modulations == pytest.approx(ripple, rel=0.07)
    assert found.separability == pytest.approx(0.5 if is_oblique else 1, abs=0.05)
    assert abs(found.balance) < 0.05


def test_what_is_undefined_or_wrong():
    assert set(vars(av.rf_properties(np.zeros((2, 5)), [1, 2], 1)).values()) == {None}
    found = av.rf_properties([0, 1, 0], [1000], 2)
    assert (found.latency_ms, found.best_frequency_hz) == (2, None)
    with pytest.raises(av.InputError, match="2 bands for 3 frequencies"):
        av.rf_properties(np.ones((2, 5)), [1, 2, 3], 1)
    with pytest.raises(av.InputError, match="freq_hz and frame_ms"):
        av.rf_properties(np.ones((2, 5)))
