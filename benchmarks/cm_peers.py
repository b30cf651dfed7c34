"""The CM cell in other simulators, each written the plain way for that simulator."""

import importlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import avisim as av
from avisim.data.cm_cell import GATE_NAMES
from avisim.support.checks import Floats
from measure import cpu_seconds

# It takes (trials, frames) currents, and gives its CPU seconds and its trains.
Simulator = Callable[[Floats], tuple[float, list[Floats]]]


def timed(simulate: Callable[[Floats], list[Floats]]) -> Simulator:
    return lambda currents: cpu_seconds(lambda: simulate(currents))


def gates_of(cell: av.CMCell) -> dict[str, av.Gate]:
    """Like the fast engine, a peer skips the gates of a channel that the cell lacks."""
    return {n: getattr(cell, n) for n in GATE_NAMES if cell.g_klt or not n.startswith("klt")}


def at_rest(cell: av.CMCell) -> dict[str, float]:
    return {
        name: g.floor + (1 - g.floor) * (1 + np.exp((g.v_half - cell.rest_mv) / g.k)) ** -g.p
        for name, g in gates_of(cell).items()
    }


def steady_formula(gate: av.Gate) -> str:
    base = f"(1 + exp(({gate.v_half} - v) / ({gate.k})))"
    roots = {1: base, 0.5: f"sqrt{base}", 0.25: f"sqrt(sqrt{base})"}
    return f"{gate.floor} + {1 - gate.floor} / {roots[gate.p]}"


def tau_formula(gate: av.Gate) -> str:
    terms = [
        (gate.a, f"{gate.a} * exp((v - ({gate.v_tau})) / {gate.k_a})"),
        (gate.b, f"{gate.b} * exp(({gate.v_tau} - v) / {gate.k_b})"),
        (gate.c, f"{gate.c}"),
    ]
    return f"{gate.t0} + 1 / ({' + '.join(term for rate, term in terms if rate)})"


def outward_pa(cell: av.CMCell) -> str:
    potassium = (
        f"{cell.g_kht} * (0.85 * kht_m * kht_m + 0.15 * kht_n)"
        f" + {cell.g_ka} * ka_m * ka_m * ka_m * ka_m * ka_h * ka_c"
    )
    if cell.g_klt:
        potassium += f" + {cell.g_klt} * klt_m * klt_m * klt_m * klt_m * klt_h"
    return (
        f"{cell.g_l} * (v - ({cell.e_l})) + {cell.g_h} * ih_h * (v - ({cell.e_h}))"
        f" + {cell.g_na} * na_m * na_m * na_m * na_h * (v - {cell.e_na})"
        f" + ({potassium}) * (v - ({cell.e_k}))"
    )


def spyks_simulator(cell: av.CMCell, name: str, folder: Path) -> Simulator:
    """With its optimising flags, and sampled no more finely than spike times need."""
    from spyks import build, core

    gates = gates_of(cell)
    model = {
        "name": name,
        "version": "1",
        "description": "CM cell",
        "forcing": {"injected": 0},
        "parameters": {"c_m": cell.c_m},
        "state": dict.fromkeys(["v", *gates], 0),
        "equations": {"v": f"(injected - ({outward_pa(cell)})) / c_m"}
        | {
            key: {"inf": steady_formula(gate), "tau": tau_formula(gate)}
            for key, gate in gates.items()
        },
    }
    (folder / f"{name}.yml").write_text(json.dumps(model))
    source = str(folder / f"{name}.cpp")
    build.write_cppfile(core.load_model(str(folder / f"{name}.yml")), source, simplify=False)
    build.build_module(source, name, str(folder), optimize=True)
    sys.path.insert(0, str(folder))
    module = importlib.import_module(name)
    start = [cell.rest_mv, *at_rest(cell).values()]
    parameters = np.array([cell.c_m])

    def simulate(currents: Floats) -> list[Floats]:
        trains = []
        for current in currents:
            states = module.model(parameters, current[:, None].copy(), 1.0).integrate(start, 0.1)
            # spyks takes the nearest frame, so its clock runs half a frame early.
            trains.append(av.detect_spikes(states[:, 0], 0.1) + 0.5)
        return trains

    return timed(simulate)


def neuron_simulator(cell: av.CMCell, name: str, folder: Path) -> Simulator:
    """One mechanism with constant rates, Vector.play, psolve, and the default dt and order."""
    gates = gates_of(cell)
    area_um2 = 100 * cell.c_m
    lines = [
        f"NEURON {{ SUFFIX {name} NONSPECIFIC_CURRENT i }}",
        "ASSIGNED { v i }",
        f"STATE {{ {' '.join(gates)} }}",
        "BREAKPOINT {\nSOLVE gates METHOD cnexp",
        f"i = {0.1 / area_um2} * ({outward_pa(cell)})\n}}",
        "INITIAL {",
        *(f"{key} = {steady_formula(gate)}" for key, gate in gates.items()),
        "}\nDERIVATIVE gates {\nLOCAL steady, tau",
        *(
            f"steady = {steady_formula(gate)}\ntau = {tau_formula(gate)}\n"
            f"{key}' = (steady - {key}) / tau"
            for key, gate in gates.items()
        ),
        "}\n",
    ]
    (folder := folder / name).mkdir()
    (folder / f"{name}.mod").write_text("\n".join(lines))
    nrnivmodl = Path(sys.executable).with_name("nrnivmodl")
    subprocess.run([nrnivmodl], cwd=folder, check=True, capture_output=True)
    os.environ["NEURON_MODULE_OPTIONS"] = "-nogui"
    from neuron import h

    h.nrn_load_dll(str(next(folder.glob("*/libnrnmech.*"))))

    def simulate(currents: Floats) -> list[Floats]:
        # All trials side by side, which is NEURON's fastest way.
        kept, trains = [], []
        for current in currents:
            soma = h.Section()
            soma.L = soma.diam = np.sqrt(area_um2 / np.pi)
            soma.insert(name)
            clamp = h.IClamp(soma(0.5))
            clamp.dur = 1e9
            played = h.Vector(current / 1000)
            played.play(clamp._ref_amp, 1.0)
            detector = h.NetCon(soma(0.5)._ref_v, None, sec=soma)
            detector.threshold = -20
            trains.append(h.Vector())
            detector.record(trains[-1])
            kept.append((soma, clamp, played, detector))
        context = h.ParallelContext()
        context.set_maxstep(10)
        h.dt = 0.025
        h.finitialize(cell.rest_mv)
        context.psolve(currents.shape[1])
        return [np.array(list(train)) for train in trains]

    return timed(simulate)


def brian_simulator(cell: av.CMCell, folder: Path, method: str, dt_ms: float, dtype) -> Simulator:
    """C++ standalone, with its native and fast-math flags. Building and starting do not count."""
    import brian2 as b2

    gates = gates_of(cell)
    equations = [
        f"dv/dt = (injected - ({outward_pa(cell)})) / {cell.c_m} / ms : 1",
        *(
            f"d{n}/dt = ({steady_formula(g)} - {n}) / ({tau_formula(g)}) / ms : 1"
            for n, g in gates.items()
        ),
        "injected : 1",
    ]

    def simulate(currents: Floats) -> tuple[float, list[Floats]]:
        b2.prefs.core.default_float_dtype = dtype
        b2.set_device("cpp_standalone", build_on_run=False)
        b2.device.reinit()
        b2.device.activate(build_on_run=False)
        b2.defaultclock.dt = dt_ms * b2.ms
        crossing = {"threshold": "v > -20", "refractory": "v > -20"}
        group = b2.NeuronGroup(len(currents), "\n".join(equations), method=method, **crossing)
        group.set_states({"v": cell.rest_mv, **at_rest(cell)})
        # Read once a frame, so that the compiler can vectorise the step.
        group.run_regularly("injected = played(t, i)", dt=b2.ms)
        spikes = b2.SpikeMonitor(group)
        names = {"played": b2.TimedArray(currents.T.copy(), dt=b2.ms)}
        b2.Network(group, spikes).run(currents.shape[1] * b2.ms, namespace=names)
        b2.device.build(tempfile.mkdtemp(dir=folder), with_output=False)
        # A spike has the time at which its step starts.
        trains = [np.asarray(each / b2.ms) + dt_ms / 2 for each in spikes.spike_trains().values()]
        return b2.device._last_run_time, trains

    return simulate


class Formulas(NamedTuple):
    """A membrane as text, for the peers. Each state has a steady value and a time constant."""

    name: str
    start_mv: float
    initial: dict[str, float]
    states: dict[str, tuple[str, str]]
    outward_ma_per_cm2: str


def formulas_of(cell: av.CMCell) -> Formulas:
    states = {n: (steady_formula(gate), tau_formula(gate)) for n, gate in gates_of(cell).items()}
    current = f"{1e-3 / cell.c_m} * ({outward_pa(cell)})"
    return Formulas(f"cm{cell.g_klt:.0f}", cell.rest_mv, at_rest(cell), states, current)


def jaxley_channel(membrane: Formulas):
    """All the currents as one channel."""
    import jax.numpy as jnp
    import jaxley as jx

    def value(formula: str, **names):
        return eval(formula, {"exp": jnp.exp, "sqrt": jnp.sqrt}, names)

    class Channels(jx.channels.Channel):
        def __init__(self):
            self.current_is_in_mA_per_cm2 = True
            super().__init__("cm")
            self.channel_params, self.channel_states = {}, membrane.initial
            self.current_name = "i_cm"

        def update_states(self, states, dt, v, params):
            moved = dict(states)
            for name, formulas in membrane.states.items():
                steady, tau = (value(each, v=v, **moved) for each in formulas)
                moved[name] = steady + (moved[name] - steady) * jnp.exp(-dt / tau)
            return {name: moved[name] for name in membrane.states}

        def compute_current(self, states, v, params):
            return value(membrane.outward_ma_per_cm2, v=v, **states)

    return Channels()


def jaxley_simulator(cell: av.CMCell, dt_ms: float, dtype) -> Simulator:
    """One channel, Crank-Nicolson, jit and vmap. Compiling and finding spikes do not count."""
    import jax
    import jax.numpy as jnp
    import jaxley as jx

    area_um2 = 100 * cell.c_m

    def simulate(currents: Floats) -> tuple[float, list[Floats]]:
        jax.config.update("jax_enable_x64", dtype is np.float64)
        soma = jx.Compartment()
        soma.insert(jaxley_channel(formulas_of(cell)))
        for name, each in {
            "radius": 10,
            "length": area_um2 / (20 * np.pi),
            "v": cell.rest_mv,
        }.items():
            soma.set(name, each)
        soma.record("v", verbose=False)

        def trial(current_pa):
            played = soma.data_stimulate(jnp.repeat(current_pa / 1000, round(1 / dt_ms)))
            return jx.integrate(soma, data_stimuli=played, delta_t=dt_ms, solver="crank_nicolson")

        run = jax.jit(jax.vmap(trial)).lower(currents).compile()
        seconds, voltages = cpu_seconds(lambda: run(currents).block_until_ready(), 2)
        return seconds, [av.detect_spikes(np.nan_to_num(v[0]), dt_ms) for v in np.asarray(voltages)]

    return simulate
