"""Synthetic quadratic cells, written plainly in NumPy, for the tests and the benchmark."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import brentq
from scipy.special import expit

import avisim as av
from avisim import _core
from avisim.encoding.front_end import FrontEnd
from avisim.quadratic.fits import CoreModel
from avisim.quadratic.significance import significant_fit

FRAME_MS = 3


def stimuli_of(sounds, n_bands=16):
    recipe = av.Recipe(n_bands=n_bands, hop_ms=FRAME_MS, window_ms=2 * FRAME_MS, tail_ms=0)
    heard = [av.spectrogram(sound, recipe) for sound in sounds]
    return [av.Stimulus(each.name, each.stop_ms, spectrogram=each) for each in heard]


def patches_of(stimuli, n_lags):
    """(frames, bands × lags), z-scored by band."""
    values = np.hstack([each.spectrogram.values for each in stimuli])
    mean, sd = values.mean(axis=1, keepdims=True), values.std(axis=1, keepdims=True)
    padded = [
        (np.pad(s.spectrogram.values, [(0, 0), (n_lags - 1, 0)]) - mean) / sd for s in stimuli
    ]
    windows = [sliding_window_view(each, n_lags, axis=1)[..., ::-1] for each in padded]
    return np.concatenate(windows, axis=1).transpose(1, 0, 2).reshape(values.shape[1], -1)


def feature(n_bands, n_lags, band, band_sd, cycles, phase, onset=1, order=4, decay=0.09):
    t = np.maximum(np.arange(n_lags) - onset, 0)
    temporal = (
        t ** (order - 1) * np.exp(-2 * np.pi * decay * t) * np.cos(2 * np.pi * cycles * t + phase)
    )
    shape = np.outer(np.exp(-0.5 * ((np.arange(n_bands) - band) / band_sd) ** 2), temporal)
    return shape.ravel() / np.linalg.norm(shape)


def three_features(n_bands=16, n_lags=20):
    """Two excitatory ones in quadrature, and a slow suppressive one in lower bands."""
    size = n_bands, n_lags
    pair = [
        feature(*size, 0.65 * n_bands, n_bands / 8, 0.12, phase) for phase in (0.4, 0.4 + np.pi / 2)
    ]
    return np.array([*pair, feature(*size, 0.25 * n_bands, n_bands / 10, 0.03, -1)])


def responses_to(stimuli, drive, trials, seed, rate_hz=20):
    bias = brentq(lambda a: expit(a + drive).mean() - rate_hz * FRAME_MS / 1000, -50, 50)
    ends = np.cumsum([each.spectrogram.values.shape[1] for each in stimuli])[:-1]
    fired = np.random.default_rng(seed).uniform(size=(trials, len(drive))) < expit(bias + drive)
    spikes = [
        [FRAME_MS * (np.flatnonzero(t) + 0.5) for t in part] for part in np.split(fired, ends, 1)
    ]
    return av.Responses(stimuli, spikes, name="synthetic")


def quadratic_cell(stimuli, features, trials, seed):
    """Each feature's energy has a mean of 0.5 logits, and the last is suppressive."""
    n_lags = features.shape[1] // len(stimuli[0].spectrogram.values)
    energies = (patches_of(stimuli, n_lags) @ features.T) ** 2
    return responses_to(stimuli, 0.5 * energies / energies.mean(axis=0) @ [1, 1, -1], trials, seed)


def linear_cell(stimuli, n_lags, trials, seed):
    """J is 0. The linear drive has a random feature, and an SD of up to 1.5 logits."""
    random, n_bands = np.random.default_rng(seed), len(stimuli[0].spectrogram.values)
    place = random.uniform([0, 1, 0, 0], [n_bands, n_bands / 4, 0.15, 2 * np.pi])
    drive = patches_of(stimuli, n_lags) @ feature(n_bands, n_lags, *place)
    return responses_to(stimuli, random.uniform(0, 1.5) * drive / drive.std(), trials, seed + 1000)


def overlap(found, true):
    """The geometric mean of the cosines of the principal angles, with the strongest as many."""
    first, second = (
        np.linalg.qr(each[: len(true)].reshape(-1, true.shape[1]).T)[0] for each in (found, true)
    )
    cosines = np.linalg.svd(first.T @ second)[1]
    return np.prod(cosines) ** (1 / len(true)) if len(cosines) == len(true) else 0


def core_patches(cell, n_lags):
    return _core.Patches(FrontEnd.of(cell, None).rows(cell), FRAME_MS, n_lags, [], [])


def features_by_test(cell, n_lags):
    """Whether each test finds any."""
    rows = FrontEnd.of(cell, None).rows(cell)
    model = CoreModel(*_core.fit_full_quadratic(rows, FRAME_MS, n_lags, 0, lambda done: None))
    full, limits = significant_fit(model, rows, "shift", 19, 0, 0, False)
    found = {test: abs(full.eigenvalues[0]) > limit for test, limit in limits.items()}
    return found | {"both": all(found.values())}
