"""The settings of `avisim validate`."""

from dataclasses import dataclass
from typing import Annotated, Literal

from avisim.analyses.icx.settings import IcxCellSettings


@dataclass(frozen=True, kw_only=True)
class ValidateSettings(IcxCellSettings):
    """What `run_validate` and `avisim validate` take.

    Parameters
    ----------
    subunits : "spines" or "branches"
        What counts as a subunit of the two-layer model; synapses that are on no spine go by their
        branch.
    patterns : int
        How many random patterns of input rates the cell is given.
    repeats : int
        How many times each pattern is played, each time with new input spikes.
    enough : float
        The share of the explainable variance that a model must reach to be called enough.
    """

    subunits: Literal["spines", "branches"] = "spines"
    patterns: int = 3000
    repeats: int = 2
    enough: Annotated[float, "SHARE"] = 0.98
