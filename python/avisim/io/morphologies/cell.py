"""Makes a cell of a file's points, or says why they cannot be simulated."""

import dataclasses

import numpy as np

from avisim.errors import InputError, warn
from avisim.io.morphologies.swc import loops_of
from avisim.io.morphologies.tree import Tree, reach, sections_of
from avisim.io.names import printable
from avisim.morphology import SOMA, Morphology, Section, Site, Spine, cylinder

_LIKELY_DIAM_UM = (0.02, 25)
_LIKELY_EXTENT_UM = (2, 30_000)
_USUAL_SOMA_UM = 10


def cell_of(tree: Tree, scale: float | None, diam: float | None) -> Morphology:
    linked = tree.neighbours()
    nodes = tree.nodes
    if scale is None:
        _require_micrometres(tree)
    for node in nodes.values():
        node.point = node.point * (scale or 1)
    soma_nodes = _soma_nodes(tree, linked)
    before = reach(linked, soma_nodes)
    for number, parent in before.items():
        if parent is not None and nodes[number].region in (None, "soma"):
            nodes[number].region = (
                nodes[parent].region if before[parent] is not None else "dendrite"
            )
    soma = _soma_section(tree, soma_nodes)
    _fill_diameters(tree, before, diam)

    loops = loops_of(tree)
    others, ends = sections_of(nodes, before, {n for loop in loops for n in loop}, joins_root=False)
    if not any(section.region == "dendrite" for section in others):
        raise InputError(
            f"{tree.path}: has no dendrite; trace one, or give its points the SWC type 3 if they "
            "have another"
        )
    sections = [soma, *(dataclasses.replace(s, parent=s.parent or SOMA) for s in others)]
    return Morphology(
        tuple(sections),
        _spines_among(sections),
        tuple((ends[first] or SOMA, ends[second] or SOMA) for first, second in loops),
        printable(tree.path.stem),
    )


def _require_micrometres(tree: Tree) -> None:
    points = np.array([node.point for node in tree.nodes.values()])
    lines = [node.line for node in tree.nodes.values()]
    extent = np.ptp(points[:, :3], axis=0).max()
    diams = [n.point[3] for n in tree.nodes.values() if n.point[3] > 0 and n.region != "soma"]
    if not diams and len(points) < 2:
        return
    usual = float(np.median(diams)) if diams else 1.0
    if usual > _LIKELY_DIAM_UM[1] or extent > _LIKELY_EXTENT_UM[1]:
        guess = "nm, give the scale 0.001"
    elif usual < _LIKELY_DIAM_UM[0] or 0 < extent < _LIKELY_EXTENT_UM[0]:
        guess = "mm, give the scale 1000"
    else:
        return
    line = lines[int(np.abs(points[:, 3] - usual).argmin())]
    raise InputError(
        f"{tree.path}, line {line}: a usual point like this one is {usual:.4g} wide, and the cell "
        f"spans {extent:.4g}, which is unlikely in µm; if the unit is {guess} (--scale, or scale= "
        "in Python), and if it is µm, the scale 1"
    )


def _soma_nodes(tree: Tree, linked: dict[int, list[int]]) -> list[int]:
    marked = [number for number, node in tree.nodes.items() if node.region == "soma"]
    if not marked:
        root = next(number for number, node in tree.nodes.items() if node.parent is None)
        warn(
            f"{tree.path}: has no soma, so its root, on line {tree.nodes[root].line}, stands for "
            "one."
        )
        return [root]
    within = {
        n: [other for other in linked[n] if tree.nodes[other].region == "soma"] for n in marked
    }
    joined = list(reach(within, marked[:1]))
    if len(joined) < len(marked):
        warn(
            f"{tree.path}: {len(marked) - len(joined)} soma points lie apart, and count as neurite."
        )
    return joined


def _soma_section(tree: Tree, numbers: list[int]) -> Section:
    """Its area is that of its cones or its outline, and no less than its widest point's."""
    nodes = [tree.nodes[number] for number in numbers]
    points = np.array([node.point for node in nodes])
    centre = points[:, :3].mean(axis=0)
    members = set(numbers)
    ends = [(n.point, tree.nodes[n.parent].point) for n in nodes if n.parent in members]
    steps = [float(np.linalg.norm(first[:3] - second[:3])) for first, second in ends]
    area = sum(
        np.pi * (first[3] + second[3]) / 2 * np.hypot(step, (first[3] - second[3]) / 2)
        for (first, second), step in zip(ends, steps, strict=True)
    )
    diam = max(np.sqrt(area / np.pi), points[:, 3].max())
    reach_um = np.linalg.norm(points[:, :3] - centre, axis=1).mean()
    # Only a line that goes around the soma is this long for its reach.
    if len(nodes) > 3 and sum(steps) > 4.5 * reach_um > 4.5 * points[:, 3].mean():
        diam = 2 * reach_um
    if diam == 0:
        diam = _USUAL_SOMA_UM
        if any(node.point[3] for node in tree.nodes.values()):
            warn(f"{tree.path}: the soma has no radius, and is made {diam} µm wide.")
    along = np.array([1.0, 0, 0])
    return Section("soma", "soma", cylinder(centre - along * diam / 2, along, diam, diam))


def _fill_diameters(tree: Tree, before: dict[int, int | None], diam: float | None) -> None:
    neurite = [tree.nodes[number] for number, parent in before.items() if parent is not None]
    missing = [node for node in neurite if node.point[3] <= 0]
    if not missing:
        return
    if diam is None and len(missing) > len(neurite) / 2:
        raise InputError(
            f"{tree.path}, line {missing[0].line}: has no radius, like {len(missing)} of the "
            f"{len(neurite)} points; give them a diameter in µm (--diam, or diam= in Python)"
        )
    fill = diam or min(node.point[3] for node in neurite if node.point[3] > 0)
    for node in missing:
        node.point[3] = fill
    soma = (
        "" if len(missing) < len(neurite) else f" A soma without one is {_USUAL_SOMA_UM} µm wide."
    )
    warn(
        f"{tree.path}: {len(missing)} points have no radius, and are made {fill:.3g} µm wide.{soma}"
    )


def _spines_among(sections: list[Section]) -> tuple[Spine, ...]:
    necks: dict[str, Site] = {}
    members: dict[str, list[str]] = {}
    root_of: dict[str, str] = {}
    for section in sections:
        if section.region == "spine" and section.parent:
            root = root_of[section.name] = root_of.get(section.parent.section, section.name)
            necks.setdefault(root, section.parent)
            members.setdefault(root, []).append(section.name)
    return tuple(Spine(root, necks[root], tuple(names)) for root, names in members.items())
