"""Steady resistances within a cell."""

from collections.abc import Sequence
from typing import Any

from avisim import _core
from avisim.checks import Floats
from avisim.icx.settings import Settings, as_settings, membrane_of
from avisim.mesh import LONGEST_SEGMENT, Mesh
from avisim.morphology import Morphology


def resistances_mohm(
    morphology: Morphology,
    sites: Sequence[tuple[str, float]],
    preset: Settings | str = "ampa_spine",
    **changes: Any,
) -> Floats:
    """Steady resistances between (section, x) sites: input on the diagonal, else transfer."""
    checked = [morphology.site(*site) for site in sites]
    membrane = membrane_of(as_settings(preset, **changes))
    mesh = Mesh(morphology, membrane, checked, longest_segment=LONGEST_SEGMENT / 4)
    return _core.resistances_mohm(mesh, [mesh.place_of(site) for site in checked])
