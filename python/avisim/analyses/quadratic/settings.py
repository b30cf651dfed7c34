"""The settings of `avisim quadratic`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from avisim.analyses.settings import EncodingSettings


@dataclass(frozen=True, kw_only=True)
class QuadraticSettings(EncodingSettings):
    """What `run_quadratic` and `avisim quadratic` take.

    Parameters
    ----------
    significance : "both", "shift" or "shuffle"
        The test that a feature of the full quadratic kernel J must pass: against refits to spikes
        that are shifted in time, against J with its entries shuffled, or both.
    n_lags : int
        How many frames of the spectrogram the model sees; each lasts 3 ms, unless hop_ms is set.
    shifts : int
        How many refits the shift test makes.
    max_rank : int
        The highest number of features that the low-rank fit tries.
    smoothness : sequence of float
        How many bands and frames the low-rank fit's prior smooths over, to choose from.
    strength : sequence of float
        The strengths of that prior to choose from.
    front_end : "plain" or "onsets"
        What the model hears: the usual spectrogram, or one with the wider range, the stronger
        compression and the onsets of the network receptive field's.
    """

    significance: Literal["both", "shift", "shuffle"] = "both"
    n_lags: int = 20
    shifts: int = 19
    max_rank: int = 8
    smoothness: Annotated[Sequence[float], "BINS"] = (1.5, 2.5)
    strength: Sequence[float] = (300, 1500, 7500, 37500)
    front_end: Literal["plain", "onsets"] = "plain"
