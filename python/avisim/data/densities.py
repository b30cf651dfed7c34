"""How dense each channel is along a cell, relative to the single-compartment cell."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from avisim.data.cm_cell import CMCell
from avisim.data.mesh import Mesh
from avisim.data.morphology import REGIONS
from avisim.errors import InputError, warn
from avisim.support.checks import Floats, as_finite, require_known

# In the order of the core's channels.
CONDUCTANCES = ("g_l", "g_na", "g_kht", "g_ka", "g_klt", "g_h", "g_ks")
# By "g_na" or "g_na.dendrite": a factor, or (distance in µm, factor) points that lines join.
Densities = Mapping[str, float | Sequence[tuple[float, float]]]
_MOST_FACTOR = 10_000


def relative_densities(mesh: Mesh, densities: Densities) -> Floats:
    """As (segments, conductances). An entry for a region beats one for the whole cell."""
    if not isinstance(densities, Mapping):
        raise InputError(f'densities is {densities!r}; give a mapping such as {{"g_na.axon": 5}}')
    regions = np.repeat([c.region for c in mesh.cables], [c.nseg for c in mesh.cables])
    distances_um = _distances_um(mesh)
    factors = np.ones((len(regions), len(CONDUCTANCES)))
    for name in sorted(densities, key=lambda name: "." in str(name)):
        conductance, dot, region = str(name).partition(".")
        require_known("conductance", conductance, CONDUCTANCES)
        if dot:
            require_known("region", region, REGIONS)
        points = _points_of(name, densities[name])
        where = regions == region if dot else np.full(len(regions), True)
        if not where.any():
            warn(
                f"The density {name} does not count, since {mesh.morphology.name} has no {region}."
            )
        factors[where, CONDUCTANCES.index(conductance)] = np.interp(distances_um[where], *points.T)
    return factors


def note_absent_channels(densities: Densities, cells: Collection[CMCell]) -> None:
    """`relative_densities` must have checked their names."""
    for name, factor in densities.items():
        conductance = name.partition(".")[0]
        # A factor of 0 asks for what is so already.
        if np.any(factor) and not any(getattr(cell, conductance) for cell in cells):
            warn(f"The density {name} does not count, since the channels' {conductance} is 0.")


def densities_in(words: Sequence[str]) -> Densities:
    """Reads words such as g_na.axon=5 and g_ka.dendrite=0:1,200:3."""
    densities: dict[str, float | list[tuple[float, float]]] = {}
    for word in words:
        name, _, text = word.partition("=")
        if name in densities:
            raise InputError(f"the density {name} is given twice; leave one out")
        try:
            pairs = (point.split(":") for point in text.split(","))
            densities[name] = (
                [(float(a), float(b)) for a, b in pairs] if ":" in text else float(text)
            )
        except ValueError:
            raise InputError(
                f"the density {word!r} cannot be read; give a factor, as in g_na.axon=5, or "
                "distances in µm with their factors, as in g_ka.dendrite=0:1,200:3"
            ) from None
    return densities


def _points_of(name: str, given: float | Sequence[tuple[float, float]]) -> Floats:
    points = as_finite(f"the density {name}", given, 2, "", promote=True)
    if np.ndim(given) == 0:
        points = np.array([[0, points.item()]])
    if (
        points.shape[1] != 2
        or np.ndim(given) == 1
        or (np.diff(points[:, 0]) <= 0).any()
        or not ((points[:, 1] >= 0) & (points[:, 1] <= _MOST_FACTOR)).all()
    ):
        raise InputError(
            f"the density {name} is {given!r}; give a factor from 0 to {_MOST_FACTOR:,}, or pairs "
            "of a distance in µm and such a factor, with the distances rising"
        )
    return points


def _distances_um(mesh: Mesh) -> Floats:
    """Of each segment's centre, from the soma's surface along the tree."""
    starts_um: list[float] = []
    lengths_um = [0 if c.region == "soma" else float(c.arc_um[-1]) for c in mesh.cables]
    distances = []
    for cable, length_um in zip(mesh.cables, lengths_um, strict=True):
        parent, x = cable.parent
        in_soma = cable.region == "soma" or not starts_um
        starts_um.append(0 if in_soma else starts_um[parent] + x * lengths_um[parent])
        distances.append(starts_um[-1] + length_um * (np.arange(cable.nseg) + 0.5) / cable.nseg)
    return np.concatenate(distances)
