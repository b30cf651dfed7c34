"""The neuron engine for any cell."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from avisim import _core
from avisim.data.cable_cell import CableCell, values_of
from avisim.data.cm_cell import CMCell
from avisim.engines.cable import Probe, Trial, Wiring, core_run, obstacles_in
from avisim.engines.options import Options
from avisim.engines.probes import terms_of, with_currents_shown
from avisim.errors import InputError
from avisim.nrn.cables import BuiltCell
from avisim.nrn.workers import run_in_neuron
from avisim.support.checks import Floats
from avisim.support.progress import Progress

# NEURON has no second-order method for some cells, and its steps must then be shorter.
_FIRST_ORDER_STEPS = 10
_USUAL_NEAR_REST_MV = -70
# How a cell that the core cannot solve is brought to rest: for so many ms, in steps of so many. A
# hand-written update may need the shorter ones.
_SETTLING_MS = [(3000, 0.5), (500, 0.025)]
_AT_REST_MV = 0.05


def simulate_in_neuron(
    cells: Sequence[CableCell],
    inputs: Iterable[tuple[Floats, Sequence[Floats]]],
    frame_ms: float,
    wiring: Wiring,
    options: Options,
    threads: int,
    report: Progress,
) -> list[Trial]:
    """`cells` and `inputs` have each trial's."""
    _core.validate_options(options, frame_ms)
    tasks = (
        (cell, wiring, *given, frame_ms, options) for cell, given in zip(cells, inputs, strict=True)
    )
    workers = min(threads or _core.available_cores(), len(cells))
    return run_in_neuron(run_trial, tasks, workers, report, cells[0])


def run_trial(
    h: Any,
    cell: CableCell,
    wiring: Wiring,
    current_pa: Floats,
    spikes_ms: Sequence[Floats],
    frame_ms: float,
    options: Options,
) -> Trial:
    return WiredCell(h, cell, wiring, frame_ms, options).run(current_pa, spikes_ms)


class WiredCell:
    """A cell in this process's NEURON, which can run many trials.

    With `first_order` it takes the steps of NEURON's default method, and corrects nothing.
    """

    def __init__(
        self,
        h: Any,
        cell: CableCell,
        wiring: Wiring,
        frame_ms: float,
        options: Options,
        first_order: bool = False,
    ) -> None:
        self._h, self._cell, self._frame_ms, self._options = h, cell, frame_ms, options
        self._order = 0 if first_order or _is_of_first_order(cell) else 2
        usual_ms = wiring.neuron_dt_ms / (1 if self._order else _FIRST_ORDER_STEPS)
        self._steps_per_frame = _core.steps_per_frame(frame_ms, options.dt_ms or usual_ms)
        self._dt_ms = dt_ms = frame_ms / self._steps_per_frame
        self._built = built = BuiltCell(with_currents_shown(cell, wiring.recorded))
        self._electrode, self._current_na = h.IClamp(built.segment(cell.soma)), h.Vector(1)
        self._electrode.dur = 1e300
        self._current_na.play(self._electrode._ref_amp, frame_ms, sec=built.soma)
        synapses, self._connections = list(built.synapses.values()), []
        for synapse, weight, source in wiring.connections:
            if cell.placed[synapse].mechanism == "ExpSyn" and not first_order:
                # It holds its first value for a whole step, where that of the step's middle is due.
                weight *= math.exp(-dt_ms / 2 / synapses[synapse].tau)
            self._connections.append((h.NetCon(None, synapses[synapse], 0, 0, weight), source))
        self._traces = [
            [(h.Vector().record(r, sec=built.soma), sign) for r, sign in terms_of(p, cell, built)]
            for p in [Probe("v", cell.soma), *(wiring.recorded if options.record_voltage else ())]
        ]
        self._context = h.ParallelContext()
        self._context.set_maxstep(10)

    def run(self, current_pa: Floats, spikes_ms: Sequence[Floats]) -> Trial:
        cell, dt_ms = self._cell, self._dt_ms
        self._current_na.from_python(current_pa / 1000)
        is_restless = start(self._h, self._built, cell, dt_ms, self._order)
        for connection, source in self._connections:
            for time_ms in spikes_ms[source].tolist():
                connection.event(time_ms)
        self._context.psolve(len(current_pa) * self._frame_ms + dt_ms)

        n_samples = self._steps_per_frame * len(current_pa) + 1
        traces = np.zeros((len(self._traces), n_samples))
        for trace, terms in zip(traces, self._traces, strict=True):
            for vector, sign in terms:
                trace += sign * vector.as_numpy()[:n_samples]
        if not (is_finite := np.isfinite(traces).all(axis=0)).all():
            raise InputError(
                f"the voltage of {cell.name} becomes NaN in NEURON at "
                f"{is_finite.argmin() * dt_ms:.4g} ms; check its mechanisms' values, or weaken the "
                "input"
            )
        soma, *others = (
            _core.result_from_steps(CMCell(), dt_ms, each, [], self._options) for each in traces
        )
        sampled: list[Any] = [Trial(*each).voltage_mv for each in others]
        return Trial(*soma)._replace(traces=sampled, is_restless=is_restless)


def start(h: Any, built: BuiltCell, cell: CableCell, dt_ms: float, order: int) -> bool:
    """Initialises NEURON. Returns whether the cell was to start at rest, and has none."""
    v_init = values_of(cell, "v_init")[0]
    near_mv = np.nan_to_num(values_of(cell, "v_near_rest")[0], nan=_USUAL_NEAR_REST_MV)
    seeks_rest = bool(np.isnan(v_init))
    first_mv = near_mv if seeks_rest else v_init
    h.dt = dt_ms
    if any(mod.text for mod in cell.mod_files.values()):
        # Some files use a value before INITIAL sets it, and some change a parameter there.
        h.finitialize(first_mv)
        built.set_values(
            {name: values_of(cell, name) for name in cell.parameters if name != "v_init"}
        )
    is_at_rest = False
    if seeks_rest and obstacles_in(cell):
        is_at_rest = _settle(h, built, cell, near_mv)
    elif seeks_rest:
        values, is_restless = core_run([cell], Wiring()).start(0)
        if is_at_rest := not is_restless:
            _start_from(h, built, {name: np.array(each) for name, each in values.items()})
    h.dt, h.secondorder = dt_ms, order
    if is_at_rest:
        h.fcurrent()
        h.frecord_init()
    else:
        h.finitialize(first_mv)
    return seeks_rest and not is_at_rest


def _is_of_first_order(cell: CableCell) -> bool:
    return bool(cell.tree.loops) or any(mod.mixes_methods for mod in cell.mod_files.values())


def _start_from(h: Any, built: BuiltCell, values: Mapping[str, Floats]) -> None:
    built.set_values({"v": values["v"]})
    for section in built.sections:
        far = int(not section.orientation())
        section(far).v = section(abs(far - 1e-9)).v
    built.sections[0](0).v = built.sections[0](1e-9).v
    h.finitialize()
    built.set_values(values)


def _settle(h: Any, built: BuiltCell, cell: CableCell, near_mv: float) -> bool:
    """Runs the cell before time 0, where it gets no input."""
    soma = built.segment(cell.soma)
    for duration_ms, h.dt in _SETTLING_MS:
        h.secondorder = 0
        h.finitialize(near_mv)
        h.t = -duration_ms - 1
        late_mv = []
        while h.t < -1:
            h.fadvance()
            late_mv += [soma.v] * (h.t > -duration_ms / 5)
        h.t = 0
        if np.isfinite(late_mv).all():
            return bool(np.ptp(late_mv) < _AT_REST_MV)
    return False
