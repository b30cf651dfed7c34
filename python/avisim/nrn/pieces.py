"""Reads the geometry of NEURON sections as rows of cones, and where these meet."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from avisim.data.morphology import SAME_POINT_UM, cones_area_um2, without_steps
from avisim.errors import InputError, listed, warn
from avisim.support.checks import Floats

# What NEURON gives a section whose diameter was never set.
UNSET_DIAM_UM = 500
# A cone this many times as long as its change in radius has 0.5% more area than a cylinder.
_CONE_LENGTH = 10
_TOLERANCE = 0.02
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(eq=False)
class Piece:
    """A NEURON section, or its part between two shares of its length from its connected end."""

    source: Any
    points: Floats
    start: float = 0.0
    stop: float = 1.0


# A piece, and a share of its length.
Spot = tuple[Piece, float]


def pieces_of(tree: list[Any], subject: object, scale: float, diam: float | None) -> list[Piece]:
    pieces = []
    for number, section in enumerate(tree):
        if not section.L < SAME_POINT_UM:
            # The angle serves drawings alone.
            pieces += (
                [_traced(section)] if section.n3d() else _stylised(section, number * _GOLDEN_ANGLE)
            )
    if not pieces:
        raise InputError("no section has a length; give each two or more points, or L and diam")
    for piece in pieces:
        if not np.isfinite(piece.points).all():
            raise InputError(f"the size of {piece.source} is not finite; check its L and diam")
        piece.points = scale * without_steps(piece.points)
    _fill_diameters(pieces, subject, diam)
    if empty := [section.name() for section in tree if section.L < SAME_POINT_UM]:
        warn(f"{subject}: sections without length are left out: {listed(empty)}.")
    if marked := sum(s.spine3d(i) > 0 for s in tree for i in range(s.n3d())):
        warn(f"{subject}: its {marked} spine marks have no shape, and are left out.")
    if cut := dict.fromkeys(piece.source.name() for piece in pieces if piece.start):
        warn(f"{subject}: sections with steep steps in diam are cut into cylinders: {listed(cut)}.")
    return pieces


def _traced(section: Any) -> Piece:
    """NEURON lists the points from the connected end, also where that is the 1 end."""
    columns = [section.x3d, section.y3d, section.z3d, section.diam3d]
    return Piece(section, np.array([[of(i) for of in columns] for i in range(section.n3d())]))


def _stylised(section: Any, angle: float) -> list[Piece]:
    """NEURON's segments are cylinders. Short cones join them, unless that changes too much."""
    diams = np.array([0 if each.diam == UNSET_DIAM_UM else each.diam for each in section])
    diams = diams[::-1] if section.orientation() else diams
    steps = np.flatnonzero(np.diff(diams)) + 1

    def points_at(edges: Any, widths: Any) -> Floats:
        arc_um = np.array(edges) * section.L / len(diams)
        return np.column_stack([np.outer(arc_um, [math.cos(angle), math.sin(angle), 0]), widths])

    cones_um = _CONE_LENGTH * np.abs(diams[steps] - diams[steps - 1]) / 2
    halves = np.minimum(cones_um * len(diams) / section.L, 1) / 2
    edges = np.array([0, *np.ravel([steps - halves, steps + halves], "F"), len(diams)])
    widths = np.repeat(diams[[0, *steps]], 2)
    points = points_at(edges, widths)
    if not len(steps):
        return [Piece(section, points)]
    if diams.min() > 0:
        area = cones_area_um2(points) / (np.pi * diams.mean() * section.L)
        resistance = (np.diff(edges) / (widths[1:] * widths[:-1])).sum() / (diams**-2).sum()
        if max(abs(area - 1), abs(resistance - 1)) <= _TOLERANCE:
            return [Piece(section, points)]
    return [
        Piece(section, points_at([a, b], [diams[a]] * 2), a / len(diams), b / len(diams))
        for a, b in pairwise([0, *steps.tolist(), len(diams)])
    ]


def _fill_diameters(pieces: list[Piece], subject: object, diam: float | None) -> None:
    bare = [piece for piece in pieces if piece.points[:, 3].min() <= 0]
    if not bare:
        if diam is not None:
            warn(f"{subject}: diam does not count, since every point has its own.")
        return
    names = listed(dict.fromkeys(piece.source.name() for piece in bare))
    if diam is None:
        if not all(piece.points[:, 3].max() > 0 for piece in bare):
            raise InputError(f"diam is 0 or was never set in {names}; set it")
        diam = min(width for piece in pieces for width in piece.points[:, 3] if width > 0)
    for piece in bare:
        piece.points[piece.points[:, 3] <= 0, 3] = diam
    warn(f"{subject}: points without a diameter are made {diam:.3g} µm wide, in {names}.")


def joints_of(pieces: list[Piece]) -> dict[Piece, dict[float, list[Spot]]]:
    """For each place on a piece at which others meet it, all the spots that meet there."""
    by_source: dict[Any, list[Piece]] = {}
    for piece in pieces:
        by_source.setdefault(piece.source, []).append(piece)
    meetings: dict[Spot | None, list[Spot]] = {}
    for piece in pieces:
        spot = _spot_at(piece.source, piece.start, by_source)
        meetings.setdefault(spot, [spot] if spot else []).append((piece, 0.0))
    joints: dict[Piece, dict[float, list[Spot]]] = {piece: {} for piece in pieces}
    for spots in meetings.values():
        for piece, x in spots:
            joints[piece][x] = spots
    return joints


def _spot_at(section: Any, x: float, by_source: dict[Any, list[Piece]]) -> Spot | None:
    """The start of a section is a spot on its parent, and that of the root is None."""
    while section not in by_source or x * section.L < SAME_POINT_UM:
        if (segment := section.parentseg()) is None:
            return None
        section = segment.sec
        x = 1 - segment.x if section.orientation() else segment.x
    slack = SAME_POINT_UM / section.L
    piece = next(piece for piece in by_source[section] if x <= piece.stop + slack)
    return piece, 1.0 if x >= piece.stop - slack else (x - piece.start) / (piece.stop - piece.start)
