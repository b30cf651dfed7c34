"""Builds a cell as NEURON sections."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from avisim.data.cable_cell import CableCell, is_of_synapses, place_of, values_of
from avisim.data.mesh import Cable, Mesh, Place
from avisim.nrn.loader import load_for
from avisim.nrn.variables import reference_to, set_variable
from avisim.support.checks import Floats

# NEURON works these out, or has no such variable.
NOT_SET = ("area", "diam", "v_init", "v_near_rest", "pace_factor")


class BuiltCell:
    """NEURON sections, which live as long as you keep this.

    `sections` lists them all, and `by_region` those of "soma", "dendrite", "axon" and "spine".
    `synapses` has the point processes by their names.
    """

    def __init__(self, cell: CableCell, mesh: Mesh | None = None) -> None:
        self._h = h = load_for(cell)
        self._cell, self._mesh = cell, mesh
        self.sections: list[Any] = []
        self.by_region: dict[str, list[Any]] = {}
        for cable in cell.tree.cables:
            self.sections.append(self._section_for(cable))
            self.by_region.setdefault(cable.region, []).append(self.sections[-1])
        self.soma = self.sections[cell.soma[0]]
        self.segments = [
            segment
            for cable, section in zip(cell.tree.cables, self.sections, strict=True)
            for segment in list(section)[:: -1 if cable.is_reversed else 1]
        ]
        for name, cables in cell.painted.items():
            for index in cables:
                self.sections[index].insert(name)
        self._synapses = [getattr(h, kind)(self.segment(place)) for _, kind, place in cell.placed]
        self.synapses = dict(zip(cell.synapses, self._synapses, strict=True))
        for name, mod in cell.mod_files.items():
            if hasattr(h, f"usetable_{name}"):
                setattr(h, f"usetable_{name}", mod.uses_tables)
        self.set_values({name: values_of(cell, name) for name in cell.given if name not in NOT_SET})
        for name, owner, target_name, target in cell.pointers:
            holder, variable = self._owner_of(name, owner)
            setattr(holder, f"_ref_{variable}", reference_to(*self._owner_of(target_name, target)))
        # A collected LinearMechanism would reopen its loop without a word.
        self._loops = [
            h.AviLoop(*(h.SectionRef(sec=self.sections[cable]) for cable, _ in ends))
            for ends in cell.tree.loops
            if ends[0] != ends[1]
        ]

    def _section_for(self, cable: Cable) -> Any:
        section = self._h.Section(name=cable.name)
        if self.sections:
            section.connect(self.segment(cable.parent), int(cable.is_reversed))
        section.nseg = cable.nseg
        if cable.is_stylised:
            section.L = cable.arc_um[-1]
            for segment, diam_um in zip(
                section, cable.diam_um[:: -2 if cable.is_reversed else 2], strict=True
            ):
                segment.diam = diam_um
        else:
            self._h.pt3dadd(*(self._h.Vector(column) for column in cable.points.T), sec=section)
        return section

    def _owner_of(self, name: str, place: int) -> tuple[Any, str]:
        if is_of_synapses(name):
            return self._synapses[place], name.partition(".")[2]
        return self.segments[place], name

    def set_values(self, values: Mapping[str, Floats]) -> None:
        """A value is passed over where it is NaN, or where NEURON hides or lacks its variable."""
        for name, array in values.items():
            if name.endswith("_charge") and name in self._cell.global_names:
                continue
            if name in self._cell.global_names:
                set_variable(self._h, global_name(name), array[0])
                continue
            array = np.resize(array, len(self._synapses if is_of_synapses(name) else self.segments))
            for place in np.flatnonzero(~np.isnan(array)).tolist():
                self._set(*self._owner_of(name, place), array[place])

    def _set(self, owner: Any, name: str, value: float) -> None:
        if name == "Ra":
            owner.sec.Ra = value
        elif hasattr(owner, name.partition("[")[0]):
            set_variable(owner, name, value)
        elif name.endswith("_style") and owner.sec.has_membrane(
            ion := name.replace("_style", "_ion")
        ):
            self._h.ion_style(ion, *ion_style_of(value), sec=owner.sec)

    def at(self, section: str, x: float) -> Any:
        """The NEURON segment at a site of the morphology, whose section may have been cut."""
        if self._mesh:
            return self.segment(self._mesh.place_of(self._mesh.morphology.site(section, x)))
        return self.segment(place_of(self._cell, (section, x)))

    def segment(self, place: Place) -> Any:
        is_reversed = self._cell.tree.cables[place[0]].is_reversed
        return self.sections[place[0]](1 - place[1] if is_reversed else place[1])


def global_name(name: str) -> str:
    """What NEURON calls a GLOBAL. That of a synapse has its kind at the end."""
    kind, _, variable = name.rpartition(".")
    base, bracket, index = variable.partition("[")
    return f"{base}_{kind}{bracket}{index}" if kind else name


def ion_style_of(value: float) -> list[int]:
    """The arguments of `ion_style`, from the number that it returns."""
    style = int(value)
    return [style & 3, style >> 3 & 3, *(style >> bit & 1 for bit in (5, 6, 2))]
