"""The soma of a traced cell: which points it has, and how much membrane."""

import numpy as np

from avisim.data.morphology import Section, cones_area_um2, cylinder
from avisim.errors import InputError, warn
from avisim.io.morphologies.tree import Tree, reach
from avisim.support.checks import Floats

USUAL_SOMA_UM = 10
# No tracer leaves this gap between the points of one soma.
_LONGEST_STEP_UM = 50
# Import3d samples an outline this finely, and cuts it this often.
_OUTLINE_SAMPLES = 101
_CUTS = 21


def soma_nodes(tree: Tree, linked: dict[int, list[int]]) -> list[int]:
    nodes = tree.nodes
    marked = [number for number, node in nodes.items() if node.region == "soma"]
    if not marked:
        root = next(number for number, node in nodes.items() if node.parent is None)
        warn(f"{tree.path}: has no soma, so its root, on line {nodes[root].line}, stands for one.")
        return [root]
    widest = max(marked, key=lambda number: nodes[number].point[3])
    diam = nodes[widest].point[3]

    def apart_um(one: int, other: int) -> float:
        return float(np.linalg.norm(nodes[one].point[:3] - nodes[other].point[:3]))

    longest_um = max(_LONGEST_STEP_UM, 3 * diam)
    within = {
        n: [m for m in linked[n] if nodes[m].region == "soma" and apart_um(n, m) <= longest_um]
        for n in marked
    }
    joined = reach(within, [widest])
    strays = [number for number in marked if number not in joined]
    for stray in strays:
        if nodes[stray].point[3] >= diam / 2 and apart_um(stray, widest) > 2 * diam:
            raise InputError(
                f"{tree.path}, line {nodes[stray].line}: is a second soma, "
                f"{apart_um(stray, widest):.0f} µm from that of line {nodes[widest].line}; give "
                "each cell a file of its own, or give this point the type 3 if it is no soma"
            )
    if strays:
        warn(f"{tree.path}: {len(strays)} soma points lie apart, and count as neurite.")
    return [number for number in marked if number in joined]


def soma_section(tree: Tree, numbers: list[int]) -> Section:
    """A cylinder as long as it is wide, with the area of the soma's sphere, cones or outline."""
    nodes = [tree.nodes[number] for number in numbers]
    points = np.array([node.point for node in nodes])
    centre = points[:, :3].mean(axis=0)
    members = set(numbers)
    cones = [np.array([n.point, tree.nodes[n.parent].point]) for n in nodes if n.parent in members]
    length_um = sum(np.linalg.norm(first[:3] - second[:3]) for first, second in cones)
    reach_um = np.linalg.norm(points[:, :3] - centre, axis=1).mean()
    diam = points[:, 3].max()
    # NeuroMorpho.Org writes a sphere as three points, in rounded numbers.
    is_sphere = len(nodes) == 3 and not np.ptp(points[:, 3]) and abs(length_um - diam) < diam / 100
    # Only a line that goes around the soma is this long for its reach.
    if len(nodes) > 3 and length_um > 4.5 * reach_um > 4.5 * points[:, 3].mean():
        diam = 2 * reach_um
        warn(f"{tree.path}: the soma's points go around it, and are read as its outline.")
    elif cones and not is_sphere:
        area = unless_flat(tree.path, sum(map(cones_area_um2, cones)), np.pi * diam**2)
        diam = np.sqrt(area / np.pi)
    if diam == 0:
        diam = USUAL_SOMA_UM
        if any(node.point[3] for node in tree.nodes.values()):
            warn(f"{tree.path}: the soma has no radius, and is made {diam} µm wide.")
    along = np.array([1.0, 0, 0])
    return Section("soma", "soma", cylinder(centre - along * diam / 2, along, diam, diam))


def unless_flat(path: object, area: float, widest_area: float) -> float:
    """Cones have no end faces, so those of a soma that was traced at one depth have little area."""
    if area >= widest_area / 2:
        return area
    warn(
        f"{path}: the soma is traced so flat that its sides have only {area / widest_area:.0%} of "
        "the area that its width implies. It is given the larger area, unlike in NEURON's Import3d."
    )
    return widest_area


def outline_area(outline: Floats) -> float:
    """Of the body that an outline of x, y and z sweeps as it turns about its long axis."""
    samples = _evenly_around(outline)
    samples -= samples.mean(axis=0)
    long_axis, short_axis, _ = np.linalg.svd(samples, full_matrices=False)[2]
    # Depth jumps as the tracer refocuses, and is no part of the outline's width.
    along = samples @ long_axis
    across = samples[:, :2] @ short_axis[:2] / (np.linalg.norm(short_axis[:2]) or 1)
    _, first, *_, last, _ = np.sort(along)
    cuts = np.linspace(first, last, _CUTS)
    # Each side runs from one tip to the other.
    order = np.roll(np.arange(len(along)), -along.argmin())
    tip = along[order].argmax()
    sides = [order[: tip + 1], np.append(order[tip:], order[0])[::-1]]
    one, other = (np.interp(cuts, np.maximum.accumulate(along[s]), across[s]) for s in sides)
    widths = np.abs(one - other)
    if widths.max() <= 1e-6 * np.ptp(along):
        # A line across the soma gives its diameter.
        return float(np.pi * np.ptp(along) ** 2)
    widths[[0, -1]] = (widths[[0, -1]] + widths[[1, -2]]) / 2
    return cones_area_um2(np.column_stack([cuts, np.zeros((_CUTS, 2)), widths]))


def stack_area(outlines: list[Floats]) -> float:
    """Of the cones between outlines at several depths, each of which counts as a circle."""
    circles = []
    for outline in sorted(outlines, key=lambda outline: outline[:, 2].mean()):
        samples = _evenly_around(outline)
        centre = samples.mean(axis=0)
        perimeter = np.linalg.norm(outline - np.roll(outline, 1, axis=0), axis=1).sum()
        # Two estimates of the radius add up to a diameter.
        diam = np.linalg.norm(samples - centre, axis=1).mean() + perimeter / (2 * np.pi)
        circles.append([*centre, diam])
    return cones_area_um2(np.array(circles))


def _evenly_around(outline: Floats) -> Floats:
    steps = np.linalg.norm(np.diff(outline[:, :2], axis=0), axis=1)
    arc = np.concatenate([[0], np.cumsum(steps)])
    places = np.linspace(0, arc[-1], _OUTLINE_SAMPLES)
    return np.column_stack([np.interp(places, arc, column) for column in outline.T])
