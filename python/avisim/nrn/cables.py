"""Builds a mesh's cables as NEURON sections."""

from typing import Any

from avisim.mesh import Mesh, Place


class BuiltCell:
    """Passive NEURON sections, which live as long as you keep this.

    `sections` lists them all, and `by_region` those of "soma", "dendrite", "axon" and "spine".
    """

    def __init__(self, h: Any, mesh: Mesh) -> None:
        self._mesh = mesh
        self.sections: list[Any] = []
        self.by_region: dict[str, list[Any]] = {}
        for cable in mesh.cables:
            section = h.Section(name=cable.name)
            h.pt3dadd(*(h.Vector(column) for column in cable.points.T), sec=section)
            if self.sections:
                section.connect(self.segment(cable.parent))
            section.nseg, section.Ra, section.cm = cable.nseg, mesh.ra, mesh.cm
            section.insert("pas")
            section.g_pas, section.e_pas = cable.g_pas, mesh.e_pas
            self.sections.append(section)
            self.by_region.setdefault(cable.region, []).append(section)
        self.soma = self.sections[0]
        # A collected LinearMechanism would reopen its loop without a word.
        self._loops = [
            h.AviLoop(*(h.SectionRef(sec=self.sections[cable]) for cable, _ in ends))
            for ends in mesh.loops
            if ends[0] != ends[1]
        ]

    def at(self, section: str, x: float) -> Any:
        """The NEURON segment at a site of the morphology, whose section may have been cut."""
        return self.segment(self._mesh.place_of(self._mesh.morphology.site(section, x)))

    def segment(self, place: Place) -> Any:
        return self.sections[place[0]](place[1])
