"""A file's points and their links, and the sections that they make."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from avisim.data.morphology import SAME_POINT_UM, Section, Site, without_steps
from avisim.errors import InputError
from avisim.support.checks import Floats

# In a file's own unit. Past these, lengths and areas overflow or vanish.
_LARGEST_VALUE = 1e15
_SMALLEST_DIAM = 1e-15


@dataclass
class Node:
    """`point` is x, y, z and diameter. `region` is None where the file does not say.

    With `is_stem`, a section starts here, and reaches back to the parent at this node's diameter.
    """

    line: int
    region: str | None
    point: Floats
    parent: int | None
    swc_type: int | None = None
    is_stem: bool = False


@dataclass
class Tree:
    path: Path
    nodes: dict[int, Node]
    comments: list[str] = field(default_factory=list)

    def neighbours(self) -> dict[int, list[int]]:
        """Raises unless the nodes make one tree."""
        if not self.nodes:
            raise InputError(f"{self.path}: has no points; give SWC, or a .asc, .hoc or .nrn file")
        roots = [node.line for node in self.nodes.values() if node.parent is None]
        if len(roots) > 1:
            raise InputError(
                f"{self.path}, line {roots[1]}: starts another of {len(roots)} roots, after that "
                f"of line {roots[0]}; give each cell a file of its own, and join each loose "
                "piece to its parent"
            )
        linked: dict[int, list[int]] = {number: [] for number in self.nodes}
        for number, node in self.nodes.items():
            if node.parent is not None:
                if node.parent not in linked:
                    raise InputError(
                        f"{self.path}, line {node.line}: its parent {node.parent} is not in the "
                        "file; give it a parent that is"
                    )
                linked[number].append(node.parent)
                linked[node.parent].append(number)
        reached = reach(linked, [n for n, node in self.nodes.items() if node.parent is None])
        for number in self.nodes.keys() - reached.keys():
            raise InputError(
                f"{self.path}, line {self.nodes[number].line}: its parents lead in a circle and to "
                "no root; give the first point the parent -1"
            )
        return linked


def point_of(path: Path, line: int, values: Sequence[float]) -> Floats:
    """x, y, z and the diameter, if a reconstruction can have them."""
    if not all(abs(value) <= _LARGEST_VALUE for value in values) or 0 < values[3] < _SMALLEST_DIAM:
        raise InputError(
            f"{path}, line {line}: x, y, z and the diameter are "
            f"{', '.join(f'{value:g}' for value in values)}, which fits no cell; mend that point"
        )
    return np.array(values)


def reach(linked: Mapping[int, Iterable[int]], starts: Iterable[int]) -> dict[int, int | None]:
    """Each node that the starts lead to, with the one before it, in order of discovery."""
    before: dict[int, int | None] = dict.fromkeys(starts)
    waiting = list(before)
    for number in waiting:
        for other in linked[number]:
            if other not in before:
                before[other] = number
                waiting.append(other)
    return before


def sections_of(
    nodes: Mapping[int, Node],
    before: Mapping[int, int | None],
    stops: Collection[int],
    joins_root: bool,
) -> tuple[list[Section], dict[int, Site | None]]:
    """Sections end at branches, changes of region and `stops`. Each end node's site comes too.

    A site or a parent of None is the root. With `joins_root`, a section on the root starts at the
    root's point; otherwise at its own first one, as a dendrite starts at the soma's surface.
    """
    children: dict[int, list[int]] = {number: [] for number in before}
    for number, parent in before.items():
        if parent is not None:
            children[parent].append(number)
    sites: dict[int, Site | None] = {n: None for n, parent in before.items() if parent is None}
    waiting = [(root, child) for root in reversed(sites) for child in reversed(children[root])]
    sections: list[Section] = []
    counts: dict[str, int] = {}
    while waiting:
        parent, number = waiting.pop()
        region = nodes[number].region or "dendrite"
        points = [nodes[parent].point] if joins_root or before[parent] is not None else []
        if nodes[number].is_stem:
            points = [np.append(nodes[parent].point[:3], nodes[number].point[3])]
        while True:
            point = nodes[number].point
            repeats = points and math.hypot(*(point - points[-1]).tolist()[:3]) < SAME_POINT_UM
            # A branch repeats its parent's point to start at a width of its own.
            if repeats and (len(points) == 1 or point[3] == points[-1][3]):
                points.pop()
            points.append(point)
            following = children[number]
            if (
                len(following) != 1
                or number in stops
                or nodes[following[0]].is_stem
                or nodes[following[0]].region != nodes[number].region
            ):
                break
            number = following[0]
        sites[number] = sites[parent]
        if len(points) > 1:
            counts[region] = counts.get(region, -1) + 1
            name = f"{'dend' if region == 'dendrite' else region}[{counts[region]}]"
            sections.append(Section(name, region, without_steps(np.array(points)), sites[parent]))
            sites[number] = Site(name, 1.0)
        waiting += [(number, child) for child in reversed(following)]
    return sections, sites
