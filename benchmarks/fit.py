"""Fits to recorded current clamp, beside a MAT model, BluePyOpt and Jaxley.

Name the parts to run: finch, cortex, synthetic or peers. FIT_PEER_S sets each peer's CPU seconds.
"""

import os
import sys
import warnings
from functools import partial

import numpy as np
from scipy.signal import lfilter

import avisim as av
from measure import cpu_seconds, data_path, print_heading, print_table

FINCH = {"20120406_1_3": 19, "20120424_1_1": 21}
QUIETLY = {"threads": 1, "progress": False}


def finch_cell(name):
    """Its training epoch, and its two test epochs."""
    paths = (f"data/current-clamp/hvc/{name}_{k}v.dat.gz" for k in (FINCH[name], 15, 14))
    first, *others = (av.read_clamp(data_path(p), sample_ms=0.02, current_unit="nA") for p in paths)
    return first, others


def coincidence(recording, train):
    duration_ms = len(recording.current_pa[0]) * recording.sample_ms
    return av.coincidence_factor(recording.spikes[0], train, duration_ms) or 0


def finch():
    from fit_peers import fitted_mat

    rows = []
    for name in FINCH:
        training, tests = finch_cell(name)
        seconds, found = cpu_seconds(lambda data=training: av.fit_cell(data, **QUIETLY), 1)
        ours, mat = [found.evaluate(each) for each in tests], fitted_mat(training, coincidence)
        rows.append(
            [
                name,
                ", ".join(f"{each['coincidence']:.2f}" for each in ours),
                ", ".join(f"{coincidence(each, mat(each)):.2f}" for each in tests),
                ", ".join(f"{each['rms_mv']:.1f}" for each in ours),
                f"{seconds:.0f}",
            ]
        )
    print_heading("Finch cells, on epochs 15 and 14")
    print_table(["cell", "coincidence", "of a MAT model", "RMS mV", "CPU s"], rows)


def cortex():
    whole = av.read_clamp(sorted(data_path("data/current-clamp/cortex-igor").glob("*Test_ch2*")))
    current, voltage = np.array(whole.current_pa), np.array(whole.voltage_mv)
    half, half_ms = current.shape[1] // 2, current.shape[1] // 2 * whole.sample_ms
    training, test = (
        av.ClampRecording(current[:, part], voltage[:, part], whole.sample_ms)
        for part in (slice(half), slice(half, None))
    )
    seconds, found = cpu_seconds(lambda: av.fit_cell(training, **QUIETLY), 1)
    (train,) = found.simulate(current[0], whole.sample_ms).spikes
    later = train[train >= half_ms] - half_ms
    ours = np.mean([av.coincidence_factor(each, later, half_ms) for each in test.spikes])
    own = found.evaluate(test)["reliability"]
    print_heading("The cortical cell, fitted on its first 10 s and tested on the rest")
    numbers = [f"{ours:.2f}", f"{own:.2f}", f"{ours / own:.0%}", f"{seconds:.0f}"]
    print_table(["coincidence", "between repeats", "share", "CPU s"], [numbers])


def synthetic():
    rows, random = [], np.random.default_rng(1)
    for g_klt, c_m in [(0, 60), (12, 50), (50, 40)]:
        noise = lfilter([1], [1, -0.98], random.normal(size=20_000))
        current = np.concatenate(
            [np.zeros(1000), np.full(3000, -40), 60 + 80 * noise / noise.std()]
        )
        hidden_pa = random.normal(0, 10, len(current))
        out = av.simulate(
            av.CMCell(g_klt=g_klt, c_m=c_m), current + hidden_pa, 0.1, record="voltage"
        )
        voltage = out.voltage_mv[0][:-1] + random.normal(0, 0.5, len(current))
        found = av.fit_cell(av.ClampRecording(current, voltage, 0.1), **QUIETLY).cell
        n_spikes = len(av.simulate(found, [100.0], 500).spikes[0])
        rows.append([f"{g_klt}, {c_m}", f"{found.g_klt:.1f}, {found.c_m:.1f}", str(n_spikes)])
    print_heading("Synthetic cells, with noise in the current and in the voltage")
    print_table(["true gKLT and capacitance", "fitted", "spikes in a step of 100 pA"], rows)


def peers():
    from fit_peers import with_bluepyopt, with_jaxley

    budget_s = float(os.environ.get("FIT_PEER_S", 1200))
    training, tests = finch_cell(next(iter(FINCH)))
    rows = []

    def add_row(name, seconds, n_tried, cell):
        trains = (av.simulate(cell, x.current_pa, x.sample_ms).spikes[0] for x in tests)
        scores = (f"{coincidence(*pair):.2f}" for pair in zip(tests, trains, strict=True))
        rows.append([name, f"{seconds:.1f}", str(n_tried), ", ".join(scores)])

    for effort in (0.03, 0.1, 0.3, 1):
        seconds, found = cpu_seconds(partial(av.fit_cell, training, effort=effort, **QUIETLY), 1)
        add_row(f"avisim, effort {effort}", seconds, "", found.cell)
    for name, fit in {"BluePyOpt with NEURON": with_bluepyopt, "Jaxley": with_jaxley}.items():
        tried = fit(training, budget_s)
        for limit_s in budget_s * np.array([1 / 30, 0.1, 0.3, 0.6, 1]):
            so_far = [each for each in tried if each[1] <= limit_s] or tried[:1]
            add_row(name, limit_s, len(so_far), min(so_far, key=lambda each: each[0])[2])
    print_heading("The peers on the first finch cell")
    print_table(["peer", "CPU s", "candidates or gradients", "coincidence"], rows)


if __name__ == "__main__":
    os.environ["NEURON_MODULE_OPTIONS"] = "-nogui"
    warnings.simplefilter("ignore", av.AvisimWarning)
    for part in sys.argv[1:] or ["synthetic", "finch", "cortex", "peers"]:
        if part == "synthetic" or data_path("data"):
            {each.__name__: each for each in (finch, cortex, synthetic, peers)}[part]()
        else:
            print(f"The fits of {part} need AVISIM_TEST_DATA.")
