"""A toric spine: SWC without a soma, with loops in comments and sites in files beside it."""

from pathlib import Path

import numpy as np

from avisim.data.morphology import Site
from avisim.errors import InputError, warn
from avisim.icx.cell import evenly_along
from avisim.icx.toric import SPREAD_SITES, ToricSpine
from avisim.io import PathLike
from avisim.io.morphologies.swc import loops_of, read_swc
from avisim.io.morphologies.tree import Tree, reach, sections_of
from avisim.io.names import printable
from avisim.io.tables import read_matrix
from avisim.support.checks import as_positive, as_whole

# The pixels of Sanculi et al. (2020).
PIXEL_UM = 0.005
_LIKELY_DIAM_UM = (0.02, 5)


def read_toric_spine(
    path: PathLike, *, scale: float = PIXEL_UM, sites: int = SPREAD_SITES
) -> ToricSpine:
    """Reads a reconstructed toric spine from SWC.

    For X_….swc, X_AZ.txt lists the synapses' sites and X_neckpoint.txt the neck, as x y z. Without
    the second of these, the neck is the file's root.

    Parameters
    ----------
    path : path
        The SWC file, which has no soma and a radius at every point.
    scale : float
        The file's unit in µm. The default is a pixel of 5 nm.
    sites : int
        How many sites are spread evenly, with a warning, if no file lists them.

    Returns
    -------
    ToricSpine
        The spine in µm, named after its file.
    """
    path = Path(path)
    tree = read_swc(path)
    linked = tree.neighbours()
    necks, listed_sites = (_nearest_nodes(tree, ending) for ending in ["neckpoint", "AZ"])
    scale = as_positive("scale", scale)
    for node in tree.nodes.values():
        if node.point[3] == 0:
            raise InputError(f"{path}, line {node.line}: has no radius; give every point one")
        node.point, node.region = node.point * scale, "spine"
    usual_um = np.median([node.point[3] for node in tree.nodes.values()])
    if not _LIKELY_DIAM_UM[0] < usual_um < _LIKELY_DIAM_UM[1]:
        raise InputError(
            f"{path}: at the scale {scale:g}, the spine is about {usual_um:.3g} µm wide; give the "
            "file's unit in µm (--toric-scale, or scale= in Python)"
        )

    neck = necks[0] if necks else next(n for n, node in tree.nodes.items() if node.parent is None)
    loops = loops_of(tree)
    stops = {*listed_sites, *(number for loop in loops for number in loop)}
    sections, ends = sections_of(tree.nodes, reach(linked, [neck]), stops, joins_root=True)
    if not sections:
        raise InputError(f"{path}: has one point; give a spine's whole skeleton")

    def site_of(number: int) -> Site:
        return ends[number] or Site(sections[0].name, 0.0)

    places = [site_of(number) for number in listed_sites]
    if not places:
        places = evenly_along(sections, as_whole("sites", sites, 1, 10_000))
        warn(f"{path}: has no list of synapse sites, so {len(places)} are spread evenly.")
    joined = tuple((site_of(first), site_of(second)) for first, second in loops)
    return ToricSpine(tuple(sections), joined, tuple(places), printable(path.stem))


def _nearest_nodes(tree: Tree, ending: str) -> list[int]:
    stem = tree.path.stem
    beside = (
        tree.path.with_name(f"{name}_{ending}.txt") for name in [stem, stem.partition("_")[0]]
    )
    path = next((path for path in beside if path.is_file()), None)
    if path is None:
        return []
    wanted = read_matrix(path)
    if wanted.shape[1] != 3:
        raise InputError(f"{path}: has {wanted.shape[1]} values a line; give x, y and z")
    points = np.array([node.point[:3] for node in tree.nodes.values()])
    distances = np.linalg.norm(wanted[:, np.newaxis] - points, axis=2)
    if distances.min(axis=1).max() > np.ptp(points, axis=0).max():
        raise InputError(f"{path}: has a point far from the spine; give it in the SWC file's unit")
    return [list(tree.nodes)[place] for place in distances.argmin(axis=1)]
