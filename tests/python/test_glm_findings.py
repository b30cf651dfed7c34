"""Every finding of the GLM study holds where its claim is true, and fails for its control."""

import itertools
import json
from functools import cache

import numpy as np
import pytest
from scipy import stats

import avisim as av
from avisim.protocols.sounds import prepare_stimuli
from avisim.studies.glm import example_findings
from avisim.studies.glm import fits as glm_fits
from avisim.studies.glm import measures as glm_measures
from avisim.studies.glm.example_findings import EXAMPLES, PAPERS_EFFECTS, PAPERS_R, of_sweep
from avisim.studies.glm.findings import KINDS, findings_of, of_smearing
from avisim.studies.glm.plan import step_responses
from avisim.studies.glm.statistics import (
    Curve,
    cell_pairs,
    coefficient,
    largest_step,
    mixed_model_rows,
)
from avisim.studies.population import Setup
from avisim.support.rows import where
from support import slow

CELLS = ("tonic", "phasic")
TONIC = {"delta_l": 0, "omega": 8, "alpha1": 50, "alpha2": -0.2}
NOISE = {"delta_l": 0.02, "omega": 0.2, "alpha1": 10, "alpha2": 0.03, "r": 0.005}
NOISE |= {"even_odd_bins": 0.002, "peak_hz": 0.1, "overlap": 0.001, "spread_ms": 0.2}
EVEN_ODD = dict(zip(PAPERS_R, [0.93, 0.92, 0.84, 0.90], strict=True))


def synthetic_row(random, kind, share, **columns):
    """A fit as in the paper. `share` is 0 for the tonic cell and 1 for the phasic."""
    row = {name: value + share * PAPERS_EFFECTS[kind][name] for name, value in TONIC.items()}
    row["omega"] -= 2.37 * (kind == "BP")
    row["alpha1"] += 40 * (kind == "BP")
    row |= {"r": 0.97 - 0.1 * share, "even_odd_bins": 0.8 + 0.1 * share, "overlap": 0.005}
    row |= {"peak_hz": 20, "input_peak_hz": 15, "fast_gain": 0.01, "input_fast_gain": 0.02}
    row |= {"spread_ms": 8, "input_spread_ms": 4, "rate_hz": 5, "kind": kind, **columns}
    return row | {name: row[name] + random.normal(0, sd) for name, sd in NOISE.items()}


@cache
def true_tables():
    random = np.random.default_rng(0)
    pairs = list(enumerate(CELLS))
    models = [
        synthetic_row(
            random, kind, share, rf=f"{kind}{n}", cell=cell, even_odd_bins=EVEN_ODD[kind, cell]
        )
        for kind, n, (share, cell) in itertools.product(KINDS, range(8), pairs)
    ]
    mixed = mixed_model_rows(models)
    return {
        "steps": step_responses({"tonic": av.CMCell.tonic(), "phasic": av.CMCell.phasic()})[0],
        "white_noise_seeds": [
            synthetic_row(random, "WB", 1 - share, seed=seed, cell=cell, r=0.95)
            for seed, (share, cell) in itertools.product(range(8), pairs)
        ],
        "example_seeds": [
            synthetic_row(random, name[:2], share, example=name, seed=seed, cell=cell)
            for name, seed, (share, cell) in itertools.product(EXAMPLES, range(8), pairs)
        ],
        "models": models,
        "further_models": [],
        "poisson_twins": [row | {"spread_ms": 6} for row in models],
        "mixed_models": mixed,
        "uncompressed_mixed_models": mixed,
        "sweep": [
            synthetic_row(random, name[:2], g_klt / 50, example=name, g_klt=g_klt)
            for name, g_klt in itertools.product(EXAMPLES, range(51))
        ],
    }


def changed(change, *names, refit=False):
    """The named tables, with the columns that `change` gives for each row."""
    tables = {name: [row | change(row) for row in true_tables()[name]] for name in names}
    if refit:
        mixed = mixed_model_rows(tables["models"])
        tables |= {"mixed_models": mixed, "uncompressed_mixed_models": mixed}
    return tables


def other(pair, one):
    return pair[1 - pair.index(one)]


def cells_alike():
    """Each phasic cell has the numbers of another RF's tonic cell, so the means are equal."""
    tonic = {row["rf"]: row for row in where(true_tables()["models"], cell="tonic")}

    def borrowed(row):
        source = tonic[f"{row['kind']}{(int(row['rf'][2:]) + (row['cell'] == 'phasic')) % 8}"]
        return {name: source[name] for name in NOISE}

    return changed(borrowed, "models", refit=True)


def tripled_with_bandpass(row):
    extra = 2 * (row["kind"] == "BP" and row["cell"] == "phasic")
    return {k: row[k] + extra * PAPERS_EFFECTS["BP"][k] for k in ["omega", "alpha1"]}


def one_posterior():
    draws = np.random.default_rng(2).normal
    return changed(
        lambda _: {"overlap": glm_measures.overlap_of(*draws(size=(2, 150, 2)))}, "example_seeds"
    )


@cache
def fitted_cells_and_twins():
    """Rows of eight CM cells, of their Poisson twins, and of the twins of those."""
    recipe = av.Recipe(n_bands=8)
    setup = Setup(prepare_stimuli(av.demo_songs(4), recipe), recipe, 0)
    design, rows = glm_fits.Design(setup, 3, [10], [0], rank=1), []
    for rf in [rf for rf in av.draw_rfs(30) if rf.phase_t == 0][:8]:
        cells = [glm_fits.responses_of(design, rf, av.CMCell.tonic())]
        for _ in range(2):
            cells.append(glm_fits.poisson_twin(setup, rf, cells[-1]))
        labels = {"rf": rf.name, "cell": "tonic", "kind": "WB"}
        rows.append([glm_fits.fit_of(design, rf, cell, labels).row for cell in cells])
    return list(zip(*rows, strict=True))


SCORED = ("models", "white_noise_seeds", "example_seeds")
CONTROLS = {
    "a phasic cell without gKLT": lambda: {
        "steps": step_responses({"tonic": av.CMCell.tonic(), "phasic": av.CMCell.phasic(g_klt=0)})[
            0
        ]
    },
    "a Poisson cell with no membrane": lambda: dict(
        zip(["models", "poisson_twins"], fitted_cells_and_twins()[1:], strict=True)
    ),
    "cells that ignore the stimulus": lambda: changed(
        lambda row: {name: row[name] - 0.9 for name in ["r", "even_odd_bins"]}, *SCORED
    ),
    "an estimate that is slower than its input": lambda: changed(
        lambda row: {"peak_hz": row["peak_hz"] / 2}, "white_noise_seeds"
    ),
    "estimates that peak at 150 Hz": lambda: changed(
        lambda row: {"peak_hz": row["peak_hz"] + 130}, "example_seeds"
    ),
    "estimates that pass more than their inputs": lambda: changed(
        lambda _: {"fast_gain": 0.03}, "models"
    ),
    "the two cells exchanged": lambda: changed(
        lambda row: {"cell": other(CELLS, row["cell"])}, *SCORED, refit=True
    ),
    "the two types of RF exchanged": lambda: changed(
        lambda row: {"kind": other(KINDS, row["kind"])}, "models", refit=True
    ),
    "two cells that differ only in their noise": cells_alike,
    "an effect with BP RFs that is three times that with WB ones": lambda: changed(
        tripled_with_bandpass, "models", refit=True
    ),
    "two sets of draws from one posterior": one_posterior,
    "the sweep in reverse": lambda: changed(lambda row: {"g_klt": 50 - row["g_klt"]}, "sweep"),
    "a parameter that steps by twice that difference": lambda: changed(
        lambda row: {"omega": row["omega"] + 2 * 1.29 * (row["g_klt"] > 20)}, "sweep"
    ),
}
# These need new fits.
LONG = [
    "a Poisson cell with no membrane",
    "the two cells exchanged",
    "the two types of RF exchanged",
    "two cells that differ only in their noise",
    "an effect with BP RFs that is three times that with WB ones",
]


@pytest.fixture(scope="module", autouse=True)
def each_sweep_judged_once():
    """That is most of the cost of the findings, and few controls change the sweep."""
    judged = cache(lambda rows: of_sweep(json.loads(rows)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(example_findings, "of_sweep", lambda rows: judged(json.dumps(rows)))
        yield


def test_every_finding_holds_where_it_is_true_and_has_a_control_here():
    findings = findings_of(true_tables())
    assert [each["name"] for each in findings if each["verdict"] != "holds"] == []
    assert {each["control"] for each in findings} == set(CONTROLS)


@pytest.mark.parametrize("control", [slow(c) if c in LONG else c for c in CONTROLS])
def test_every_finding_fails_for_its_control(control):
    findings = where(findings_of(true_tables() | CONTROLS[control]()), control=control)
    assert {each["name"]: each["verdict"] for each in findings} == {
        each["name"]: "fails" for each in findings
    }


def test_without_fits_the_findings_on_them_are_untested():
    tables = {name: [] for name in true_tables()} | {"steps": true_tables()["steps"]}
    assert {each["verdict"] for each in findings_of(tables)[1:]} == {"untested"}


@pytest.mark.slow
def test_a_membrane_smears_more_than_its_twin_which_fires_as_much():
    cells, twins, _ = fitted_cells_and_twins()
    assert of_smearing(cells, twins)["verdict"] == "holds"
    rates = [np.mean([row["rate_hz"] for row in rows]) for rows in (cells, twins)]
    assert rates[1] == pytest.approx(rates[0], rel=0.25)


@pytest.mark.parametrize("sd", [0.1, 1, 10])
def test_flat_noise_shows_no_jump(sd):
    random = np.random.default_rng(3)
    noisy = changed(lambda _: {"omega": random.normal(8, sd)}, "sweep")["sweep"]
    assert of_sweep(noisy)[-1]["verdict"] == ("holds" if sd == 0.1 else "untested")


def test_a_step_on_a_curve_is_found_and_measured():
    x = np.arange(51.0)
    y = np.sin(x / 20) + 3 * (x >= 30) + np.random.default_rng(4).normal(0, 0.05, 51)
    found = largest_step({"y": Curve(x, y)})
    assert found.effect == pytest.approx(3, abs=0.1)
    assert "y at 30 nS" in found.statistic


def test_the_interaction_and_its_error_are_those_of_a_t_test_on_each_pair_s_difference():
    rows = [row | {"omega": row["omega"] + int(row["rf"][2:])} for row in true_tables()["models"]]
    wide, band = (np.diff(cell_pairs(where(rows, kind=k), "omega"), axis=0)[0] for k in KINDS)
    found = coefficient(mixed_model_rows(rows), "omega", "phasic_bandpass")
    low, high = stats.ttest_ind(band, wide).confidence_interval()
    assert found.effect == pytest.approx(band.mean() - wide.mean())
    # Maximum likelihood divides by the 16 RFs, and the t test by 14.
    assert found.high - found.low == pytest.approx((high - low) * np.sqrt(14 / 16), rel=0.01)


@pytest.mark.filterwarnings("ignore:::statsmodels")
def test_the_mixed_models_are_those_of_statsmodels():
    from statsmodels.regression.mixed_linear_model import MixedLM

    # Without one cell, the groups are uneven.
    rows = [row | {"omega": row["omega"] + int(row["rf"][2:])} for row in true_tables()["models"]]
    rows = rows[1:]
    design = [[1, row["cell"] == "phasic", row["kind"] == "BP"] for row in rows]
    values, rfs = ([row[name] for row in rows] for name in ["omega", "rf"])
    theirs = MixedLM(values, np.array(design, float), rfs).fit(reml=False, method=["powell"])
    (ours,) = where(mixed_model_rows(rows), metric="omega", model="main effects")
    assert [ours[name] for name in ["aic", "bic", "intercept", "phasic", "bandpass"]] == (
        pytest.approx([theirs.aic, theirs.bic, *theirs.fe_params], rel=1e-4)
    )


def test_the_overlap_of_two_normals_is_the_tail_beyond_their_midpoint():
    first, second = np.random.default_rng(5).normal(size=(2, 2000, 2)) * [100, 0.1]
    found = glm_measures.overlap_of(first, second + np.array([0, 0.2]))
    assert found == pytest.approx(stats.norm.sf(1), abs=0.015)


def test_splitting_bins_ignores_the_trials_and_sees_the_bins():
    stimuli, starts_ms = [av.Stimulus("a", 1000)], np.array([100, 110, 400, 700])

    def r_of(*trains):
        return glm_measures.even_odd_of_bins(av.Responses(stimuli, [trains]))

    assert r_of(np.sort([*starts_ms + 0.2, *starts_ms + 0.7]), []) == pytest.approx(1)
    assert r_of(starts_ms + 0.2, starts_ms + 0.2) is None


def test_a_wideband_rf_s_attenuation_has_a_floor_whatever_the_low_pass_estimate():
    lags = np.arange(50.0)
    given = np.exp(-0.5 * ((lags - 13) / 4) ** 2) * np.cos(2 * np.pi * 0.048 * (lags - 13))
    found = [
        glm_measures.rf_measures(given[None], np.exp(-0.5 * ((lags[None] - 25) / sd) ** 2), 1)
        for sd in (3, 6)
    ]
    assert found[0]["delta_l"] == found[1]["delta_l"] < 0
    assert [each["spread_ms"] for each in found] == pytest.approx(np.array([3, 6]) / np.sqrt(2))
