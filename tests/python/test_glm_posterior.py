import arviz
import numpy as np
import pytest
from scipy.signal import lfilter

import avisim as av
from avisim import _core
from glm_peer import by_stimulus, cosine_basis, smooth_noise, stimulus_sd
from support import slow


def glm(**options):
    return av.GLM(
        rf_ms=12, n_basis=4, progress=False, **{"l1_share": 0, "refractory_ms": 0} | options
    )


@pytest.mark.filterwarnings("ignore:.*not mixed well", "ignore:.*moves diverged")
@pytest.mark.parametrize(
    ("rank", "method"), [("full", "sample"), slow(2, "sample"), (2, "laplace")]
)
def test_90_percent_intervals_cover_about_90_percent_of_known_cells(rank, method):
    covered = {"omega": [], "history": [], "rf": []}
    for seed in range(60):
        random = np.random.default_rng(seed)
        # The weights are drawn from the prior that the fit assumes.
        strength = 100 if rank == "full" else 12
        weights = random.normal(0, strength**-0.5, (6, 4))
        if rank == 2:
            weights = weights[:, :2] @ random.normal(0, strength**-0.5, (2, 4))
        truth = {"rf": weights @ cosine_basis(12, 4), "omega": 4, "history": np.array([2, 0.2])}
        noise = smooth_noise(6, 6000, "noise", random, memory=0.3)
        cell = av.GLM.from_parameters(**truth, refractory_ms=0).simulate(noise, 4, seed=seed)
        model = glm(rank=rank, strength=strength).fit(cell)
        posterior = model.posterior(cell, method, chains=2, warm_up=60, draws=120, seed=seed)
        for name, hits in covered.items():
            low, high = posterior.interval(name)
            hits.append(np.mean((low < truth[name]) & (truth[name] < high)))
    assert np.mean(covered["rf"]) == pytest.approx(0.9, abs=0.03)
    assert np.mean([covered["omega"], covered["history"]]) == pytest.approx(0.9, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(("rank", "l1_share"), [(1, 0), (2, 0.6)])
def test_the_sampler_agrees_with_a_random_walk_on_the_free_factors(rank, l1_share):
    """With so few spikes the prior matters, and with it the volume of the factors' freedom."""
    random, basis = np.random.default_rng(0), cosine_basis(12, 4)
    noise = smooth_noise(8, 150, "noise", random, memory=0)
    rf = 0.3 * random.normal(size=(8, 2)) @ np.array([[0.7, 0, -0.4, 0], [0, 0.4, 0, -0.7]]) @ basis
    cell = av.GLM.from_parameters(rf, 3.5, [], tau_ms=[], refractory_ms=0).simulate(noise, 20)
    ((features, counts, _),) = by_stimulus(cell, basis, [])
    counts = counts.reshape(20, -1, 2).sum(axis=(0, 2))

    def weights_of(x):
        spectral, temporal = np.split(x[:, 1:].reshape(len(x), rank, 12), [8], axis=2)
        return temporal.transpose(0, 2, 1) @ spectral

    def cost(x):
        drive = x[:, :1] + weights_of(x).reshape(len(x), -1) @ features.T
        prior = (1 - l1_share) * x[:, 1:] ** 2 / 2 + l1_share * np.abs(x[:, 1:])
        return 40 * np.exp(drive).sum(axis=1) - drive @ counts + 6 * prior.sum(axis=1)

    x = random.normal(0, 0.1, (300, 1 + 12 * rank)) - 4 * (np.arange(1 + 12 * rank) == 0)
    now, kept = cost(x), []
    for step in range(12_000):
        moved = x + random.normal(0, 0.04, x.shape)
        then = cost(moved)
        taken = np.log(random.uniform(size=len(x))) < now - then
        x[taken], now[taken] = moved[taken], then[taken]
        if step > 4000 and step % 100 == 0:
            kept.append(weights_of(x).transpose(0, 2, 1) @ basis / stimulus_sd(cell))
    expected = np.concatenate(kept)

    model = glm(rank=rank, strength=6, l1_share=l1_share, tau_ms=[]).fit(cell)
    assert np.linalg.matrix_rank(model.rf_) == rank
    found = model.posterior(cell, draws=3000).rf.reshape(-1, 8, 12)
    assert (np.abs(found.mean(axis=0) - expected.mean(axis=0)) < 0.15 * expected.std(axis=0)).all()
    assert found.std(axis=0).mean() == pytest.approx(expected.std(axis=0).mean(), rel=0.02)
    assert (found**2).mean() == pytest.approx((expected**2).mean(), rel=0.02)


@pytest.mark.parametrize(("memory", "offset"), [(0, 0), (0.9, 0), (-0.5, 0), (0.5, 0.3)])
def test_r_hat_and_ess_equal_those_of_arviz(memory, offset):
    draws = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(4, 400)))
    draws = draws.round(1) + offset * np.arange(4)[:, np.newaxis]
    assert _core.mixing(draws) == pytest.approx((arviz.rhat(draws), arviz.ess(draws)), rel=0.01)


def test_a_posterior_exports_predicts_and_ignores_the_threads():
    random = np.random.default_rng(0)
    noise = smooth_noise(1, 8000, "noise", random)
    cell = av.GLM.from_parameters(0.2 * cosine_basis(12, 4)[1], 3.5, [3, 0]).simulate(noise, 3)
    model = glm(strength=1, refractory_ms=2).fit(cell)
    one, two = (model.set_params(threads=n).posterior(cell) for n in (1, 2))
    assert np.array_equal(one.rf, two.rf)
    exported = one.to_arviz()
    assert exported.posterior["rf"].dims == ("chain", "draw", "band", "lag_ms")
    assert one.ess == pytest.approx(
        min(float(v.min()) for v in arviz.ess(exported).values()), rel=0.01
    )
    assert one.simulate(noise, 30).n_spikes == pytest.approx(10 * cell.n_spikes, rel=0.06)
    with pytest.raises(av.InputError, match="not the data that the model was fitted to"):
        model.posterior(model.simulate(av.Spectrogram(2 * noise.values, noise.freq_hz)))


@pytest.mark.parametrize("method", ["laplace", "sample"])
@pytest.mark.parametrize("rank", [1, "full"])
def test_a_posterior_refuses_any_spikes_but_those_of_the_fit(method, rank, monkeypatch):
    random = np.random.default_rng(0)
    noises = [smooth_noise(3, 3000, name, random) for name in "ab"]
    truth = av.GLM.from_parameters(0.1 * cosine_basis(12, 4)[:3], 3.5, [3, 0])
    cell = truth.simulate(noises, 3)
    model = glm(rank=rank, strength=1, refractory_ms=2).fit(cell)
    first, second = cell.spikes
    moved = np.append(first[0][:-1], first[0][-1] + 1)
    for other in [
        truth.simulate(noises, 3, seed=1),
        av.Responses(cell.stimuli, [second, first]),
        av.Responses(cell.stimuli, [first[:2], second]),
        av.Responses(cell.stimuli, [[moved, *first[1:]], second]),
        av.Responses(cell.stimuli, cell.spikes, intervals_ms=[(0, 2900)] * 2),
        av.Responses(cell.stimuli, [[[]] * 3] * 2),
    ]:
        with pytest.raises(av.InputError, match="not the data that the model was fitted to"):
            model.posterior(other, method)
    reordered = av.Responses(cell.stimuli[::-1], [second[::-1], first], name="renamed")
    expected = model.posterior(cell, "laplace").omega
    for target in _core.simd_targets():
        monkeypatch.setenv("AVISIM_SIMD", target)
        assert model.posterior(reordered, "laplace").omega == pytest.approx(expected)
