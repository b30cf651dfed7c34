"""The settings of `avisim compare`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from avisim.analyses.settings import EncodingSettings


@dataclass(frozen=True, kw_only=True)
class CompareSettings(EncodingSettings):
    """What `run_compare` and `avisim compare` take.

    Parameters
    ----------
    models : sequence of "glm", "quadratic" and "nrf"
        The models to fit, each with the defaults of its own command.
    folds : int, optional
        Cross-validate over all stimuli in so many folds, in place of one test.
    front_end : "plain" or "onsets"
        What the GLM and the quadratic model hear: their usual spectrogram, or one with the wider
        range, the stronger compression and the onsets of the network receptive field's.
    """

    models: Sequence[Literal["glm", "quadratic", "nrf"]] = ("glm", "quadratic", "nrf")
    folds: int | None = None
    front_end: Literal["plain", "onsets"] = "plain"
