"""The channels of a CM cell on an ICx cell."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from avisim import _core
from avisim.data.cable_cell import PF_PER_UM2
from avisim.data.cm_cell import CMCell
from avisim.data.densities import CONDUCTANCES, Densities, note_absent_channels, relative_densities
from avisim.data.mesh import Mesh
from avisim.data.morphology import REGIONS, SOMA
from avisim.errors import InputError, warn
from avisim.support import limits
from avisim.support.checks import Floats, as_instance, require_known

_PRESETS = {"tonic": CMCell.tonic, "phasic": CMCell.phasic}
# The soma has the channels of a CM cell of so many pF for each nS of its input conductance. With
# much less of either, the presets' strongest input holds it depolarised, and blocks its spikes.
_SOMA_PF_PER_NS = {"g_na": 15, "g_kht": 40}


@dataclass(frozen=True)
class Channels:
    """The voltage-gated channels of an ICx cell, which keeps its own leak and capacitance.

    They have the kinetics of a songbird CM cell, and away from the soma its densities. An ICx cell
    is far leakier, and those would never make it fire. The soma, which also stands for the start of
    the axon, therefore has denser sodium and high-threshold potassium channels, in proportion to
    the cell's input conductance. docs/icx-sounds.md has the details.

    Parameters
    ----------
    cell : CMCell or str
        The cell whose channels they are, or "tonic" or "phasic".
    regions : sequence of str
        The regions that get them, among "soma", "dendrite", "spine" and "axon".
    densities : mapping
        Factors on the usual densities, as for `avisim.simulate`: {"g_klt.dendrite": 10}.

    Examples
    --------
    >>> Channels("phasic", regions=["soma", "dendrite"]).cell.g_klt
    50.0
    """

    cell: CMCell | str = "phasic"
    regions: Sequence[str] = REGIONS
    densities: Densities = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.cell, str):
            require_known("cell for the channels:", self.cell, list(_PRESETS))
            object.__setattr__(self, "cell", _PRESETS[self.cell]())
        as_instance("the cell for the channels", self.cell, CMCell)
        regions = (self.regions,) if isinstance(self.regions, str) else tuple(self.regions)
        for region in regions:
            require_known("region", region, REGIONS)
        object.__setattr__(self, "regions", regions)


def as_channels(given: Channels | CMCell | str | None) -> Channels | None:
    return given if given is None or isinstance(given, Channels) else Channels(given)


def channels_on(mesh: Mesh, channels: Channels) -> tuple[CMCell, Floats]:
    """The cell whose channels they are, and their relative densities."""
    limits.ACTIVE_SEGMENTS.require(mesh.n_segments)
    cell = channels.cell
    assert isinstance(cell, CMCell)
    if (cell.g_l, cell.e_l) != (CMCell.g_l, CMCell.e_l):
        warn("The channels' g_l and e_l do not count; an ICx cell's leak is g_pas and e_pas.")
    factors = relative_densities(mesh, channels.densities)
    for name in channels.densities:
        conductance, _, region = name.partition(".")
        if conductance == "g_l":
            raise InputError(f"the density {name} is of the leak; set g_pas for an ICx cell")
        if region not in ("", *channels.regions):
            raise InputError(f"the density {name} is for a region without channels; add {region}")
    note_absent_channels(channels.densities, [cell])
    segments = [cable for cable in mesh.cables for _ in range(cable.nseg)]
    regions = np.array([cable.region for cable in segments])
    if not np.isin(regions, channels.regions).any():
        raise InputError(
            f"{mesh.morphology.name} has no {' or '.join(channels.regions) or 'region'} for the "
            "channels; choose a region that it has"
        )
    if channels.regions != REGIONS and (
        absent := [r for r in channels.regions if r not in regions]
    ):
        warn(f"{mesh.morphology.name} has no {' or '.join(absent)} to put the channels in.")
    factors[~np.isin(regions, channels.regions)] = 0
    for conductance, factor in _soma_factors(mesh).items():
        factors[regions == "soma", CONDUCTANCES.index(conductance)] *= factor
    return cell, factors


def _soma_factors(mesh: Mesh) -> dict[str, float]:
    input_ns = 1000 / _core.resistances_mohm(mesh, [mesh.place_of(SOMA)])[0, 0]
    soma_um2 = sum(section.area_um2 for section in mesh.morphology.of_region("soma"))
    ns_per_pf = input_ns / (PF_PER_UM2 * soma_um2)
    return {name: max(pf * ns_per_pf, 1) for name, pf in _SOMA_PF_PER_NS.items()}
