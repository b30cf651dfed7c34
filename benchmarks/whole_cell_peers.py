"""Channels on a morphology in other simulators. Each gets the cables of our own mesh."""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

import avisim as av
from avisim.data.mesh import Mesh
from avisim.data.morphology import SOMA
from avisim.support.checks import Floats
from cm_peers import Formulas, Simulator, jaxley_channel
from measure import cpu_seconds, note_goal, print_table

# Shares of spikes that are this close count as equal accuracy.
EQUAL_WITHIN = 0.01


def neuron_simulator(cell: av.CableCell, start_mv: float, dt_ms=0.025, secondorder=2) -> Simulator:
    """Building the cell does not count."""
    from neuron import h

    def simulate(currents: Floats) -> tuple[float, list[Floats]]:
        built = av.nrn.build_cell(cell)
        soma = built.segment(cell.soma)
        electrode, played, spikes = h.IClamp(soma), h.Vector(), h.Vector()
        electrode.dur = 1e9
        played.play(electrode._ref_amp, 1, sec=soma.sec)
        detector = h.NetCon(soma._ref_v, None, sec=soma.sec)
        detector.threshold = -20
        detector.record(spikes)
        context = h.ParallelContext()
        context.set_maxstep(10)
        h.dt, h.secondorder = dt_ms, secondorder
        trains, start = [], time.process_time()
        for current in currents:
            played.from_python(current / 1000)
            h.finitialize(start_mv)
            context.psolve(len(current))
            trains.append(np.array(spikes))
        return time.process_time() - start, trains

    return simulate


def arbor_catalogue(membrane: Formulas, folder: Path):
    """One mechanism with constant kinetics, compiled with the wheel's own vectorisation."""
    import arbor

    name, gates = membrane.name, membrane.states
    if not (folder / name).exists():
        (folder / name).mkdir()
        lines = [
            f"NEURON {{ SUFFIX {name}\nNONSPECIFIC_CURRENT i }}\nSTATE {{ {' '.join(gates)} }}",
            "INITIAL {",
            *(f"{key} = {value}" for key, value in membrane.initial.items()),
            "}\nBREAKPOINT {\nSOLVE gates METHOD cnexp",
            f"i = {membrane.outward_ma_per_cm2}",
            "}\nDERIVATIVE gates {",
            f"LOCAL {', '.join(f'{key}_inf, {key}_tau' for key in gates)}",
            *(f"{key}_inf = {steady}\n{key}_tau = {tau}" for key, (steady, tau) in gates.items()),
            *(f"{key}' = ({key}_inf - {key}) / {key}_tau" for key in gates),
            "}\n",
        ]
        (folder / name / f"{name}.mod").write_text("\n".join(lines))
        tool = Path(arbor.__file__).parent / "bin/arbor-build-catalogue"
        subprocess.run([sys.executable, tool, name, name, "--quiet"], cwd=folder, check=True)
    return name, arbor.load_catalogue(str(folder / f"{name}-catalogue.so"))


def arbor_morphology(mesh, places):
    """The mesh's cables, and Arbor's name for each of the places on them."""
    import arbor

    cuts = {}
    for cable, x in [*places, *(cable.parent for cable in mesh.cables[1:])]:
        cuts.setdefault(cable, set()).add(x)
    tree, segment_to = arbor.segment_tree(), {(0, 0): arbor.mnpos}
    for number, cable in enumerate(mesh.cables):
        shares = cable.arc_um / cable.arc_um[-1]
        stops = np.union1d(shares, list(cuts.get(number, ())))
        points = np.column_stack([np.interp(stops, shares, each) for each in cable.points.T])
        last = segment_to[cable.parent]
        for stop, *ends in zip(stops[1:], points[:-1], points[1:], strict=True):
            first, second = (arbor.mpoint(*end[:3], end[3] / 2) for end in ends)
            last = segment_to[number, stop] = tree.append(last, first, second, 1)
    return arbor.morphology(tree), {p: f"(distal (segment {segment_to[p]}))" for p in places}


def arbor_simulator(mesh: Mesh, membrane: Formulas, folder: Path, dt_ms: float) -> Simulator:
    """All trials in one group of cells, on one thread. Building does not count."""
    import arbor
    from arbor import units

    name, catalogue = arbor_catalogue(membrane, folder)
    morphology, locations = arbor_morphology(mesh, [mesh.place_of(SOMA)])
    soma = locations[mesh.place_of(SOMA)]
    # This gives about as many parts as our mesh has, beside those that Arbor adds at forks.
    length_um = sum(cable.arc_um[-1] for cable in mesh.cables)
    policy = arbor.cv_policy_max_extent(1.2 * length_um / mesh.n_segments * units.um)
    properties = arbor.neuron_cable_properties()
    properties.catalogue.extend(catalogue, "")
    properties.set_property(Vm=membrane.start_mv * units.mV, rL=mesh.ra * units.Ohm * units.cm)
    for ion in list(properties.ion_valence):
        properties.unset_ion(ion)

    def simulate(currents: Floats) -> tuple[float, list[Floats]]:
        class Recipe(arbor.recipe):
            def num_cells(self):
                return len(currents)

            def cell_kind(self, gid):
                return arbor.cell_kind.cable

            def global_properties(self, kind):
                return properties

            def cell_description(self, gid):
                steps = [
                    ((frame + edge) * units.ms, value / 1000 * units.nA)
                    for frame, value in enumerate(currents[gid].tolist())
                    for edge in (0, 1 - 1e-6)
                ]
                decor = arbor.decor().paint("(all)", arbor.density(name))
                decor.place(soma, arbor.i_clamp(steps))
                decor.place(soma, arbor.threshold_detector(-20 * units.mV), "spikes")
                return arbor.cable_cell(morphology, decor, discretization=policy)

        recipe, context = Recipe(), arbor.context(threads=1)
        hints = {arbor.cell_kind.cable: arbor.partition_hint(cpu_group_size=len(currents))}
        simulation = arbor.simulation(
            recipe, context, arbor.partition_load_balance(recipe, context, hints)
        )
        simulation.record(arbor.spike_recording.local)
        duration = currents.shape[1] * units.ms
        seconds, _ = cpu_seconds(lambda: simulation.run(duration, dt_ms * units.ms), 1)
        spikes = simulation.spikes()
        return seconds, [spikes["time"][spikes["source"]["gid"] == i] for i in range(len(currents))]

    return simulate


def jaxley_simulator(mesh: Mesh, membrane: Formulas, dt_ms: float, bits: int) -> Simulator:
    """Crank-Nicolson, with jit and vmap. Compiling does not count.

    Each of our segments becomes a cylinder with the same length, area and axial resistance.
    """
    import jax
    import jax.numpy as jnp
    import jaxley as jx

    jax.config.update("jax_enable_x64", bits == 64)
    cables = mesh.cables
    model = jx.Cell(
        [jx.Branch(ncomp=cable.nseg) for cable in cables],
        parents=[-1, *(cable.parent[0] for cable in cables[1:])],
    )
    lengths, radii, resistivities = [], [], []
    for cable in cables:
        arc_um = np.linspace(0, cable.arc_um[-1], 100 * cable.nseg + 1)
        edges = np.interp(arc_um, cable.arc_um, cable.diam_um) / 2
        slant = np.hypot(1, np.diff(edges) / np.diff(arc_um)).reshape(cable.nseg, -1)
        along = ((edges[1:] + edges[:-1]) / 2).reshape(cable.nseg, -1)
        radius = (along * slant).mean(axis=1)
        lengths += [arc_um[-1] / cable.nseg] * cable.nseg
        radii += list(radius)
        resistivities += list(mesh.ra * radius**2 * (along**-2).mean(axis=1))
    model.insert(jaxley_channel(membrane))
    values = {"length": lengths, "radius": radii, "axial_resistivity": resistivities}
    for name, each in values.items():
        model.set(name, np.array(each))
    model.set("v", membrane.start_mv)
    soma = model.branch(0).comp(0)
    soma.record("v", verbose=False)

    def trial(current_pa):
        played = soma.data_stimulate(jnp.repeat(current_pa / 1000, round(1 / dt_ms)))
        return jx.integrate(model, data_stimuli=played, delta_t=dt_ms, solver="crank_nicolson")

    def simulate(currents: Floats) -> tuple[float, list[Floats]]:
        run = jax.jit(jax.vmap(trial)).lower(currents).compile()
        seconds, voltages = cpu_seconds(lambda: run(currents).block_until_ready(), 1)
        return seconds, [av.detect_spikes(np.nan_to_num(v[0]), dt_ms) for v in np.asarray(voltages)]

    return simulate


def peer_simulators(folder: Path):
    """By name, functions of a mesh and a membrane."""
    found = {
        f"Arbor, {steps} steps a ms": partial(arbor_simulator, folder=folder, dt_ms=1 / steps)
        for steps in (40, 80, 160, 320)
    }
    for bits, steps in [(32, 10), (64, 5), (64, 10), (64, 20), (64, 40)]:
        simulator = partial(jaxley_simulator, dt_ms=1 / steps, bits=bits)
        found[f"Jaxley, {bits} bits, {steps} steps a ms"] = simulator
    return found


def print_peers(job: str, found: dict[str, tuple[float, float]]) -> None:
    """`found` has the CPU ms a simulated s and the share of right spikes, first of "fast"."""
    our_ms, our_share = found["fast"]
    print_table(
        [f"simulator, for {job}", "CPU ms a simulated s", "within 0.2 ms", "over fast"],
        [
            [n, f"{ms:.3g}", f"{share:.1%}", f"{ms / our_ms:.3g}"]
            for n, (ms, share) in found.items()
        ],
    )
    peers = {name: each for name, each in found.items() if name != "fast"}
    equal = [name for name, (_, share) in peers.items() if share >= our_share - EQUAL_WITHIN]
    fastest = min(equal or [max(peers, key=lambda name: peers[name][1])], key=peers.get)
    note_goal(job, fastest, 5, peers[fastest][0] / our_ms)
