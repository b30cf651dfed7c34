"""Receptive fields. Each gives its weights, as (bands, lags), for a spectrogram's bands."""

import math
from dataclasses import dataclass
from typing import ClassVar

from avisim import _core
from avisim.data.recipe import Recipe, as_recipe
from avisim.data.sound import Spectrogram
from avisim.errors import InputError, about
from avisim.support.checks import Floats, as_finite, as_seed, as_whole, coerce_fields


@dataclass(frozen=True, kw_only=True)
class GaborRF:
    """A Gabor function of lag times one of frequency.

    The RF is H(t) G(f), scaled so that the integral of its square is 1, times `amplitude`::

        H = exp(-(t - latency)² / 2 sigma_t²) cos(2π omega_t (t - latency) + phase_t)
        G = exp(-(f - freq)² / 2 sigma_f²) cos(2π omega_f (f - freq) + phase_f)

    Parameters
    ----------
    latency_ms : float
        The lag at which the envelope peaks, in ms.
    freq_hz : float
        The frequency at which the envelope peaks, in Hz.
    sigma_t_ms : float
        The envelope's SD over lags, in ms.
    omega_t_hz : float
        The temporal modulation frequency, in Hz.
    sigma_f_hz : float
        The envelope's SD over frequency, in Hz. The drive is divided by it, in kHz.
    omega_f_per_khz : float
        The spectral modulation frequency, in cycles per kHz.
    phase_t, phase_f : float
        The temporal and the spectral phase, in radians.
    amplitude : float
        The factor on the scaled RF.
    name : str
        The RF's name, which also keys the noise of its simulated trials.
    """

    latency_ms: float
    freq_hz: float
    sigma_t_ms: float
    omega_t_hz: float
    sigma_f_hz: float
    omega_f_per_khz: float
    phase_t: float = 0.0
    phase_f: float = 0.0
    amplitude: float = 1.0
    name: str = "gabor"

    def __post_init__(self) -> None:
        coerce_fields(self, {"phase_t": "rad", "phase_f": "rad"})
        _core.validate_gabor(self)

    def weights(self, spectrogram: Spectrogram, recipe: Recipe | str = "fehrman2021") -> Floats:
        """The RF, sampled for a spectrogram.

        Parameters
        ----------
        spectrogram : Spectrogram
            Gives the bands' frequencies and the step between lags.
        recipe : Recipe or str
            The recipe, or the name of a preset. Its `rf_ms` and `rf_step_hz` apply.

        Returns
        -------
        ndarray
            The weights, as (bands, lags).
        """
        recipe = as_recipe(recipe)
        with about(f"RF {self.name!r}"):
            return _core.sample_gabor(self, spectrogram.freq_hz, spectrogram.frame_ms, recipe)


@dataclass(frozen=True, kw_only=True)
class GammaRF:
    """The difference of two gamma densities, for a one-band stimulus such as `white_noise`.

    The RF is g(tau1_ms) - g(tau2_ms) / ratio, where g is the gamma density of shape 6.

    Parameters
    ----------
    tau1_ms, tau2_ms : float
        The time constants of the positive and the negative lobe, in ms.
    ratio : float
        What the negative lobe is divided by.
    norm : float
        The Euclidean norm to which the weights are scaled.
    name : str
        The RF's name, which also keys the noise of its simulated trials.

    Attributes
    ----------
    sigma_f_hz : float
        Always 1000 Hz, so that dividing by the bandwidth in kHz leaves the drive as it is.
    """

    tau1_ms: float = 18.75
    tau2_ms: float = 37.5
    ratio: float = 1.5
    norm: float = 10.0
    name: str = "gamma"
    # The drive is divided by the bandwidth in kHz, which this leaves as it is.
    sigma_f_hz: ClassVar[float] = 1000.0

    def __post_init__(self) -> None:
        coerce_fields(self)
        _core.validate_gamma(self)

    def weights(self, spectrogram: Spectrogram, recipe: Recipe | str = "white-noise") -> Floats:
        """The RF, sampled for a stimulus.

        Parameters
        ----------
        spectrogram : Spectrogram
            Gives the step between lags.
        recipe : Recipe or str
            The recipe, or the name of a preset. Its `rf_ms` is the RF's length.

        Returns
        -------
        ndarray
            The weights, as (1, lags).
        """
        return _core.sample_gamma(self, spectrogram.frame_ms, as_recipe(recipe))


@dataclass(frozen=True, eq=False)
class MatrixRF:
    """Your own weights, used unscaled: a row for each band from the lowest, a column a lag.

    Parameters
    ----------
    matrix : array_like
        The weights, as (bands, lags). The lags are one frame apart, and start at 0.
    sigma_f_hz : float
        The bandwidth, in Hz. The drive is divided by it in kHz, so the default changes nothing.
    name : str
        The RF's name, which also keys the noise of its simulated trials.
    """

    matrix: Floats
    sigma_f_hz: float = 1000.0
    name: str = "matrix"

    def __post_init__(self) -> None:
        coerce_fields(self)
        matrix = as_finite("the RF", self.matrix, 2, promote=True)
        if not matrix.any():
            raise InputError(f"RF {self.name!r} is empty or all zeros; give it some weight")
        object.__setattr__(self, "matrix", matrix)

    def __repr__(self) -> str:
        return f"<MatrixRF {self.name!r}: {len(self.matrix)} bands, {self.matrix.shape[1]} lags>"

    def weights(self, spectrogram: Spectrogram, recipe: Recipe | str = "fehrman2021") -> Floats:
        """The matrix itself.

        Parameters
        ----------
        spectrogram, recipe
            These have no effect. They are taken so that every kind of RF is called alike.

        Returns
        -------
        ndarray
            The weights, as (bands, lags).
        """
        return self.matrix


RF = GaborRF | GammaRF | MatrixRF


def draw_rfs(n: int = 60, *, seed: int = 0) -> list[GaborRF]:
    """A population with the statistics of the 60 zebra finch RFs of Fehrman et al. (2021).

    Parameters
    ----------
    n : int
        How many RFs to draw.
    seed : int
        The seed from which they are drawn.

    Returns
    -------
    list of GaborRF
        The synthetic RFs. Wideband ones have a `phase_t` of 0, and bandpass ones of π/2.

    Examples
    --------
    >>> [rf.name for rf in draw_rfs(2)]
    ['drawn-0', 'drawn-1']
    """
    drawn = _core.draw_rfs(as_whole("n", n, 1, 100_000), as_seed(seed))
    return [GaborRF(name=f"drawn-{i}", **fields) for i, fields in enumerate(drawn)]


def _example(name: str, omega_t_hz: float, sigma_f_hz: float, wideband: bool) -> GaborRF:
    return GaborRF(
        name=name,
        latency_ms=13,
        freq_hz=3500,
        sigma_t_ms=192 / omega_t_hz,
        omega_t_hz=omega_t_hz,
        sigma_f_hz=sigma_f_hz,
        omega_f_per_khz=(400 if wideband else 200) / sigma_f_hz,
        phase_t=0 if wideband else math.pi / 2,
    )


# Round numbers from the middle of the population, one RF for each of its temporal classes.
EXAMPLE_RFS = {
    rf.name: rf
    for rf in [
        _example("wideband", 32, 500, wideband=True),
        _example("bandpass-low", 20, 1600, wideband=False),
        _example("bandpass-high", 50, 1600, wideband=False),
    ]
}
