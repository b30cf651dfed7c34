"""The settings of `avisim groups`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Union

from avisim.analyses.settings import GroupSettings
from avisim.io import PathLike

if TYPE_CHECKING:
    from avisim.analyses.result import AnalysisResult


@dataclass(frozen=True, kw_only=True)
class GroupsSettings(GroupSettings):
    """What `run_groups` and `avisim groups` take.

    Parameters
    ----------
    results : sequence of paths or AnalysisResult
        Results on many cells, or tables with a row for each cell. Results of one command each make
        a group, and those of different commands give more measures of the same cells.
    measure : sequence of str
        The columns to compare (default: a result's main measures, or all numbers of a table).
    """

    results: Annotated[Sequence[Union[PathLike, "AnalysisResult"]], "RESULT"] = field(kw_only=False)
    measure: Sequence[str] = ()
