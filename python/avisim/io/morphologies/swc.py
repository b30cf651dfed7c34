"""SWC: a line a point, with its number, type, x, y, z, radius and parent."""

import re
from itertools import repeat
from pathlib import Path

import numpy as np

from avisim.data.morphology import Morphology, Site
from avisim.errors import InputError, about, warn
from avisim.io import PathLike
from avisim.io.morphologies.tree import Node, Tree, point_of
from avisim.io.output import new_file
from avisim.io.text import NumberReader, looks_numeric, read_lines
from avisim.support import limits
from avisim.support.checks import as_instance

_COLUMNS = ["the number", "the type", "x", "y", "z", "the radius", "the parent"]
_REGIONS = {1: "soma", 2: "axon", 3: "dendrite", 4: "dendrite"}
# SWC has no type for spines, so a comment names the one that a file uses.
_SPINE_TYPE = 12
_SPINE_COMMENT = re.compile(r"#\s*spine type (\d+)")
_SIGNATURE = "written by avisim, in um"
LOOP_COMMENT = re.compile(r"#\s*CYCLE_BREAK\s+reconnect\s+(\d+)\s+(\d+)", re.I)


def read_swc(path: Path) -> Tree:
    lines = [line.replace('"', "").strip() for line in read_lines(path)]
    comments = [line for line in lines if line.startswith("#")]
    with about(path):
        limits.MORPHOLOGY_POINTS.require(len(lines) - len(comments) - lines.count(""))
    regions = _REGIONS | {int(m[1]): "spine" for m in map(_SPINE_COMMENT.match, comments) if m}
    rows = [(number, cells) for number, line in enumerate(lines, 1) if (cells := _cells_of(line))]
    # Titles and headings come first.
    starts = (i for i, (_, cells) in enumerate(rows) if all(map(looks_numeric, cells[:2])))
    del rows[: next(starts, len(rows))]
    read = NumberReader(path, (cell for _, cells in rows for cell in cells))
    if longer := [line for line, cells in rows if len(cells) > len(_COLUMNS)]:
        warn(f"{path}, line {longer[0]}: the values after the seventh of a line are left out.")
    nodes: dict[int, Node] = {}
    for line, cells in rows:
        if len(cells) < len(_COLUMNS):
            raise InputError(
                f"{path}, line {line}: has {len(cells)} values; give {', '.join(_COLUMNS)}"
            )
        number, kind, x, y, z, radius, parent = map(read, cells, repeat(line), _COLUMNS)
        if not (number.is_integer() and parent.is_integer()) or radius < 0:
            raise InputError(
                f"{path}, line {line}: has the number {number:g}, the radius {radius:g} and the "
                f"parent {parent:g}; give whole numbers, and a radius of 0 or more"
            )
        if int(number) in nodes:
            raise InputError(
                f"{path}, line {line}: repeats the number {number:.0f} of line "
                f"{nodes[int(number)].line}; give each point its own"
            )
        point = point_of(path, line, [x, y, z, 2 * radius])
        nodes[int(number)] = Node(
            line, regions.get(int(kind)), point, None if parent < 0 else int(parent), int(kind)
        )
    for node in nodes.values():
        # Some writers mark the root with the parent 0.
        if node.parent == 0 and 0 not in nodes:
            node.parent = None
    if any(comment.endswith(_SIGNATURE) for comment in comments):
        # We repeat a point only to start a section, so no membrane lies between the two widths.
        for node in nodes.values():
            if node.parent in nodes:
                change = node.point - nodes[node.parent].point
                node.is_stem = bool(change[3] and not change[:3].any())
    return Tree(path, nodes, comments)


def _cells_of(line: str) -> list[str]:
    data = line.partition("#")[0].strip()
    if "," not in data:
        return data.replace(";", " ").split()
    commas_part = not re.search(r"[^,\s][\s;]+[^,\s]", data)
    return [cell for cell in re.split(r"[\s,]+" if commas_part else r"[\s;]+", data) if cell]


def write_swc(path: PathLike, morphology: Morphology, *, overwrite: bool = False) -> None:
    """Writes a cell as SWC.

    The soma becomes a sphere of the same area. Spines and loops are marked in comments, which
    `read_morphology` understands.

    Parameters
    ----------
    path : path
        The file to write, whose unit is µm.
    morphology : Morphology
        The cell.
    overwrite : bool
        Whether to replace a file that is already there.
    """
    soma, *others = as_instance("the morphology", morphology, Morphology).sections
    in_soma = {soma.name: soma}
    for section in others:
        if section.region == "soma" and section.parent and section.parent.section in in_soma:
            in_soma[section.name] = section
    others = [section for section in others if section.name not in in_soma]
    soma_um2 = sum(section.area_um2 for section in in_soma.values())
    types = {"soma": 3, "dendrite": 3, "axon": 2, "spine": _SPINE_TYPE}
    rows = [(1, *soma.point_at(0.5)[:3], np.sqrt(soma_um2 / np.pi), -1)]
    wanted: dict[str, set[float]] = {}
    for site in [
        *(s.parent for s in others if s.parent),
        *(e for ends in morphology.loops for e in ends),
    ]:
        wanted.setdefault(site.section, set()).add(site.x)
    numbers: dict[Site, int] = {}

    def number_of(site: Site | None) -> int:
        return 1 if site is None or site.section in in_soma else numbers[site]

    for section in others:
        parent = number_of(section.parent)
        places = sorted({*(section.arc_um / section.length_um), *wanted.get(section.name, ())})
        for x, point in zip(places, section.point_at(np.array(places)).T, strict=True):
            rows.append((types[section.region], *point, parent))
            parent = numbers[Site(section.name, x)] = len(rows)
    lines = [
        f"# {' '.join(morphology.name.split())}, {_SIGNATURE}",
        f"# spine type {_SPINE_TYPE}",
    ]
    lines += [f"# CYCLE_BREAK reconnect {number_of(b)} {number_of(a)}" for a, b in morphology.loops]
    lines += [
        f"{number} {kind} {x:.4f} {y:.4f} {z:.4f} {diam / 2:.5f} {parent}"
        for number, (kind, x, y, z, diam, parent) in enumerate(rows, 1)
    ]
    with new_file(Path(path), overwrite) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")


def loops_of(tree: Tree) -> list[tuple[int, int]]:
    """Each pair of nodes is one point, which the file lists twice so as to be a tree."""
    loops = [(int(m[1]), int(m[2])) for m in map(LOOP_COMMENT.match, tree.comments) if m]
    for number in {number for loop in loops for number in loop} - tree.nodes.keys():
        raise InputError(
            f"{tree.path}: a CYCLE_BREAK names point {number}, which is not in the file"
        )
    return loops
