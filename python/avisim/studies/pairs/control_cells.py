"""Cells without the low-threshold potassium current (KLT) that are otherwise like a phasic cell.

The papers' phasic cell differs from their tonic one in its capacitance as well as in KLT, and some
KLT is open at rest. These cells tell the three apart.
"""

import math

from avisim import _core
from avisim.data.cm_cell import CMCell, Gate

NO_KLT = "no KLT"
MATCHED_LEAK = "matched leak"
STRONG_LEAK = "4 nS leak"

_STRONG_LEAK_NS = 4
_STEP_MV = 0.01


def controls_of(phasic: CMCell) -> dict[str, CMCell]:
    """All have its capacitance. With the papers' cells, the strong leak exceeds the matched one."""
    return {
        NO_KLT: phasic.replace(g_klt=0),
        MATCHED_LEAK: _with_leak_for_klt(phasic),
        STRONG_LEAK: phasic.replace(g_klt=0, g_l=_STRONG_LEAK_NS),
    }


def _with_leak_for_klt(cell: CMCell) -> CMCell:
    """A cell with the same resting potential and input resistance, but a plain leak for its KLT."""
    rest_mv = _core.rest_mv(cell)
    assert rest_mv is not None
    below_pa, resting_pa, above_pa = (
        _steady_klt_pa(cell, rest_mv + step) for step in (-_STEP_MV, 0, _STEP_MV)
    )
    added_ns = (above_pa - below_pa) / (2 * _STEP_MV)
    g_l = cell.g_l + added_ns
    e_l = cell.e_l + (added_ns * (rest_mv - cell.e_l) - resting_pa) / g_l
    return cell.replace(g_klt=0, g_l=g_l, e_l=e_l)


def _steady_klt_pa(cell: CMCell, v_mv: float) -> float:
    open_share = _steady(cell.klt_m, v_mv) ** 4 * _steady(cell.klt_h, v_mv)
    return cell.g_klt * open_share * (v_mv - cell.e_k)


def _steady(gate: Gate, v_mv: float) -> float:
    return gate.floor + (1 - gate.floor) * (1 + math.exp((gate.v_half - v_mv) / gate.k)) ** -gate.p
