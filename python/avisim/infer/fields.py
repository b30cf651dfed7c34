"""The receptive fields (RFs) that inference tries: Gabor functions, and smooth changes to them."""

from typing import NamedTuple

import numpy as np

from avisim.checks import Floats
from avisim.rf import GaborRF

# Along each axis: the centre, the log of the width, the modulation and the phase, in ms and kHz.
GABOR_MEANS = np.array([15, np.log(5.5), 0.035, 0, 3.9, np.log(0.9), 0.4, 0])
GABOR_SDS = np.array([7, 0.6, 0.03, 1e3, 2, 0.9, 0.6, 1e3])
# How far each may move at once, while the RF still changes about linearly.
GABOR_STEPS = np.array([1.5, 0.25, 0.008, 0.4, 0.3, 0.3, 0.12, 0.4])
N_GABOR = len(GABOR_MEANS)
_SMOOTH_TERMS = 5


class Grid(NamedTuple):
    band_khz: Floats
    lag_ms: Floats

    def profiles(self, gabors: Floats) -> tuple[Floats, Floats]:
        """Over the bands and over the lags, each with a norm of 1, for a row of parameters each."""
        return _profile(gabors[..., 4:], self.band_khz), _profile(gabors[..., :4], self.lag_ms)

    def weights(self, gabor: Floats) -> Floats:
        return np.outer(*self.profiles(gabor))

    def slopes(self, gabor: Floats) -> list[Floats]:
        """The RF's derivative by each parameter."""
        nudges = 1e-3 * GABOR_STEPS
        return [
            (self.weights(gabor + move) - self.weights(gabor - move)) / (2 * nudge)
            for move, nudge in zip(np.diag(nudges), nudges, strict=True)
        ]

    def smooth_changes(self) -> list[Floats]:
        """Products of bumps over the bands and the lags, each with a norm of 1."""

        def bumps(n: int, warp: float) -> Floats:
            places = np.linspace(0, 1, n) ** warp * min(_SMOOTH_TERMS, n)
            centres = np.arange(min(_SMOOTH_TERMS, n)) + 0.5
            found = np.exp(-((places - centres[:, np.newaxis]) ** 2) / 0.6)
            return np.asarray(found / np.linalg.norm(found, axis=1, keepdims=True))

        over_lags = bumps(len(self.lag_ms), 0.7)
        return [np.outer(a, b) for a in bumps(len(self.band_khz), 1) for b in over_lags]


def _profile(gabors: Floats, places: Floats) -> Floats:
    centre, log_sigma, cycles, phase = np.moveaxis(gabors[..., np.newaxis], -2, 0)
    offsets = places - centre
    exponents = -0.5 * (offsets / np.exp(np.clip(log_sigma, -5, 8))) ** 2
    envelope = np.exp(exponents - exponents.max(axis=-1, keepdims=True))
    values = envelope * np.cos(2 * np.pi * cycles * offsets + phase)
    return np.asarray(values / (np.linalg.norm(values, axis=-1, keepdims=True) + 1e-30))


def gabor_rf(gabor: Floats) -> GaborRF | None:
    """None if its centre lies before 0, which a GaborRF's cannot."""
    latency, log_t, omega_t, phase_t, khz, log_f, omega_f, phase_f = gabor.tolist()
    if min(latency, khz) < 0:
        return None
    return GaborRF(
        latency_ms=latency,
        freq_hz=1000 * khz,
        sigma_t_ms=np.exp(log_t),
        omega_t_hz=1000 * abs(omega_t),
        sigma_f_hz=1000 * np.exp(log_f),
        omega_f_per_khz=abs(omega_f),
        phase_t=np.copysign(1, omega_t) * phase_t % (2 * np.pi),
        phase_f=np.copysign(1, omega_f) * phase_f % (2 * np.pi),
        name="inferred",
    )
