"""What both engines need to run a CM cell's channels on a morphology."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from avisim import limits
from avisim.cells import CMCell
from avisim.checks import Floats, as_instance, as_positive
from avisim.densities import Densities, relative_densities
from avisim.errors import InputError
from avisim.mesh import LONGEST_SEGMENT, Membrane, Mesh, Place
from avisim.morphology import REGIONS, SOMA, Morphology, Site

# At the 1 µF/cm² that the channels' densities assume.
_PF_PER_UM2 = 0.01
# It only guides the cut into segments, where the capacitance matters far more.
_NOMINAL_LEAK = 2e-5


class BodySynapse(NamedTuple):
    place: Place
    ampa_us: float
    nmda_us: float


class Delivery(NamedTuple):
    """A factor on each cell's somatic current, and the synapses' rate for each pA of it."""

    scale_of_cell: Sequence[float]
    hz_per_pa: float
    seed: int


@dataclass(frozen=True, eq=False)
class Body:
    """With synapses, a trial's current sets their rate, and none of it is injected.

    A current that is `scaled` grows with the body's capacitance over the cell's own.
    """

    mesh: Mesh
    densities: Floats
    recorded: Sequence[Place]
    scaled: bool = False
    synapses: Sequence[BodySynapse] = ()
    ampa_tau_ms: float = 3
    mg_mm: float = 1
    hz_per_pa: float = 1

    @property
    def soma(self) -> Place:
        return self.mesh.place_of(SOMA)

    @property
    def capacitance_pf(self) -> float:
        return _PF_PER_UM2 * self.mesh.morphology.area_um2

    def delivery(self, cells: Sequence[CMCell], seed: int) -> Delivery:
        if self.synapses:
            return Delivery([0] * len(cells), self.hz_per_pa, seed)
        return Delivery([self.capacitance_pf / c.c_m if self.scaled else 1 for c in cells], 0, seed)


def body_of(
    morphology: Morphology,
    ra: float,
    densities: Densities,
    sites: Iterable[tuple[str, float]],
    longest_segment: float = LONGEST_SEGMENT,
) -> Body:
    as_instance("the morphology", morphology, Morphology)
    leaks = dict.fromkeys(REGIONS, _NOMINAL_LEAK)
    membrane = Membrane(leaks, e_pas=0, ra=as_positive("ra", ra, "ohm*cm"), cm=1)
    mesh = Mesh(morphology, membrane, longest_segment=longest_segment)
    limits.ACTIVE_SEGMENTS.require(mesh.n_segments)
    recorded = [mesh.place_of(_site_of(morphology, each)) for each in sites]
    return Body(mesh, relative_densities(mesh, densities), recorded)


def _site_of(morphology: Morphology, given: object) -> Site:
    if not (isinstance(given, tuple | list) and len(given) == 2):
        raise InputError(f'a site is {given!r}; give a list of pairs, such as [("soma", 0.5)]')
    return morphology.site(*given)
