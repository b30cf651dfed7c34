"""The fit, the scores and the simulation are one model. The cells here are synthetic."""

import numpy as np
import pytest
from sklearn.linear_model import PoissonRegressor

import avisim as av
from avisim.errors import gathered_notes
from glm_peer import cosine_basis, cost_of, smooth_noise, whole_design

DURATION_MS = 10_000


def glm(**changes):
    usual = {"rf_ms": 20, "n_basis": None, "rank": "full", "strength": 1e3, "l1_share": 0}
    return av.GLM(progress=False, **usual | changes)


def renewal_cell(rate_hz, dead_ms=0, *, frame_ms=1, trials=10, seed=0):
    """It ignores its stimulus, and fires at `rate_hz` once its dead time is over."""
    random = np.random.default_rng(seed)
    values = random.normal(size=(1, DURATION_MS // frame_ms))
    noise = av.Spectrogram(values, [1000], frame_ms=frame_ms, name="noise")
    gaps = dead_ms + random.exponential(1000 / rate_hz, (trials, 20 * rate_hz))
    trains = [train[train < DURATION_MS] for train in gaps.cumsum(axis=1)]
    return av.Responses([av.Stimulus("noise", DURATION_MS, spectrogram=noise)], [trains])


def rate_of(cell):
    return 1000 * cell.n_spikes / cell.n_trials / DURATION_MS


def fitted(cell, **changes):
    with gathered_notes(printed=False) as notes:
        return glm(**changes).fit(cell), " ".join(notes)


@pytest.mark.parametrize("rate_hz", [20, 100, 300])
@pytest.mark.parametrize(("frame_ms", "bin_ms"), [(1, 0.1), (1, 0.5), (2, 2), (5, 5)])
def test_a_poisson_cell_is_predicted_at_its_rate(rate_hz, frame_ms, bin_ms):
    cell = renewal_cell(rate_hz, frame_ms=frame_ms)
    model, notes = fitted(cell, bin_ms=bin_ms)
    assert f"refractory period is {model.refractory_ms_:g} ms" in notes
    assert model.refractory_ms_ <= bin_ms
    judged = model.evaluate(cell, trials=20)
    assert judged.rates_hz[0].mean() == pytest.approx(rate_of(cell), rel=0.01)
    assert judged.bits_per_spike == pytest.approx(0, abs=0.01)
    assert judged.rescaling_p > 0.001
    drawn = model.simulate(cell.stimuli, 100)
    assert rate_of(drawn) == pytest.approx(rate_of(cell), rel=0.03)


@pytest.mark.parametrize(("dead_ms", "bin_ms"), [(1, 0.5), (2, 0.1), (2, 0.5), (5, 1)])
def test_a_cell_with_a_dead_time_is_recovered(dead_ms, bin_ms):
    cell = renewal_cell(100, dead_ms)
    model, notes = fitted(cell, bin_ms=bin_ms, refractory_ms=5, tau_ms=[])
    assert model.refractory_ms_ == pytest.approx(dead_ms)
    assert bool(notes) == (dead_ms < 5)
    # The bin in which the dead time ends counts as open for all of its length.
    open_ms, closed_ms = 10 + bin_ms, dead_ms - bin_ms
    assert np.exp(model.omega_) == pytest.approx(open_ms, rel=0.03)
    assert model.predict(cell.stimuli, trials=20)[0].mean() == pytest.approx(
        1000 / (10 + dead_ms), rel=0.03
    )
    assert model.score(cell) == pytest.approx(np.log2(1 + closed_ms / open_ms), abs=0.01)
    for source in (model, model.posterior(cell, "laplace")):
        trains = source.simulate(cell.stimuli).spikes[0]
        assert min(np.diff(train).min() for train in trains) == pytest.approx(dead_ms)


def test_the_fit_is_that_of_scikit_learn_without_the_refractory_bins(simd_target):
    basis, random = cosine_basis(20, 5), np.random.default_rng(0)
    truth = av.GLM.from_parameters(0.1 * basis[:3], 2.5, [0.5, 0.05], refractory_ms=3)
    cell = truth.simulate([smooth_noise(3, 1500, name, random) for name in "ab"], 3)
    design, counts = whole_design(cell, basis, [10, 200])
    recent = [np.convolve(trial, [0, 1, 1, 1, 1, 1])[:3000] for trial in counts.reshape(6, -1)]
    design, counts = (each[np.concatenate(recent) == 0] for each in (design, counts))
    design[:, :2] *= np.sqrt(20 / 1e-6)  # So that one penalty gives the history its wide prior.
    peer = PoissonRegressor(alpha=20 / len(counts), solver="newton-cholesky", tol=1e-10)
    peer.fit(design, counts)
    cost = cost_of(design @ peer.coef_ + peer.intercept_, counts)
    ours = glm(n_basis=5, strength=20, refractory_ms=3).fit(cell)
    assert ours._fit.objective == pytest.approx(cost + 10 * peer.coef_ @ peer.coef_, rel=1e-8)
    null = cell.n_spikes * (1 - np.log(cell.n_spikes / (6 * 1500)))
    assert ours.score(cell) == pytest.approx((null - cost) / cell.n_spikes / np.log(2), rel=1e-4)


def test_cross_validation_scores_as_score_does():
    cell = renewal_cell(100, 2)
    model = glm(strength=[1e3, 1e4]).fit(cell)
    assert model.cross_validation_[0]["bits_per_spike"] == pytest.approx(
        model.score(cell), abs=0.005
    )


def test_a_spike_in_the_refractory_period_costs_little_whatever_the_history():
    """These weights would give a rate of e^24 per ms just after a spike."""
    model = av.GLM.from_parameters([[0]], np.log(10), [-75, 22], tau_ms=[1, 3])
    cell = model.simulate(renewal_cell(1).stimuli)
    first, *others = cell.spikes[0]
    odd = av.Responses(cell.stimuli, [[[*first, first[9] + 0.5], *others]])
    with pytest.warns(av.AvisimWarning, match="1 of .* spikes fall in the model's refractory"):
        assert 0 < model.score(cell) - model.score(odd) < 0.01


def test_a_simulation_starts_with_the_history_that_the_trials_started_with():
    noise = smooth_noise(1, 1300, "noise", np.random.default_rng(0))
    whole = av.GLM.from_parameters([[0]], 1.5, [0, 0.15]).simulate(noise, 300).spikes[0]
    late = av.Spectrogram(noise.values[:, 1000:], noise.freq_hz, name="late")
    cell = av.Responses(
        [av.Stimulus("late", 300, spectrogram=late)],
        [[train - 1000 for train in whole]],
        intervals_ms=[(-1000, 300)],
    )
    observed_hz = np.mean([(train >= 1000).sum() for train in whole]) / 0.3
    predicted_hz = glm().fit(cell).predict(late, trials=300)[0].mean()
    assert predicted_hz == pytest.approx(observed_hz, rel=0.03)


def test_a_rate_that_a_bin_cannot_hold_and_a_changed_period_are_flagged():
    noise = smooth_noise(1, 5000, "noise", np.random.default_rng(0))
    cell = av.GLM.from_parameters([[3]], 2, [], tau_ms=[]).simulate(noise, 5)
    model, notes = fitted(cell, strength=0, bin_ms=1, tau_ms=[])
    assert "more than a bin holds" in notes
    with pytest.warns(av.AvisimWarning, match="period of 2 ms, but is simulated with 9 ms"):
        assert np.diff(model.set_params(refractory_ms=9).simulate(noise).spikes[0][0]).min() == 9
    with pytest.raises(av.InputError, match="refractory_ms is -1"):
        glm(refractory_ms=-1).fit(cell)


@pytest.mark.parametrize(("dead_ms", "tau_ms"), [(0, [10]), (1, []), (3, [10, 200])])
def test_a_stored_model_keeps_its_period(dead_ms, tau_ms, tmp_path):
    cell = renewal_cell(100, dead_ms, trials=2)
    cell = av.Responses(cell.stimuli, [[[-5, *train] for train in cell.spikes[0]]])
    model, _ = fitted(cell, tau_ms=tau_ms)
    av.write_model(tmp_path / "model.h5", model)
    again = av.read_model(tmp_path / "model.h5")
    assert again.refractory_ms_ == min(dead_ms, 2)
    assert again.score(cell) == model.score(cell)
    assert np.array_equal(*(each.predict(cell.stimuli, trials=3) for each in (again, model)))
    assert np.array_equal(*(each.posterior(cell, "laplace").rf for each in (again, model)))
