"""The CM cell as plain data. Its numbers, with their sources, stand in the core."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from avisim import _core
from avisim.support.checks import as_instance, coerce_fields, field_names, require_known

_TONIC = _core.tonic_cell()
# Those of the papers' cell, and then with the slow gate.
GATE_NAMES: list[str] = _core.GATE_NAMES
ALL_GATES = [*GATE_NAMES, "ks_m"]
# Each channel, as in the name of its mechanism, and its conductance.
CHANNELS = {name: f"g_{name}" for name in ["na", "kht", "ka", "klt", "ks"]} | {"ih": "g_h"}
_GATE_UNITS = dict.fromkeys(["v_half", "k", "v_tau", "k_a", "k_b"], "mV") | {"t0": "ms"}
_GATE_UNITS |= dict.fromkeys(["a", "b", "c"], "kHz")
_CELL_UNITS = {
    name: "nS" if name[0] == "g" else "mV" for name in _TONIC if name[:2] in ("g_", "e_")
}
_CELL_UNITS["c_m"] = "pF"


@dataclass(frozen=True, kw_only=True)
class Gate:
    """A first-order gate, with V in mV and times in ms.

    It relaxes to its steady state with the time constant tau::

        steady = floor + (1 - floor) (1 + exp(-(V - v_half) / k))^-p
        tau = t0 + 1 / (a exp((V - v_tau) / k_a) + b exp(-(V - v_tau) / k_b) + c)

    Parameters
    ----------
    v_half, k : float
        The midpoint and the slope factor of the steady state's sigmoid, in mV. With a negative `k`,
        depolarisation closes the gate.
    p : float
        The power to which that sigmoid is raised.
    t0 : float
        The part of the time constant that does not depend on V, in ms.
    v_tau : float
        The voltage at which the two rates are `a` and `b`, in mV.
    a, b : float
        The two voltage-dependent rates at `v_tau`, per ms.
    k_a, k_b : float
        The rise in V that makes the first rate e times as high, and the fall that does so for the
        second, in mV.
    c : float
        A rate that does not depend on V, per ms.
    floor : float
        The share of the gate that never closes.
    """

    v_half: float
    k: float
    p: float
    t0: float
    v_tau: float
    a: float
    k_a: float
    b: float
    k_b: float
    c: float = 0.0
    floor: float = 0.0

    def __post_init__(self) -> None:
        coerce_fields(self, _GATE_UNITS)


_GATES = {name: Gate(**_TONIC[name]) for name in ALL_GATES}


@dataclass(frozen=True, kw_only=True, repr=False)
class CMCell:
    """A single-compartment songbird CM cell, in pF, nS and mV.

    The defaults are the tonic cell. docs/models.md has the equations and the values.

    Parameters
    ----------
    c_m : float
        The capacitance, in pF.
    g_l : float
        The leak conductance, in nS.
    g_na, g_h : float
        The maximal conductances of the sodium and the hyperpolarisation-activated current, in nS.
    g_kht, g_ka, g_klt : float
        The maximal conductances of the high-threshold, the A-type and the low-threshold potassium
        current, in nS.
    e_l, e_na, e_k, e_h : float
        The reversal potentials of the leak, sodium, potassium and h currents, in mV.
    kht_m_share : float
        The share of `g_kht` that `kht_m` gates. `kht_n` gates the rest.
    na_m, na_h : Gate
        The activation and the inactivation of the sodium current, which goes as m³h.
    kht_m, kht_n : Gate
        The two activations of the high-threshold potassium current, whose parts go as m² and n.
    ka_m, ka_h, ka_c : Gate
        The activation and the two inactivations of the A-type current, which goes as m⁴hc.
    klt_m, klt_h : Gate
        The activation and the inactivation of the low-threshold current, which goes as m⁴h.
    ih_h : Gate
        The gate of the h current.
    g_ks : float
        The maximal conductance of a slow potassium current, in nS. The published cells have none.
        It makes a cell adapt, as many real ones do.
    ks_m : Gate
        Its gate, which opens a little with each spike and closes in about 100 ms.

    Examples
    --------
    >>> CMCell.phasic(g_klt=100).replace(na_m={"v_half": -40})
    CMCell(c_m=40.0, g_klt=100.0, na_m=Gate(v_half=-40.0, ...))
    """

    c_m: float = _TONIC["c_m"]
    g_l: float = _TONIC["g_l"]
    g_na: float = _TONIC["g_na"]
    g_kht: float = _TONIC["g_kht"]
    g_ka: float = _TONIC["g_ka"]
    g_klt: float = _TONIC["g_klt"]
    g_h: float = _TONIC["g_h"]
    e_l: float = _TONIC["e_l"]
    e_na: float = _TONIC["e_na"]
    e_k: float = _TONIC["e_k"]
    e_h: float = _TONIC["e_h"]
    kht_m_share: float = _TONIC["kht_m_share"]
    na_m: Gate = _GATES["na_m"]
    na_h: Gate = _GATES["na_h"]
    kht_m: Gate = _GATES["kht_m"]
    kht_n: Gate = _GATES["kht_n"]
    ka_m: Gate = _GATES["ka_m"]
    ka_h: Gate = _GATES["ka_h"]
    ka_c: Gate = _GATES["ka_c"]
    klt_m: Gate = _GATES["klt_m"]
    klt_h: Gate = _GATES["klt_h"]
    ih_h: Gate = _GATES["ih_h"]
    g_ks: float = _TONIC["g_ks"]
    ks_m: Gate = _GATES["ks_m"]

    def __post_init__(self) -> None:
        coerce_fields(self, _CELL_UNITS)
        for name in ALL_GATES:
            as_instance(name, getattr(self, name), Gate)
        _core.validate_cell(self)

    def __repr__(self) -> str:
        changed = (
            f"{field.name}={getattr(self, field.name)!r}"
            for field in dataclasses.fields(self)
            if getattr(self, field.name) != field.default
        )
        return f"CMCell({', '.join(changed)})"

    @classmethod
    def tonic(cls, **changes: Any) -> Self:
        """The cell that fires throughout a current step.

        Parameters
        ----------
        **changes
            New values for any of the fields, by name.

        Returns
        -------
        CMCell
            The tonic cell, changed as by `replace`.
        """
        return cls().replace(**changes)

    @classmethod
    def phasic(cls, **changes: Any) -> Self:
        """The cell that fires once at the onset of a step.

        It has a low-threshold potassium current, and a smaller capacitance than the tonic cell.

        Parameters
        ----------
        **changes
            New values for any of the fields, by name.

        Returns
        -------
        CMCell
            The phasic cell, changed as by `replace`.
        """
        return cls().replace(**(_core.phasic_cell())).replace(**changes)

    def replace(self, **changes: Any) -> Self:
        """A changed copy.

        Parameters
        ----------
        **changes
            New values for any of the fields, by name. A gate takes a Gate, or a dict of the fields
            to change.

        Returns
        -------
        CMCell
            The copy. This cell stays as it is.
        """
        for name, value in changes.items():
            require_known("cell parameter", name, field_names(self))
            if name in ALL_GATES and isinstance(value, dict):
                for field in value:
                    require_known("gate parameter", field, field_names(Gate))
                changes[name] = dataclasses.replace(getattr(self, name), **value)
        return dataclasses.replace(self, **changes)

    @property
    def rest_mv(self) -> float | None:
        """The resting potential in mV, or None for a cell that fires by itself."""
        return _core.rest_mv(self)

    @property
    def input_resistance_mohm(self) -> float | None:
        """The steady-state slope resistance at rest in MΩ, or None for a cell without a rest."""
        return _core.input_resistance_mohm(self)


def channel_values(cell: CMCell) -> tuple[list[str], dict[str, float]]:
    """The mechanisms of the cell's channels, and their range variables. KS is left out if off."""
    channels = {name: g for name, g in CHANNELS.items() if name != "ks" or cell.g_ks}
    values = {"ena": cell.e_na, "ek": cell.e_k, "e_avi_ih": cell.e_h}
    values["m_share_avi_kht"] = cell.kht_m_share
    for channel, conductance in channels.items():
        values[f"gbar_avi_{channel}"] = getattr(cell, conductance) * (1e-3 / cell.c_m)
    for name in ALL_GATES:
        channel, gate = name.split("_")
        for field in field_names(Gate) if channel in channels else []:
            values[f"{gate}_{field}_avi_{channel}"] = getattr(getattr(cell, name), field)
    return [f"avi_{channel}" for channel in channels], values


def cell_fields(cell: CMCell) -> dict[str, object]:
    """For a file. An unused slow current is left out, so that older unfinished runs resume."""
    fields = dataclasses.asdict(cell)
    if (cell.g_ks, cell.ks_m) == (CMCell.g_ks, CMCell.ks_m):
        del fields["g_ks"], fields["ks_m"]
    return fields


def cell_with(fields: Mapping[str, object]) -> CMCell:
    return CMCell().replace(**fields)
