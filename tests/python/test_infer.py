"""Inference of the cascade, on synthetic cells whose truth is known."""

from functools import cache

import numpy as np
import pytest

import avisim as av
from avisim.studies.inference.cells import DEPARTURES, LEAK, POISSON, RIGHT, synthetic_cell
from avisim.studies.inference.findings import findings_of
from support import poisson_cell, same_trains

CELL, RECIPE = av.CMCell(g_klt=15, c_m=50), av.Recipe(gain=160, snr=3)
RF = av.GaborRF(
    latency_ms=12, freq_hz=3500, sigma_t_ms=5, omega_t_hz=35, sigma_f_hz=600, omega_f_per_khz=0.5
)


@cache
def recorded():
    (responses,) = av.simulate_sounds(
        av.demo_songs(6), RF, {"cell": CELL}, RECIPE, trials=15
    ).values()
    return responses


@cache
def found():
    return av.infer_cascade(recorded())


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
def test_a_stored_cascade_with_a_given_cell_goes_to_simulate(command):
    short = av.split_responses(recorded(), 0.6)[0]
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
    ]:
        with pytest.raises(av.InputError, match=message):
            av.infer_cascade(responses, **how)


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
