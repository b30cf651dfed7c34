"""The settings of `avisim iccl`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from avisim.analyses.fields import Assignments
from avisim.analyses.settings import GroupSettings
from avisim.io import PathLike


@dataclass(frozen=True, kw_only=True)
class IcclSettings(GroupSettings):
    """What `run_iccl` and `avisim iccl` take.

    Parameters
    ----------
    recordings : sequence of paths
        MAT files or tables of spike counts over interaural time and level differences, or
        folders that hold them.
    window_ms : float
        The time that a count covers, in ms.
    column : mapping, or sequence of str
        What a column of the tables means, as in delay=itd_us.
    keep : mapping, or sequence of str
        Read only the rows that have this value, as in level=50.
    """

    recordings: Annotated[Sequence[PathLike], "RECORDING"] = field(kw_only=False)
    window_ms: float = 100
    column: Annotated[Mapping[str, str] | Sequence[str], "NAME=MEANING"] = ()
    keep: Assignments = ()
