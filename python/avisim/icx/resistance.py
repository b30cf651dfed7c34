"""Steady resistances within a cell."""

from collections.abc import Sequence
from typing import Any

from avisim import _core
from avisim.data.mesh import LONGEST_SEGMENT, Mesh
from avisim.data.morphology import Morphology
from avisim.icx.settings import Settings, as_settings, membrane_of
from avisim.icx.unused_settings import note_idle
from avisim.support.checks import Floats


def resistances_mohm(
    morphology: Morphology,
    sites: Sequence[tuple[str, float]],
    preset: Settings | str = "ampa_spine",
    **changes: Any,
) -> Floats:
    """The steady input and transfer resistances between sites of a passive cell.

    Parameters
    ----------
    morphology : Morphology
        The cell's shape, which may hold closed loops.
    sites : sequence of (str, float)
        For each site, a section's name and the place along it, from 0 to 1.
    preset : Settings or str
        The settings that give the membrane, or the name of a preset.
    **changes
        Settings that replace the preset's, such as `ra` in Ω cm or `g_pas` in S/cm².

    Returns
    -------
    ndarray
        The resistances in MΩ, as (sites, sites). The diagonal has the input resistances.
    """
    checked = [morphology.site(*site) for site in sites]
    membrane = membrane_of(as_settings(preset, **changes))
    idle = (name for name in changes if name != "ra" and not name.startswith("g_pas"))
    note_idle(idle, changes, "a steady resistance depends on the shape, ra and the leak alone")
    mesh = Mesh(morphology, membrane, checked, longest_segment=LONGEST_SEGMENT / 4)
    return _core.resistances_mohm(mesh, [mesh.place_of(site) for site in checked])
