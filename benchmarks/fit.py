"""Fits to recorded current clamp, beside a MAT model, BluePyOpt and Jaxley.

Name the parts to run: steps, synthetic, intervals, finch, cortex or peers. FIT_PEER_S sets each
peer's CPU seconds, and FIT_SEEDS the number of fits to each finch cell.
"""

import dataclasses
import os
import sys
import warnings
from functools import partial

import numpy as np
from scipy.signal import lfilter

import avisim as av
from avisim import _core
from avisim.clamp.overlap import split
from avisim.clamp.parameters import NAMES
from avisim.data.cm_cell import cell_with
from measure import cpu_seconds, data_path, peak_mb, print_heading, print_table

FINCH = {"20120406_1_3": 19, "20120424_1_1": 21}
STEP_FILES = ["171116sh_0018", "171116sh_0019", "17o05028_ic_steps", "18711001", "190619B_0003"]
STEP_SCORES = ["count_error", "latency_error", "first_interval_error", "subthreshold_mv"]
SCALED = ["c_m", "g_l", "g_na", "g_kht", "g_ka", "g_klt", "g_h"]
STEP = np.repeat([0, 1, 0], [1000, 5000, 1500])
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

    rows, means = [], []
    for name in FINCH:
        training, tests = finch_cell(name)
        mat, scores, times = fitted_mat(training, coincidence), [], []
        for seed in range(int(os.environ.get("FIT_SEEDS", 2))):
            seconds, found = cpu_seconds(partial(av.fit_cell, training, seed=seed, **QUIETLY), 1)
            scores.append([found.evaluate(each)["coincidence"] for each in tests])
            times.append(seconds)
        means.append(np.mean(scores, axis=1))
        ours = ", ".join(f"{each:.2f}" for each in np.mean(scores, axis=0))
        theirs = ", ".join(f"{coincidence(each, mat(each)):.2f}" for each in tests)
        rows.append([name, ours, theirs, f"{np.mean(times):.0f}"])
    print_heading("Finch cells, on epochs 15 and 14")
    print_table(["cell", "coincidence", "of a MAT model", "CPU s"], rows)
    print(f"\nThe mean is {np.mean(means):.2f}, and by seed {np.mean(means, axis=0).round(2)}.")


def step_cell(name):
    if name in STEP_FILES:
        return [av.read_clamp(data_path(f"data/current-clamp/abf/{name}.abf"))]
    folder = data_path(f"data/current-clamp/sscx/{name}")
    return [
        av.read_clamp(sorted(folder.glob(f"*_{protocol}_ch1*")), junction_mv=14)
        for protocol in ("IDrest", "IV")
    ]


def joined(recordings):
    currents = [sweep for each in recordings for sweep in each.current_pa]
    voltages = [sweep for each in recordings for sweep in each.voltage_mv]
    return av.ClampRecording(currents, voltages, recordings[0].sample_ms)


def step_scores(name):
    """On the sweeps that `avisim fit` holds out. The rheobase is found among all steps."""
    recordings = step_cell(name)
    training, held_out = split(recordings)
    seconds, found = cpu_seconds(partial(av.fit_cell, training, **QUIETLY), 1)
    scores = found.evaluate(joined(held_out))
    unguarded = dataclasses.replace(found, _seen=None)
    rheobase = abs(unguarded.evaluate(joined(recordings))["rheobase_steps"])
    return [*(scores[key] for key in STEP_SCORES), rheobase, seconds]


def steps():
    names = STEP_FILES + sorted(x.name for x in data_path("data/current-clamp/sscx").iterdir())
    found = {name: step_scores(name) for name in names}
    found["median"] = np.median(list(found.values()), axis=0)
    print_heading("Recorded cells, on held-out steps")
    rows = [[name, *(f"{each:.3g}" for each in own)] for name, own in found.items()]
    print_table(["cell", *STEP_SCORES, "rheobase_steps", "CPU s"], rows)
    print(f"\nThe peak memory is {peak_mb():.0f} MB.")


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


def noisy_recording(cell, currents, electrode, random):
    """With a current that the fit is not told of, and noise in the voltage."""
    hidden_pa = lfilter([0.2], [1, -0.98], random.normal(0, 2, currents.shape))
    out = av.simulate(cell, currents + hidden_pa, 0.1, record="voltage", **QUIETLY)
    voltages = np.array(out.voltage_mv)[:, :-1] + electrode[0] + electrode[1] * currents / 1000
    return av.ClampRecording(currents, voltages + random.normal(0, 0.3, voltages.shape), 0.1)


def synthetic_fit(number, has_own_kinetics=False, in_noise=False):
    """Tonic and phasic cells in turn. After the first two, all their parameters vary."""
    random, is_phasic = np.random.default_rng(number), number % 2
    cell, electrode = av.CMCell(c_m=45, g_klt=35) if is_phasic else av.CMCell(), np.zeros(2)
    if number > 1:
        changes = {k: getattr(cell, k) * np.exp(random.normal(0, 0.25)) for k in SCALED}
        changes |= {k: getattr(cell, k) + random.normal(0, 3) for k in ("e_l", "e_na", "e_k")}
        cell, electrode = cell.replace(**changes), random.normal(0, [1, 4])
    truth = {k: getattr(cell, k, float(k.endswith(("time", "slope")))) for k in NAMES}
    truth["offset_mv"], truth["series_mohm"] = electrode
    if has_own_kinetics:
        truth |= {k: random.normal(0, 4) for k in NAMES if k.endswith("shift")}
        truth |= {k: np.exp(random.normal(0, 0.3)) for k in NAMES if k.endswith("time")}
        truth["g_ks"] = random.uniform(2, 10)
        cell = cell_with(_core.candidate_cell(cell, list(truth.values())))
    currents = np.outer(np.linspace(-1, 3.5, 10), STEP)
    if in_noise:
        wave = lfilter([1], [1, -0.99], random.normal(0, 0.25, 25_000)) + 0.5
        currents = np.append(np.zeros(1000), wave)[None]
    recording = noisy_recording(cell, currents * (80 if is_phasic else 30), electrode, random)
    return truth, av.fit_cell(recording, **QUIETLY)


def own_cell_fit(number):
    """A soma with NEURON's `hh` on a leaky dendrite, whose values lie around the fit's start."""
    from neuron import h

    soma, dendrite = h.Section(name="soma"), h.Section(name="dend")
    soma.L = soma.diam = 25
    dendrite.L, dendrite.diam, dendrite.nseg, dendrite.Ra = 400, 2, 5, 100
    dendrite.connect(soma(1))
    soma.insert("hh")
    dendrite.insert("pas").g_pas = 2e-4
    start, random = av.nrn.cell_of(soma(0.5)), np.random.default_rng(number)
    names = ["cm", "gnabar_hh", "gkbar_hh", "gl_hh", "g_pas"]
    cell = start.scale(**{name: np.exp(random.normal(0, 0.25)) for name in names})
    truth = {name: cell.value_of(name)[0] for name in names}
    truth["offset_mv"], truth["series_mohm"] = electrode = random.normal(0, [1, 4])
    currents = np.outer(np.linspace(-150, 500, 8), STEP[::3])
    recording = noisy_recording(cell, currents, electrode, random)
    return truth, av.fit_cell(recording, cell=start, free=list(truth), **QUIETLY)


def print_coverage(fits):
    covered = {"free": [], "bound": []}
    for truth, found in fits:
        for row in (each for each in found.parameters if each["status"] != "fixed"):
            is_within = row["low"] <= truth[row["parameter"]] <= row["high"]
            covered["free"].append(is_within)
            covered["bound"] += [is_within] * (row["status"] == "bound")
    for name, own in covered.items():
        print(f"The intervals of {name} parameters hold {sum(own)} of {len(own)} truths.")


def synthetic():
    for kinetics, numbers in {"the published": range(16), "their own": range(16, 22)}.items():
        fits = [synthetic_fit(number, kinetics == "their own") for number in numbers]
        rows = [
            [f"{truth[k]:.1f}, {getattr(found.cell, k):.1f}" for k in ("c_m", "g_klt")]
            for truth, found in fits
        ]
        print_heading(f"Noisy synthetic cells with {kinetics} kinetics, from steps")
        print_table(["true and fitted capacitance", "true and fitted gKLT"], rows)
        print_coverage(fits)


def intervals():
    print_heading("Noisy synthetic cells, from a noise current")
    print_coverage(synthetic_fit(number, in_noise=True) for number in range(22, 30))
    print_heading("Noisy synthetic cells with a dendrite, from steps")
    print_coverage(map(own_cell_fit, range(12)))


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
    parts = {each.__name__: each for each in (synthetic, intervals, steps, finch, cortex, peers)}
    for part in sys.argv[1:] or parts:
        if part in ("synthetic", "intervals") or data_path("data"):
            parts[part]()
        else:
            print(f"The fits of {part} need AVISIM_TEST_DATA.")
