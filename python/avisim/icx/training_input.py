"""Input spikes from which a model can learn a cell's voltage in time."""

from collections.abc import Hashable, Sequence

from avisim import _core
from avisim.icx.layers import numbered
from avisim.support.checks import Floats


def training_trains(
    subunit_of: Sequence[Hashable],
    group_of: Sequence[Hashable],
    lowest_hz: float,
    highest_hz: float,
    duration_ms: float,
    seed: int,
) -> list[Floats]:
    """A train in ms for each synapse. The rates of a subunit, and of a group, move together."""
    subunits, groups = numbered(subunit_of)[0], numbered(group_of)[0]
    return list(_core.training_trains(subunits, groups, lowest_hz, highest_hz, duration_ms, seed))
