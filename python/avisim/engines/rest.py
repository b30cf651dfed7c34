"""Tells the user when a cell that is to start at rest has no rest to stay at."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import compress

import numpy as np

from avisim.data.cable_cell import CableCell, values_of
from avisim.engines.cable import Trial, Wiring, core_run, given_inputs, obstacles_in
from avisim.engines.options import Options
from avisim.engines.trials import AnyCell
from avisim.errors import InputError, warn

# Of a sweep, so many evenly spaced variants are tried.
_MOST_TRIED = 16
_NUDGE_MV, _WATCHED_MS, _FAR_MV = 0.02, 300, 5
_CURE = "as when a cell fires by itself. Give it a v_init to choose its start."


def warn_if_restless(cells: Sequence[AnyCell], restless: Sequence[bool]) -> None:
    """Both have an entry for each trial."""
    if names := [cell.name for cell in compress(cells, restless) if isinstance(cell, CableCell)]:
        warn(f"{names[0]} has no resting state in {len(names)} of {len(restless)} trials, {_CURE}")
        return
    variants: dict[CableCell, list[CableCell]] = {}
    for cell in dict.fromkeys(cell for cell in cells if isinstance(cell, CableCell)):
        variants.setdefault(cell.original or cell, []).append(cell)
    for original, own in variants.items():
        places = np.unique(np.linspace(0, len(own) - 1, _MOST_TRIED).astype(int))
        tried = [own[i] for i in places if np.isnan(values_of(own[i], "v_init")[0])]
        if _any_leaves_its_rest([cell for cell in tried if not obstacles_in(cell)]):
            warn(f"{original.name} leaves its resting state at the slightest nudge, {_CURE}")


def _any_leaves_its_rest(cells: Sequence[CableCell]) -> bool:
    """The search for a rest finds where the currents balance, and that balance may be unstable."""
    if not cells:
        return False
    nudge_pa = np.zeros(_WATCHED_MS)
    nudge_pa[0] = _NUDGE_MV * cells[0].capacitance_pf
    inputs = given_inputs([nudge_pa] * len(cells), 1)
    with suppress(InputError):
        found = core_run(cells, Wiring()).simulate(
            list(range(len(cells))), inputs, Options(record_voltage=True), 1, 1, None
        )
        # At the soma alone, since a dendrite may rest far from it.
        somas_mv = np.array([Trial(*each).voltage_mv for each in found])
        return bool(np.ptp(somas_mv, axis=1).max() > _FAR_MV)
    return True
