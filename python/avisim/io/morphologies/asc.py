"""Neurolucida ASC: nested lists of points, in which a bar parts the branches of a fork."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from avisim import limits
from avisim.errors import InputError, about, warn
from avisim.io.morphologies.tree import Node, Tree, point_of
from avisim.io.text import as_number_or_nan, looks_numeric, read_lines

_TOKEN = re.compile(r'"[^"]*"|;.*|[()<>|]|[^\s()<>|;,"]+')
_REGIONS = {"dendrite": "dendrite", "apical": "dendrite", "axon": "axon"}
_CLOSING = {"(": ")", "<": ">"}
_SOMA = 0


@dataclass
class _List:
    bracket: str
    line: int
    items: list["_List | str"] = field(default_factory=list)

    @property
    def word(self) -> str:
        """What it starts with, in lower case, unless that is a list."""
        return self.items[0].lower() if self.items and isinstance(self.items[0], str) else ""

    @property
    def is_point(self) -> bool:
        """One whose x is damaged must not pass for a property."""
        numeric = [isinstance(item, str) and looks_numeric(item) for item in self.items[:4]]
        return numeric[:1] == [True] or numeric[1:] == [True] * 3

    @property
    def lists(self) -> list["_List"]:
        return [item for item in self.items if isinstance(item, _List)]


def read_asc(path: Path) -> Tree:
    blocks = _parse(path).lists
    outlines = [
        block
        for block in blocks
        if "cellbody" in [re.sub(r"\W", "", each.word) for each in [block, *block.lists]]
    ]
    somas = [node for outline in outlines if (node := _soma_of(path, outline))]
    if not somas:
        raise InputError(f"{path}: has no CellBody outline; trace one, or export the cell as SWC")
    # Of a stack of outlines, the widest is the soma's equator.
    nodes = {_SOMA: max(somas, key=lambda node: node.point[3])}
    n_spines = 0
    for block in blocks:
        if region := next((_REGIONS[e.word] for e in block.lists if e.word in _REGIONS), None):
            n_spines += _add_tree(path, block, region, nodes)
    if n_spines:
        warn(
            f"{path}: its {n_spines} spine marks have no shape, and are left out; add spines "
            "instead."
        )
    return Tree(path, nodes)


def _tokens(path: Path) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(read_lines(path), 1):
        yield from ((number, m[0]) for m in _TOKEN.finditer(line) if m[0][0] != ";")


def _parse(path: Path) -> _List:
    opened = [_List("", 0)]
    n_lists = 0
    for line, token in _tokens(path):
        if token in _CLOSING:
            n_lists += 1
            if len(opened) > limits.BRANCH_NESTING.most or n_lists > limits.MORPHOLOGY_POINTS.most:
                with about(f"{path}, by line {line}"):
                    limits.BRANCH_NESTING.require(len(opened))
                    limits.MORPHOLOGY_POINTS.require(n_lists)
            opened.append(_List(token, line))
            opened[-2].items.append(opened[-1])
        elif token not in _CLOSING.values():
            opened[-1].items.append(token)
        elif _CLOSING.get(opened.pop().bracket) != token:
            raise InputError(
                f"{path}, line {line}: {token!r} closes nothing; export the file again"
            )
    if len(opened) > 1:
        raise InputError(
            f"{path}, line {opened[-1].line}: a bracket opens and never closes; the file may be "
            "truncated, so copy it again"
        )
    return opened[0]


def _point_of(path: Path, item: _List) -> np.ndarray:
    values = [value for value in item.items[:4] if isinstance(value, str) and looks_numeric(value)]
    if len(values) < min(4, max(3, len(item.items))):
        raise InputError(f"{path}, line {item.line}: a point needs x, y, z and a diameter")
    return point_of(path, item.line, [*map(as_number_or_nan, values), 0.0][:4])


def _soma_of(path: Path, outline: _List) -> Node | None:
    points = np.array([_point_of(path, e) for e in outline.lists if e.is_point])
    if not len(points):
        return None
    centre = points[:, :3].mean(axis=0)
    # Depth jumps as the tracer refocuses, and is no part of the outline's size.
    diam = 2 * np.linalg.norm(points[:, :2] - centre[:2], axis=1).mean()
    return Node(outline.line, "soma", np.array([*centre, diam or points[0, 3]]), None)


def _add_tree(path: Path, block: _List, region: str, nodes: dict[int, Node]) -> int:
    """Returns the number of spine marks. Lists that start with a word are properties or markers."""
    n_spines = 0
    forks = [(block, _SOMA)]
    while forks:
        fork, stem = forks.pop()
        last = stem
        for item in fork.items:
            if isinstance(item, str):
                last = stem if item == "|" else last
            elif item.bracket == "<":
                n_spines += 1
            elif item.is_point:
                nodes[len(nodes)] = Node(item.line, region, _point_of(path, item), last)
                last = len(nodes) - 1
            elif item.word in ("", "|"):
                forks.append((item, last))
    return n_spines
