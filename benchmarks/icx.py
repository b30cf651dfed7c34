"""The tone-stack protocol beside Arbor and NEURON, and its fits beside SciPy."""

import os
import resource
import sys
from pathlib import Path

import numpy as np

import avisim as av
from avisim.icx.assembly import make_model
from avisim.icx.engine import responses
from avisim.icx.input_runs import Inputs
from avisim.icx.sounds import USUAL_ITD_US
from icx_arbor import arbor_medians
from icx_neuron import neuron_medians
from measure import cpu_seconds, note_goal, print_heading, print_table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from sigmoid_peer import scipy_sigmoid, sigmoid

QUIET = {"noise": 0, "jitter": 0}
FINE = {"dt_ms": 0.01}


def medians_of(found):
    return np.array([each.median_mv for each in found])


def plain_neuron(model, rates_hz):
    """The authors' mesh and step, with a NetStim and a receptor for each synapse, run by psolve."""
    av.nrn.load_mechanisms()
    from neuron import h

    settings, cell = model.settings, h.AviSpinyCell()
    for name, value in {"jitter": 0, "g_pas": settings.g_pas, "nseg": 20}.items():
        cell.set(name, value)
    sections = {section.name().partition(".")[2]: section for section in cell.all}
    sources, kept = [], []
    for synapse in model.placement.synapses:
        segment = sections[synapse.section](synapse.x)
        receptor = h.AviNMDA(segment) if settings.synapse == "nmda" else h.ExpSyn(segment)
        if settings.synapse == "ampa":
            receptor.tau = settings.ampa_tau_ms
        sources.append(source := h.NetStim())
        source.start, source.number = 0, settings.max_spikes
        kept += [receptor, h.NetCon(source, receptor, 0, settings.delay_ms, settings.weight)]
    trace, context = h.Vector().record(cell.soma(0.5)._ref_v), h.ParallelContext()
    context.set_maxstep(10)
    medians = []
    for rates in rates_hz:
        for source, rate_hz in zip(sources, rates, strict=True):
            source.interval = 1000 / rate_hz
        h.finitialize(settings.e_pas)
        context.psolve(settings.duration_ms)
        medians.append(np.median(trace))
    return np.array(medians)


def protocol_row(preset):
    def ours(engine):
        return av.icx.tone_stack(preset, engine=engine, threads=1, progress=False, **QUIET).trials

    def workers_s():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    fine = make_model(preset, None, None, None, QUIET | FINE)
    runs = Inputs(fine.settings, fine.sources).stack_runs(USUAL_ITD_US, 1)
    rates_hz, converged = (
        runs.rates_hz[runs.rows, 0],
        medians_of(responses(fine.refined(0.02).job(), runs)),
    )
    peer_s, theirs = cpu_seconds(lambda: plain_neuron(fine, rates_hz), 1)
    fast_s, found = cpu_seconds(lambda: ours("fast"))
    before_s = workers_s()
    neuron_s = cpu_seconds(lambda: ours("neuron"), 1)[0] + workers_s() - before_s
    note_goal(f"ICx protocol, {preset}", "NEURON on the authors' mesh", 60, peer_s / fast_s)
    errors = [f"{np.abs(each.ravel() - converged).max():.2f}" for each in (theirs, found)]
    timings = [f"{each:.2g} ({peer_s / each:.0f}×)" for each in (fast_s, neuron_s)]
    return [preset, f"{peer_s:.0f}", *timings, " / ".join(errors)]


def equal_accuracy_rows(preset):
    """Each peer at its cheapest setting that is as accurate as ours, or else its most accurate.

    NEURON runs our own mesh and steps, side by side. Arbor has no NMDA receptor like ours.
    """
    fine, usual = (make_model(preset, None, None, None, QUIET | more) for more in [FINE, {}])
    runs = Inputs(fine.settings, fine.sources).stack_runs(USUAL_ITD_US, 1)
    rates_hz, converged = (
        runs.rates_hz[runs.rows, 0],
        medians_of(responses(fine.refined(0.02).job(), runs)),
    )
    job = usual.job()

    def error_mv(medians):
        return np.abs(medians - converged).max()

    our_s, ours = cpu_seconds(lambda: medians_of(responses(job, runs, threads=1)))
    peers = {"NEURON": neuron_medians(job, runs)}
    if usual.settings.synapse == "ampa":
        tried = {
            f"Arbor, {longest_um} µm and {dt_ms} ms": arbor_medians(
                usual, rates_hz, longest_um, dt_ms
            )
            for longest_um in (15, 7, 3, 1.5)
            for dt_ms in (0.4, 0.2, 0.1)
        }
        limit_mv = max(1.1 * error_mv(ours), min(error_mv(found) for _, found in tried.values()))
        equal = [name for name, (_, found) in tried.items() if error_mv(found) <= limit_mv]
        cheapest = min(equal, key=lambda name: tried[name][0])
        peers[cheapest] = tried[cheapest]
    return [
        [preset, name, f"{seconds:.2g}", f"{error_mv(found):.2f}", f"{seconds / our_s:.2g}"]
        for name, (seconds, found) in {"fast": (our_s, ours), **peers}.items()
    ]


def fit_row(preset):
    found = av.icx.tone_stack(preset)
    # Without ITDs, and with every point matched, there is one set of points to fit.
    tones = np.tile(found.tones.mean(axis=0), (2, 1))
    our_s, fit = cpu_seconds(lambda: av.icx.fit_stack(tones, found.stack, v_min_mv=-65, threads=1))
    x, y, random = fit.v_add, fit.v_stack, np.random.default_rng(0)
    peer_s, errors = cpu_seconds(
        lambda: [
            sigmoid(scipy_sigmoid(np.delete(x, i), np.delete(y, i), 5, random), x[i]) - y[i]
            for i in range(len(x))
        ],
        1,
    )
    mse = f"{np.mean(np.square(errors)):.4g} / {fit.fits['sigmoid'].loo_mse:.4g}"
    return [preset, f"{peer_s:.3g}", f"{our_s:.2g}", f"{peer_s / our_s:.0f}", mse]


if __name__ == "__main__":
    os.environ["NEURON_MODULE_OPTIONS"] = "-nogui"
    presets = ["ampa_dendrite", "ampa_spine", "nmda_spine"]
    print_heading("The 303-run protocol at equal accuracy, on one core")
    heading = ["preset", "simulator", "CPU s", "mV from converged", "over fast"]
    print_table(heading, [row for preset in presets for row in equal_accuracy_rows(preset)])
    print_heading("The same beside the authors' mesh and step, CPU s")
    heading = ["preset", "plain NEURON", "fast", "neuron", "mV from converged: plain / avisim"]
    print_table(heading, list(map(protocol_row, presets)))
    print_heading("Leave-one-out fits of 101 points, CPU s")
    heading = ["preset", "SciPy, 5 starts", "avisim", "ratio", "MSE: SciPy / avisim"]
    print_table(heading, list(map(fit_row, presets)))
