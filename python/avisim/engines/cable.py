"""What both engines need to run any cell, and the fast engine's view of one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from avisim import _core
from avisim.data.cable_cell import CableCell, is_of_synapses, values_of
from avisim.data.mesh import Place
from avisim.data.synapses import Connection
from avisim.nmodl.equations import equations_of
from avisim.support.checks import Floats

_OF_EVERY_CELL = ("area", "diam", "cm", "Ra", "celsius", "v_init", "v_near_rest", "pace_factor")
SYNAPTIC_CURRENT = "i_syn"


class Probe(NamedTuple):
    """A variable by NEURON's name and in its unit, such as "v", "cai" or "m_hh".

    "i_syn" is the outward current of the `synapses` in nA. It is summed over them, as is a state
    such as "ExpSyn.g".
    """

    name: str
    place: Place
    synapses: tuple[int, ...] = ()


class Wiring(NamedTuple):
    """How a cell is driven and recorded. `neuron_dt_ms` is a step at which NEURON is accurate."""

    connections: Sequence[Connection] = ()
    recorded: Sequence[Probe] = ()
    neuron_dt_ms: float = 0.01


class Trial(NamedTuple):
    """`traces` are of the recorded probes, and `currents_pa` of a CM cell's channels."""

    spikes_ms: Floats
    v_min_mv: float
    v_max_mv: float
    voltage_mv: Floats | None
    currents_pa: Sequence[Floats] | None
    traces: Sequence[Floats] = ()
    is_restless: bool = False


def obstacles_in(cell: CableCell) -> list[str]:
    """Why the fast engine cannot run it, each with a file and a line."""
    return [each for name in cell.mod_files for each in obstacles_of(name, cell)]


def obstacles_of(mechanism: str, cell: CableCell) -> list[str]:
    if not (mod := cell.mod_files[mechanism]).text:
        return []
    equations = equations_of(mod)
    found = [equations.obstacle] * bool(equations.obstacle)
    if equations.shared:
        synapses = [i for i, each in enumerate(cell.placed) if each.mechanism == mechanism]
        segments = cell.tree.segments_of(cell.painted.get(mechanism, ()))
        segments += [cell.tree.segment_at(cell.placed[i].place) for i in synapses]
    for name, reason in equations.shared.items():
        # Any other name is of something that moves, such as the voltage.
        values = np.arange(len(segments), dtype=float)
        if name in cell.given:
            values = values_of(cell, name).take(
                synapses if is_of_synapses(name) else segments, mode="clip"
            )
        found += [reason] * bool(np.ptp(values))
    return list(dict.fromkeys(found))


def known_names(cell: CableCell) -> set[str]:
    """Those of the values that the fast engine reads."""
    known = {*_OF_EVERY_CELL}
    for name, mod in cell.mod_files.items():
        known.update(_core.usual_values(name, equations_of(mod).text if mod.text else ""))
    return known


def core_run(cells: Sequence[CableCell], wiring: Wiring) -> Any:
    """The cells must be variants of one original."""
    cell = cells[0]
    equations = {name: equations_of(mod) for name, mod in cell.mod_files.items() if mod.text}
    known = known_names(cell)
    return _core.CableRun(
        cell,
        {name: each.text for name, each in equations.items()},
        {name: values for name, values in cell.given.items() if name in known},
        [[change for change in each.changes if change.name in known] for each in cells],
        list(wiring.connections),
        list(wiring.recorded),
    )


def given_inputs(
    currents_pa: Sequence[Floats], frame_ms: float, spikes_ms: Sequence[Any] = ()
) -> Any:
    currents = _core.given_currents(list(currents_pa), frame_ms)
    n = len(currents_pa)
    return _core.CableInputs(currents, list(range(n)), [1] * n, list(spikes_ms), 0, 0, 0)
