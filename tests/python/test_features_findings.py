"""Each finding of the study of quadratic features fails for its control, and can hold."""

from functools import cache

import numpy as np
import pytest

import avisim as av
from avisim.encoding.front_end import FrontEnd
from avisim.quadratic.fits import QuadraticFit
from avisim.quadratic.shapes import shapes_of
from avisim.quadratic.tables import shape_tables
from avisim.studies.features.findings import findings_of, stage_of
from avisim.studies.features.statistics import (
    chance_of_quadrature,
    in_most_cells,
    two_groups_with_a_gap,
)
from support import slow
from synthetic_cell import feature, patches_of, responses_to

SCORE, FEATURES, AREAS, WIDTHS, QUADRATURE, CROSS, LOW_RANK, MODELS = range(8)
PATHWAY = ["MLd", "OV", "L2a", "CM"]


def verdict(which, tables):
    return findings_of(tables)[which]["verdict"]


def tables_of(cells, **others):
    return {"cells": cells, "shapes": [], "pairs": [], "suppression": []} | others


def true_tables(n=12, recorded=True, fit="full"):
    """Synthetic tables in which every claim is true."""
    random, tables = np.random.default_rng(0), tables_of([])
    for i in range(n):
        key = {"cell": f"{recorded} {i}", "fit": fit}
        tables["cells"].append(
            {"cell": key["cell"], "area": PATHWAY[i % 4], "recorded": recorded}
            | {"linear_bits_per_spike": 1, "full_least_eigenvalue": 0.01}
            | {f"{name}_bits_per_spike": random.uniform(1.1, 2) for name in ["full", "low_rank"]}
            | {"full_excitatory": 2, "full_suppressive": 1 + i % 4}
        )
        tables["shapes"] += [
            key | {"shape": k, "weight": weight, "sd_bands": width * random.lognormal(0, 0.2)}
            for k, (weight, width) in enumerate([(1, 10), (1, 10), (-1, 1)])
        ]
        tables["pairs"].append(key | {"first": 0, "second": 1, "quadrature": True})
        tables["suppression"].append(key | {"excitatory": 0, "cross": True})
    return tables


@cache
def fitted(kind):
    """The rows of eight synthetic cells, each of which hears a noise of its own."""
    cells = {}
    for seed in range(8):
        noises = np.random.default_rng(100 + seed).normal(size=(2, 3, 1500))
        heard = [av.Spectrogram(x, [1, 2, 3], 3, name=f"noise{i}") for i, x in enumerate(noises)]
        stimuli = [av.Stimulus(each.name, each.stop_ms, spectrogram=each) for each in heard]
        along = patches_of(stimuli, 8) @ feature(3, 8, 1, 1, 0.1, 0, onset=0, decay=0.2)
        energy = along**2
        drive = {
            "linear": along,
            "deaf": 0 * energy,
            "quadratic": 0.5 * energy,
            "unstable": 0.5 * energy * np.repeat([1, -1], 1500),
        }[kind]
        cells[f"{kind} {seed}"] = responses_to(stimuli, drive, 3, seed, rate_hz=40)
    form = {"n_lags": 8, "smoothness": [1], "strength": [10], "max_rank": 3}
    if kind in ["quadratic", "unstable"]:
        # The shift test is slow where it finds features, and these are no control of it.
        form["significance"] = "shuffle"
    return av.run_quadratic(av.QuadraticSettings(cells, **form), av.RunOptions(workers=1)).tables


def fitted_tables(kind, recorded=True):
    labels = {"area": "CM", "recorded": recorded}
    return tables_of([row | labels for row in fitted(kind)["cells"]])


def with_areas(areas):
    cells = true_tables()["cells"]
    return tables_of([row | {"area": area} for row, area in zip(cells, areas, strict=True)])


def one_peak():
    tables, random = true_tables(80), np.random.default_rng(0)
    for row in tables["shapes"]:
        row["sd_bands"] = 3 * np.exp(0.3 * random.laplace())
    return tables


def with_phases(phases):
    """Shapes are fitted to a J of two neighbours that lie so far apart in phase."""
    tables = tables_of(true_tables(len(phases))["cells"])
    for row, phase in zip(tables["cells"], phases, strict=True):
        pair = np.array([feature(3, 12, 1, 1, 0.2, 0.4 + each) for each in [0, phase]])
        values, vectors = np.linalg.eigh(pair.T @ pair)
        features = vectors.T[:-3:-1].reshape(2, 3, 12)
        fit = QuadraticFit(0, np.zeros((3, 12)), pair.T @ pair, values[::-1], features)
        found = shapes_of(fit, FrontEnd(None, np.arange(1.0, 4), 3), 0)
        for name, rows in shape_tables({"full": found}).items():
            tables[name] += [{"cell": row["cell"], **each} for each in rows]
    return tables


def random_orientations():
    tables, random = true_tables(80), np.random.default_rng(0)
    for row in tables["suppression"]:
        row["cross"] = np.ptp(random.uniform(0, 90, 2)) >= 45
    return tables


CONTROLS = {
    SCORE: ("linear cells", lambda: fitted_tables("linear")),
    FEATURES: ("cells that ignore the sound", lambda: fitted_tables("deaf")),
    AREAS: ("areas in reverse order", lambda: with_areas(PATHWAY[::-1] * 3)),
    WIDTHS: ("bandwidths with one peak", one_peak),
    # An even spread stands for random phases, so that few cells are enough.
    QUADRATURE: ("random phases", lambda: with_phases(np.linspace(0.02, np.pi - 0.02, 72))),
    CROSS: ("random orientations", random_orientations),
    LOW_RANK: ("features change", lambda: fitted_tables("unstable")),
    MODELS: ("features change", lambda: fitted_tables("unstable", recorded=False)),
}


@pytest.mark.parametrize("which", [slow(c) if c == QUADRATURE else c for c in CONTROLS])
def test_each_finding_fails_for_its_control(which):
    words, tables = CONTROLS[which]
    found = findings_of(tables())
    assert len(found) == len(CONTROLS)
    assert words in found[which]["control"]
    assert found[which]["verdict"] == "fails"


def test_every_finding_holds_where_it_is_true():
    recorded, models = true_tables(), true_tables(recorded=False)
    tables = {name: recorded[name] + models[name] for name in recorded}
    assert {each["verdict"] for each in findings_of(tables)} == {"holds"}
    assert verdict(QUADRATURE, with_phases(np.linspace(1.4, 1.7, 8))) == "holds"
    for which in [SCORE, FEATURES, LOW_RANK]:
        assert verdict(which, fitted_tables("quadratic")) == "holds"
        assert verdict(which, fitted_tables("linear")) != "holds"


def test_model_cells_and_low_rank_shapes_say_nothing_of_the_draft():
    verdicts = [each["verdict"] for each in findings_of(true_tables(recorded=False))]
    assert verdicts == ["untested"] * 7 + ["holds"]
    for which in [WIDTHS, QUADRATURE, CROSS]:
        assert verdict(which, true_tables(fit="low_rank")) == "untested"


@pytest.mark.parametrize("n", [0, 1, 2, 3])
def test_many_features_of_few_cells_decide_nothing(n):
    tables = true_tables(n)
    tables |= {name: tables[name] * 50 for name in ["shapes", "pairs", "suppression"]}
    assert {each["verdict"] for each in findings_of(tables)} == {"untested"}


def test_seven_cells_decide_only_what_no_seed_can_change():
    verdicts = [each["verdict"] for each in findings_of(true_tables(7))]
    assert [which for which, each in enumerate(verdicts) if each != "untested"] == [SCORE, LOW_RANK]


def test_shuffled_areas_seldom_show_a_trend():
    random = np.random.default_rng(0)
    verdicts = [verdict(AREAS, with_areas(random.permutation(PATHWAY * 3))) for _ in range(40)]
    assert verdicts.count("untested") >= 35


@pytest.mark.parametrize("n_cells", [8, 30])
def test_a_flat_spread_of_bandwidths_seldom_shows_a_gap(n_cells):
    """No distribution with one peak comes closer to having two. A cell's widths are alike."""
    random = np.random.default_rng(0)
    logs = random.uniform(0, 3, (100, n_cells, 1)) + random.normal(0, 0.1, (100, n_cells, 4))
    found = [two_groups_with_a_gap([{}] * n_cells, list(np.exp(each))) for each in logs]
    assert sum(each.verdict == "holds" for each in found) <= 5


def test_pairs_that_are_found_only_in_quadrature_are_no_evidence_of_it():
    phases = np.linspace(0, np.pi / 2, 2000)
    weaker = np.linalg.eigvalsh([[[1, c], [c, 1]] for c in np.cos(phases)])[:, 0]
    for least in [0, 0.1, 0.3, 0.8]:
        share = np.mean(phases[weaker >= least] >= np.pi / 3)
        assert chance_of_quadrature(2, least) == pytest.approx(share, abs=0.002)
    tables = true_tables()
    for row in tables["cells"]:
        row["full_least_eigenvalue"] = 0.8
    assert verdict(QUADRATURE, tables) == "untested"
    assert in_most_cells([{}] * 30, [True] * 30, chance=0.7).verdict == "holds"


def test_areas_have_their_place_on_the_pathway():
    areas = ["MLd", "Ov", "L", "Field L", "field_L2a", "L3", "CM", "CLM", "LMAN", "unknown"]
    assert list(map(stage_of, areas)) == [0, 1, 2, 2, 2, 2, 3, 3, None, None]
