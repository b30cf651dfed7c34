"""The GLM written out plainly in NumPy, for the tests and the benchmark."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

import avisim as av

BIN_MS = 0.5


def cosine_basis(n_lags, n):
    y = np.log(np.arange(n_lags) + 10)
    centres = np.linspace(y[0], np.log(n_lags * (1 - 1.5 / n) + 10), n)
    phase = (y - centres[:, np.newaxis]) * np.pi / (2 * (centres[1] - centres[0]))
    basis = (1 + np.cos(np.clip(phase, -np.pi, np.pi))) / 2
    return basis / np.linalg.norm(basis, axis=1, keepdims=True)


def stimulus_sd(responses):
    values = np.hstack([each.spectrogram.values for each in responses.stimuli])
    return np.sqrt(values.var(axis=1).mean())


def by_stimulus(responses, basis, tau_ms):
    """For each: (frames, basis × bands) features, and each trial's counts and history by bin."""
    sd, n_lags = stimulus_sd(responses), basis.shape[1]
    means = np.hstack([each.spectrogram.values for each in responses.stimuli]).mean(axis=1)
    for stimulus, trains in zip(responses.stimuli, responses.spikes, strict=True):
        n_frames = int(stimulus.duration_ms)
        padded = np.pad(stimulus.spectrogram.values[:, :n_frames], [(0, 0), (n_lags - 1, 0)])
        lagged = sliding_window_view((padded - means[:, np.newaxis]) / sd, n_lags, axis=1)
        features = np.einsum("btl,jl->tjb", lagged[..., ::-1], basis, optimize=True)
        early = int(np.ceil(-min(train.min(initial=0) for train in trains) / BIN_MS))
        edges = BIN_MS * np.arange(-early, 2 * n_frames + 2) - 1e-7
        counts = np.array([np.histogram(train, edges)[0][:-1] for train in trains], dtype=float)
        history = np.zeros((*counts.shape, len(tau_ms)))
        for place, decay in enumerate(np.exp(-BIN_MS / np.array(tau_ms))):
            history[..., place] = lfilter([0, decay], [1, -decay], counts)
        yield features.reshape(n_frames, -1), counts[:, early:], history[:, early:]


def whole_design(responses, basis, tau_ms):
    """A row for every bin of every trial: less the history, and then the features."""
    parts = list(by_stimulus(responses, basis, tau_ms))
    counts = np.concatenate([each.ravel() for _, each, _ in parts])
    design, row = np.empty((len(counts), len(tau_ms) + parts[0][0].shape[1])), 0
    for features, _, history in parts:
        for trial in history:
            design[row : row + len(trial)] = np.hstack([-trial, np.repeat(features, 2, axis=0)])
            row += len(trial)
    return design, counts


def cost_of(log_counts, counts):
    """The negative log-likelihood, with rates per ms."""
    return np.exp(log_counts).sum() - counts @ (log_counts - np.log(BIN_MS))


def smooth_noise(n_bands, n_frames, name, random, memory=0.8):
    values = lfilter([1], [1, -memory], random.normal(size=(n_bands, n_frames)))
    return av.Spectrogram(values / values.std(), 1000 + 500 * np.arange(n_bands), name=name)
