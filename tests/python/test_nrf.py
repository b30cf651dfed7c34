"""The network receptive field, on synthetic cells whose truth is known."""

import dataclasses
import pickle
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

import avisim as av
from support import poisson_cell, same_trains

N_BANDS, N_LAGS, FRAME_MS = 8, 10, 5
SMALL = {"rf_ms": N_LAGS * FRAME_MS, "n_fits": 8}


def bump(band, lag):
    bands, lags = np.ogrid[:N_BANDS, :N_LAGS]
    strf = np.exp(-((bands - band) ** 2) / 2 - (lags - lag) ** 2 / 2)
    return strf / np.linalg.norm(strf)


SUBUNITS = [(bump(1, 2), 60), (bump(6, 3), 60), (bump(3.5, 5), -40)]


def noises(n, n_frames=600):
    random, freq_hz = np.random.default_rng(0), 1000.0 * np.arange(1, N_BANDS + 1)
    made = (random.normal(size=(N_BANDS, n_frames)) for _ in range(n))
    heard = (av.Spectrogram(x, freq_hz, FRAME_MS, name=f"noise{i:02}") for i, x in enumerate(made))
    return [av.Stimulus(each.name, each.stop_ms, spectrogram=each) for each in heard]


def true_rate_hz(stimulus):
    def drive(strf):
        return sum(lfilter(w, 1, x) for w, x in zip(strf, stimulus.spectrogram.values, strict=True))

    return np.maximum(20 + sum(hz * np.maximum(drive(strf) - 0.3, 0) for strf, hz in SUBUNITS), 0)


@cache
def subunit_cell():
    random, stimuli = np.random.default_rng(1), noises(15)

    def train(rates_hz):
        frames = np.repeat(np.arange(len(rates_hz)), random.poisson(rates_hz * FRAME_MS / 1000))
        return FRAME_MS * (frames + random.uniform(size=len(frames)))

    spikes = [[train(true_rate_hz(each)) for _ in range(10)] for each in stimuli]
    return av.Responses(stimuli, spikes)


@cache
def fitted():
    return av.NRF(**SMALL).fit(av.split_responses(subunit_cell())[0])


def test_known_subunits_are_recovered_with_their_signs():
    for strf, hz in SUBUNITS:
        best = max(fitted().units_, key=lambda unit: np.sum(unit.strf * strf))
        assert np.sum(best.strf * strf) > 0.85
        assert best.sign == np.sign(hz)
        assert best.stability > 0.85
    assert len(fitted().units_) < 8


def test_the_main_excitation_is_measured():
    found = av.rf_properties(fitted())
    place = np.array([found.best_frequency_hz / 1000, found.latency_ms / FRAME_MS])
    assert min(np.abs(place - each).max() for each in [(2, 2), (7, 3)]) < 0.5


def test_cells_with_few_spikes_gain_from_sharing(tmp_path):
    training, test = av.split_responses(subunit_cell())
    cells = [
        av.Responses(training.stimuli[:6], [[own[k]] for own in training.spikes[:6]], name=f"c{k}")
        for k in range(6)
    ]
    shared = av.NRF(**SMALL).fit_shared(cells)
    alone = [av.NRF(**SMALL).fit(cell) for cell in cells]
    scores = [np.mean([each.evaluate(test).cc_norm for each in own]) for own in (alone, shared)]
    assert scores[1] > scores[0] + 0.015
    av.write_model(tmp_path / "shared.h5", shared[2])
    again = av.read_model(tmp_path / "shared.h5")
    np.testing.assert_equal(again.predict(test.stimuli), shared[2].predict(test.stimuli))


def test_the_prediction_is_the_true_rate_in_hz():
    test = av.split_responses(subunit_cell())[1]
    truth = np.concatenate([true_rate_hz(s).reshape(-1, 2).mean(axis=1) for s in test.stimuli])
    predicted = fitted().predict(test.stimuli)
    assert np.corrcoef(np.concatenate(predicted), truth)[0, 1] > 0.95
    assert np.mean(predicted) == pytest.approx(truth.mean(), rel=0.05)
    assert fitted().evaluate(test).cc_norm == av.cc_norm(test, predicted) > 0.95


def test_the_local_strf_is_the_derivative_of_the_rate():
    heard, frame = subunit_cell().stimuli[0].spectrogram, 40
    strf = fitted().local_strf(heard, (frame + 0.5) * FRAME_MS)

    def rate_hz(band, lag, change):
        values = heard.values.copy()
        values[band, frame - lag] += change
        changed = dataclasses.replace(heard, values=values)
        return fitted().predict(changed, bin_ms=FRAME_MS)[0][frame]

    for band, lag in [(0, 0), (1, 2), (6, 3), (4, 9)]:
        slope = (rate_hz(band, lag, 1e-4) - rate_hz(band, lag, -1e-4)) / 2e-4
        assert strf[band, lag] == pytest.approx(slope, rel=1e-4, abs=1e-5)
    with pytest.raises(av.InputError, match="give a moment within it"):
        fitted().local_strf(heard, 1e6)


def test_simulated_trains_have_the_predicted_rate_and_feed_the_coding_metrics():
    stimuli = subunit_cell().stimuli[:3]
    drawn = fitted().simulate(stimuli, 200)
    counts = np.histogram(np.concatenate(drawn.spikes[0]), np.arange(0, 3001, 10))[0]
    expected = 2 * fitted().predict(stimuli)[0]
    assert np.mean((counts - expected) ** 2 / expected) == pytest.approx(1, abs=0.3)
    assert av.decode(fitted().simulate(stimuli, 5)).accuracy > 0.8


@pytest.mark.parametrize("seed", range(3))
def test_a_cell_that_ignores_sound_gives_nothing(seed):
    training, test = av.split_responses(poisson_cell(noises(5), 20, 10, seed))
    with pytest.warns(av.AvisimWarning, match="found nothing"):
        model = av.NRF(**SMALL).fit(training)
    assert (model.found_, model.units_, model.evaluate(test).cc_norm) == (False, [], 0)
    assert model.score(test) == pytest.approx(0, abs=1e-9)


def test_threads_do_not_matter_but_the_seed_does():
    cell = av.split_responses(subunit_cell(), 0.8)[0]
    one, two, other = (
        av.NRF(**SMALL, **more).fit(cell).predict(cell.stimuli)
        for more in [{"threads": 1}, {"threads": 2}, {"seed": 1}]
    )
    assert same_trains(one, two)
    assert not same_trains(one, other)


def test_a_model_survives_a_file_and_a_pickle(tmp_path):
    av.write_model(tmp_path / "nrf.h5", fitted())
    stimuli = subunit_cell().stimuli[:1]
    for copy in av.read_model(tmp_path / "nrf.h5"), pickle.loads(pickle.dumps(fitted())):
        assert same_trains(copy.predict(stimuli), fitted().predict(stimuli))
        assert repr(copy.units_) == repr(fitted().units_)


def test_odd_data_get_an_answer_or_a_clear_error():
    cell = subunit_cell()
    uneven = av.Responses(cell.stimuli[:8], [cell.spikes[i][: 1 + i % 2] for i in range(8)])
    model = av.NRF(**SMALL).fit(uneven)
    single = av.Responses(cell.stimuli[-1:], [cell.spikes[-1][:1]])
    assert model.evaluate(single).cc_norm is None
    assert model.score(single) > 0
    with pytest.warns(av.AvisimWarning) as notes:
        av.NRF(**SMALL).fit(poisson_cell(noises(20, 6), 10, 3, 0))
    assert all(
        any(words in str(note.message) for note in notes) for words in ["shorter", "rests on only"]
    )
    for data, changes, message in [
        (poisson_cell(noises(2), 0, 2, 0), {}, "no spikes"),
        (poisson_cell(noises(1, 20), 100, 2, 0), {}, "cover only 100 ms"),
        (poisson_cell([av.Stimulus("mute", 500)], 20, 2, 0), {}, "none of its stimuli has a sound"),
        (uneven, {"n_fits": 3}, "a multiple of 8"),
        (uneven, {"strength": -1}, "strength is -1"),
    ]:
        with pytest.raises(av.InputError, match=message):
            av.NRF(**changes).fit(data)


def test_the_analysis_tells_what_the_hidden_layer_buys():
    (found,) = av.run_nrf(av.NRFSettings(subunit_cell(), **SMALL)).cells.values()
    assert found.cc_norm == fitted().evaluate(av.split_responses(subunit_cell())[1]).cc_norm
    assert found.gains["hidden layer"] > 0.03 > abs(found.gains["adaptation"])


def test_the_comparison_scores_each_stimulus_once_with_an_interval():
    cell = av.split_responses(subunit_cell(), 0.6)[0]
    (row,) = av.run_compare(av.CompareSettings(cell, models=["nrf"], folds=2)).tables["scores"]
    assert row["n_test_stimuli"] == 6
    assert 0.7 < row["low_95"] < row["cc_norm"] < row["high_95"] < 1.05
    assert row["cc_norm"] == pytest.approx(row["r"] / row["noise_ceiling"])
    with pytest.raises(av.InputError, match="give fewer folds"):
        av.run_compare(av.CompareSettings(cell, folds=7))


def test_the_other_models_can_hear_onsets(tmp_path):
    """The cell follows one band's onsets, which no linear model of the level can."""
    stimuli, random = noises(4), np.random.default_rng(2)
    share, spikes = -np.expm1(-FRAME_MS / 10), []
    for stimulus in stimuli:
        level = stimulus.spectrogram.values[2]
        onsets = np.maximum(level - lfilter([share], [1, share - 1], level), 0)
        fired = random.uniform(size=(10, len(level))) < 0.01 * np.exp(2 * onsets)
        spikes.append([FRAME_MS * (np.flatnonzero(each) + 0.5) for each in fired])
    cell = av.Responses(stimuli, spikes)
    glm = av.GLM(rf_ms=15, n_basis=None, rank=1, strength=1, l1_share=0, front_end="onsets")
    assert np.unravel_index(glm.fit(cell).rf_.argmax(), glm.rf_.shape) == (N_BANDS + 2, 0)
    av.write_model(tmp_path / "glm.h5", glm)
    assert av.read_model(tmp_path / "glm.h5").score(cell) == glm.score(cell)
    quadratic = av.QuadraticModel(n_lags=2, test="shuffle", strength=1, front_end="onsets")
    assert quadratic.set_params(smoothness=0.1).fit(cell).linear_.h.argmax() == 2 * (N_BANDS + 2)
