"""CM cells on one core: the fast engine beside spyks and plain NEURON, and its memory."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import avisim as av
from avisim import _core
from avisim.checks import Floats
from avisim.spikes import agreement
from cm_peers import Simulator, neuron_simulator, spyks_simulator
from measure import cpu_seconds, fresh_process, print_heading, print_table

MEMORY_JOB = """
import sys, avisim as av
av.simulate_sounds(av.demo_songs(1), av.draw_rfs(1), trials=int(sys.argv[1]), progress=False)
"""


def song_currents() -> Floats:
    song = av.spectrogram(av.demo_songs(1)[0])
    return np.concatenate([av.drive_current(song, rf, trials=4) for rf in av.draw_rfs(8)])


def fast(cell: av.CMCell, target: str, currents: Floats) -> list[Floats]:
    os.environ["AVISIM_SIMD"] = target
    return av.simulate(cell, currents, threads=1, progress=False).spikes


def speed(folder: Path) -> None:
    currents = song_currents()
    cells = {"tonic": av.CMCell.tonic(), "phasic": av.CMCell.phasic()}
    # Each has a simulator a cell, and how many times over it runs the currents.
    runners: dict[str, tuple[list[Simulator], int]] = {
        "spyks": ([spyks_simulator(c, f"spyks_{n}", folder) for n, c in cells.items()], 1),
        "plain NEURON": ([neuron_simulator(c, f"plain_{n}", folder) for n, c in cells.items()], 1),
    }
    for target in _core.simd_targets():
        runners[f"fast, {target}"] = ([partial(fast, c, target) for c in cells.values()], 32)
    converged = [
        train
        for cell in cells.values()
        for train in av.simulate(cell, currents, engine="odeint", progress=False).spikes
    ]

    cost, accuracy = {}, {}
    for name, (simulators, copies) in runners.items():
        work = np.tile(currents, (copies, 1))
        timed = [cpu_seconds(partial(simulate, work)) for simulate in simulators]
        cost[name] = 1e6 * sum(seconds for seconds, _ in timed) / (len(cells) * work.size)
        trains = [train for _, spikes in timed for train in spikes[: len(currents)]]
        accuracy[name] = agreement(trains, converged).share
    print_table(
        ["simulator", "CPU ms a simulated s", "spikes within 0.1 ms", "× spyks", "× NEURON"],
        [
            [
                name,
                f"{ms:.3g}",
                f"{accuracy[name]:.1%}",
                f"{cost['spyks'] / ms:.3g}",
                f"{cost['plain NEURON'] / ms:.3g}",
            ]
            for name, ms in cost.items()
        ],
    )
    del os.environ["AVISIM_SIMD"]


def memory() -> None:
    n_frames = song_currents().shape[1]
    rows = [
        [f"{2 * n:,}", f"{fresh_process(MEMORY_JOB, n)[1]:.0f}", f"{16 * n * n_frames / 2**20:.0f}"]
        for n in [100, 1000, 10_000]
    ]
    print_table(["trials", "peak MB, spikes included", "MB that the currents would take"], rows)


if __name__ == "__main__":
    print_heading("CM cells, one core")
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
    memory()
