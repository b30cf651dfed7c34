"""CM cells on one core: the fast engine beside spyks, plain NEURON, Brian2 and Jaxley, and its
memory."""

import os
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import avisim as av
from avisim import _core
from avisim.data.spikes import agreement
from avisim.support.checks import Floats
from cm_peers import (
    Simulator,
    brian_simulator,
    jaxley_simulator,
    neuron_simulator,
    spyks_simulator,
    timed,
)
from measure import fresh_process, note_goal, print_heading, print_table

SPYKS_GOALS = {"avx512": 100, "avx2": 40}
# Shares of spikes that are this close count as equal accuracy.
EQUAL_WITHIN = 0.002
MEMORY_JOB = """
import sys, avisim as av
av.simulate_sounds(av.demo_songs(1), av.draw_rfs(1), trials=int(sys.argv[1]), progress=False)
"""


def song_currents() -> Floats:
    song = av.spectrogram(av.demo_songs(1)[0])
    return np.concatenate([av.drive_current(song, rf, trials=4) for rf in av.draw_rfs(24)])


def fast_simulator(target: str, cell: av.CMCell) -> Simulator:
    os.environ["AVISIM_SIMD"] = target
    return timed(lambda currents: av.simulate(cell, currents, threads=1, progress=False).spikes)


def runners_of(folder: Path) -> dict[str, tuple[Callable[[av.CMCell], Simulator], int]]:
    """Each makes a cell's simulator, and runs the currents so many times over, to fill its batches.

    Brian2 and Jaxley get a ladder of steps. Double precision, Brian2's rk4 and its exponential
    Euler all cost more for the same accuracy.
    """
    runners = {
        "spyks": (lambda cell: spyks_simulator(cell, f"spyks_{cell.g_klt:.0f}", folder), 1),
        "plain NEURON": (lambda cell: neuron_simulator(cell, f"plain_{cell.g_klt:.0f}", folder), 1),
    }
    for steps in (10, 20):
        simulator = partial(brian_simulator, folder=folder, method="rk2", dt_ms=1 / steps)
        runners[f"Brian2, {steps} steps a ms"] = partial(simulator, dtype=np.float32), 2
    for steps in (10, 14, 20):
        simulator = partial(jaxley_simulator, dt_ms=1 / steps, dtype=np.float32)
        runners[f"Jaxley, {steps} steps a ms"] = simulator, 4
    for target in _core.simd_targets():
        runners[f"fast, {target}"] = partial(fast_simulator, target), 16
    return runners


def speed(folder: Path) -> None:
    currents, cells = song_currents(), [av.CMCell.tonic(), av.CMCell.phasic()]
    converged = [
        train
        for cell in cells
        for train in av.simulate(cell, currents, engine="odeint", progress=False).spikes
    ]
    cost, accuracy = {}, {}
    for name, (simulator_of, copies) in runners_of(folder).items():
        work = np.tile(currents, (copies, 1))
        runs = [simulator_of(cell)(work) for cell in cells]
        cost[name] = 1e6 * sum(seconds for seconds, _ in runs) / (len(cells) * work.size)
        trains = [train for _, spikes in runs for train in spikes[: len(currents)]]
        accuracy[name] = agreement(trains, converged).share
    del os.environ["AVISIM_SIMD"]

    ours = f"fast, {_core.simd_target()}"
    print_table(
        ["simulator", "CPU ms a simulated s", "spikes within 0.1 ms", f"over {ours}"],
        [
            [n, f"{ms:.3g}", f"{accuracy[n]:.2%}", f"{ms / cost[ours]:.3g}"]
            for n, ms in cost.items()
        ],
    )
    for target in SPYKS_GOALS.keys() & set(_core.simd_targets()):
        ratio = cost["spyks"] / cost[f"fast, {target}"]
        note_goal(f"CM cells, {target}", "spyks", SPYKS_GOALS[target], ratio)
    rivals = [name for name in cost if name.startswith(("Brian2", "Jaxley"))]
    equal = [name for name in rivals if accuracy[name] >= accuracy[ours] - EQUAL_WITHIN]
    fastest = min(equal or [max(rivals, key=accuracy.get)], key=cost.get)
    note_goal("CM cells", fastest, 20, cost[fastest] / cost[ours])


def memory() -> None:
    n_frames = song_currents().shape[1]
    rows = [
        [f"{2 * n:,}", f"{fresh_process(MEMORY_JOB, n)[1]:.0f}", f"{16 * n * n_frames / 2**20:.0f}"]
        for n in [100, 1000, 10_000]
    ]
    print_table(["trials", "peak MB, spikes included", "MB that the currents would take"], rows)


if __name__ == "__main__":
    print_heading("CM cells, one core")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
    memory()
