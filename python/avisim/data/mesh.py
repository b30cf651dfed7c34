"""Cuts a morphology into the cables and segments that both engines simulate."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from avisim import _core
from avisim.data.morphology import SOMA, Morphology, Section, Site
from avisim.errors import InputError
from avisim.support import limits
from avisim.support.checks import Floats

# In length constants at 100 Hz. The error falls with its square.
LONGEST_SEGMENT = 0.15
# Far above any cytoplasm's. The segments grow with its square root, and a run would never end.
_HIGHEST_RA = 10_000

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
        sections = morphology.sections
        numbers = {section.name: number for number, section in enumerate(sections)}

        def fields_of(section: Section) -> tuple[Floats, Floats, Place | None, float, bool]:
            on = section.parent
            return (
                np.ascontiguousarray(section.points),
                section.arc_um,
                (numbers[on.section], on.x) if on else None,
                membrane.g_pas[section.region],
                not nseg and on != SOMA and section.region != "spine",
            )

        sites = [(numbers[name], x) for name, x in (loop_ends if nseg else [*marks, *loop_ends])]
        cables, cuts = _core.mesh(
            list(map(fields_of, sections)), sites, self.ra, self.cm, longest_segment, nseg or None
        )
        # Each section's first cable, its cables' ends, and what counts as one place along it.
        self._cut = dict(zip(numbers, cuts, strict=True))
        self.cables = [
            Cable(
                section.name if len(edges) == 2 else f"{section.name}_part{piece}",
                section.region,
                *cables[first + piece],
                membrane.g_pas[section.region],
            )
            for section, (first, edges, _) in zip(sections, cuts, strict=True)
            for piece in range(len(edges) - 1)
        ]
        limits.SEGMENTS.require(self.n_segments)
        self.loops = [(self.place_of(one), self.place_of(other)) for one, other in morphology.loops]

    @property
    def n_segments(self) -> int:
        return sum(cable.nseg for cable in self.cables)

    def place_of(self, site: Site) -> Place:
        first, edges, slack = self._cut[site.section]
        return _core.place_among_cuts(first, edges, slack, site.x) or self.cables[first].parent
