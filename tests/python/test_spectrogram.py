import numpy as np
import pytest
from scipy import signal

import avisim as av
from support import tone

RAW = {"level_dbfs": None, "log_knee": None, "tail_ms": 0, "lead_ms": 0, "highpass_hz": None}
GAMMATONE = av.Recipe(**RAW)
STFT = av.Recipe.preset("bjoring2019", **RAW)
TONE_RMS = 0.1 * 32768 / np.sqrt(2)


def test_erb_centres_reach_the_bottom_but_not_the_top():
    centres = av.spectrogram(tone(1000, 32000)).freq_hz
    assert centres[[0, -1]] == pytest.approx([1000, 7253.65], abs=0.005)


def test_gammatone_equals_the_sampled_impulse_response(simd_target):
    rate_hz = 96000
    noise = np.random.default_rng(0).normal(0, 0.01, rate_hz // 5)
    found = av.spectrogram(av.Sound(noise, rate_hz), GAMMATONE)
    times = np.arange(rate_hz // 20) / rate_hz
    for centre, band in zip(found.freq_hz, found.values, strict=True):
        decay = 2 * np.pi * 1.019 * (centre / 9.26449 + 24.7)
        # Slaney's cascade gives the gammatone with its envelope two samples early.
        kernel = (times + 2 / rate_hz) ** 3 * np.exp(-decay * times)
        kernel *= np.cos(2 * np.pi * centre * times)
        kernel /= abs(kernel @ np.exp(-2j * np.pi * centre * times))
        output = signal.fftconvolve(32768 * noise, kernel)[: len(noise)]
        windows = np.lib.stride_tricks.sliding_window_view(output, 240)[::96]
        assert np.abs(band - np.sqrt((windows**2).mean(axis=1))).max() < 0.02 * band.max()


@pytest.mark.parametrize("rate_hz", [16000, 44100, 192000])
def test_a_100_hz_band_is_stable_with_unit_gain(rate_hz):
    recipe = GAMMATONE.replace(f_min_hz=100, window_ms=20)
    band = av.spectrogram(tone(100, rate_hz, seconds=3), recipe).values[0]
    np.testing.assert_allclose(band[300:], TONE_RMS, rtol=1e-5)


@pytest.mark.parametrize(("recipe", "first"), [(GAMMATONE, 9998), (STFT, 9995)])
def test_a_click_at_ten_seconds_lands_in_the_right_frame(recipe, first):
    samples = np.zeros(44100 * 11)
    samples[441000] = 0.5
    found = av.spectrogram(av.Sound(samples, 44100), recipe)
    # The first window that reaches 10,000 ms starts at this many ms.
    assert np.flatnonzero(found.values[-1])[0] == first


@pytest.mark.parametrize("rate_hz", [16000, 32000, 44100])
def test_stft_bands_share_out_a_tones_power(rate_hz):
    found = av.spectrogram(tone(2960, rate_hz), STFT)
    assert found.freq_hz[found.values.mean(axis=1).argmax()] == 2960
    np.testing.assert_allclose(np.sqrt((found.values**2).sum(axis=0)), TONE_RMS, rtol=1e-4)


def test_stft_equals_scipys_density_integrated_over_each_band():
    noise = np.random.default_rng(0).normal(0, 0.01, 3200)
    freq_hz, _, density = signal.spectrogram(
        32768 * noise, 32000, "hann", 186, 186 - 32, nfft=32000, detrend=False
    )
    expected = np.sqrt(density[freq_hz < 8000].reshape(50, 160, -1).sum(axis=1))
    found = av.spectrogram(av.Sound(noise, 32000), STFT).values
    assert np.abs(found - expected).max() < 0.02 * expected.max()


def test_the_highpass_is_scipys_butterworth():
    noise = np.random.default_rng(0).normal(0, 0.01, 8000)
    filtered = signal.sosfilt(signal.butter(4, 500, "highpass", fs=32000, output="sos"), noise)
    np.testing.assert_allclose(
        av.spectrogram(av.Sound(noise, 32000), STFT.replace(highpass_hz=500)).values,
        av.spectrogram(av.Sound(filtered, 32000), STFT).values,
        rtol=1e-8,
    )


def test_level_compression_and_padding():
    found = av.spectrogram(tone(1000, 32000, amplitude=0.9), av.Recipe(window_ms=2, lead_ms=20))
    assert (found.start_ms, found.values.shape) == (-20, (20, 20 + 499 + 50))
    assert found.values[0, 200] == pytest.approx(np.log10(1 + 32768 * 10 ** (-35 / 20) / 10))
    assert not found.values[:, :19].any()
    assert not found.values[:, -50:].any()


@pytest.mark.parametrize(
    ("samples", "rate_hz", "message"),
    [
        ([], 32000, "empty"),
        (np.zeros(1000), 32000, "silent"),
        (np.full(1000, 0.1), 32000, "silent"),
        ([0, 1, 0], 32000, "less than one window"),
        ([0, np.nan] * 500, 32000, "nan"),
        ([0, 1] * 500, 8000, "Nyquist.*4000"),
        (np.ones((500, 2)), 32000, "shape"),
    ],
)
def test_unusable_sounds_are_named(samples, rate_hz, message):
    with pytest.raises(av.InputError, match=f"^bad: .*{message}"):
        av.spectrogram(av.Sound(samples, rate_hz, "bad"))


def test_demo_songs_are_loud_just_in_their_syllables():
    songs = av.demo_songs(3)
    assert np.array_equal(songs[0].samples, av.demo_songs(1)[0].samples)
    assert len({len(song.samples) for song in [*songs, *av.demo_songs(1, seed=1)]}) == 4
    for song in songs:
        labels = [syllable.label for syllable in song.syllables]
        assert labels == 2 * sorted(set(labels))
        times_ms = 1000 * np.arange(len(song.samples)) / song.rate_hz
        inside = [(times_ms >= on) & (times_ms < off) for on, off, _ in song.syllables]
        gaps = song.samples[~np.any(inside, axis=0)]
        assert min(song.samples[mask].std() for mask in inside) > 50 * gaps.std()
