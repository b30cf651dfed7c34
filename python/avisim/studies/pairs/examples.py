"""What the figures of Bjoring's two studies show of single RFs and cells."""

from collections.abc import Sequence
from typing import Literal, TypedDict

from avisim.coding.profile import CellArrays
from avisim.support.checks import Floats

# The names of `PAIRED_CELLS`, in the form that may index the examples below.
PAIR: tuple[Literal["tonic", "phasic"], ...] = ("tonic", "phasic")


class SkewTest(TypedDict):
    """`phasic` says that the phasic cell's rates are the more skewed."""

    p: float
    phasic: bool


class CodingCellExample(CellArrays):
    """`trains` has the trials of each of the first few songs."""

    trains: Sequence[Sequence[Floats]]


class CodingExample(TypedDict):
    rf: str
    omega_t_hz: float
    omega_f_per_khz: float
    current_pa: Floats
    tonic: CodingCellExample
    phasic: CodingCellExample
    skew: SkewTest | None


class TempoExample(TypedDict):
    """The first song's current and trials, with one temporal modulation frequency."""

    omega_t_hz: float
    current_pa: Floats
    tonic: Sequence[Floats]
    phasic: Sequence[Floats]


class DrawnRF(TypedDict):
    rf: str
    weights: Floats


class DecodingCellExample(CellArrays):
    """The first song's trials, and the voltage in the first of them."""

    trains: Sequence[Floats]
    voltage_mv: Floats


class DecodingExample(TypedDict):
    rf: str
    weights: Floats
    current_pa: Floats
    sample_ms: float
    tonic: DecodingCellExample
    phasic: DecodingCellExample
