"""The shape of any cell, seen from its soma, on which synapses can be placed and drawn."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from avisim.data.cable_cell import CableCell, place_of
from avisim.data.mesh import Cable, Place
from avisim.data.morphology import SOMA, Morphology, Section, Site, spines_among
from avisim.support.checks import Floats

# Sections without 3-D points fan out by multiples of this, which matters only in drawings.
_TURNS_RADIANS = 0.5, 2.4


class CellShape:
    """A cable between the soma and NEURON's root is turned around, or cut in two.

    The cable that holds the soma is renamed "soma". `own_names` has each section's old name.
    """

    def __init__(self, cell: CableCell) -> None:
        self.cell = cell
        # Each section's cable, and where on that it starts and ends.
        self._spans: dict[str, tuple[int, float, float]] = {}
        sections: dict[str, Section] = {}
        for section, cable in self._from_the_soma():
            sections[section.name] = _laid_out(section, cable, sections)
        ordered = tuple(sections.values())
        self.morphology = Morphology(ordered, spines_among(ordered), name=cell.name)
        self.own_names = {name: cell.tree.cables[s[0]].name for name, s in self._spans.items()}

    def _from_the_soma(self) -> Iterator[tuple[Section, Cable]]:
        cables, names = self.cell.tree.cables, self.cell.sections
        soma = names.index(SOMA.section) if SOMA.section in names else self.cell.soma[0]
        # For each cable: where on it another meets it, that other, and where on that.
        joints: list[list[tuple[float, int, float]]] = [[] for _ in cables]
        for child, (parent, x) in enumerate((each.parent for each in cables[1:]), 1):
            joints[parent].append((x, child, 0.0))
            joints[child].append((0.0, parent, x))
        waiting: list[tuple[int, float, Site | None]] = [(soma, 0.0, None)]
        reached = {soma}
        for index, entry, parent_site in waiting:
            cable = cables[index]
            whole = Section(cable.name, cable.region, cable.points)
            for end in [each for each in (1.0, 0.0) if each != entry]:
                name = cable.name + "_back" * (end == 0 and entry < 1)
                name, region = (name, cable.region) if parent_site else (SOMA.section, "soma")
                points = whole.between(*sorted([entry, end]))
                self._spans[name] = index, entry, end
                yield Section(name, region, points if end else points[::-1], parent_site), cable
                for x, other, at in joints[index]:
                    if other not in reached and min(entry, end) <= x <= max(entry, end):
                        reached.add(other)
                        waiting.append((other, at, Site(name, abs((x - entry) / (end - entry)))))

    def place_of(self, site: Site) -> Place:
        cable, start, end = self._spans[site.section]
        return cable, start + site.x * (end - start)

    def site_at(self, place: Place) -> Site:
        return next(
            Site(name, abs((place[1] - start) / (end - start)))
            for name, (cable, start, end) in self._spans.items()
            if cable == place[0] and min(start, end) <= place[1] <= max(start, end)
        )

    def site(self, section: str, x: float) -> Site:
        """Of the node that the user's model has at this x of this section."""
        if section == SOMA.section and section not in self.cell.sections:
            section = self.own_names[section]
        return self.site_at(place_of(self.cell, (section, x)))


def _laid_out(section: Section, cable: Cable, earlier: dict[str, Section]) -> Section:
    """NEURON joins sections wherever their points lie, but a drawing does not."""
    if not section.parent:
        return section
    parent, points = earlier[section.parent.section], section.points.copy()
    start: Floats = parent.point_at(section.parent.x)[:3]
    if cable.is_stylised:
        along = parent.points[-1] - parent.points[0]
        turn = _TURNS_RADIANS[parent.region == "soma"] * len(earlier)
        if parent.region != "soma":
            turn = np.pi / 2 * (-1) ** len(earlier) if cable.region == "spine" else np.sin(turn) / 2
        angle = np.arctan2(along[1], along[0]) + turn
        points[:, :3] = start + np.outer(section.arc_um, [np.cos(angle), np.sin(angle), 0])
    elif parent.region != "soma":
        points[:, :3] += start - points[0, :3]
    return replace(section, points=points)
