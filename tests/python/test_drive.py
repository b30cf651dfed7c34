import dataclasses

import numpy as np
import pytest
from scipy import integrate, signal, stats

import avisim as av
from avisim.data.drive import Drives

SONGS = [av.spectrogram(song) for song in av.demo_songs(2)]
RF = av.draw_rfs(1)[0]
LINEAR = av.Recipe(compress=False, centre=False, gain=1)


@pytest.mark.parametrize("step_hz", [None, 400])
def test_gabor_follows_its_equation(step_hz):
    rf = dataclasses.replace(RF, phase_t=1, phase_f=0.3, amplitude=2)
    lags = np.arange(50) - rf.latency_ms
    freqs = (SONGS[0].freq_hz if step_hz is None else 400 * np.arange(20)) - rf.freq_hz
    expected = np.outer(
        np.exp(-0.5 * (freqs / rf.sigma_f_hz) ** 2)
        * np.cos(2e-3 * np.pi * rf.omega_f_per_khz * freqs + 0.3),
        np.exp(-0.5 * (lags / rf.sigma_t_ms) ** 2)
        * np.cos(2e-3 * np.pi * rf.omega_t_hz * lags + 1),
    )
    expected *= 2 / np.sqrt(integrate.trapezoid(integrate.trapezoid(expected**2)))
    found = rf.weights(SONGS[0], av.Recipe(rf_step_hz=step_hz))
    np.testing.assert_allclose(found, expected, atol=1e-13)


def test_an_rf_outside_the_bands_is_refused():
    with pytest.raises(av.InputError, match="all but zero"):
        av.convolve(SONGS[0], dataclasses.replace(RF, freq_hz=3.9, sigma_f_hz=0.5))


def test_gamma_rf_is_scipys_difference_of_densities():
    lags = 10 * np.arange(60)
    expected = stats.gamma.pdf(lags, 6, scale=18.75) - stats.gamma.pdf(lags, 6, scale=37.5) / 1.5
    stimulus = av.white_noise()
    assert stimulus.values.shape == (1, 10_000)
    assert stats.kstest(stimulus.values[0], "norm").pvalue > 0.001
    found = av.GammaRF().weights(stimulus)[0]
    np.testing.assert_allclose(found, 10 * expected / np.linalg.norm(expected), atol=1e-12)


def test_drawn_rfs_have_the_published_statistics():
    rfs = av.draw_rfs(4000, seed=3)
    assert rfs[:5] == av.draw_rfs(5, seed=3) != av.draw_rfs(5, seed=4)
    wide = [rf for rf in rfs if rf.phase_t == 0]
    assert len(wide) / len(rfs) == pytest.approx(26 / 60, abs=0.03)
    assert stats.kstest([rf.latency_ms for rf in rfs], stats.norm(13.1, 3.3).cdf).pvalue > 0.001
    assert np.median([rf.omega_t_hz for rf in rfs]) == pytest.approx(34, rel=0.04)
    assert np.median([rf.omega_f_per_khz for rf in wide]) == pytest.approx(0.87, rel=0.05)
    assert all(800 <= rf.freq_hz <= 7300 and 10 <= rf.omega_t_hz <= 100 for rf in rfs)


@pytest.mark.parametrize("frames", [7, 300])
def test_convolution_equals_numpys(frames):
    random = np.random.default_rng(0)
    values, weights = random.normal(size=(5, frames)), random.normal(size=(5, 30))
    expected = sum(np.convolve(s, w)[:frames] for s, w in zip(values, weights, strict=True))
    found = av.convolve(av.Spectrogram(values, np.arange(5)), av.MatrixRF(weights))
    np.testing.assert_allclose(found, expected, atol=1e-12)


def noise_of(recipe, trials):
    clean = av.drive_current(SONGS[0], RF, recipe.replace(snr=None))
    return av.drive_current(SONGS[0], RF, recipe, trials=trials) - clean, clean


@pytest.mark.parametrize("exponent", [0, 1, 1.5, 2])
def test_noise_has_its_slope_and_snr(exponent):
    noise, clean = noise_of(LINEAR.replace(noise_exponent=exponent, snr=3), 50)
    np.testing.assert_allclose(clean.var() / noise.var(axis=1), 3)
    freq_hz, power = signal.welch(noise, 1000, nperseg=512)
    slope = np.polyfit(np.log(freq_hz[5:-1]), np.log(power.mean(axis=0)[5:-1]), 1)[0]
    assert slope == pytest.approx(-exponent, abs=0.05)


def test_lowpassed_noise_has_half_its_power_at_the_cutoff():
    noise, _ = noise_of(LINEAR.replace(noise_exponent=0, noise_lowpass_hz=100), 400)
    power = signal.welch(noise, 1000, nperseg=200)[1].mean(axis=0)
    assert power[20] / power[5] == pytest.approx(0.5, abs=0.04)
    assert power[60] / power[5] < 1e-3


def test_fehrmans_recipe_centres_scales_and_compresses():
    convolution = av.convolve(SONGS[0], RF)
    x = (convolution - convolution.mean()) * 80 / (RF.sigma_f_hz / 1000)
    expected = -32.5 + 130 / (1 + np.exp(-0.04068182 * x + 1.32215976))
    np.testing.assert_allclose(av.drive_current(SONGS[0], RF, av.Recipe(snr=None))[0], expected)


def test_bjorings_gain_gives_the_median_rf_its_sd():
    drives = Drives(SONGS, av.draw_rfs(6), av.Recipe.preset("bjoring2019", snr=None))
    currents = [drives.currents(0, rf, [0, 1], 0) for rf in range(6)]
    deviations = [np.concatenate([c.current_pa(0), c.current_pa(1)]).std() for c in currents]
    assert np.median(deviations) == pytest.approx(75)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: av.Recipe.preset("x"), "fehrman2021, bjoring2019, bjoring2018, white-noise"),
        (lambda: av.Recipe().replace(sn=2), "unknown setting 'sn'.*snr"),
        (lambda: av.Recipe(method="mel"), "gammatone, stft"),
        (lambda: av.Recipe(snr=0), "snr is 0"),
        (lambda: av.Recipe(n_bands=2.5), "whole number"),
        (lambda: av.Recipe(current_sd_pa=50), "one of gain and current_sd_pa"),
        (lambda: av.convolve(SONGS[0], av.MatrixRF(np.ones((3, 4)))), "3 rows.*20 bands"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(av.InputError, match=message):
        make()
