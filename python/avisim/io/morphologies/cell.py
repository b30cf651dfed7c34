"""Makes a cell of a file's points, or says why they cannot be simulated."""

import dataclasses

import numpy as np

from avisim.data.morphology import SOMA, Morphology, spines_among
from avisim.errors import InputError, listed, warn
from avisim.io.morphologies.soma import USUAL_SOMA_UM, soma_nodes, soma_section
from avisim.io.morphologies.swc import loops_of
from avisim.io.morphologies.tree import Tree, reach, sections_of
from avisim.io.names import printable

_LIKELY_DIAM_UM = (0.02, 25)
_LIKELY_EXTENT_UM = (2, 30_000)
_NOTED_GAP_UM = 20


def cell_of(tree: Tree, scale: float | None, diam: float | None) -> Morphology:
    linked = tree.neighbours()
    nodes = tree.nodes
    if scale is None:
        _require_micrometres(tree)
    else:
        for node in nodes.values():
            node.point = node.point * scale
    in_soma = soma_nodes(tree, linked)
    before = reach(linked, in_soma)
    _note_unknown_types(tree, before)
    for number, parent in before.items():
        if parent is not None and nodes[number].region in (None, "soma"):
            nodes[number].region = (
                nodes[parent].region if before[parent] is not None else "dendrite"
            )
    soma = soma_section(tree, in_soma)
    _fill_diameters(tree, before, diam)
    _mark_stems(tree, linked, before)
    _note_gaps(tree, before, soma.length_um / 2)

    loops = loops_of(tree)
    others, ends = sections_of(nodes, before, {n for loop in loops for n in loop}, joins_root=False)
    sections = [soma, *(s if s.parent else dataclasses.replace(s, parent=SOMA) for s in others)]
    return Morphology(
        tuple(sections),
        spines_among(sections),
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


def _note_unknown_types(tree: Tree, before: dict[int, int | None]) -> None:
    nodes = [tree.nodes[number] for number, parent in before.items() if parent is not None]
    if types := [n.swc_type for n in nodes if n.region is None and n.swc_type is not None]:
        warn(
            f"{tree.path}: {len(types)} points have a type other than 1 to 4 "
            f"({listed([str(each) for each in sorted(set(types))])}). Each is given the region of "
            "the neurite that it continues, or else counts as dendrite."
        )


def _mark_stems(tree: Tree, linked: dict[int, list[int]], before: dict[int, int | None]) -> None:
    """Finds the SWC neurites that Import3d starts at their soma point, and not at their own."""
    nodes = tree.nodes
    second = sorted(nodes)[1:2]
    for number, parent in before.items():
        node = nodes[number]
        if parent is None or before[parent] is not None or node.swc_type is None:
            continue
        others = [nodes[other] for other in linked[number] if other != parent]
        branches = [other for other in others if other.region != "spine"] or others
        onward = [other.swc_type for other in branches]
        # Import3d keeps a lone point before a fork only if it is the file's second.
        is_lone = [number] == second if len(onward) > 1 else onward != [node.swc_type]
        at_soma_end = sum(before[other] is None for other in linked[parent]) == 1
        node.is_stem = is_lone or at_soma_end or nodes[parent].region != "soma"


def _note_gaps(tree: Tree, before: dict[int, int | None], soma_radius_um: float) -> None:
    nodes = tree.nodes
    gaps_um = {
        node.line: np.linalg.norm(node.point[:3] - nodes[parent].point[:3]) - soma_radius_um
        for number, parent in before.items()
        if parent is not None and before[parent] is None and not (node := nodes[number]).is_stem
    }
    if far := [f"line {n} ({gap:.0f} µm)" for n, gap in gaps_um.items() if gap > _NOTED_GAP_UM]:
        warn(
            f"{tree.path}: neurites start away from the soma, on {listed(far)}. As in NEURON's "
            "Import3d, they are joined to it with no cable between."
        )


def _fill_diameters(tree: Tree, before: dict[int, int | None], diam: float | None) -> None:
    neurite = [tree.nodes[number] for number, parent in before.items() if parent is not None]
    missing = [node for node in neurite if node.point[3] <= 0]
    if not missing:
        if diam is not None:
            warn(f"{tree.path}: diam does not count, since every point has its own.")
        return
    if diam is None and len(missing) > len(neurite) / 2:
        raise InputError(
            f"{tree.path}, line {missing[0].line}: has no radius, like {len(missing)} of the "
            f"{len(neurite)} points; give them a diameter in µm (--diam, or diam= in Python)"
        )
    fill = diam or min(node.point[3] for node in neurite if node.point[3] > 0)
    for node in missing:
        node.point[3] = fill
    soma = "" if len(missing) < len(neurite) else f" A soma without one is {USUAL_SOMA_UM} µm wide."
    warn(
        f"{tree.path}: {len(missing)} points have no radius, and are made {fill:.3g} µm wide.{soma}"
    )
