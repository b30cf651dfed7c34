"""deepSTRF's StateNet, at the best settings that we know for such cells.

Those are log power in 32 mel bands and 5 ms frames, 14 channels, each cell's target over its SD,
all cells fitted together, and the mean of some fits that each stop early on another eighth.
"""

import copy
import time

import numpy as np
import torch
from deepSTRF.models.audio import StateNet
from scipy.signal import stft

FRAME_MS, N_BANDS, N_FOLDS, PATIENCE, MOST_EPOCHS = 5, 32, 8, 15, 300
MOST_CPU_S_A_FIT = 450


def log_mel(stimulus, band_hz):
    sound, n_frames = stimulus.sound, 2 * int(np.ceil(stimulus.duration_ms / 10))
    hop = round(sound.rate_hz * FRAME_MS / 1000)
    padded = np.pad(sound.samples, (0, 4 * hop))
    hz, _, spectrum = stft(padded, sound.rate_hz, nperseg=2 * hop, nfft=1024)
    edges = np.geomspace(*np.add(700, band_hz), N_BANDS + 2) - 700
    filters = np.array([np.interp(hz, edges[k : k + 3], [0, 1, 0]) for k in range(N_BANDS)])
    return np.log10(filters @ np.abs(spectrum[:, 1 : n_frames + 1]) ** 2 + 1e-10)


def mean_counts(trials, n_frames):
    counts, _ = np.histogram(np.concatenate(trials), FRAME_MS * np.arange(n_frames + 1))
    return counts / len(trials)


def state_net_rates(splits, band_hz, n_fits):
    """For each cell, a prediction in 10 ms bins for each test song. All heard the same songs."""
    torch.set_num_threads(1)
    inputs, tests = ([log_mel(each, band_hz) for each in part.stimuli] for part in splits[0])
    mean, sd = np.hstack(inputs).mean(), np.hstack(inputs).std()
    targets = [
        np.array([mean_counts(cell.spikes[i], x.shape[1]) for cell, _ in splits])
        for i, x in enumerate(inputs)
    ]
    spreads = np.hstack(targets).std(axis=1, keepdims=True)
    inputs, tests = (
        [torch.tensor((x - mean) / sd).float()[None, None] for x in part]
        for part in (inputs, tests)
    )
    targets = [torch.tensor(y / spreads).float() for y in targets]
    nets = [trained(inputs, targets, fit) for fit in range(n_fits)]
    with torch.no_grad():
        rates = [sum(net(x) for net in nets).reshape(len(splits), -1, 2).sum(-1) for x in tests]
    return [[song[cell].numpy() for song in rates] for cell in range(len(splits))]


def trained(inputs, targets, fit):
    torch.manual_seed(fit)
    net = StateNet(N_BANDS, hidden_channels=14, out_neurons=len(targets[0]))
    optimiser = torch.optim.AdamW(net.parameters(), 1e-3)

    def loss(song):
        return ((net(inputs[song]).reshape(targets[song].shape) - targets[song]) ** 2).mean()

    left_out = range(fit, len(inputs), N_FOLDS)
    stop_s = time.process_time() + MOST_CPU_S_A_FIT
    least, best_epoch, best = np.inf, 0, net
    for epoch in range(MOST_EPOCHS):
        for song in torch.randperm(len(inputs)).tolist():
            if song not in left_out:
                optimiser.zero_grad()
                loss(song).backward()
                optimiser.step()
        with torch.no_grad():
            if (now := sum(map(loss, left_out))) < least:
                least, best_epoch, best = now, epoch, copy.deepcopy(net.state_dict())
        if epoch >= best_epoch + PATIENCE or time.process_time() > stop_s:
            break
    net.load_state_dict(best)
    return net
