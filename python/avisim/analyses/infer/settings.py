"""The settings of `avisim infer`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Union

from avisim.analyses.settings import EncodingSettings

if TYPE_CHECKING:
    from avisim.data.cm_cell import CMCell


@dataclass(frozen=True, kw_only=True)
class InferSettings(EncodingSettings):
    """What `run_infer` and `avisim infer` take.

    Parameters
    ----------
    model_cell : str or CMCell, optional
        The model cell whose parameters are kept: a result of `avisim fit`, or tonic or phasic with
        any changes, as in tonic:g_l=3 (default: the published cell).
    free : sequence of str
        The parameters of that cell to infer, among c_m and its conductances (default: g_klt c_m,
        or none if you give a model cell).
    """

    model_cell: Annotated[Union[str, "CMCell", None], "CELL"] = None
    free: Annotated[Sequence[str], "NAME"] = ()
