"""Toric spines: branched spines with loops, as the owl's ICx has (Sanculi et al. 2020)."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from avisim.data.morphology import Loop, Morphology, Section, Site, Spine, cylinder
from avisim.errors import InputError
from avisim.icx.cell import evenly_along, spine_names
from avisim.support.checks import as_instance, as_positive, as_whole

SPREAD_SITES = 8


@dataclass(frozen=True, eq=False, repr=False)
class ToricSpine:
    """The shape of a spine that may have branches and loops.

    `read_toric_spine` and `ring_spine` make one.

    Attributes
    ----------
    sections : tuple of Section
        Its unbranched stretches, in µm. Those without a parent start at the neck.
    loops : tuple of pairs of Site
        The pairs of (section, x) that are joined to close a loop.
    sites : tuple of Site
        The places that take synapses.
    name : str
        What results and reports call it.
    """

    sections: tuple[Section, ...]
    loops: tuple[Loop, ...]
    sites: tuple[Site, ...]
    name: str = "spine"

    def __repr__(self) -> str:
        return (
            f"<ToricSpine {self.name!r}: {len(self.loops)} loops, {len(self.sites)} sites, "
            f"{self.area_um2:.1f} µm²>"
        )

    @property
    def area_um2(self) -> float:
        """The area of the spine's membrane, in µm²."""
        return sum(section.area_um2 for section in self.sections)

    @property
    def volume_um3(self) -> float:
        """The volume of the spine's sections, in µm³."""
        volume = 0.0
        for section in self.sections:
            near, far = section.points[:-1, 3], section.points[1:, 3]
            volume += float(np.diff(section.arc_um) @ (near**2 + near * far + far**2))
        return volume * math.pi / 12

    def opened(self) -> Self:
        """The tree that is left when each loop is cut.

        Returns
        -------
        ToricSpine
            A copy with the same sections and sites, and no loops.
        """
        return dataclasses.replace(self, loops=())

    def as_cylinder(self, *, length: float | None = None, diam: float | None = None) -> Self:
        """A cylinder of the same area.

        Parameters
        ----------
        length, diam : float, optional
            Its length or its diameter, in µm. Give one of the two, and the area sets the other.
            With neither, it has the spine's volume too. Its flat ends count as no membrane.

        Returns
        -------
        ToricSpine
            One section, with as many sites as this spine has, spread evenly.
        """
        if length is not None and diam is not None:
            raise InputError("give the cylinder either a length or a diam")
        if length is None and diam is None:
            diam = 4 * self.volume_um3 / self.area_um2
        name, value = ("length", length) if diam is None else ("diam", diam)
        given = as_positive(name, value, "um")
        other = self.area_um2 / (math.pi * given)
        size = (given, other) if diam is None else (other, given)
        section = Section("0", "spine", cylinder(np.zeros(3), np.array([0.0, 1, 0]), *size))
        sites = tuple(evenly_along([section], len(self.sites)))
        return dataclasses.replace(self, sections=(section,), loops=(), sites=sites)


def ring_spine(
    circumference: float = 15, neck_length: float = 5, diam: float = 0.5, sites: int = SPREAD_SITES
) -> ToricSpine:
    """A synthetic ring on a neck, with its sites spread around the ring.

    Opened, it is a cylinder.

    Parameters
    ----------
    circumference : float
        The length of the ring, in µm.
    neck_length : float
        The length of the neck, in µm.
    diam : float
        The thickness of both, in µm.
    sites : int
        How many places take synapses.

    Returns
    -------
    ToricSpine
        The spine, which has one loop.

    Examples
    --------
    >>> ring_spine()
    <ToricSpine 'synthetic ring': 1 loops, 8 sites, 31.4 µm²>
    """
    n_sides = 24
    neck_length = as_positive("neck_length", neck_length, "um")
    diam = as_positive("diam", diam, "um")
    radius = as_positive("circumference", circumference, "um") / (
        2 * n_sides * math.sin(math.pi / n_sides)
    )
    angles = np.linspace(0, 2 * math.pi, n_sides + 1)
    x, y = radius * np.sin(angles), neck_length + radius * (1 - np.cos(angles))
    neck = Section("neck", "spine", cylinder(np.zeros(3), np.array([0.0, 1, 0]), neck_length, diam))
    top = Site("neck", 1.0)
    ring = Section("ring", "spine", np.column_stack([x, y, 0 * x, np.full(len(x), diam)]), top)
    places = tuple(evenly_along([ring], as_whole("sites", sites, 1, 10_000)))
    return ToricSpine((neck, ring), ((top, Site("ring", 1.0)),), places, "synthetic ring")


def add_toric_spines(
    morphology: Morphology, spine: ToricSpine, at: Iterable[tuple[str, float]]
) -> Morphology:
    """A copy with this spine attached by its neck at each (section, x).

    Parameters
    ----------
    morphology : Morphology
        The cell, which stays as it is.
    spine : ToricSpine
        The shape to attach.
    at : iterable of (str, float)
        Each place, as a section's name and a share of its length from 0 to 1.

    Returns
    -------
    Morphology
        The cell with the new spines, which come last in its `spines`.
    """
    necks = [as_instance("the morphology", morphology, Morphology).site(*site) for site in at]
    return _attached(morphology, spine, spine_names(morphology, len(necks)), necks)


def with_spines_replaced(
    morphology: Morphology, old: Sequence[Spine], new: ToricSpine
) -> Morphology:
    gone = {name for spine in old for name in spine.sections}
    bare = Morphology(
        tuple(section for section in morphology.sections if section.name not in gone),
        tuple(spine for spine in morphology.spines if spine not in old),
        tuple(loop for loop in morphology.loops if loop[0].section not in gone),
        morphology.name,
    )
    return _attached(bare, new, [spine.name for spine in old], [spine.neck for spine in old])


def _attached(
    morphology: Morphology, shape: ToricSpine, names: Sequence[str], necks: Sequence[Site]
) -> Morphology:
    as_instance("the toric spine", shape, ToricSpine)
    sections, spines, loops = [*morphology.sections], [*morphology.spines], [*morphology.loops]
    for name, neck in zip(names, necks, strict=True):

        def own(site: Site, name: str = name) -> Site:
            return Site(f"{name}.{site.section}", site.x)

        shift = morphology.by_name[neck.section].point_at(neck.x) - shape.sections[0].points[0]
        shift[3] = 0
        added = [
            Section(
                f"{name}.{s.name}", "spine", s.points + shift, own(s.parent) if s.parent else neck
            )
            for s in shape.sections
        ]
        sections += added
        spines.append(Spine(name, neck, tuple(s.name for s in added), tuple(map(own, shape.sites))))
        loops += [(own(first), own(second)) for first, second in shape.loops]
    return Morphology(tuple(sections), tuple(spines), tuple(loops), morphology.name)
