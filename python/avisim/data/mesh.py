"""Cuts a morphology into the cables and segments that both engines simulate."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass

from avisim import _core
from avisim.data.morphology import SOMA, Morphology, Site
from avisim.errors import InputError
from avisim.support import limits
from avisim.support.checks import Floats

# In length constants at 100 Hz. The error falls with its square.
LONGEST_SEGMENT = 0.15
_SAME_PLACE_UM = 0.005
# Far above any cytoplasm's. The segments grow with its square root, and a run would never end.
_HIGHEST_RA = 10_000
# NEURON's limit.
_MOST_NSEG = 32767

# A cable's number, and an x along it as NEURON understands one.
Place = tuple[int, float]


@dataclass(frozen=True)
class Membrane:
    """`g_pas` is in S/cm² by region, `e_pas` in mV, `ra` in Ω cm and `cm` in µF/cm²."""

    g_pas: dict[str, float]
    e_pas: float
    ra: float
    cm: float

    def __post_init__(self) -> None:
        if self.ra > _HIGHEST_RA:
            raise InputError(f"ra is {self.ra:g}; give up to {_HIGHEST_RA} Ω cm, such as 100")


@dataclass(frozen=True, eq=False)
class Cable:
    name: str
    region: str
    points: Floats
    arc_um: Floats
    diam_um: Floats
    parent: Place
    nseg: int
    g_pas: float
    # Of a section that was copied from NEURON: it has no 3-D points, or hangs by its 1 end.
    is_stylised: bool = False
    is_reversed: bool = False

    def from_parent(self, x: float) -> float:
        """Where the node that NEURON has at its `x` lies, counted from the cable's parent."""
        return 1 - self.node_at(x) if self.is_reversed else self.node_at(x)

    def node_at(self, x: float) -> float:
        """The centre of the segment that holds `x`, or else an end."""
        return (min(int(x * self.nseg), self.nseg - 1) + 0.5) / self.nseg if 0 < x < 1 else x


class Mesh:
    """Sections are cut at branches, at the `marks`, and where the way from one to the soma turns.

    A mark thus has a node of its own, at its exact place: a segment's centre can be a tenth of a
    thin spine's resistance away. A fixed `nseg` cuts for loops alone, as a plain NEURON script
    would.
    """

    def __init__(
        self,
        morphology: Morphology,
        membrane: Membrane,
        marks: Iterable[Site] = (),
        nseg: int | None = None,
        longest_segment: float = LONGEST_SEGMENT,
    ) -> None:
        self.morphology = morphology
        self.e_pas, self.ra, self.cm = membrane.e_pas, membrane.ra, membrane.cm
        loop_ends = [end for loop in morphology.loops for end in loop]
        cuts: dict[str, set[float]] = {}
        for mark in loop_ends if nseg else [*marks, *loop_ends]:
            for name, x in morphology.path_of(mark):
                cuts.setdefault(name, set()).add(x)
        for section in () if nseg else morphology.sections:
            # A branch would otherwise move to the centre of a segment, as a spine may.
            if section.parent and section.parent != SOMA and section.region != "spine":
                cuts.setdefault(section.parent.section, set()).add(section.parent.x)
        self.cables: list[Cable] = []
        # Each section's first cable, its cables' ends, and what counts as one place along it.
        self._cut: dict[str, tuple[int, list[float], float]] = {}
        for section in morphology.sections:
            slack = _SAME_PLACE_UM / section.length_um
            edges = [0.0]
            for x in sorted(cuts.get(section.name, ())):
                if edges[-1] + slack < x < 1 - slack:
                    edges.append(x)
            edges.append(1.0)
            parent = self.place_of(section.parent) if section.parent else (0, 0.0)
            self._cut[section.name] = len(self.cables), edges, slack
            g_pas = membrane.g_pas[section.region]
            for piece in range(len(edges) - 1):
                points, arc_um = section.between(edges[piece], edges[piece + 1])
                diam_um = points[:, 3].copy()
                length = _core.electrotonic_length(arc_um, diam_um, g_pas, self.ra, self.cm)
                count = nseg or max(math.ceil(min(length / longest_segment, _MOST_NSEG)), 1)
                name = section.name if len(edges) == 2 else f"{section.name}_part{piece}"
                self.cables.append(
                    Cable(name, section.region, points, arc_um, diam_um, parent, count, g_pas)
                )
                parent = len(self.cables) - 1, 1.0
        limits.SEGMENTS.require(self.n_segments)
        self.loops = [(self.place_of(one), self.place_of(other)) for one, other in morphology.loops]

    @property
    def n_segments(self) -> int:
        return sum(cable.nseg for cable in self.cables)

    def place_of(self, site: Site) -> Place:
        first, edges, slack = self._cut[site.section]
        if site.x <= slack and site.x < 1:
            return self.cables[first].parent
        piece = max(bisect_left(edges, site.x - slack), 1) - 1
        start, stop = edges[piece : piece + 2]
        return first + piece, 1.0 if site.x >= stop - slack else (site.x - start) / (stop - start)
