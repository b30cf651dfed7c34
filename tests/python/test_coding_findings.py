"""Each finding of the coding study holds where its claim is true, and fails for its control."""

import itertools

import numpy as np
import pytest
from scipy import stats

import avisim as av
from avisim.studies.coding.findings import findings_of, skew_test
from avisim.studies.evidence import jackknifed
from avisim.studies.pairs.control_cells import MATCHED_LEAK, NO_KLT, STRONG_LEAK, controls_of
from avisim.studies.pairs.klt_findings import advantage_rows
from avisim.studies.pairs.measures import shuffled
from avisim.studies.pairs.relations import correlation
from avisim.support.rows import column, where
from pair_tables import (
    PAIR,
    as_recorded,
    assert_its_findings_fail,
    like_tonic,
    poisson_models,
    swapped,
    true_models,
    verdicts_of,
    with_phasic_replaced,
)

MODELS = true_models()
LEVELS = {
    "snr": [1, 4, 16],
    "noise": ["white", "pink"],
    "current_sd_pa": [40, 200],
    "omega_t_hz": [10, 40, 80],
    "omega_t_hz_scaled": [10, 40, 80],
    "g_klt": [0, 10, 20, 30, 40, 50],
}


def sweeps(white=0, by_snr=0.01, by_g_klt=lambda g: g / 50):
    """Synthetic. `effect` is how much of the phasic cell's advantage a cell has."""
    random, rows = np.random.default_rng(1), []
    for (sweep, values), rf, cell in itertools.product(LEVELS.items(), range(8), PAIR):
        for value in values:
            effect, bonus = float(cell == "phasic"), by_snr * value if sweep == "snr" else 0
            if sweep == "g_klt":
                if cell == "tonic":
                    continue
                effect = by_g_klt(value)
            elif sweep.startswith("omega"):
                effect *= value / 20
            elif value == "white":
                effect *= white
            numbers = {
                "total_entropy": 3 - 0.25 * effect,
                "noise_entropy": 1.5 - 0.5 * effect,
                "mi": 1.5 + 0.25 * effect + bonus,
                "selectivity": 0.2 + 0.13 * effect + bonus,
            }
            labels = {"sweep": sweep, "value": value, "rf": str(rf), "cell": cell}
            rows.append(labels | {name: random.normal(v, 0.005) for name, v in numbers.items()})
    return rows


def skews(tonic_power, phasic_power):
    ranks = np.linspace(0, 1, 100)
    return [skew_test(ranks**tonic_power, ranks**phasic_power)] * 9


def findings(**changes):
    true = {
        "models": MODELS,
        "controls": like_tonic(MODELS),
        "sweeps": sweeps(),
        "recorded": as_recorded(MODELS[::3], selectivity=0.2, efficiency=-0.3),
        "paper_cells": MODELS,
        "skews": skews(1, 4),
    }
    if "models" in changes:
        true |= {"controls": like_tonic(changes["models"]), "paper_cells": []}
    return findings_of(**true | changes)


def rising_with_omega_f():
    return [
        row | {"selectivity": row["selectivity"] + 0.4 * row["omega_f_per_khz"]}
        if row["cell"] == "phasic"
        else row
        for row in MODELS
    ]


def of_wrong_rfs():
    order = np.random.default_rng(2).permutation(len(MODELS) // 2)
    return [MODELS[2 * rf + phasic] for rf in order for phasic in (0, 1)]


CONTROLS = {
    "a 40 pF cell without KLT in the phasic cell's place": lambda: with_phasic_replaced(NO_KLT),
    "a 40 pF cell with a 4 nS leak and no KLT in the phasic cell's place": lambda: (
        with_phasic_replaced(STRONG_LEAK)
    ),
    "Poisson cells of many rates that ignore the song": lambda: {
        "models": poisson_models(),
        "recorded": as_recorded(poisson_models()[:12]),
    },
    "the tonic and phasic cells swapped": lambda: {
        "models": swapped(MODELS),
        "paper_cells": MODELS,
        "sweeps": swapped(sweeps()),
        "skews": skews(4, 1),
    },
    "the paper's results given to the wrong RFs": lambda: {"paper_cells": of_wrong_rfs()},
    "phasic cells whose selectivity rises steeply with Ωf": lambda: {
        "models": rising_with_omega_f()
    },
    "recorded cells that are more efficient": lambda: {
        "recorded": as_recorded(MODELS[::3], efficiency=0.3)
    },
    "recorded cells that are less selective": lambda: {
        "recorded": as_recorded(MODELS[::3], selectivity=-0.2)
    },
    "cells that do better in more noise": lambda: {"sweeps": sweeps(by_snr=-0.01)},
    "effects that are as large in white noise as in red": lambda: {"sweeps": sweeps(white=1)},
    "metrics that switch at one conductance": lambda: {"sweeps": sweeps(by_g_klt=lambda g: g > 25)},
}


def test_every_finding_holds_where_its_claim_is_true_and_has_a_control_below():
    found = findings()
    assert verdicts_of(found) == dict.fromkeys(verdicts_of(found), "holds")
    assert len(verdicts_of(found)) == len(found)
    assert {each["control"] for each in found} == set(CONTROLS)


@pytest.mark.parametrize("control", CONTROLS)
def test_each_finding_fails_for_its_control(control):
    assert_its_findings_fail(control, findings(**CONTROLS[control]()))


def test_findings_without_their_data_are_untested_and_say_what_to_give():
    lacking = [each for each in findings(recorded=[], paper_cells=[]) if not each["holds"]]
    assert len(lacking) == 10
    assert all(each["verdict"] == "untested" and "cells takes" in each["ours"] for each in lacking)


def test_six_recorded_cells_with_a_weak_correlation_decide_nothing():
    recorded = as_recorded(MODELS[::20])
    for row, efficiency in zip(recorded, [0.3, 0.5, 0.2, 0.6, 0.35, 0.55], strict=True):
        row["efficiency"] = row["efficiency_corrected"] = efficiency
    assert 0.3 < correlation(recorded, "selectivity", "efficiency").effect < 0.6
    verdicts = verdicts_of(findings(recorded=recorded))
    assert (
        verdicts["In recorded cells, selective cells have higher coding efficiency"] == "untested"
    )


def test_rate_alone_correlates_the_plain_metrics_but_not_the_corrected_ones():
    cells = poisson_models()
    assert correlation(cells, "selectivity", "rate_hz", ranks=True).effect < -0.9
    assert correlation(cells, "selectivity_corrected", "rate_hz", ranks=True).p > 0.05
    assert correlation(cells, "mi_corrected", "rate_hz", ranks=True).p > 0.05


def test_a_shuffle_keeps_the_rate_and_loses_the_song():
    songs = [av.Stimulus(name, 500, syllables=[(0, 100), (100, 500)]) for name in "ab"]
    burst = [-20, *range(5, 100, 5)]
    cell = av.Responses(songs, [[burst] * 50, [[]] * 50], intervals_ms=[(-50, 550)] * 2)
    before, after = (av.coding_metrics(each) for each in (cell, shuffled(cell, 0)))
    assert after.rate_hz == pytest.approx(before.rate_hz)
    assert before.selectivity == pytest.approx(1)
    assert after.selectivity < 0.02


@pytest.mark.parametrize("g_klt", [50, 100])
def test_the_matched_leak_has_the_phasic_cells_rest_and_input_resistance(g_klt):
    phasic = av.CMCell.phasic(g_klt=g_klt)
    controls = controls_of(phasic)
    cells = [phasic, controls[MATCHED_LEAK], controls[NO_KLT]]
    traces = av.simulate(cells, [np.full(3000, -0.2)] * 3, engine="odeint", record="voltage")
    rest_mv, step_mv = np.array([(v[0], v[-1] - v[0]) for v in traces.voltage_mv]).T
    assert rest_mv[1] == pytest.approx(rest_mv[0], abs=1e-3)
    assert step_mv[1] == pytest.approx(step_mv[0], rel=0.01)
    assert step_mv[2] < 1.2 * step_mv[0] < 0


def test_the_parts_of_an_advantage_add_up_to_the_whole():
    tables = with_phasic_replaced(STRONG_LEAK)
    rows = advantage_rows([*tables["models"], *tables["controls"]], ["mi"])
    whole, capacitance, rest, gating, beyond_leak = column(rows, "effect")
    tonic, phasic = (column(where(tables["models"], cell=cell), "mi").mean() for cell in PAIR)
    assert whole == pytest.approx(phasic - tonic) == capacitance + rest + gating
    assert beyond_leak == 0


def test_the_jackknife_of_a_mean_is_its_t_interval():
    values = np.random.default_rng(0).normal(size=12)
    found = jackknifed(lambda kept: values[kept].mean(), len(values))
    assert (found.low, found.high) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
