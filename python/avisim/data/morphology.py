"""A cell's shape as plain data, in µm."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from avisim import _core
from avisim.errors import InputError, about, listed
from avisim.support.checks import Floats, as_finite, as_number, require_distinct, require_known

REGIONS = ("soma", "dendrite", "axon", "spine")
SAME_POINT_UM = 1e-3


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
        return _arc_um(self.points)

    @property
    def length_um(self) -> float:
        return float(self.arc_um[-1])

    @property
    def area_um2(self) -> float:
        return cones_area_um2(self.points)

    def point_at(self, x: float | Floats) -> Floats:
        return np.array(
            [np.interp(x * self.length_um, self.arc_um, each) for each in self.points.T]
        )

    def between(self, start: float, stop: float) -> Floats:
        """The points of a part of the section."""
        return _core.points_between(np.ascontiguousarray(self.points), self.arc_um, start, stop)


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

    `read_morphology`, `nrn.morphology_of` and `icx.spiny_cell` make one. A site is a pair (section,
    x), where x runs from 0 at the section's parent to 1 at its far end.

    Attributes
    ----------
    sections : tuple of Section
        The unbranched stretches, with the soma first and each after its parent. Each has a `name`,
        a `region`, a `parent` site, and `points` as rows of x, y, z and diameter in µm.
    spines : tuple of Spine
        Each has a `name`, the site of its `neck`, the names of its `sections`, and any `sites` for
        synapses.
    loops : tuple of pairs of Site
        The pairs of sites that are joined to close a loop.
    name : str
        What results and reports call the cell.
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
        """The sections, by their names."""
        return {section.name: section for section in self.sections}

    @property
    def area_um2(self) -> float:
        """The area of the whole membrane, in µm²."""
        return sum(section.area_um2 for section in self.sections)

    def of_region(self, region: str) -> list[Section]:
        """The sections of one region.

        Parameters
        ----------
        region : str
            "soma", "dendrite", "axon" or "spine".

        Returns
        -------
        list of Section
            The sections, in the cell's order.
        """
        require_known("region", region, REGIONS)
        return [section for section in self.sections if section.region == region]

    def site(self, section: str, x: float) -> Site:
        """A place on the cell, checked to exist.

        Parameters
        ----------
        section : str
            The section's name.
        x : float
            The share of its length, from 0 at its parent to 1 at its far end.

        Returns
        -------
        Site
            The named pair (section, x).
        """
        if section not in self.by_name:
            raise InputError(
                f"{self.name} has no section {section!r}; it has {listed(self.by_name, 6)}"
            )
        if not 0 <= as_number("x", x) <= 1:
            raise InputError(f"x is {x} on {section}; give a number from 0 to 1")
        return Site(section, float(x))

    def path_of(self, site: Site) -> Iterator[Site]:
        """The way from a site to the soma.

        Parameters
        ----------
        site : Site
            Where to start, as the method `site` gives it.

        Returns
        -------
        iterator of Site
            The site itself, and then the place at which the way meets each further section.
        """
        step: Site | None = site
        while step:
            yield step
            step = self.by_name[step.section].parent

    def distance_um(self, site: Site) -> float:
        """A site's distance from the soma's surface, along the tree.

        Parameters
        ----------
        site : Site
            The place, as the method `site` gives it.

        Returns
        -------
        float
            The distance in µm, which is 0 on the soma.
        """
        if self.by_name[site.section].region == "soma" or site.section == SOMA.section:
            return 0.0
        return self._starts_um[site.section] + site.x * self.by_name[site.section].length_um

    @cached_property
    def _starts_um(self) -> dict[str, float]:
        """Walking to the soma from each section would take the square of a deep tree's size."""
        starts = {}
        for section in self.sections:
            name, x = section.parent or SOMA
            starts[section.name] = 0.0
            if self.by_name[name].region != "soma" and name != SOMA.section:
                starts[section.name] = starts[name] + x * self.by_name[name].length_um
        return starts


def spines_among(sections: Iterable[Section]) -> tuple[Spine, ...]:
    """Each connected group of spine sections. A head comes first, since it takes the synapses."""
    necks: dict[str, Site] = {}
    members: dict[str, list[str]] = {}
    root_of: dict[str, str] = {}
    for section in sections:
        if section.region == "spine" and section.parent:
            root = root_of[section.name] = root_of.get(section.parent.section, section.name)
            necks.setdefault(root, section.parent)
            members.setdefault(root, []).append(section.name)
    return tuple(
        Spine(root, necks[root], tuple(sorted(names, key=lambda name: "head" not in name.lower())))
        for root, names in members.items()
    )


def cones_area_um2(points: Floats) -> float:
    radii = points[:, 3] / 2
    slants = np.hypot(np.diff(_arc_um(points)), np.diff(radii))
    return float(np.pi * ((radii[1:] + radii[:-1]) * slants).sum())


def without_steps(points: Floats) -> Floats:
    """Moves points that coincide a little apart, along a section that keeps its length.

    NEURON counts the ring between two diameters at one place as membrane. As a very short cone, it
    counts in both engines.
    """
    arc_um = _arc_um(points)
    if (arc_um[1:] - arc_um[:-1]).min() >= SAME_POINT_UM:
        return points
    least_um = min(2 * SAME_POINT_UM, arc_um[-1] / len(points)) * np.arange(len(points))
    slack_um = np.minimum(np.maximum.accumulate(arc_um - least_um), arc_um[-1] - least_um[-1])
    places = [np.interp(least_um + slack_um, arc_um, column) for column in points.T[:3]]
    return np.column_stack([*places, points[:, 3]])


def _arc_um(points: Floats) -> Floats:
    arc_um = np.zeros(len(points))
    steps = points[1:, :3] - points[:-1, :3]
    np.sqrt((steps * steps).sum(axis=1)).cumsum(out=arc_um[1:])
    return arc_um


def cylinder(start: Floats, direction: Floats, length_um: float, diam_um: float) -> Floats:
    end = start[:3] + length_um * direction / np.linalg.norm(direction)
    return np.array([[*start[:3], diam_um], [*end, diam_um]])
