"""Fits of a CableCell, to synthetic recordings of a cell whose values are known."""

import dataclasses
import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import avisim as av
from avisim.analyses.simulate.cell_arguments import cells_of
from avisim.clamp.cable_parameters import parameters_of
from avisim.clamp.fit import problem_of
from avisim.io.model_files import read_model_file
from avisim.nmodl.source import ModFile
from avisim.nrn.cache import library_with

SAMPLE_MS, HOLDING_PA = 0.1, -20
QUIETLY = {"threads": 1, "progress": False}


@cache
def true_cell(n_branches=1, nseg=1):
    """A soma that fires, and dendrites whose leak grows with the distance."""
    from neuron import h

    soma = h.Section(name="soma")
    soma.L = soma.diam = 25
    soma.insert("hh")
    branches = [h.Section(name=f"dend{k}") for k in range(n_branches)]
    for k, dend in enumerate(branches):
        dend.L, dend.diam, dend.nseg, dend.Ra = 200 + 30 * k, 2 / n_branches**0.5, nseg, 100
        dend.connect(soma(0), 1 - k % 2)
        dend.insert("pas")
        for segment in dend:
            segment.g_pas, segment.e_pas = 2e-4 * (0.5 + segment.x), -70
    return av.nrn.cell_of(soma(0.5), name="truth").replace(celsius=6.3)


def recording_of(cell, steps_pa=(-80, 20, 150, 350), settling_ms=300):
    counts = np.round(np.array([settling_ms + 25, 50, 10]) / SAMPLE_MS).astype(int)
    currents = np.array([np.repeat([0, pa, 0], counts) + HOLDING_PA for pa in steps_pa], float)
    out = av.simulate(cell, currents, SAMPLE_MS, record="voltage", dt_ms=0.01, **QUIETLY)
    kept = slice(round(settling_ms / SAMPLE_MS), currents.shape[1])
    return av.ClampRecording(currents[:, kept], np.array(out.voltage_mv)[:, kept], SAMPLE_MS)


def values_in(fit):
    return {row["parameter"]: row["value"] for row in fit.parameters if row["status"] != "fixed"}


@pytest.mark.parametrize("v_init", [None, -60])
def test_a_two_compartment_cell_comes_back(v_init):
    start = true_cell().scale(gkbar_hh=1.5, cm=0.7).replace(g_pas=5e-4, e_pas=-62, v_init=v_init)
    free = ["gkbar_hh", "cm", "g_pas.dendrite", "e_pas=-90:-60"]
    fit = av.fit_cell(recording_of(true_cell()), cell=start, free=free, effort=0.1, **QUIETLY)
    truth = {"gkbar_hh": 0.036, "cm": 1, "g_pas.dendrite": 2e-4, "e_pas": -70}
    assert values_in(fit) == pytest.approx(truth, rel=0.05)
    assert fit.cell.value_of("g_pas") == pytest.approx([values_in(fit)["g_pas.dendrite"]])
    assert fit.cell.value_of("gnabar_hh") == [0.12]
    scores = fit.evaluate(recording_of(true_cell(), (-40, 250)))
    assert scores["count_error"] == 0
    assert scores["subthreshold_mv"] < 0.2


def test_many_branches_are_fitted_with_their_gradient():
    truth = true_cell(6, 9)
    start = truth.scale(g_pas=2).scale(cm=1.4, where="dendrite")
    free = ["g_pas", "cm.dendrite"]
    fit = av.fit_cell(recording_of(truth), cell=start, free=free, effort=0.05, **QUIETLY)
    assert fit.cell.value_of("g_pas") == pytest.approx(truth.value_of("g_pas"), rel=0.03)
    assert fit.cell.value_of("cm") == pytest.approx(truth.value_of("cm"), rel=0.03)


def test_candidates_that_blow_up_do_not_end_the_fit():
    recording = recording_of(true_cell())
    free = {"ek": (-100, 1e5)}
    problem = problem_of([recording], true_cell(), (), {}, 0.02, 0, free).in_core()
    with pytest.raises(av.InputError, match="cannot be simulated"):
        problem.misfit([1e5, 0, 0])
    fit = av.fit_cell(recording, cell=true_cell(), free=free, effort=0.05, **QUIETLY)
    assert values_in(fit)["ek"] == pytest.approx(-77, abs=0.5)


def test_the_default_frees_conductances_and_says_so():
    with pytest.warns(av.AvisimWarning, match="frees g_pas, gkbar_hh, gl_hh, cm, offset_mv"):
        found = parameters_of(true_cell(), [], ["gnabar_hh", "cm.soma"])
    places = {each.label: each.places for each in found}
    assert (places["cm"], places["cm.soma"], places["gnabar_hh"]) == ([1], [0], [0])


def test_a_cm_cell_has_only_the_named_parameters_free():
    problem = problem_of([recording_of(true_cell())], av.CMCell(), (), {}, 1, 0, ["c_m", "g_l=1:9"])
    assert problem.in_core().free == ["c_m", "g_l"]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"free": ["gbar_kdr"]}, "has no parameter 'gbar_kdr'; it has .*gkbar_hh"),
        ({"free": ["gkbar_hh.dendrite"]}, "has no gkbar_hh in dendrite"),
        ({"free": ["cm.tuft"]}, "has no section, synapse or region 'tuft'"),
        ({"free": ["v_init"]}, "v_init cannot be fitted"),
        ({"free": ["cm=1"]}, "cannot be read"),
        ({"free": ["cm=0:2"]}, "cm is 0; give at least"),
        ({"free": ["cm"], "fix": ["cm"]}, "name it once"),
        ({"free": ["g_pas", "g_pas.dendrite"]}, "name the same places"),
        ({"free": ["gl_hh"]}, "gl_hh is 0, which gives its search no scale"),
    ],
)
def test_what_cannot_be_fitted_is_refused(asked, message):
    with pytest.raises(av.InputError, match=message):
        av.fit_cell(recording_of(true_cell()), cell=true_cell().replace(gl_hh=0), **asked)


def test_a_cell_that_only_neuron_can_run_is_refused():
    text = (
        "NEURON { SUFFIX odd NONSPECIFIC_CURRENT i }\nASSIGNED { i }\n"
        "BREAKPOINT {\nVERBATIM\ni = 0;\nENDVERBATIM\n}\n"
    )
    cell = true_cell()
    mods = {**cell.mod_files, "odd": ModFile("odd", False, "odd.mod", text)}
    odd = dataclasses.replace(cell, mod_files=mods, painted={**cell.painted, "odd": [0]})
    with pytest.raises(av.InputError, match=r"runs only in NEURON.*odd\.mod"):
        av.fit_cell(recording_of(cell), cell=odd, free=["cm"])


PLAIN_NEURON = """
import json, sys
sys.modules["avisim"] = None
from cell import FittedCell, h
for library in sys.argv[1:]:
    h.nrn_load_dll(library)
cell = FittedCell()
clamp = h.IClamp(cell.electrode)
clamp.delay, clamp.dur, clamp.amp = 200, 40, 0.3
trace = h.Vector().record(cell.electrode._ref_v, 0.1)
h.dt, h.secondorder = 0.01, 2
h.finitialize(cell.v_rest)
while h.t < 240:
    h.fadvance()
print(json.dumps([list(cell.spikes), list(trace)[:2400]]))
"""


def require_same_in_plain_neuron(folder, fit, *libraries):
    ran = subprocess.run(
        [sys.executable, "-c", PLAIN_NEURON, *libraries],
        cwd=folder,
        capture_output=True,
        text=True,
        check=True,
    )
    spikes_ms, trace_mv = json.loads(ran.stdout.splitlines()[-1])
    ours = fit.simulate(np.repeat([0, 300.0], [2000, 400]), 0.1)
    assert len(spikes_ms) > 1
    assert spikes_ms == pytest.approx(ours.spikes[0], abs=0.1)
    assert np.median(np.abs(trace_mv - ours.voltage_mv[0])[2000:]) < 0.1


def test_a_result_holds_the_cell_for_avisim_and_for_plain_neuron(tmp_path):
    truth = true_cell(2, 3)
    av.write_cell(tmp_path / "start.h5", truth)
    settings = av.FitSettings(
        [recording_of(truth, (-80, -40, 20, 100, 150, 250, 350))],
        cell=f"{tmp_path / 'start.h5'}:cm.soma=1.5",
        free=["cm.soma", "g_pas"],
        effort=0.05,
    )
    found = av.run_fit(settings, av.RunOptions(output=tmp_path / "fit", threads=1))
    cell = av.read_cell(tmp_path / "fit")
    assert cell.value_of("cm", "soma") == found.fit.cell.value_of("cm", "soma")
    assert cell.value_of("cm", "soma") == pytest.approx(1, rel=0.03)
    assert "g_pas (S/cm2)" in (tmp_path / "fit" / "report.html").read_text()
    (changed,) = cells_of([f"{tmp_path / 'fit'}:e_pas=-75"], av.Recipe()).values()
    assert set(changed.value_of("e_pas")) == {-75}
    require_same_in_plain_neuron(tmp_path / "fit", found.fit)


@pytest.mark.slow
def test_the_example_with_calcium_is_fitted_and_runs_in_plain_neuron(tmp_path, monkeypatch):
    (tmp_path / "cell.swc").write_text("1 1 0 0 0 10 -1\n2 3 10 0 0 2 1\n3 3 400 0 0 2 2\n")
    monkeypatch.setenv("MORPHOLOGY", str(tmp_path / "cell.swc"))
    model = Path(__file__).parents[2] / "examples/pyramidal_cell/model.py"
    recording = recording_of(read_model_file(model, None).scale(gbar_kahp=0.3), (150, 300), 2000)
    settings = av.FitSettings([recording], cell=str(model), free=["gbar_kahp.soma"], effort=0.05)
    fit = av.run_fit(settings, av.RunOptions(output=tmp_path / "fit", threads=1)).fit
    assert fit.cell.value_of("gbar_kahp") == pytest.approx(0.003, rel=0.05)
    mods = [ModFile(x.stem, False, text=x.read_text()) for x in tmp_path.glob("fit/*.mod")]
    require_same_in_plain_neuron(tmp_path / "fit", fit, library_with(mods, lambda _: False))
