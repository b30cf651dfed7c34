from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import kstest
from sklearn.base import clone
from sklearn.linear_model import PoissonRegressor

import avisim as av
from avisim import _core
from avisim.glm.scores import ks_test
from glm_peer import cosine_basis, cost_of, smooth_noise, stimulus_sd, whole_design

BASIS = cosine_basis(20, 5)
TRUE_RF = 0.12 * np.outer(np.sin(np.arange(6)), [0.5, 1, -1, 0.3, 0]) @ BASIS
TRUTH = av.GLM.from_parameters(TRUE_RF, 3.2, [2, 0.1], refractory_ms=0)


def glm(**changes):
    usual = {"rf_ms": 20, "n_basis": 5, "rank": "full", "strength": 20, "l1_share": 0}
    return av.GLM(progress=False, **usual | {"refractory_ms": 0} | changes)


def noises(lengths, seed=0):
    random = np.random.default_rng(seed)
    return [smooth_noise(6, n, f"noise{i}", random) for i, n in enumerate(lengths)]


@pytest.fixture(scope="module")
def cell():
    """With unequal trials, and spikes before the onset."""
    drawn = TRUTH.simulate(noises([1500, 701, 1100]), 4)
    spikes = [
        [[-30.2, *train] for train in trials[: 2 + i]] for i, trials in enumerate(drawn.spikes)
    ]
    return av.Responses(drawn.stimuli, spikes)


def with_values(cell, change):
    spectrograms = [
        av.Spectrogram(change(s.spectrogram.values.copy()), s.spectrogram.freq_hz, name=s.name)
        for s in cell.stimuli
    ]
    return cell.with_stimuli([av.Stimulus(s.name, s.stop_ms, spectrogram=s) for s in spectrograms])


def test_ridge_reaches_the_optimum_of_scikit_learn(cell, simd_target):
    design, counts = whole_design(cell, BASIS, [10, 200])
    design[:, :2] *= np.sqrt(20 / 1e-6)  # So that one penalty gives the history its wide prior.
    peer = PoissonRegressor(alpha=20 / len(counts), solver="newton-cholesky", tol=1e-10)
    peer.fit(design, counts)
    expected = cost_of(design @ peer.coef_ + peer.intercept_, counts) + 10 * peer.coef_ @ peer.coef_
    ours = glm().fit(cell)
    assert ours.converged_
    assert ours._fit.objective == pytest.approx(expected, rel=1e-8)
    rf = peer.coef_[2:].reshape(5, 6).T @ BASIS / stimulus_sd(cell)
    assert ours.rf_ == pytest.approx(rf, abs=1e-4)
    constant = cost_of(np.full(len(counts), np.log(counts.mean())), counts)
    gain = constant - cost_of(design @ peer.coef_ + peer.intercept_, counts)
    assert ours.score(cell) == pytest.approx(gain / counts.sum() / np.log(2), rel=1e-4)


@pytest.mark.parametrize(("l1_share", "n_basis"), [(0.5, 5), (1, 5), (0.9, None)])
def test_the_elastic_net_reaches_the_optimum_of_a_bounded_solver(cell, l1_share, n_basis):
    design, counts = whole_design(cell, BASIS if n_basis else np.eye(20), [10, 200])
    design = np.column_stack([np.ones(len(counts)), design])
    n = design.shape[1]
    lasso, ridge = (np.where(np.arange(n) < 3, 0, 60 * s) for s in (l1_share, 1 - l1_share))

    def objective(parts):
        x = parts[:n] - parts[n:]
        slope = design.T @ (np.exp(design @ x - 4) - counts) + ridge * x
        value = cost_of(design @ x - 4, counts) + ridge @ x**2 / 2 + np.tile(lasso, 2) @ parts
        return value, np.concatenate([lasso + slope, lasso - slope])

    options = {"ftol": 1e-15, "gtol": 1e-7, "maxcor": 40}
    peer = minimize(
        objective, np.zeros(2 * n), jac=True, bounds=[(0, 9)] * (2 * n), options=options
    )
    ours = glm(strength=60, l1_share=l1_share, n_basis=n_basis).fit(cell)
    assert ours._fit.objective == pytest.approx(peer.fun, rel=1e-7)
    zeros = np.abs(peer.x[:n] - peer.x[n:]) < 1e-7
    assert zeros.any()
    assert (zeros != (ours._fit.state == 0)).mean() < 0.02


@pytest.mark.parametrize("rank", [0, 1, 2])
def test_gradients_and_hessians_pass_finite_differences(cell, rank):
    fit = glm(refractory_ms=1).fit(cell)._fit
    rows, n = fit.front_end.rows(cell), 3 + (11 * rank or 30)

    def at(x, rank=rank):
        return _core.glm_derivatives(rows, fit.model.shape, rank, x)

    x = np.random.default_rng(rank).normal(0, 0.1, n) - 4 * (np.arange(n) == 0)
    _, gradient, hessian = at(x)
    if rank:
        # The factors' own curvature, which the core's Gauss-Newton matrix leaves out.
        spectral, temporal = (
            x[3 : 3 + 6 * rank].reshape(rank, 6),
            x[3 + 6 * rank :].reshape(rank, 5),
        )
        by_weight = at(np.append(x[:3], temporal.T @ spectral), 0)[1][3:].reshape(5, 6)
        hessian[3 + 6 * rank :, 3 : 3 + 6 * rank] += np.kron(np.eye(rank), by_weight)
        hessian[3 : 3 + 6 * rank, 3 + 6 * rank :] += np.kron(np.eye(rank), by_weight.T)
    pairs = [(at(x + step), at(x - step)) for step in 1e-5 * np.eye(n)]
    assert gradient == pytest.approx([(a[0] - b[0]) / 2e-5 for a, b in pairs], rel=1e-5, abs=1e-4)
    assert hessian == pytest.approx(
        np.array([(a[1] - b[1]) / 2e-5 for a, b in pairs]), rel=1e-5, abs=1e-3
    )


def test_cross_validation_recovers_a_known_glm_whatever_the_threads():
    training, test = av.split_responses(TRUTH.simulate(noises([4000] * 5), 8))
    assert [each.name for each in test.stimuli] == ["noise4"]
    one, two = (
        av.GLM(rf_ms=20, n_basis=5, l1_share=[0, 0.9], refractory_ms=0, threads=n).fit(training)
        for n in (1, 2)
    )
    assert np.array_equal(one.rf_, two.rf_)
    assert one.penalty_["rank"] != "full"
    assert np.linalg.norm(one.rf_ - TRUE_RF) < 0.15 * np.linalg.norm(TRUE_RF)
    assert [one.omega_, *one.history_] == pytest.approx([3.2, 2, 0.1], abs=0.15)
    test = TRUTH.simulate(test.stimuli, 100, seed=1)
    judged = one.evaluate(test, trials=300)
    assert judged.bits_per_spike == pytest.approx(TRUTH.score(test), abs=0.02)
    assert judged.cc_norm > 0.9
    assert judged.rescaling_ks < 0.03
    assert TRUTH.evaluate(test, trials=10).rescaling_p > 0.01
    assert glm(tau_ms=[]).fit(training).evaluate(test, trials=10).rescaling_p < 1e-4


def test_a_held_out_score_is_that_of_a_fit_without_the_fold():
    whole = TRUTH.simulate(noises([2000] * 2), 3)
    found = glm(strength=[1e-3, 1e4], folds=2).fit(whole).cross_validation_[-1]["bits_per_spike"]
    halves = [av.split_responses(whole, [name]) for name in ["noise0", "noise1"]]
    bits = [glm(strength=1e-3).fit(rest).score(fold) * fold.n_spikes for rest, fold in halves]
    assert found == pytest.approx(sum(bits) / whole.n_spikes, abs=0.003)


def test_float32_and_unscaled_input_give_the_same_model(cell):
    usual = glm(rank=2).fit(cell)
    for factor in [1e-8, 1e8]:
        scaled = with_values(cell, lambda values, by=factor: (by * values).astype(np.float32))
        assert factor * glm(rank=2).fit(scaled).rf_ == pytest.approx(usual.rf_, abs=1e-4)
    assert glm(strength=0).fit(with_values(cell, lambda values: values + 1e4)).converged_


@pytest.mark.parametrize(
    "options", [{}, {"strength": 0}, {"rank": 2, "l1_share": 1, "strength": 3}], ids=str
)
def test_silent_and_duplicated_bands_are_flagged(cell, options):
    odd = with_values(
        cell, lambda values: values[[0, 1, 2, 3, 3, 5]] * [[0], [1], [1], [1], [1], [1]]
    )
    with pytest.warns(av.AvisimWarning) as caught:
        model = glm(**options).fit(odd)
    assert [str(each.message)[:21] for each in caught] == [
        "Band 0 never changes,",
        "Band 4 repeats band 3",
    ]
    assert model.converged_
    assert not model.rf_[0].any()
    assert model.score(odd) > 0


def test_odd_spikes_and_stimuli_give_a_flagged_fit_or_an_error(cell):
    def with_spikes(change):
        return av.Responses(
            cell.stimuli, [[change(i, t) for t in ts] for i, ts in enumerate(cell.spikes)]
        )

    with pytest.raises(av.InputError, match="no spikes during the stimuli"):
        glm().fit(with_spikes(lambda i, train: []))
    with pytest.raises(av.InputError, match="SD of 0"):
        glm().fit(with_values(cell, np.zeros_like))
    with pytest.raises(av.InputError, match="not been fitted"):
        glm().score(cell)
    short = TRUTH.simulate(noises([12, 3000]), 3)
    for message, odd, options in [
        ("two or more spikes", with_spikes(lambda i, t: [*t, *t[:3]]), {}),
        ("lie in one fold", with_spikes(lambda i, t: t[t < 700 * (i == 0)]), {"strength": [1, 99]}),
        ("only 2 spikes", with_spikes(lambda i, t: [] if i else [300]), {"strength": 0}),
        ("shorter than the model's 20 lags", short, {}),
        ("leaves no RF", cell, {"rank": 2, "strength": 1e6}),
    ]:
        with pytest.warns(av.AvisimWarning) as caught:
            model = glm(**options).fit(odd)
        assert any(message in str(each.message) for each in caught)
        assert np.isfinite([model.omega_, *model.history_, *model.rf_.ravel()]).all()
        assert model.score(odd) >= 0


def test_a_history_weight_that_the_data_do_not_bound_stays_finite_and_says_so():
    slow = av.GLM.from_parameters(TRUE_RF, 3, [0, 0], refractory_ms=80).simulate(noises([9000]), 2)
    with pytest.warns(av.AvisimWarning, match="barely bound the 10 ms history weight"):
        model = glm().fit(slow)
    assert model.converged_
    assert 300 < model.history_[0] < 1e4


def test_simulation_meets_closed_forms_and_notices_a_runaway():
    (noise,) = noises([5000])
    flat = av.GLM.from_parameters(0 * TRUE_RF, np.log(10), [0, 0])
    trains = flat.simulate(noise, 40).spikes[0]
    gaps = np.concatenate([np.diff(train) for train in trains])
    assert (gaps.min(), gaps.mean()) == pytest.approx((2, 1.5 + 10), rel=0.02)
    assert flat.predict(noise, trials=40)[0].mean() == pytest.approx(1000 / 11.5, rel=0.01)
    assert np.array_equal(flat.simulate(noise, 2).spikes[0][1], trains[1])
    with pytest.warns(av.AvisimWarning, match="In 3 of 3 simulated trials"):
        av.GLM.from_parameters(TRUE_RF, 3, [0, -1]).simulate(noise, 3)


def test_the_mtf_equals_numpys():
    gains = np.abs(np.fft.fft2(TRUE_RF * np.hanning(20), (6, 500))).sum(axis=0)[:251]
    freq_hz, found = av.temporal_mtf(TRUE_RF)
    assert found == pytest.approx(gains / gains.max())
    assert freq_hz[[1, -1]] == pytest.approx([2, 500])


def test_a_model_saves_loads_and_clones(cell, tmp_path):
    model = glm(rank=[1, 2]).fit(cell)
    av.write_model(tmp_path / "model.h5", model)
    with pytest.raises(av.InputError, match="exists already"):
        av.write_model(tmp_path / "model.h5", model)
    for again in [av.read_model(tmp_path / "model.h5"), clone(model).fit(cell)]:
        assert again.score(cell) == model.score(cell)
        assert again.cross_validation_ == model.cross_validation_
        assert np.array_equal(*(each.posterior(cell, "laplace").rf for each in (again, model)))
    with pytest.raises(av.InputError, match="ready spectrograms"):
        model.predict(av.demo_songs(1))


def test_a_model_of_format_version_1_still_opens():
    model = av.read_model(Path(__file__).parent / "fixtures/glm-v1.h5")
    assert np.linalg.norm(model.rf_ - TRUE_RF) < 0.3 * np.linalg.norm(TRUE_RF)
    assert model.score(TRUTH.simulate(noises([3000], seed=1))) > 0.2
    (noise,) = noises([3000], seed=1)
    with pytest.warns(av.AvisimWarning, match="fitted with a refractory period of 0 ms"):
        (rates_hz,) = model.predict(noise, trials=20, bin_ms=1000)
    # As the release that wrote the file predicts.
    assert rates_hz == pytest.approx([22.401897284385846, 21.6640354840464, 21.755273937219357])


@pytest.mark.parametrize("interval_ms", [(0, 30), (1503, 2000)])
def test_one_short_trial_among_many_does_not_cut_the_psth_short(interval_ms):
    whole = TRUTH.simulate(noises([2000]), 41)
    uneven = av.Responses(
        whole.stimuli, whole.spikes, intervals_ms=[[(0, 2000)] * 40 + [interval_ms]]
    )
    same_bins = [(interval_ms[0] % 10, 2000)]
    even = av.Responses(whole.stimuli, [whole.spikes[0][:40]], intervals_ms=same_bins)
    expected = TRUTH.evaluate(even, trials=50)
    with pytest.warns(av.AvisimWarning, match="40 of 41 trials"):
        found = TRUTH.evaluate(uneven, trials=50)
    for name in ["r", "even_odd", "cc_norm"]:
        assert getattr(found, name) == pytest.approx(getattr(expected, name))
    fine_hz = TRUTH.predict(whole.stimuli, bin_ms=1, trials=50)[0][interval_ms[0] :]
    assert found.rates_hz[0][:3] == pytest.approx(fine_hz[:30].reshape(3, 10).mean(axis=1))


@pytest.mark.parametrize("n", [1, 30, 200, 5000])
@pytest.mark.parametrize("scale", [1, 1.05, 1.2])
def test_the_rescaling_test_agrees_with_scipys(n, scale):
    intervals = np.random.default_rng(n).exponential(scale, n)
    assert ks_test(intervals) == pytest.approx(tuple(kstest(intervals, "expon")[:2]), abs=1e-4)
