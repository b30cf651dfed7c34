"""A cell's shape as plain data, in µm."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from avisim.checks import Floats, as_finite, as_number, require_distinct, require_known
from avisim.errors import InputError, about, listed

REGIONS = ("soma", "dendrite", "axon", "spine")


class Site(NamedTuple):
    """`x` runs from 0 at the section's parent to 1 at its far end."""

    section: str
    x: float


SOMA = Site("soma", 0.5)
Loop = tuple[Site, Site]


@dataclass(frozen=True, eq=False)
class Section:
    """An unbranched stretch. `points` has a row of x, y, z and diameter for each."""

    name: str
    region: str
    points: Floats
    parent: Site | None = None

    def __post_init__(self) -> None:
        with about(f"section {self.name!r}"):
            require_known("region", self.region, REGIONS)
            object.__setattr__(self, "points", as_finite("points", self.points, 2))
            if self.points.shape[1] != 4 or not self.length_um > 0 or self.points[:, 3].min() <= 0:
                raise InputError("give two or more distinct points, each with a diameter above 0")

    @cached_property
    def arc_um(self) -> Floats:
        steps = np.linalg.norm(np.diff(self.points[:, :3], axis=0), axis=1)
        return np.concatenate([[0], np.cumsum(steps)])

    @property
    def length_um(self) -> float:
        return float(self.arc_um[-1])

    @property
    def area_um2(self) -> float:
        radii = self.points[:, 3] / 2
        slants = np.hypot(np.diff(self.arc_um), np.diff(radii))
        return float(np.pi * ((radii[1:] + radii[:-1]) * slants).sum())

    def point_at(self, x: float | Floats) -> Floats:
        return np.array(
            [np.interp(x * self.length_um, self.arc_um, each) for each in self.points.T]
        )


@dataclass(frozen=True)
class Spine:
    """One or more sections on a neck. A plain spine lists no `sites`, since any place will do."""

    name: str
    neck: Site
    sections: tuple[str, ...]
    sites: tuple[Site, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Morphology:
    """A cell's sections, spines and loops.

    The soma comes first, and each section after its parent. A loop joins two sites.
    """

    sections: tuple[Section, ...]
    spines: tuple[Spine, ...] = ()
    loops: tuple[Loop, ...] = ()
    name: str = "cell"

    def __post_init__(self) -> None:
        require_distinct("sections", (section.name for section in self.sections))
        seen: set[str] = set()
        for section in self.sections:
            rooted = section.parent.section in seen if section.parent else not seen
            if not rooted or (not seen and section.name != SOMA.section):
                raise InputError(
                    f"section {section.name!r} is out of order; put the soma first, and each "
                    "section after its parent"
                )
            seen.add(section.name)

    def __repr__(self) -> str:
        return (
            f"<Morphology {self.name!r}: {len(self.sections)} sections, {len(self.spines)} spines, "
            f"{self.area_um2:.0f} µm²>"
        )

    @cached_property
    def by_name(self) -> dict[str, Section]:
        return {section.name: section for section in self.sections}

    @property
    def area_um2(self) -> float:
        return sum(section.area_um2 for section in self.sections)

    def of_region(self, region: str) -> list[Section]:
        return [section for section in self.sections if section.region == region]

    def site(self, section: str, x: float) -> Site:
        """Checks that there is such a place."""
        if section not in self.by_name:
            raise InputError(
                f"{self.name} has no section {section!r}; it has {listed(self.by_name, 6)}"
            )
        if not 0 <= as_number("x", x) <= 1:
            raise InputError(f"x is {x} on {section}; give a number from 0 to 1")
        return Site(section, float(x))

    def path_of(self, site: Site) -> Iterator[Site]:
        """The site, and then where each section on the way to the soma is left."""
        step: Site | None = site
        while step:
            yield step
            step = self.by_name[step.section].parent

    def distance_um(self, site: Site) -> float:
        """Along the tree, from the soma's surface."""
        if site.section == SOMA.section:
            return 0.0
        return self._starts_um[site.section] + site.x * self.by_name[site.section].length_um

    @cached_property
    def _starts_um(self) -> dict[str, float]:
        """Walking to the soma from each section would take the square of a deep tree's size."""
        starts = {}
        for section in self.sections:
            name, x = section.parent or SOMA
            starts[section.name] = 0.0
            if name != SOMA.section:
                starts[section.name] = starts[name] + x * self.by_name[name].length_um
        return starts


def cylinder(start: Floats, direction: Floats, length_um: float, diam_um: float) -> Floats:
    end = start[:3] + length_um * direction / np.linalg.norm(direction)
    return np.array([[*start[:3], diam_um], [*end, diam_um]])
