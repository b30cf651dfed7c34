"""CM channels on reconstructed cells: the fast engine's accuracy, speed and memory."""

import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import avisim as av
from avisim import _core
from avisim.data.spikes import agreement
from avisim.engines.channel_layout import layout_of
from avisim.engines.options import Options
from avisim.engines.run import run_trials
from avisim.support.checks import Floats
from cm_peers import formulas_of, timed
from measure import data_path, fresh_process, note_goal, print_heading, print_table
from whole_cell_peers import neuron_simulator, peer_simulators, print_peers

SHAPES = ["20150130_2_2.CNG.swc", "morph_allen_485574832.swc", "morph_ca1_n120.swc"]
CELLS = [av.CMCell.tonic(), av.CMCell.phasic()]
TOLERANCE_MS = 0.2
MEMORY_JOB = """
import sys, avisim as av
played = av.SimulateSettings(
    av.demo_songs(1), rf=["wideband"], morphology=sys.argv[1], trials=int(sys.argv[2])
)
av.run_simulate(played)
"""


def currents_for(shape: av.Morphology, cell: av.CMCell) -> Floats:
    """A second of synthetic song through eight RFs, scaled as `avisim simulate` scales it."""
    song = av.spectrogram(av.demo_songs(1)[0])
    currents = np.concatenate([av.drive_current(song, rf) for rf in av.draw_rfs(8)])
    return currents[:, :1000] * shape.area_um2 / 100 / cell.c_m


def converged(shape: av.Morphology) -> list[Floats]:
    """NEURON, with a third of the usual segment length, and second-order steps of 0.01 ms."""
    layout, options = layout_of(shape, 100, {}, [], 0.05), Options(engine="neuron", dt_ms=0.01)
    rows = [row for cell in CELLS for row in currents_for(shape, cell)]
    cell_of_trial = np.repeat([0, 1], len(rows) // 2).tolist()
    currents = _core.given_currents(rows, 1)
    return run_trials(CELLS, cell_of_trial, currents, options, None, False, layout).spikes


def fast_simulator(layout, cell):
    given = {"morphology": layout.mesh.morphology, "threads": 1, "progress": False}
    return timed(lambda currents: av.simulate(cell, currents, **given).spikes)


def in_neuron(layout, cell):
    return neuron_simulator(av.as_cable_cell(cell, layout.mesh.morphology), cell.rest_mv)


def measured(shape, simulator_of, copies: int, reference: list[Floats]) -> tuple[float, float]:
    """CPU ms a simulated s, and the share of spikes that are right. Copies fill the batches."""
    layout, seconds, simulated_ms, trains = layout_of(shape, 100, {}, []), 0, 0, []
    for cell in CELLS:
        currents = currents_for(shape, cell)
        spent, spikes = simulator_of(layout, cell)(np.tile(currents, (copies, 1)))
        seconds, simulated_ms = seconds + spent, simulated_ms + copies * currents.size
        trains += spikes[: len(currents)]
    return 1e6 * seconds / simulated_ms, agreement(trains, reference, TOLERANCE_MS).share


def against_neuron(shapes, references) -> None:
    rows = []
    for shape, reference in zip(shapes, references, strict=True):
        fast_ms, fast_share = measured(shape, fast_simulator, 4, reference)
        neuron_ms, neuron_share = measured(shape, in_neuron, 1, reference)
        note_goal(f"channels on {shape.name}", "NEURON", 60, neuron_ms / fast_ms)
        sizes = layout_of(shape, 100, {}, []).mesh.n_segments, sum(map(len, reference))
        shares = f"{fast_share:.1%} / {neuron_share:.1%}"
        costs = f"{fast_ms:.3g} / {neuron_ms:.0f}"
        rows.append([shape.name, *map(str, sizes), shares, costs, f"{neuron_ms / fast_ms:.0f}"])
    heading = ["within 0.2 ms: fast / NEURON", "CPU ms a simulated s", "ratio"]
    print_table(["cell", "segments", "spikes", *heading], rows)


def against_others(shape, reference, folder: Path) -> None:
    found = {"fast": measured(shape, fast_simulator, 4, reference)}
    for name, peer in peer_simulators(folder).items():
        copies = 1 if name.startswith("Arbor") else 4
        found[name] = measured(
            shape,
            lambda layout, cell, peer=peer: peer(layout.mesh, formulas_of(cell)),
            copies,
            reference,
        )
    print_peers(f"channels on {shape.name}", found)


if __name__ == "__main__":
    if (morphologies := data_path("data/morphologies")) is None:
        sys.exit("whole_cells needs the reconstructions under AVISIM_TEST_DATA")
    print_heading("Channels on whole cells, one core")
    os.environ["NEURON_MODULE_OPTIONS"] = "-nogui"
    warnings.simplefilter("ignore")
    shapes = [av.read_morphology(morphologies / name) for name in SHAPES]
    references = list(map(converged, shapes))
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    against_neuron(shapes, references)
    with tempfile.TemporaryDirectory() as scratch:
        against_others(shapes[0], references[0], Path(scratch))
    peaks = {n: fresh_process(MEMORY_JOB, morphologies / SHAPES[0], n)[1] for n in [10, 100, 1000]}
    print_table(["trials", "peak MB"], [[f"{2 * n:,}", f"{mb:.0f}"] for n, mb in peaks.items()])
