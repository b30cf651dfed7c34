"""Inference of the cascade, on synthetic cells whose truth is known."""

import dataclasses
from functools import cache, partial
from statistics import NormalDist

import numpy as np
import pytest

import avisim as av
from avisim import _core
from avisim.analyses.infer import run
from avisim.analyses.infer.run import _row_of
from avisim.errors import gathered_notes
from avisim.infer import inference
from avisim.infer.check import N_REPLICAS, check_rows
from avisim.studies.inference.findings import findings_of
from avisim.studies.inference.synthetic_cells import (
    DEPARTURES,
    LEAK,
    POISSON,
    RIGHT,
    synthetic_cell,
)
from support import poisson_cell, same_trains

CELL, RECIPE = av.CMCell(g_klt=15, c_m=50), av.Recipe(gain=160, snr=3)
RF = av.GaborRF(
    latency_ms=12, freq_hz=3500, sigma_t_ms=5, omega_t_hz=35, sigma_f_hz=600, omega_f_per_khz=0.5
)


@cache
def recorded():
    """Enough sound for its trials. With less, the intervals are too narrow, and the RF is loose."""
    (responses,) = av.simulate_sounds(
        av.demo_songs(4), RF, {"cell": CELL}, RECIPE, trials=12
    ).values()
    return responses


@cache
def found():
    return av.infer_cascade(recorded())


@pytest.fixture
def from_near_the_rf(monkeypatch):
    """Spares the search for the RF, which takes most of the time. The cell starts at its prior."""
    near = dataclasses.replace(RF, latency_ms=12.5, freq_hz=3400, sigma_f_hz=650, phase_t=0.15)
    quick = partial(_core.infer_cascade, start=near, check_leak=False)
    monkeypatch.setattr(_core, "infer_cascade", quick)


def test_a_known_cascade_is_recovered_within_its_intervals():
    cascade, truth = found(), RF.weights(recorded().stimuli[0].spectrogram)
    assert np.sum(cascade.rf * truth) > 0.9 * np.linalg.norm(cascade.rf) * np.linalg.norm(truth)
    for name, true in {"g_klt": 15, "c_m": 50, "snr": 3, "gain": 160}.items():
        low, high = cascade.interval(name, 0.999)
        assert low < true < high
    assert np.ptp(cascade.interval("g_klt")) < 8
    assert all(row["passed"] for row in cascade.check)
    assert not any("leak" in doubt for doubt in cascade.doubts)
    assert np.all(cascade.interval("rf")[0] <= cascade.rf)
    with pytest.raises(av.InputError, match="g_klt"):
        cascade.interval("gklt")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")
def test_the_intervals_are_neither_too_narrow_nor_too_wide(from_near_the_rf):
    songs, random, errors = av.demo_songs(4), np.random.default_rng(0), []
    for seed in range(16):
        g_klt, c_m, snr = random.uniform([8, 42, 2], [30, 58, 5])
        cell, recipe = av.CMCell(g_klt=g_klt, c_m=c_m), RECIPE.replace(snr=snr)
        (spikes,) = av.simulate_sounds(
            songs, RF, {"c": cell}, recipe, trials=10, seed=seed
        ).values()
        cascade = av.infer_cascade(spikes, seed=seed + 100)
        for name, true in {"g_klt": g_klt, "c_m": c_m, "snr": snr}.items():
            low, high = np.log(cascade.interval(name, 0.9))
            sd = (high - low) / 2 / NormalDist().inv_cdf(0.95)
            errors.append((np.log(true) - (low + high) / 2) / sd)
    # In SDs of right intervals, the RMS of 48 errors is 1 ± 0.1. The range is under a factor of 2,
    # so that intervals which pass would fail at half or at twice their width.
    assert 0.7 < np.sqrt(np.mean(np.square(errors))) < 1.35
    assert np.mean(np.abs(errors) < NormalDist().inv_cdf(0.95)) > 0.77


@pytest.mark.parametrize(("n_songs", "n_trials"), [(4, 10), (20, 20), (3, 20)])
def test_only_too_little_sound_gets_a_note_on_the_intervals(n_songs, n_trials):
    stimuli = [av.Stimulus(x.name, x.duration_ms, x) for x in av.demo_songs(n_songs, rate_hz=20000)]
    with gathered_notes(printed=False) as notes:
        inference._warn_of_little_sound(
            av.split_responses(poisson_cell(stimuli, 5, n_trials, 0))[0]
        )
    assert ["intervals are too narrow" in note for note in notes] == [True] * (n_songs == 3)


def test_the_check_fails_a_cascade_with_another_rf_that_beats_the_glm():
    other = dataclasses.replace(RF, latency_ms=30)
    for rf, right in [(RF, True), (other, False)]:
        how = {"trials": 12 * N_REPLICAS, "seed": 1}
        (test, (simulated,)) = (
            av.split_responses(recorded())[1],
            av.simulate_sounds(av.demo_songs(4)[-1], rf, {"c": CELL}, RECIPE, **how).values(),
        )
        passed = {row["measure"]: row["passed"] for row in check_rows(test, simulated, -1)}
        assert passed["CCnorm, beside the GLM's"]
        assert passed["CCnorm"] == right


@pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")
def test_neither_the_held_out_spikes_nor_the_threads_choose_anything(from_near_the_rf):
    other = dataclasses.replace(found(), receptive_field=dataclasses.replace(RF, latency_ms=30))
    stimuli, spikes = recorded().stimuli[2:], recorded().spikes[2:]
    right = av.infer_cascade(av.Responses(stimuli, spikes), threads=1)
    mixed = av.Responses(stimuli, [spikes[0], *other.simulate(stimuli[1]).spikes])
    wrong = av.infer_cascade(mixed, threads=2)
    assert (wrong.cell, wrong.recipe) == (right.cell, right.recipe)
    np.testing.assert_array_equal(wrong.rf, right.rf)
    assert "fails its check" in wrong.doubts[0]


def test_tasks_of_another_search_are_not_resumed(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def stop_at_the_second(choices, gain, cell, threads):
        if cell.name == "b":
            raise KeyboardInterrupt
        return {"done": 1}

    monkeypatch.setattr(run, "_found_in", stop_at_the_second)
    cells = [av.Responses(recorded().stimuli, recorded().spikes, name=name) for name in "ab"]
    given = av.InferSettings(cells), av.RunOptions(output="found", workers=1)
    with monkeypatch.context() as earlier, pytest.raises(KeyboardInterrupt):
        earlier.setattr(run, "METHOD", None)
        av.run_infer(*given)
    with pytest.raises(av.InputError, match=r"method was absent.*--restart"):
        av.run_infer(*given)


def test_the_columns_have_one_order():
    names = [name for name in _row_of("a", found()) if f"{name}_low_90" in _row_of("a", found())]
    assert names == ["g_klt", "c_m", "gain", "snr"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")
def test_a_larger_leak_does_not_pass_for_gklt():
    leaky = CELL.replace(g_klt=0, g_l=3 * CELL.g_l)
    (responses,) = av.simulate_sounds(av.demo_songs(6), RF, {"cell": leaky}, RECIPE).values()
    assert any("free g_l" in doubt for doubt in av.infer_cascade(responses).doubts)


def test_it_predicts_new_sounds_and_steps():
    songs = av.demo_songs(2, seed=1)
    (truth,) = av.simulate_sounds(songs, RF, {"cell": CELL}, RECIPE).values()
    assert found().simulate(songs).n_spikes == pytest.approx(truth.n_spikes, rel=0.2)
    ours, true = (av.simulate(each, [150.0], 100).spikes[0] for each in (found(), CELL))
    assert ours[0] == pytest.approx(true[0], abs=1)


@pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")
def test_a_stored_cascade_with_a_given_cell_goes_to_simulate(command, from_near_the_rf):
    short = av.split_responses(recorded(), 0.3)[0]
    settings = av.InferSettings(short, model_cell=CELL)
    (cascade,) = av.run_infer(settings, av.RunOptions(output="found", threads=1)).cells.values()
    assert cascade.cell == CELL == av.read_cell("found")
    assert cascade.draws.keys() == {"drive_sd_pa", "gain", "snr"}
    command("simulate", "--demo", "--cell", "found", "--trials", 1, "--check", 0, "-o", "out")
    (played,) = av.read_simulation("out").values()
    again = av.read_cascade("found").simulate(played.stimuli, 1)
    assert all(map(same_trains, played.spikes, again.spikes))


def test_data_that_cannot_serve_are_refused():
    stimuli = recorded().stimuli
    for responses, how, message in [
        (poisson_cell(stimuli, 0.5, 2, 0), {}, "too few to infer"),
        (poisson_cell([av.Stimulus("mute", 900)], 50, 9, 0), {}, "none of its stimuli has a sound"),
        (recorded(), {"free": ["e_k"]}, "unknown free parameter"),
        (recorded(), {"recipe": av.Recipe(rf_ms=100_000)}, "rf_ms is 100000.*at most 1000"),
    ]:
        with pytest.raises(av.InputError, match=message):
            av.infer_cascade(responses, **how)


@pytest.mark.slow
def test_the_quick_study_flags_a_cell_without_dynamics(command):
    summary = command("study", "inference", "--quick", "-o", "out")
    assert {each["verdict"] for each in summary["findings"]} == {"untested"}
    rows = {row["kind"]: row for row in av.read_result("out").tables["cells"]}
    assert rows.keys() == {RIGHT, LEAK, POISSON}
    assert rows[POISSON]["flagged"]


@pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")
def test_each_departure_changes_the_spikes():
    songs, made = av.demo_songs(1), []
    for kind in DEPARTURES:
        truth = synthetic_cell(kind, songs, RF, av.draw_rfs(1)[0], av.Recipe(), 3)
        assert truth.responses.n_spikes
        assert not any(same_trains(truth.responses.spikes[0], other) for other in made)
        made.append(truth.responses.spikes[0])


def test_the_studys_findings_hold_for_good_estimates_and_fail_for_shuffled_ones():
    random = np.random.default_rng(0)
    truths, errors = random.uniform(0, 50, 100), np.linspace(-1, 1, 100)

    def verdicts(estimates, cosine):
        rows = [
            {"kind": RIGHT, "n_songs": 20, "n_spikes": 1000, "flagged": False}
            | {
                "rf_cosine": cosine,
                "glm_rf_cosine": 0.6,
                "omega": random.normal(),
                "alpha1": 1,
                "alpha2": 0,
            }
            | {f"true_{name}": true for name in ("g_klt", "c_m")}
            | {
                name + end: x + off
                for name in ("g_klt", "c_m")
                for end, off in {"": 0, "_low_90": -0.9, "_high_90": 0.9}.items()
            }
            for true, x in zip(truths, estimates, strict=True)
        ]
        return {each["verdict"] for each in findings_of(rows)}

    assert verdicts(truths + errors, 0.97) == {"holds"}
    assert verdicts(random.permutation(truths), 0.1) == {"fails"}
