"""Noise earns no verdict, and no model is scored on what it was trained on."""

import re

import numpy as np
import pytest

import avisim as av
from avisim.analyses.compare.cell import _score_rows
from avisim.encoding.rates import BIN_MS
from support import poisson_cell, tone

ITDS = np.arange(-100.0, 101, 10)
TONES = -60 + 5 * np.cos(np.outer([1 / 35, 1 / 29], ITDS))
QUICK = {"rank": 1, "l1_share": 0, "strength": 10, "n_basis": 3, "rf_ms": 10}


def named(sound, name):
    return av.Stimulus(name, sound.duration_ms, av.Sound(sound.samples, sound.rate_hz, name))


def test_noise_gets_no_class_of_curve():
    random = np.random.default_rng(0)
    stacks = [av.icx.fit_stack(TONES, random.normal(-55, 1, len(ITDS))) for _ in range(30)]
    counts = [av.icx.fit_spiking(TONES[0], random.poisson(5, len(ITDS))) for _ in range(30)]
    # Each has a chance of about one in a hundred.
    assert sum(each.kind != "unclassified" for each in stacks + counts) <= 2


def test_a_bend_that_noise_could_give_is_called_so(tmp_path):
    doubted = {}
    for seed, bend in [*((seed, 0) for seed in range(5)), (0, 0.05)]:
        v_add = TONES.sum(axis=0) + 120
        stack = v_add + bend * v_add**2 + np.random.default_rng(seed).normal(-55, 0.3, len(ITDS))
        table, header = np.column_stack([ITDS, *TONES, stack]), "itd_us,tone1_mv,tone2_mv,stack_mv"
        np.savetxt(tmp_path / "a.csv", table, delimiter=",", header=header, comments="")
        said = str(av.run_icx(av.IcxSettings(responses=tmp_path / "a.csv")))
        if "is quadratic" in said or "is sigmoid" in said:
            doubted.setdefault(bend, set()).add("may be noise" in said)
    assert doubted == {0: {True}, 0.05: {False}}


def test_the_main_peak_does_not_depend_on_the_order_of_repeated_itds():
    tones = np.hstack([TONES, TONES - 6])
    itds, stack = np.tile(ITDS, 2), tones.mean(axis=0)
    once = av.icx.fit_stack(TONES, TONES.mean(axis=0), ITDS).main_peak
    for step in (1, -1):
        found = av.icx.fit_stack(tones[:, ::step], stack[::step], itds[::step])
        assert np.array_equal(found.main_peak[::step], np.tile(once, 2))


def test_a_test_sound_under_another_name_does_not_train():
    sounds = {"a": 2000, "b": 3000, "c": 2000}
    cell = poisson_cell([named(tone(hz, 22050), name) for name, hz in sounds.items()], 20, 2, 0)
    with pytest.warns(av.AvisimWarning, match="training leaves out a"):
        parts = av.split_responses(cell)
    assert [[each.name for each in part.stimuli] for part in parts] == [["b"], ["c"]]


@pytest.mark.parametrize("l1_share", [0, 1])
def test_a_glm_without_a_receptive_field_scores_zero(l1_share):
    known = av.GLM.from_parameters([0, 1, -0.5], omega=4, history=[1, 0], frame_ms=10)
    training, test = av.split_responses(known.simulate(av.white_noise(10), trials=8))
    with pytest.warns(av.AvisimWarning, match="leaves no RF"):
        model = av.GLM(rf_ms=30, n_basis=None, rank=1, strength=1e9, l1_share=l1_share)
        model.fit(training)
    scores = model.evaluate(test, trials=20)
    assert (scores.cc_norm, scores.r, np.ptp(scores.rates_hz[0])) == (0, 0, 0)


def test_constant_predictions_score_zero_across_folds_too():
    known = av.GLM.from_parameters([0, 1, -0.5], omega=4, history=[1, 0], frame_ms=10)
    (trains,) = known.simulate(av.white_noise(2), trials=8).spikes
    cell = av.Responses([av.Stimulus(x, 2000) for x in "abc"], [trains, trains[:4], trains[4:]])
    rates_hz = {name: np.full(round(2000 / BIN_MS), 10.0 + k) for k, name in enumerate("abc")}
    (row,) = _score_rows(cell, {"glm": rates_hz})
    assert (row["cc_norm"], row["r"]) == (0, 0)


@pytest.mark.filterwarnings("ignore:.*(leaves no RF|refractory|bins hold)")
@pytest.mark.parametrize(("freq_hz", "side"), [(400, "below 1000"), (10_000, "above 8000")])
def test_sounds_outside_the_bands_are_noted_with_a_cure(freq_hz, side):
    sounds = [tone(freq_hz + 50 * k, 32000, 0.3) for k in range(2)]
    cell = poisson_cell([named(each, str(k)) for k, each in enumerate(sounds)], 50, 5, 0)
    with pytest.warns(av.AvisimWarning, match=f"lies {side} Hz") as notes:
        av.GLM(**QUICK).fit(cell)
    name, value = re.search(r"--set (\w+)=(\d+)", str(notes[0].message)).groups()
    av.GLM(**QUICK, recipe=av.Recipe(**{name: float(value)})).fit(cell)
    with pytest.warns(av.AvisimWarning, match=f"lies {side} Hz"):
        av.simulate_sounds(sounds[0], av.draw_rfs(1), trials=1)
    white = av.Sound(np.random.default_rng(0).normal(0, 0.1, 9600), 48000)
    av.simulate_sounds(white, av.draw_rfs(1), trials=1)


def test_a_cell_that_ignores_sound_has_no_quadratic_feature():
    values = np.random.default_rng(0).normal(size=(3, 3000))
    noise = av.Spectrogram(values, [1000, 2000, 3000], 3, name="noise")
    stimuli, n_features = [av.Stimulus("noise", noise.stop_ms, spectrogram=noise)], 0
    for seed in range(10):
        with pytest.warns(av.AvisimWarning, match="two or more spikes"):
            model = av.QuadraticModel(n_lags=3, test="shuffle").fit(
                poisson_cell(stimuli, 20, 10, seed)
            )
        n_features += len(model.low_rank_.features)
    assert n_features <= 1


@pytest.mark.parametrize("ready", [False, True])
def test_a_silent_control_is_held_out_only_by_name(ready):
    def cell_of(*names):
        pitches_hz = {"a": 2000, "b": 3000, "silence": 0}
        cell = poisson_cell([named(tone(pitches_hz[x], 22050), x) for x in names], 40, 2, 0)
        if not ready:
            return cell
        return cell.with_stimuli(
            [av.Stimulus(x.name, 500, spectrogram=av.spectrogram(x.sound)) for x in cell.stimuli]
        )

    def split(*arguments):
        return [[each.name for each in part.stimuli] for part in av.split_responses(*arguments)]

    cell = cell_of("a", "b", "silence")
    assert split(cell) == split(cell, 0.9) == [["a", "silence"], ["b"]]
    assert split(cell, ["silence"]) == [["a", "b"], ["silence"]]
    with pytest.raises(av.InputError, match="only silence to train on"):
        split(cell, ["a", "b"])
    with pytest.warns(av.AvisimWarning, match="split in time"):
        assert split(cell_of("a", "silence")) == [["a"], ["a"]]
