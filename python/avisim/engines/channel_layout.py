"""A morphology that is ready for a CM cell's channels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from avisim import _core
from avisim.data.cable_cell import PF_PER_UM2, CableCell, flattened
from avisim.data.cm_cell import CMCell
from avisim.data.densities import Densities, note_absent_channels, relative_densities
from avisim.data.mesh import LONGEST_SEGMENT, Membrane, Mesh, Place
from avisim.data.mesh_cells import MixedSynapse, passive_cell, with_channels, with_synapses
from avisim.data.morphology import REGIONS, SOMA, Morphology, Section, Site, cylinder
from avisim.engines.cable import Wiring
from avisim.engines.probes import probe_at, split_site
from avisim.errors import InputError
from avisim.support import limits
from avisim.support.checks import Floats, as_instance, as_positive

USUAL_RA = 100
# It only guides the cut into segments, where the capacitance matters far more.
_NOMINAL_LEAK = 2e-5


@dataclass(frozen=True, eq=False)
class ChannelLayout:
    """With synapses, a trial's current sets their rate, and none of it is injected.

    A current that is `scaled` grows with the layout's capacitance over the cell's own.
    """

    mesh: Mesh
    densities: Floats
    recorded: Sequence[tuple[str, Place]]
    scaled: bool = False
    synapses: Sequence[MixedSynapse] = ()
    ampa_tau_ms: float = 3
    mg_mm: float = 1
    hz_per_pa: float = 1

    @property
    def capacitance_pf(self) -> float:
        return PF_PER_UM2 * self.mesh.morphology.area_um2

    def current_scale(self, cell: CMCell) -> float:
        return 0 if self.synapses else self.capacitance_pf / cell.c_m if self.scaled else 1

    def with_channels_of(self, cells: Sequence[CMCell]) -> tuple[list[CableCell], Wiring]:
        passive, connections = with_synapses(
            passive_cell(self.mesh), self.synapses, self.ampa_tau_ms, self.mg_mm
        )
        made = with_channels(passive, self.densities, cells, with_leak=True)
        probes = [probe_at(made[0], *each) for each in self.recorded]
        return made, Wiring(connections, probes, neuron_dt_ms(cells, self.densities))


def neuron_dt_ms(cells: Iterable[CMCell], densities: Floats) -> float:
    """The densest sodium decides."""
    densest = max(densities[:, 1].max(), 1)
    return min(_core.default_dt_ms(cell.replace(g_na=cell.g_na * densest)) for cell in cells) / 2


def layout_of(
    morphology: Morphology,
    ra: float,
    densities: Densities,
    sites: Iterable[object],
    longest_segment: float = LONGEST_SEGMENT,
) -> ChannelLayout:
    as_instance("the morphology", morphology, Morphology)
    leaks = dict.fromkeys(REGIONS, _NOMINAL_LEAK)
    membrane = Membrane(leaks, e_pas=0, ra=as_positive("ra", ra, "ohm*cm"), cm=1)
    mesh = Mesh(morphology, membrane, longest_segment=longest_segment)
    limits.ACTIVE_SEGMENTS.require(mesh.n_segments)
    recorded = [
        (name, mesh.place_of(_site_of(morphology, at))) for at, name in map(split_site, sites)
    ]
    return ChannelLayout(mesh, relative_densities(mesh, densities), recorded)


def as_cable_cell(
    cell: CMCell,
    morphology: Morphology | None = None,
    *,
    ra: float = USUAL_RA,
    densities: Densities | None = None,
) -> CableCell:
    """A CM cell as a `CableCell`, whose values can then be changed by NEURON's names.

    Parameters
    ----------
    cell : CMCell
        The cell. A `CellFit` or a `Cascade` stands for its `cell`.
    morphology : Morphology, optional
        A shape that gets its channels. By default it is one compartment of the cell's capacitance.
    ra : float
        The axial resistivity, in Ω cm.
    densities : mapping, optional
        Factors on the channels' densities, as for `simulate`.

    Returns
    -------
    CableCell
        The cell, with the mechanisms pas, avi_na and so on. Its trials start at rest.

    Examples
    --------
    >>> cell = as_cable_cell(CMCell.phasic())
    >>> round(cell.capacitance_pf), cell.value_of("gbar_avi_klt")
    (40, array([0.00125]))
    """
    cell = as_instance("the cell", getattr(cell, "cell", cell), CMCell)
    if morphology is None:
        size_um = np.sqrt(cell.c_m / PF_PER_UM2 / np.pi)
        points = cylinder(np.zeros(3), np.array([1.0, 0, 0]), size_um, size_um)
        morphology = Morphology((Section(SOMA.section, "soma", points),))
    layout = layout_of(morphology, ra, densities or {}, ())
    note_absent_channels(densities or {}, [cell])
    return flattened(layout.with_channels_of([cell])[0][0])


def _site_of(morphology: Morphology, given: object) -> Site:
    if not (isinstance(given, tuple | list) and len(given) == 2):
        raise InputError(f'a site is {given!r}; give a list of pairs, such as [("soma", 0.5)]')
    return morphology.site(*given)
