"""Live NEURON models for test_translation.py, which runs this file in a process of its own."""

import json
import random
import sys
from pathlib import Path

import numpy as np

import avisim as av
from avisim.data.synapses import Connection
from avisim.engines.cable import Probe, Wiring, core_run, given_inputs, obstacles_in
from avisim.engines.options import Options
from avisim.nrn.cache import library_of

MODS = Path(__file__).parents[1] / "mods"
CURRENT_PA = np.array([0, -0.3, 1, 1, 0.2, 1.5, 0, 0])
FRAME_MS, SAMPLE_MS, FINE_MS = 5, 0.05, 0.0005
TRAINS_MS = [np.array([2.0, 2.6, 9.0, 21.3]), np.array([2.3, 9.0, 14.1, 15.0, 30.2])]


def generated_mod(seed, n_gates):
    """Gates of random forms. Each has its own conductance, so that each can be tried alone."""
    draw = random.Random(seed)

    def n(low, high):
        return f"{draw.uniform(low, high):.3f}"

    def share():
        x = f"((u + {n(40, 70)}) / {n(6, 20)})"
        return draw.choice(
            [
                f"1 / (1 + exp(-{x}))",
                f"0.5 - tanh({x}) / 2",
                f"exp(-{x}^2)",
                f"2^-fabs({x})",
                f"0.5 + atan({x}) / 4 - 0.1 * (u > -55 && !(u > -45) || u < -75)",
                f"1 / sqrt(1 + pow({x}, 2)) / 2 * 2",
            ]
        )

    states, starts, slopes, steps, reactions, blocks, terms = ([] for _ in range(7))
    for k in range(n_gates):
        table = f"TABLE inf{k}, tau{k} FROM -{n(60, 90)} TO -{n(0, 50)} WITH {draw.randint(5, 80)}"
        blocks.append(
            f"PROCEDURE rates{k}(u) {{\n{table * (k % 3 == 0)}\ninf{k} = {share()}\n"
            f"if (u < -{n(55, 70)}) {{ tau{k} = {n(0.3, 3)} + {share()} }}\n"
            f"else if (u < -{n(30, 50)}) {{ tau{k} = {n(1, 9)} }}\n"
            f"else {{ tau{k} = 0.3 + 4 * ({share()}) }}\n}}"
        )
        rates, m, inf, tau = f"rates{k}(v + {n(0, 5)})\n", f"m{k}x", f"inf{k}", f"tau{k}"
        states.append(m)
        starts.append(f"{rates}{m} = {inf}")
        forms = [
            (slopes, f"{m}' = ({inf} - {m}) / {tau}"),
            (slopes, f"{m}' = {inf} / {tau} * (1 - {m}) - (1 - {inf}) / {tau} * {m}"),
            (steps, f"{m} = {m} + (1 - exp(-dt / {tau})) * ({inf} - {m})"),
            (steps, f"{m} = {inf} - ({inf} - {m}) * exp(-dt / {tau})"),
            (steps, f"{m} = ({m} + dt * {inf} / {tau}) / (1 + dt / {tau})"),
            (steps, f"{m} = {inf}"),
        ]
        if k % 7 < len(forms):
            forms[k % 7][0].append(rates + forms[k % 7][1])
        else:
            states += [f"c{k}x", f"b{k}x"]
            starts.pop()
            reactions.append(
                f"{rates}~ c{k}x <-> {m} ({inf} / {tau}, {n(0.1, 1)})\n"
                f"~ {m} <-> b{k}x ({n(0.1, 1)}, 1 / {tau})\nCONSERVE c{k}x + {m} + b{k}x = 1"
            )
        terms.append(f"i = i + g[{k}] * {m}^{draw.randint(1, 3)} * (v + {n(75, 95)})")
    return "\n".join(
        [
            "NEURON { SUFFIX drawn NONSPECIFIC_CURRENT i RANGE g }",
            f"PARAMETER {{ g[{n_gates}] }}\nASSIGNED {{ v dt i",
            *(f"inf{k} tau{k}" for k in range(n_gates)),
            *["}\nSTATE {", *states, "}\nINITIAL {", *starts, "SOLVE scheme STEADYSTATE sparse }"],
            *["BREAKPOINT {\nSOLVE slopes METHOD cnexp\nSOLVE steps"],
            *["SOLVE scheme METHOD sparse", "i = 0", *terms],
            *["}\nDERIVATIVE slopes {", *slopes, "}\nPROCEDURE steps() {", *steps, "}"],
            *["KINETIC scheme {", *reactions, "}", *blocks],
            "",
        ]
    )


def section(h, name, length, diam, nseg=1, mechanisms=()):
    made = h.Section(name=name)
    made.L, made.diam, made.nseg, made.Ra = length, diam, nseg, 150
    for mechanism in ["pas", *mechanisms]:
        made.insert(mechanism)
    made.g_pas, made.e_pas = 1e-4, -68
    return made


def compared(h, soma, scale_pa, synapses=(), far=None, v_init=-68, refinement=1):
    """Each synapse, with its weight, gets both trains. NEURON runs the original model."""
    cell = av.nrn.cell_of(soma(0.5), v_init=v_init)
    assert not obstacles_in(cell), obstacles_in(cell)
    links = [(synapse, weight, k) for synapse, weight in synapses for k in range(2)]
    connections = [Connection(cell.synapses.index(s.hname()), w, k) for s, w, k in links]
    far = far or soma(0.5)
    index = cell.sections.index(far.sec.name())
    wiring = Wiring(connections, [Probe("v", (index, cell.tree.cables[index].from_parent(far.x)))])
    inputs = given_inputs([scale_pa * CURRENT_PA], FRAME_MS, [TRAINS_MS])
    options = Options(record_voltage=True, sample_ms=SAMPLE_MS)
    (fast,) = core_run([cell], wiring).simulate([0], inputs, options, refinement, 1, None)

    electrode, current_na = h.IClamp(soma(0.5)), h.Vector(scale_pa * CURRENT_PA / 1000)
    electrode.dur = 1e9
    current_na.play(electrode._ref_amp, FRAME_MS, sec=soma)
    netcons = [(h.NetCon(None, s, 0, 0, w), TRAINS_MS[k]) for s, w, k in links]
    traces = [h.Vector().record(place._ref_v, sec=soma) for place in (soma(0.5), far)]
    context = h.ParallelContext()
    context.set_maxstep(10)
    h.dt = 0.1
    h.finitialize(v_init or -68)
    if v_init is None:
        h.t = -1500
        while h.t < -1:
            h.fadvance()
    h.t, h.dt = 0, FINE_MS
    h.finitialize(v_init) if v_init else h.frecord_init()
    for netcon, train in netcons:
        for time_ms in train:
            netcon.event(time_ms)
    context.psolve(len(CURRENT_PA) * FRAME_MS)
    fine = np.array([each.as_numpy() for each in traces])
    ours = np.array([fast[3], *fast[5]])[:, :790]
    errors = np.abs(ours - fine[:, :: round(SAMPLE_MS / FINE_MS)][:, :790])
    spikes = np.flatnonzero((fine[0, :-1] < -20) & (fine[0, 1:] >= -20)) * FINE_MS
    return {
        "spikes": [fast[0].tolist(), spikes.tolist()],
        "median_mv": np.median(errors, axis=1).max(),
        "worst_mv": errors.max(),
        "range_mv": np.ptp(fine),
    }


def each_kind(h, v_init):
    soma = section(h, "soma", 20, 20, 1, ["naf", "kdr", "cahva", "capool", "kslow"])
    dend = section(h, "dend", 150, 1.5, 3, ["cahva", "capool", "kslow"])
    dend.connect(soma(1))
    synapses = [(h.PulseNMDA(dend(0.8)), 0.002), (h.PlasticSyn(dend(0.5)), 0.004)]
    return compared(h, soma, 150, synapses, dend(5 / 6), v_init)


def neurons_own(h):
    soma = section(h, "soma", 20, 20, 1, ["hh"])
    backwards, traced = section(h, "backwards", 200, 1, 3), section(h, "traced", 1, 1, 3)
    for segment, diam in zip(backwards, [0.6, 1, 2], strict=True):
        segment.diam = diam
    for point in [(0, 0, 0, 3), (40, 10, 0, 1), (90, 60, 20, 1.5), (150, 60, 0, 0.5)]:
        traced.pt3dadd(*point)
    backwards.connect(soma(0.5), 1)
    traced.connect(backwards(0.3))
    synapses = [(h.ExpSyn(backwards(0.1)), 0.002), (h.Exp2Syn(traced(1)), 0.001)]
    return compared(h, soma, 250, synapses, backwards(1 / 6))


def synapse_alone(h, kind):
    soma = section(h, "soma", 20, 20)
    return compared(h, soma, 0, [(getattr(h, kind)(soma(0.5)), 0.003)])


def gate_alone(h, k):
    soma = section(h, "soma", 20, 20, 1, ["drawn"])
    soma(0.5).g_drawn[k] = 3e-4
    soma.g_pas = 5e-4
    # Some drawn gates jump at a voltage, and the error there is of first order in the step.
    return compared(h, soma, 180, refinement=4)


def engines_apart_mv(h):
    """The drawn file has a KINETIC scheme beside other blocks, which `secondorder` would slow."""
    soma = section(h, "soma", 20, 20, 1, ["drawn"])
    soma(0.5).g_drawn[0], soma.g_pas = 3e-4, 5e-4
    cell = av.nrn.cell_of(soma(0.5), v_init=-68)
    given = cell, 180 * CURRENT_PA, FRAME_MS
    fast, neuron = (av.simulate(*given, each, record=["voltage"]) for each in ["fast", "neuron"])
    return np.abs(fast.voltage_mv[0] - neuron.voltage_mv[0]).max()


def main(seed, n_gates, with_kinds):
    from neuron import h

    sources = [{"drawn.mod": generated_mod(seed, n_gates).encode()}]
    sources += [{path.name: path.read_bytes() for path in MODS.glob("*.mod")}] * with_kinds
    for each in sources:
        h.nrn_load_dll(str(library_of(each)))
    found = {f"gate {k}": gate_alone(h, k) for k in range(n_gates)}
    if with_kinds:
        found["engines apart"] = engines_apart_mv(h)
        av.nrn.load_mechanisms()
        found["neuron's own"] = neurons_own(h)
        h.celsius = 32
        found |= {"from v_init": each_kind(h, -75), "from rest": each_kind(h, None)}
        for kind in ["ExpSyn", "Exp2Syn", "PulseNMDA", "PlasticSyn", "AviNMDA"]:
            found[kind] = synapse_alone(h, kind)
    print(json.dumps(found))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
