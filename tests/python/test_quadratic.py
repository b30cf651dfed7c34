import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import ks_2samp
from sklearn.linear_model import LogisticRegression

import avisim as av
from avisim import _core
from avisim.encoding.front_end import FrontEnd
from avisim.quadratic.fits import QuadraticFit
from avisim.quadratic.shapes import shapes_of
from glm_peer import smooth_noise
from support import slow, write_songs
from synthetic_cell import (
    core_patches,
    feature,
    features_by_test,
    linear_cell,
    overlap,
    patches_of,
    quadratic_cell,
    responses_to,
    stimuli_of,
    three_features,
)

SMALL = {"n_lags": 12, "strength": 1500, "smoothness": 2, "progress": False}


@pytest.fixture(scope="module")
def songs():
    return stimuli_of(av.demo_songs(10), n_bands=8)


@pytest.fixture(scope="module")
def tiny():
    """Two bands and three lags, with unequal trials."""
    random = np.random.default_rng(0)
    heard = [smooth_noise(2, n, f"noise{n}", random, 0.5) for n in (301, 200)]
    heard = [av.Spectrogram(each.values, each.freq_hz, 3, name=each.name) for each in heard]
    stimuli = [av.Stimulus(each.name, each.stop_ms, spectrogram=each) for each in heard]
    x = patches_of(stimuli, 3)
    cell = responses_to(stimuli, 0.4 * x[:, 0] * x[:, 4] + 0.3 * x[:, 2], 6, 0, rate_hz=60)
    return av.Responses(stimuli, [cell.spikes[0], cell.spikes[1][:4]])


def test_gradients_pass_finite_differences(songs, simd_target):
    patches, random = core_patches(linear_cell(songs[:2], 7, 3, 0), 7), np.random.default_rng(0)

    def drawn():
        j = random.normal(0, 0.002, (56, 56))
        return random.normal(), random.normal(0, 0.05, 56), j + j.T

    model = drawn()
    for direction in (drawn() for _ in range(5)):
        ends = [
            tuple(m + s * d for m, d in zip(model, direction, strict=True)) for s in (1e-5, -1e-5)
        ]
        slope = sum(np.sum(g * d) for g, d in zip(patches.gradient(model), direction, strict=True))
        assert slope == pytest.approx(
            (patches.cost(ends[0]) - patches.cost(ends[1])) / 2e-5, rel=1e-6
        )
    x = random.normal(0, 0.05, 1 + 3 * 56)
    differences = [
        (patches.low_rank_cost([1, -1], x + step)[0] - patches.low_rank_cost([1, -1], x - step)[0])
        / 2e-6
        for step in 1e-6 * np.eye(len(x))
    ]
    assert patches.low_rank_cost([1, -1], x)[1] == pytest.approx(differences, rel=1e-5, abs=1e-4)


def test_run_to_convergence_it_is_logistic_regression_on_the_expanded_features(tiny):
    x, (upper_i, upper_k) = patches_of(tiny.stimuli, 3), np.triu_indices(6)
    expanded = np.hstack([x, x[:, upper_i] * x[:, upper_k]])
    counts = np.concatenate(
        [
            np.bincount((np.concatenate(t) // 3).astype(int), minlength=n)
            for t, n in zip(tiny.spikes, (301, 200), strict=True)
        ]
    )
    weights = np.concatenate([counts, np.repeat([6, 4], [301, 200]) - counts])
    peer = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-12)
    peer.fit(np.tile(expanded, (2, 1)), np.repeat([1, 0], 501), weights)
    ours = QuadraticFit.of(core_patches(tiny, 3).fit_to_convergence(), 2)
    j = (2 - np.eye(6)) * ours.j
    found = [ours.a, *ours.h.ravel(), *j[upper_i, upper_k]]
    assert found == pytest.approx([*peer.intercept_, *peer.coef_[0]], abs=1e-5)


def test_the_spectral_radius_equals_numpys():
    for n in (3, 200):
        j = np.random.default_rng(n).normal(size=(n, n))
        expected = np.abs(np.linalg.eigvalsh(j + j.T)).max()
        assert _core.spectral_radius(j + j.T) == pytest.approx(expected, rel=1e-3)


def test_the_shuffles_are_distributed_as_numpys():
    random = np.random.default_rng(0)
    u = random.normal(size=30)
    j, below = np.outer(u, u), np.tril_indices(30, -1)

    def shuffled():
        lower = np.diag(random.permutation(j.diagonal()))
        lower[below] = random.permutation(j[below])
        return np.abs(np.linalg.eigvalsh(lower)).max()

    ours = _core.shuffled_radii(j, 1000, 0, 1, lambda done: None)
    assert ks_2samp(ours, [shuffled() for _ in range(1000)]).pvalue > 0.001


def test_ctrl_c_does_not_wait_for_a_large_eigendecomposition():
    seen = []

    def interrupt(done):
        seen.append(done)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        _core.quadratic_features(
            np.cov(np.random.default_rng(0).normal(size=(1500, 1500))), interrupt
        )
    assert seen == [0]


@pytest.mark.parametrize("phase_deg", [90, 35])
def test_known_shapes_and_their_relations_come_back_from_j(phase_deg):
    true = [
        feature(16, 20, 8, 9, 0.12, 0.4),
        feature(16, 20, 8, 9, 0.12, 0.4 + np.radians(phase_deg)),
        feature(16, 20, 7, 0.8, 0, 0, decay=0.05),
    ]
    j = sum(w * np.outer(each, each) for w, each in zip([1, 1, -0.05], true, strict=True))
    values, vectors = np.linalg.eigh(j)
    order = np.argsort(-np.abs(values))
    fit = QuadraticFit(
        0, np.zeros((16, 20)), j, values[order], vectors.T[order[:3]].reshape(3, 16, 20)
    )
    found = shapes_of(fit, FrontEnd(None, 1000 + 100 * np.arange(16), 3), 0)
    assert found.errors["excitatory"] < 1e-3
    assert overlap(np.array([shape.values for shape in found.shapes]), np.array(true)) > 0.97
    assert found.pairs[0]["phase_deg"] == pytest.approx(phase_deg, abs=5)
    assert [shape.broadband for shape in found.shapes] == [True, True, False]
    assert (found.shapes[0].modulation_hz, found.shapes[0].centre_hz) == pytest.approx(
        (40, 1800), rel=0.03
    )
    assert [row["quadrature"] for row in found.pairs] == [phase_deg == 90]
    assert [row["cross"] for row in found.suppression] == [True, True]


@pytest.mark.parametrize("significance", ["shuffle", slow("both")])
def test_a_synthetic_cell_is_recovered_scored_simulated_and_saved(tmp_path, significance):
    random = np.random.default_rng(0)
    heard = [smooth_noise(8, 3000, f"noise{i}", random, 0.5) for i in range(5)]
    heard = [av.Spectrogram(each.values, each.freq_hz, 3, name=each.name) for each in heard]
    stimuli, true = (
        [av.Stimulus(each.name, each.stop_ms, spectrogram=each) for each in heard],
        three_features(8, 12),
    )
    training, test = av.split_responses(quadratic_cell(stimuli, true, 20, 0))
    model = av.QuadraticModel(**SMALL | {"smoothness": 1}, test=significance, threads=2).fit(
        training
    )
    for fit in (model.full_, model.low_rank_):
        assert (fit.n_excitatory, fit.n_suppressive) == (2, 1)
        assert overlap(fit.features, true) > 0.9
    assert model.score(test, "linear") < model.score(test, "full") < model.score(test)
    chances = model.predict(test.stimuli)[0]
    assert model.simulate(test.stimuli, 50).n_spikes == pytest.approx(50 * chances.sum(), rel=0.03)
    av.write_model(tmp_path / "model.h5", model)
    again = av.read_model(tmp_path / "model.h5")
    assert again.score(test, "full") == model.score(test, "full")
    assert np.array_equal(
        again.set_params(threads=1, test="shuffle").fit(training).full_.j, model.full_.j
    )


@pytest.mark.slow
def test_on_real_song_all_three_features_and_the_pair_are_found(shared):
    true = three_features()
    cell = quadratic_cell(stimuli_of(av.read_sounds(shared / "data/songs")), true, 10, 0)
    model = av.QuadraticModel(test="shuffle", progress=False).fit(cell)
    assert (model.low_rank_.n_excitatory, model.low_rank_.n_suppressive) == (2, 1)
    assert overlap(model.low_rank_.features, true) >= 0.9
    assert [row["quadrature"] for row in model.shapes().pairs] == [True]


@pytest.mark.slow
def test_the_default_test_seldom_finds_features_in_cells_without_j(songs):
    found = [features_by_test(linear_cell(songs, 10, 10, seed), 10) for seed in range(40)]
    assert np.mean([each["both"] for each in found]) <= 0.1


def test_odd_data_give_a_right_answer_or_a_clear_error(tiny):
    def fit(cell, **changes):
        return av.QuadraticModel(**SMALL | {"n_lags": 3, "test": "shuffle"} | changes).fit(cell)

    doubled = av.Responses(tiny.stimuli, [[[*t, *(t + 0.5)] for t in ts] for ts in tiny.spikes])
    with pytest.warns(av.AvisimWarning, match="count as one"):
        assert np.array_equal(fit(doubled).full_.j, fit(tiny).full_.j)
    with pytest.raises(av.InputError, match=r"0 of \d+ frames hold a spike"):
        fit(av.Responses(tiny.stimuli, [[[]], [[]]]))
    with pytest.raises(av.InputError, match="501 frames for 400 dimensions"):
        fit(tiny, n_lags=200)
    heard = [
        av.Spectrogram(s.spectrogram.values * [[1], [0]], [1, 2], 3, name=s.name)
        for s in tiny.stimuli
    ]
    silent = tiny.with_stimuli([av.Stimulus(s.name, s.stop_ms, spectrogram=s) for s in heard])
    with pytest.warns(av.AvisimWarning, match="Band 1 never changes"):
        model = fit(silent)
    assert not model.full_.j[3:].any()
    assert np.isfinite(list(itertools.chain(*model.predict(heard)))).all()


def test_a_model_of_format_version_1_still_opens(tiny):
    model = av.read_model(Path(__file__).parent / "fixtures/quadratic-v1.h5")
    assert model.full_.j.shape == (6, 6)
    assert model.score(tiny, "full") > model.score(tiny, "linear") > 0


@pytest.mark.slow
def test_the_command_reports_both_fits(command):
    command("simulate", "--demo", "--check", 0, "--rf", "wideband", "--cell", "phasic", "-o", "in")
    small = ["--set", "n_bands=8", "--n-lags", 10, "--strength", 1500, "--smoothness", 2]
    summary = command("quadratic", "in", *small, "-o", "out")
    assert summary["low_rank_bits_per_spike"] > summary["linear_bits_per_spike"] > 0
    assert {row["fit"] for row in av.read_result("out").tables["shapes"]} == {"full", "low_rank"}
    assert av.read_model("out").full_.h.shape == (8, 10)


def test_of_many_cells_all_keep_their_models_and_the_drawn_ones_their_images(
    tiny, tmp_path, monkeypatch
):
    monkeypatch.setattr("avisim.analyses.quadratic.run.DRAWN_CELLS", 1)
    monkeypatch.setattr("avisim.analyses.quadratic.report.DRAWN_CELLS", 1)
    form = {"n_lags": 3, "significance": "shuffle", "smoothness": [1], "strength": [10]}
    settings = av.QuadraticSettings({"a": tiny, "b": tiny}, **form)
    av.run_quadratic(settings, av.RunOptions(output=tmp_path / "out", workers=1))
    assert list(av.read_result(tmp_path / "out").data["cells"]) == ["a"]
    assert av.read_model(tmp_path / "out", "b").score(tiny, "full") > 0


@pytest.mark.parametrize("small", [True, slow(False)])
def test_the_quick_study_takes_areas_and_says_how_far_its_data_reach(command, monkeypatch, small):
    played, sounds = ["--demo"], []
    if small:
        write_songs("songs", 3)
        played, sounds = ["songs"], ["--sounds", "songs"]
        patches = {"n_bands": 3, "hop_ms": 10, "window_ms": 10}
        monkeypatch.setattr("avisim.studies.features.plan._QUICK_PATCHES", patches)
    cell = ["--check", 0, "--rf", "wideband", "--cell", "tonic"]
    command("simulate", *played, *cell, "-o", "all/in")
    Path("all/cells.csv").write_text("cell,area\nwideband/tonic,CM\n")
    summary = command("study", "features", "--quick", *sounds, "--cells", "all/in", "-o", "out")
    assert {each["verdict"] for each in summary["findings"]} == {"untested"}
    assert "1 in CM" in summary["findings"][2]["ours"]
    cells = av.read_result("out").tables["cells"]
    assert [row["recorded"] for row in cells] == [True] + [False] * 4
    page = Path("out/report.html").read_text()
    assert "1 in CM" in page
    assert "too few to settle" in page
