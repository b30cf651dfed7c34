"""A cell with a mod file of each kind: the fast engine's accuracy, speed and memory."""

import math
import os
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import avisim as av
from avisim.data.spikes import agreement
from avisim.engines.channel_layout import layout_of
from avisim.nrn.cache import library_of
from cm_peers import Formulas, timed
from measure import data_path, fresh_process, note_goal, print_heading, print_table
from whole_cell_peers import neuron_simulator, peer_simulators, print_peers

MODS = Path(__file__).parents[1] / "tests/mods"
SHAPE = "20150130_2_2.CNG.swc"
START_MV, CELSIUS, LEAK = -70, 30, 1e-4
TOLERANCE_MS = 0.2
MEMORY_JOB = """
import pickle, sys, avisim as av
cell, n = pickle.load(open(sys.argv[1], "rb")), int(sys.argv[2])
cells = [cell.replace(gbar_kdr=0.02 + i / n / 100) for i in range(n)]
av.simulate(cells, [100], 20, threads=1, progress=False)
"""


def built_on(shape: av.Morphology):
    from neuron import h

    built = av.nrn.build_cell(av.as_cable_cell(av.CMCell(), shape))
    for section in built.sections:
        for name in ["avi_na", "avi_kht", "avi_ka", "avi_klt", "avi_ih"]:
            section.uninsert(name)
        for name in ["naf", "kdr", "cahva", "capool", "kslow"]:
            section.insert(name)
        section.g_pas, section.e_pas, section.ena, section.ek = LEAK, START_MV, 55, -85
    h.celsius = CELSIUS
    return built


def cell_on(shape: av.Morphology) -> av.CableCell:
    built = built_on(shape)
    return av.nrn.cell_of(built.soma(0.5), v_init=START_MV)


def with_calcium_alone() -> Formulas:
    """The same membrane without the KINETIC scheme, which Jaxley lacks, and without TABLEs."""
    opening = "0.3 * (v + 44) / (1 - exp(-(v + 44) / 5))"
    closing = "0.27 * (-v - 20) / (1 - exp((v + 20) / 5))"
    z = f"({2e-3 * 96485.33212 / (8.314462618 * (CELSIUS + 273.15))} * v)"
    calcium = f"{5e-5 * 2e-3 * 96485.33212} * c * c * {z} * (ca - 2 * exp(-{z})) / (1 - exp(-{z}))"
    states = {
        "ca": (f"1e-4 - {30 * 1e4 / (2 * 96485.33212)} * {calcium}", "30"),
        "m": (f"({opening}) / ({opening} + {closing})", f"1 / ({opening} + {closing})"),
        "h": ("1 / (1 + exp((v + 46) / 5))", "0.3 + 5 / (1 + exp((v + 40) / 6))"),
        "n": ("1 / (1 + exp((-28 - v) / 8))", "0.8 + 3 * exp(-(v + 45) * (v + 45) / 900)"),
        "c": ("1 / (1 + exp(-(v + 22) / 7))", "0.7"),
        "w": ("ca * ca / (ca * ca + 4e-6)", "4"),
    }
    known = {"exp": math.exp, "v": START_MV, "ca": 1e-4}
    initial = {n: 1e-4 if n == "ca" else eval(steady, known) for n, (steady, _) in states.items()}
    current = f"{LEAK} * (v - ({START_MV})) + 0.1 * m * m * m * h * (v - 55) + {calcium}"
    return Formulas(
        "calcium", START_MV, initial, states, f"{current} + (0.02 * n * n + 0.001 * w) * (v + 85)"
    )


def currents_for(cell: av.CableCell):
    """Half a second of synthetic song through eight RFs, strong enough to make the cell fire."""
    song = av.spectrogram(av.demo_songs(1)[0])
    currents = np.concatenate([av.drive_current(song, rf) for rf in av.draw_rfs(8)])
    return 4 * currents[:, :500] * cell.capacitance_pf / av.CMCell().c_m


def fast_simulator(cells):
    return timed(lambda currents: av.simulate(cells, currents, threads=1, progress=False).spikes)


def measured(simulator, currents, copies: int, reference) -> tuple[float, float]:
    """CPU ms a simulated s, and the share of spikes that are right. Copies fill the batches."""
    seconds, spikes = simulator(np.tile(currents, (copies, 1)))
    share = agreement(spikes[: len(currents)], reference, TOLERANCE_MS).share
    return 1e6 * seconds / copies / currents.size, share


def against_neuron(cell, currents) -> None:
    reference = neuron_simulator(cell, START_MV, 0.005)(currents)[1]
    found = {
        "fast": measured(fast_simulator(cell), currents, 4, reference),
        "NEURON": measured(neuron_simulator(cell, START_MV, secondorder=0), currents, 1, reference),
    }
    alone_s = fast_simulator(cell)(currents[:1])[0]
    found["fast, one trial"] = 1e6 * alone_s / currents.shape[1], found["fast"][1]
    print(f"{cell.n_segments} segments, {sum(map(len, reference))} spikes\n")
    print_table(
        ["simulator", "CPU ms a simulated s", "within 0.2 ms", "times as fast as NEURON"],
        [
            [n, f"{ms:.3g}", f"{share:.1%}", f"{found['NEURON'][0] / ms:.3g}"]
            for n, (ms, share) in found.items()
        ],
    )
    note_goal("a cell with its own mod files", "NEURON", 50, found["NEURON"][0] / found["fast"][0])


def sweeps(cell, currents) -> None:
    rows, factors = np.tile(currents, (4, 1)), np.linspace(0.99, 1.01, 4 * len(currents))
    one_s = fast_simulator(cell)(rows)[0]
    table = []
    for name in ["gbar_kdr", "Ra", "vhalf_kdr", "celsius"]:
        seconds = fast_simulator([cell.scale({name: factor}) for factor in factors])(rows)[0]
        table.append([name, f"{seconds / one_s:.2f}"])
    print_table(["what differs in each trial", "time over that of one cell"], table)


def against_others(cell, shape, currents, folder: Path) -> None:
    reference = neuron_simulator(cell, START_MV, 0.005)(currents)[1]
    found = {"fast": measured(fast_simulator(cell), currents, 4, reference)}
    mesh = layout_of(shape, 100, {}, []).mesh
    for name, peer in peer_simulators(folder).items():
        copies = 1 if name.startswith("Arbor") else 4
        found[name] = measured(peer(mesh, with_calcium_alone()), currents, copies, reference)
    print_peers("a cell with calcium", found)


if __name__ == "__main__":
    if (morphologies := data_path("data/morphologies")) is None:
        sys.exit("own_cells needs the reconstructions under AVISIM_TEST_DATA")
    print_heading("A cell with its own mod files, one core")
    os.environ["NEURON_MODULE_OPTIONS"] = "-nogui"
    warnings.simplefilter("ignore")
    from neuron import h

    h.nrn_load_dll(bytes(library_of({path.name: path.read_bytes() for path in MODS.glob("*.mod")})))
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    shape = av.read_morphology(morphologies / SHAPE)
    cell = cell_on(shape)
    currents = currents_for(cell)
    against_neuron(cell, currents)
    sweeps(cell, currents)
    with tempfile.TemporaryDirectory() as scratch:
        (pickled := Path(scratch, "cell.pickle")).write_bytes(pickle.dumps(cell))
        peaks = {n: fresh_process(MEMORY_JOB, pickled, n)[1] for n in [100, 10_000]}
        print_table(["variants", "peak MB"], [[f"{n:,}", f"{mb:.0f}"] for n, mb in peaks.items()])
        h.usetable_naf = h.usetable_kdr = 0
        against_others(cell_on(shape).replace(gscheme_kslow=0), shape, currents, Path(scratch))
