"""Fits to steps and ramps of synthetic cells, and how a current's kind is told."""

from functools import cache

import numpy as np
import pytest

import avisim as av
from avisim import _core
from avisim.analyses.fit.tables import Compared, score_rows
from avisim.clamp.fit import problem_of
from avisim.clamp.overlap import part_of
from avisim.clamp.parameters import NAMES
from avisim.clamp.scores import faults_in, stimulus_of
from avisim.errors import gathered_notes

SAMPLE_MS = 0.2
T = SAMPLE_MS * np.arange(2500)
STEP = (T >= 100) & (T < 400)
RAMP = np.clip(T - 100, 0, 300) / 300 * (T < 400)
PHASIC = av.CMCell(c_m=45, g_klt=35)


def noise(seed, shape, sd):
    return np.random.default_rng(seed).normal(0, sd, shape)


def recorded(cell, currents):
    out = av.simulate(cell, currents, SAMPLE_MS, "odeint", record="voltage", sample_ms=SAMPLE_MS)
    voltages = np.array(out.voltage_mv)[:, :-1]
    return av.ClampRecording(currents, voltages + noise(0, voltages.shape, 0.3), SAMPLE_MS)


@cache
def steps(cell, unit_pa):
    return recorded(cell, np.outer(unit_pa * np.array([-2, -1, 1, 2, 3, 4, 6]), STEP))


def all_but(*free):
    return [name for name in NAMES if name not in free]


def as_fit(cell):
    return av.CellFit(cell=cell, ensemble=[], parameters=[], offset_mv=0, series_mohm=0)


def measured(current):
    """With noise, and the artefacts of spikes, which carry no net charge."""
    spikes = 90 * np.exp(-0.5 * ((T[:, np.newaxis] - [107, 140, 222, 395]) / 0.4) ** 2).sum(axis=1)
    return current + noise(1, len(T), 10) + 5 * np.gradient(spikes, T)


@pytest.mark.parametrize("measure", [np.asarray, measured])
@pytest.mark.parametrize(
    ("current", "kind", "step"),
    [
        (-50 + 0 * T, "none", None),
        (-50 + 40 * STEP, "steps", [100, 400, 40, -50]),
        (-50 + 300 * RAMP, "ramp", [100, 400, 300, -50]),
        (np.repeat(noise(0, 100, 100), 25), "noise", None),
        (100 * STEP + 2000 * ((T > 200) & (T < 201)), "noise", None),
        (60 * STEP * np.sin(2 * np.pi * T / 10), "noise", None),
        (STEP * (100 + noise(0, len(T), 60)), "noise", None),
    ],
    ids=["constant", "step", "ramp", "noise", "pulse", "sine", "noisy step"],
)
def test_the_kind_of_a_current_is_told_through_noise_and_artefacts(current, kind, step, measure):
    given = measure(current)
    found = stimulus_of(given, SAMPLE_MS)
    assert found.kind == kind
    assert found.steps == ([pytest.approx(step, abs=15 if kind == "ramp" else 2)] if step else [])
    if kind == "noise":
        assert np.array_equal(found.ideal_pa, given)
    else:
        assert np.quantile(np.abs(found.ideal_pa - current), 0.97) < (15 if kind == "ramp" else 1)


def test_the_evolution_strategy_learns_as_that_of_cmaes():
    cmaes = pytest.importorskip("cmaes")
    ours, theirs = _core.CmaEs([1] * 6, 0.1, 12), cmaes.CMA(np.ones(6), 0.1, population_size=12)
    for _ in range(40):
        tried = np.array([theirs.ask() for _ in range(12)])
        losses = np.cumsum(tried, axis=1) ** 2 @ 10.0 ** np.arange(6)
        ours.tell(tried, losses)
        theirs.tell(list(zip(tried, losses, strict=True)))
    assert ours.mean() == pytest.approx(theirs.mean, rel=1e-6, abs=1e-9)
    assert ours.covariance() == pytest.approx(theirs._sigma**2 * theirs._C, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize(("cell", "unit_pa"), [(PHASIC, 40), (av.CMCell(), 15)])
def test_the_search_starts_near_the_capacitance(cell, unit_pa):
    core = problem_of([steps(cell, unit_pa)], av.CMCell(), (), {}, 1, 0).in_core()
    assert core.values_at([0] * len(core.free))[0] == pytest.approx(cell.c_m, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("cell", "unit_pa"), [(PHASIC, 40), (av.CMCell(), 15)])
def test_a_cell_comes_back_from_steps_at_the_defaults(cell, unit_pa):
    found = av.fit_cell(steps(cell, unit_pa), threads=1)
    assert found.cell.c_m == pytest.approx(cell.c_m, rel=0.1)
    assert found.cell.g_klt == pytest.approx(cell.g_klt, rel=0.15, abs=2)
    rows = [row for row in found.parameters if row["status"] != "fixed"]
    covered = [x["low"] <= getattr(cell, x["parameter"], 0) <= x["high"] for x in rows]
    assert np.mean(covered) >= 0.85
    assert rows[0]["status"] == "bound"


def test_channels_that_stand_in_for_each_other_are_named_and_not_bound():
    """Two potassium channels with the same gates differ in nothing that a fit can see."""
    twin = av.CMCell().replace(g_kht=40, g_ks=40, kht_m_share=0, ks_m=av.CMCell().kht_n)
    found = av.fit_cell(
        steps(twin, 30),
        cell=twin,
        fix=all_but("g_kht", "g_ks", "c_m"),
        bounds={"g_ks": (0, 100)},
        effort=0.2,
    )
    rows = {row["parameter"]: (row["status"], row["trades_with"]) for row in found.parameters}
    assert rows["c_m"] == ("bound", "")
    assert (rows["g_kht"], rows["g_ks"]) == (("not bound", "g_ks"), ("not bound", "g_kht"))
    assert found.cell.g_kht + found.cell.g_ks == pytest.approx(80, rel=0.1)


def test_a_ramp_is_fitted_and_scored_by_its_first_spike():
    cell = av.CMCell(g_l=2.5)
    training, test = (recorded(cell, [pa * RAMP]) for pa in (150, 220))
    scores = av.fit_cell(training, fix=all_but("g_l", "c_m"), effort=0.2).evaluate(test)
    assert (scores["current"], scores["rheobase_steps"]) == ("ramp", None)
    assert scores["latency_error"] < 0.02
    assert as_fit(av.CMCell(g_l=6)).evaluate(test)["latency_error"] > 0.1


def test_step_scores_meet_those_counted_by_hand_and_call_a_poor_fit_so():
    recording, wrong = steps(av.CMCell(), 15), av.CMCell(g_l=4)
    theirs, ours = recording.spikes, as_fit(wrong).simulate(recording.current_pa, SAMPLE_MS).spikes
    n_theirs, n_ours = (
        np.array([STEP[(x / SAMPLE_MS).astype(int)].sum() for x in trains])
        for trains in (theirs, ours)
    )
    scores = as_fit(wrong).evaluate(recording)
    assert scores["count_error"] == pytest.approx(np.abs(n_ours - n_theirs).sum() / n_theirs.sum())
    assert scores["rheobase_steps"] == np.argmax(n_ours > 0) - np.argmax(n_theirs > 0) >= 2
    assert "steps too high" in faults_in(scores)
    true = as_fit(av.CMCell()).evaluate(recording)
    assert true["subthreshold_mv"] == pytest.approx(0.3, abs=0.02)
    assert not faults_in(true)
    # A fit that minds only the count of spikes can have all else right, and yet start them late.
    assert faults_in(true | {"latency_error": 0.4}) == "its latency is off by 40%"


def test_without_a_test_sweeps_are_held_out_and_then_fitted_too():
    """Only the held-out sweeps are of a leakier cell, so they score badly and pull the fit."""
    usual, leaky = steps(av.CMCell(), 15), steps(av.CMCell(g_l=4), 15)
    voltages = [(leaky if k in (1, 4) else usual).voltage_mv[k] for k in range(7)]
    mixed = av.ClampRecording(usual.current_pa, voltages, SAMPLE_MS)

    def fitted(recording):
        settings = av.FitSettings(recording, fix=all_but("g_l"), effort=0.1)
        with gathered_notes(printed=False):
            found = av.run_fit(settings, av.RunOptions(workers=1))
        return found.fit.cell.g_l, {row["data"]: row for row in found.tables["scores"]}

    (pure, good), (pulled, bad) = fitted(usual), fitted(mixed)
    assert good["held_out"]["n_recorded_spikes"] == len(usual.spikes[4])
    assert good["training"]["n_recorded_spikes"] == sum(map(len, usual.spikes))
    assert good["held_out"]["subthreshold_mv"] < 0.5 < 1 < bad["held_out"]["subthreshold_mv"]
    assert pure == pytest.approx(1.3, rel=0.02)
    assert pulled > pure


def test_steps_without_a_spike_give_the_passive_cell():
    silent = recorded(PHASIC, np.outer([-60, -30, 30], STEP))
    with pytest.warns(av.AvisimWarning, match="has no spikes"):
        found = av.fit_cell(silent, fix=["kinetics", "g_ks"], effort=0.3)
    status = {row["parameter"]: row["status"] for row in found.parameters}
    assert found.cell.c_m == pytest.approx(45, rel=0.1)
    assert (status["c_m"], status["g_na"]) == ("bound", "not bound")


def test_a_cell_that_fires_at_rest_is_fitted_with_a_note():
    with gathered_notes(printed=False) as notes:
        recording = steps(av.CMCell(e_l=-60), 15)
        found = av.fit_cell(recording, fix=all_but("e_l", "c_m"), effort=0.2)
    assert "fires without any current" in " ".join(notes)
    assert found.cell.e_l == pytest.approx(-60, abs=2)


def test_steps_in_files_of_their_own_are_scored_as_one_series():
    currents = [pa * STEP for pa in (-50, 60, 120, 180, 400)]
    model = av.simulate(PHASIC, currents, SAMPLE_MS, record="voltage", sample_ms=SAMPLE_MS)
    voltages = [v[:-1] for v in model.voltage_mv]
    whole = recorded(av.CMCell.tonic(), currents)
    apart = [
        Compared("test", part_of(whole, [k]), [model.spikes[k]], [voltages[k]]) for k in range(5)
    ]
    (together,) = score_rows([Compared("test", whole, model.spikes, voltages)])
    assert score_rows(apart) == [together | {"recording": f"{whole.name} and 4 more"}]
    assert together["rheobase_steps"] > 0
