"""Neurolucida ASC: nested lists of points, in which a bar parts the branches of a fork."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from avisim.errors import InputError, about, listed, warn
from avisim.io.morphologies.soma import outline_area, stack_area, unless_flat
from avisim.io.morphologies.tree import Node, Tree, point_of, reach
from avisim.io.text import as_number_or_nan, looks_numeric, read_lines
from avisim.support import limits
from avisim.support.checks import Floats

_TOKEN = re.compile(r'"[^"]*"|;.*|[()<>|]|[^\s()<>|;,"]+')
_REGIONS = {"dendrite": "dendrite", "apical": "dendrite", "axon": "axon"}
_CLOSING = {"(": ")", "<": ">"}
_SOMA = 0
_SPINE_MARKS = "spine marks"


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

    @property
    def points(self) -> list["_List"]:
        return [item for item in self.lists if item.is_point]


def read_asc(path: Path) -> Tree:
    blocks = _parse(path).lists
    outlines = [block for block in blocks if block.points and _is_soma(block)]
    if not outlines:
        raise InputError(f"{path}: has no CellBody outline; trace one, or export the cell as SWC")
    nodes = {_SOMA: _soma_of(path, outlines)}
    left_out: Counter[str] = Counter()
    for block in blocks:
        region = next((_REGIONS[e.word] for e in block.lists if e.word in _REGIONS), None)
        if not region and not block.word and len(block.points) > 1 and not _is_soma(block):
            warn(f"{path}, line {block.line}: this tree has no type, and counts as dendrite.")
            region = "dendrite"
        if region:
            left_out += _add_tree(path, block, region, nodes)
        else:
            parts = block.lists if _is_soma(block) else [block]
            left_out.update(kind for part in parts for kind in _annotations(part))
    if left_out:
        counts = [f"{kind} ({count})" for kind, count in left_out.items()]
        cure = " Spine marks have no shape; add spines instead." * (_SPINE_MARKS in left_out)
        warn(f"{path}: these are left out: {listed(counts, 8)}.{cure}")
    return Tree(path, nodes)


def _is_soma(block: _List) -> bool:
    words = [re.sub(r"\W", "", each.word) for each in [block, *block.lists]]
    return "cellbody" in words or block.word == '"soma"'


def _annotations(block: _List) -> list[str]:
    """What a list that is no part of the cell draws. A mere property draws nothing."""
    if block.word.startswith('"'):
        return [f"contours named {block.items[0]}"] if block.points else []
    if block.word:
        return [f"{block.items[0]} markers"] * len(block.points)
    return ["labels or unknown objects"] if block.points else []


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


def _soma_of(path: Path, blocks: list[_List]) -> Node:
    """A sphere with the area of one outline's body, or of a stack's."""
    traced = [np.array([_point_of(path, item) for item in block.points]) for block in blocks]
    outlines = [points[:, :3] for points in traced]
    if apart := _apart_from_first(outlines):
        raise InputError(
            f"{path}, line {blocks[apart[0]].line}: is a second cell body, apart from that of line "
            f"{blocks[0].line}; give each cell a file of its own"
        )
    area = max(map(outline_area, outlines))
    if len(outlines) > 1:
        area = unless_flat(path, stack_area(outlines), area)
    diam = np.sqrt(area / np.pi) or traced[0][0, 3]
    return Node(blocks[0].line, "soma", np.append(np.vstack(outlines).mean(axis=0), diam), None)


def _apart_from_first(outlines: list[Floats]) -> list[int]:
    """The outlines of one soma overlap as seen from above, and are near each other in depth."""
    lows = np.array([outline.min(axis=0) for outline in outlines])
    highs = np.array([outline.max(axis=0) for outline in outlines])
    highs[:, 2] += (highs - lows)[:, :2].max()
    touching = {
        number: np.flatnonzero(((lows <= high) & (low <= highs)).all(axis=1)).tolist()
        for number, (low, high) in enumerate(zip(lows, highs, strict=True))
    }
    return sorted(touching.keys() - reach(touching, [0]).keys())


def _add_tree(path: Path, block: _List, region: str, nodes: dict[int, Node]) -> Counter[str]:
    """Counts what it leaves out. Lists that start with a word are properties or markers."""
    left_out: Counter[str] = Counter()
    n_before = len(nodes)
    forks = [(block, _SOMA)]
    while forks:
        fork, stem = forks.pop()
        last = stem
        for item in fork.items:
            if isinstance(item, str):
                last = stem if item == "|" else last
            elif item.bracket == "<":
                left_out[_SPINE_MARKS] += 1
            elif item.is_point:
                point = _point_of(path, item)
                nodes[len(nodes)] = Node(
                    item.line, region, point, last, is_stem=last == stem != _SOMA
                )
                last = len(nodes) - 1
            elif item.word in ("", "|"):
                forks.append((item, last))
            else:
                left_out.update(_annotations(item))
    if len(nodes) == n_before + 1:
        left_out["trees of one point"] += 1
    return left_out
