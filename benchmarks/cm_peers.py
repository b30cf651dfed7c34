"""The CM cell in other simulators, each written the plain way for that simulator."""

import importlib
import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

import avisim as av
from avisim.cells import GATE_NAMES
from avisim.checks import Floats

Simulator = Callable[[Floats], list[Floats]]


def _steady(gate: av.Gate) -> str:
    base = f"(1 + exp(({gate.v_half} - v) / ({gate.k})))"
    roots = {1: base, 0.5: f"sqrt{base}", 0.25: f"sqrt(sqrt{base})"}
    return f"{gate.floor} + {1 - gate.floor} / {roots[gate.p]}"


def _tau(gate: av.Gate) -> str:
    terms = [
        (gate.a, f"{gate.a} * exp((v - ({gate.v_tau})) / {gate.k_a})"),
        (gate.b, f"{gate.b} * exp(({gate.v_tau} - v) / {gate.k_b})"),
        (gate.c, f"{gate.c}"),
    ]
    return f"{gate.t0} + 1 / ({' + '.join(term for rate, term in terms if rate)})"


def _outward_pa(cell: av.CMCell) -> str:
    potassium = (
        f"{cell.g_kht} * (0.85 * kht_m * kht_m + 0.15 * kht_n)"
        f" + {cell.g_ka} * ka_m * ka_m * ka_m * ka_m * ka_h * ka_c"
        f" + {cell.g_klt} * klt_m * klt_m * klt_m * klt_m * klt_h"
    )
    return (
        f"{cell.g_l} * (v - ({cell.e_l})) + {cell.g_h} * ih_h * (v - ({cell.e_h}))"
        f" + {cell.g_na} * na_m * na_m * na_m * na_h * (v - {cell.e_na})"
        f" + ({potassium}) * (v - ({cell.e_k}))"
    )


def spyks_simulator(cell: av.CMCell, name: str, folder: Path) -> Simulator:
    """With its optimising flags, and sampled no more finely than spike times need."""
    from spyks import build, core

    gates = {gate: getattr(cell, gate) for gate in GATE_NAMES}
    model = {
        "name": name,
        "version": "1",
        "description": "CM cell",
        "forcing": {"injected": 0},
        "parameters": {"c_m": cell.c_m},
        "state": dict.fromkeys(["v", *gates], 0),
        "equations": {"v": f"(injected - ({_outward_pa(cell)})) / c_m"}
        | {key: {"inf": _steady(gate), "tau": _tau(gate)} for key, gate in gates.items()},
    }
    (folder / f"{name}.yml").write_text(json.dumps(model))
    source = str(folder / f"{name}.cpp")
    build.write_cppfile(core.load_model(str(folder / f"{name}.yml")), source, simplify=False)
    build.build_module(source, name, str(folder), optimize=True)
    sys.path.insert(0, str(folder))
    module = importlib.import_module(name)
    rest = cell.rest_mv
    start = [rest] + [
        g.floor + (1 - g.floor) * (1 + np.exp((g.v_half - rest) / g.k)) ** -g.p
        for g in gates.values()
    ]
    parameters = np.array([cell.c_m])

    def simulate(currents: Floats) -> list[Floats]:
        trains = []
        for current in currents:
            states = module.model(parameters, current[:, None].copy(), 1.0).integrate(start, 0.1)
            # spyks takes the nearest frame, so its clock runs half a frame early.
            trains.append(av.detect_spikes(states[:, 0], 0.1) + 0.5)
        return trains

    return simulate


def neuron_simulator(cell: av.CMCell, name: str, folder: Path) -> Simulator:
    """One mechanism with constant rates, Vector.play, psolve, and the default dt and order."""
    gates = {gate: getattr(cell, gate) for gate in GATE_NAMES}
    area_um2 = 100 * cell.c_m
    lines = [
        f"NEURON {{ SUFFIX {name} NONSPECIFIC_CURRENT i }}",
        "ASSIGNED { v i }",
        f"STATE {{ {' '.join(gates)} }}",
        "BREAKPOINT {\nSOLVE gates METHOD cnexp",
        f"i = {0.1 / area_um2} * ({_outward_pa(cell)})\n}}",
        "INITIAL {",
        *(f"{key} = {_steady(gate)}" for key, gate in gates.items()),
        "}\nDERIVATIVE gates {\nLOCAL steady, tau",
        *(
            f"steady = {_steady(gate)}\ntau = {_tau(gate)}\n{key}' = (steady - {key}) / tau"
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
        return [np.array(train) for train in trains]

    return simulate
