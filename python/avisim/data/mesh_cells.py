"""Makes a cell of a mesh: passive, or with a CM cell's channels, with AMPA and NMDA synapses."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from avisim import _core
from avisim.data.cable_cell import CableCell, Change, Tree, with_changes
from avisim.data.cm_cell import CMCell, channel_values
from avisim.data.mesh import Mesh, Place
from avisim.data.morphology import SOMA
from avisim.data.synapses import Connection, Contact, built_in, with_contacts
from avisim.nmodl.source import ModFile
from avisim.support.checks import Floats

# In the order of a density's columns.
_DENSITIES = ["g_pas", *(f"gbar_avi_{name}" for name in ["na", "kht", "ka", "klt", "ih", "ks"])]
# The CM spike is slow. It is as accurate with this share of the steps that other cells need.
_PACE_OF_CM_SPIKES = 0.55
# On the leaky ICx membrane it barely reaches its threshold, and its count needs short steps.
_PACE_OF_ICX_SPIKES = 4


class MixedSynapse(NamedTuple):
    """ExpSyn and AviNMDA at one place, with one input. Both reverse at 0 mV."""

    place: Place
    ampa_us: float
    nmda_us: float


def passive_cell(mesh: Mesh) -> CableCell:
    tree = Tree(mesh.cables, mesh.loops, mesh.ra, mesh.cm)
    values = {"Ra": mesh.ra, "cm": mesh.cm, "e_pas": mesh.e_pas, "v_init": mesh.e_pas}
    given = {name: np.array([value], float) for name, value in values.items()}
    given["g_pas"] = np.repeat([c.g_pas for c in mesh.cables], [c.nseg for c in mesh.cables])
    given["area"] = _core.segment_areas_um2(tree)
    painted: dict[str, Sequence[int]] = {"pas": list(range(len(mesh.cables)))}
    mods = {"pas": ModFile("pas", False)}
    soma, starts = mesh.place_of(SOMA), frozenset(["v_init", "v_near_rest", "pace_factor"])
    return CableCell(mesh.morphology.name, tree, soma, mods, painted, (), given, starts)


def with_synapses(
    cell: CableCell, synapses: Sequence[MixedSynapse], ampa_tau_ms: float, mg_mm: float
) -> tuple[CableCell, list[Connection]]:
    kinds = built_in("ExpSyn", tau=ampa_tau_ms), built_in("AviNMDA", mg=mg_mm)
    contacts = [
        Contact(place, kind, weight_us, source)
        for source, (place, *weights_us) in enumerate(synapses)
        for kind, weight_us in zip(kinds, weights_us, strict=True)
        if weight_us > 0
    ]
    return with_contacts(cell, contacts)


def with_channels(
    passive: CableCell, densities: Floats, cells: Sequence[CMCell], *, with_leak: bool
) -> list[CableCell]:
    """Variants of one cell, which start at rest.

    `densities` are factors on each cell's conductances over its area at 1 µF/cm², as (segments,
    conductances). Only `with_leak` does its leak replace the passive one.
    """
    mechanisms, usual = channel_values(CMCell(g_ks=max(cell.g_ks for cell in cells)))
    given = {name: values for name, values in passive.given.items() if name != "v_init"}
    given |= {name: np.array([value]) for name, value in usual.items()}
    given |= {"v_near_rest": given["e_pas"], "pace_factor": np.ones(1)}
    scaled = [name for name in _DENSITIES if name in usual or (with_leak and name == "g_pas")]
    given |= {name: densities[:, _DENSITIES.index(name)].copy() for name in scaled}
    mods = {**passive.mod_files, **{name: ModFile(name, False) for name in mechanisms}}
    painted = passive.painted | dict.fromkeys(mechanisms, passive.painted["pas"])
    original = dataclasses.replace(passive, mod_files=mods, painted=painted, given=given)

    def changes_for(cell: CMCell) -> list[Change]:
        values = dict.fromkeys(scaled, 0.0) | channel_values(cell)[1]
        if with_leak:
            values |= {"g_pas": cell.g_l * 1e-3 / cell.c_m, "e_pas": cell.e_l}
            rest_mv = cell.rest_mv
            values |= {"v_init": cell.e_l} if rest_mv is None else {"v_near_rest": rest_mv}
            if (cell.na_m, cell.na_h, cell.kht_m) == (CMCell.na_m, CMCell.na_h, CMCell.kht_m):
                values["pace_factor"] = _PACE_OF_CM_SPIKES
        else:
            values["pace_factor"] = _PACE_OF_ICX_SPIKES
        return [
            Change(name, np.array([value]), None, name in scaled)
            for name, value in values.items()
            if name in scaled or value != usual.get(name)
        ]

    return [with_changes(original, changes_for(cell)) for cell in cells]
