"""The settings of `avisim glm`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from avisim.analyses.settings import EncodingSettings


@dataclass(frozen=True, kw_only=True)
class GLMSettings(EncodingSettings):
    """What `run_glm` and `avisim glm` take.

    Parameters
    ----------
    rank : sequence of int or "full"
        The ranks of the receptive field (RF) that cross-validation chooses from.
    strength : sequence of float
        The strengths of the penalty to choose from (default: 20, from 1e5 down to 0.1).
    l1_share : sequence of float
        The shares of that penalty that are L1, to choose from.
    tau_ms : sequence of float
        The time constants of the spike history in ms (default: 10 200; a recorded cell gets
        1 3 10 30 200 if that does better in cross-validation).
    rf_ms : float, optional
        The length of the RF in ms (default: 50, or that of the simulation).
    n_basis : int
        How many raised cosines span the RF's lags; with 0, each lag has its own weight.
    folds : int
        How many folds the cross-validation has.
    bin_ms : float
        The width in ms of the bins in which spikes are counted.
    refractory_ms : float
        The refractory period in ms; spikes that come closer together shorten it.
    trials : int
        How many simulated trials of each test stimulus make the predicted firing rate.
    posterior : "sample" or "laplace"
        How intervals are found: by sampling, or by the quicker normal approximation.
    draws : int
        How many draws from the posterior each of the four chains keeps.
    front_end : "plain" or "onsets"
        What the model hears: the usual spectrogram, or one with the wider range, the stronger
        compression and the onsets of the network receptive field's.
    """

    rank: Annotated[Sequence[int | str], "RANK"] = (1, 2, 3, "full")
    strength: Sequence[float] = ()
    l1_share: Sequence[float] = (0.0, 0.1, 0.5, 0.9, 1.0)
    tau_ms: Sequence[float] = ()
    rf_ms: float | None = None
    n_basis: int = 12
    folds: int = 4
    bin_ms: float = 0.5
    refractory_ms: float = 2
    trials: int = 2000
    posterior: Literal["sample", "laplace"] = "sample"
    draws: int = 250
    front_end: Literal["plain", "onsets"] = "plain"
