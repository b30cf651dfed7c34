"""Tables for the findings of Bjoring's two studies: synthetic ones, and those of control cells."""

from functools import cache

import numpy as np

import avisim as av
from avisim.errors import gathered_notes
from avisim.studies import population
from avisim.studies.decoding import plan as decoding
from avisim.studies.pairs import measures
from avisim.studies.pairs.control_cells import MATCHED_LEAK, NO_KLT, STRONG_LEAK
from avisim.support.rows import where

PAIR = ("tonic", "phasic")


def true_models(n_rfs=60):
    """Synthetic cells of which every claim of both papers is true."""
    random, rows = np.random.default_rng(0), []
    for rf, tempo in enumerate(np.linspace(0, 1, n_rfs)):
        shape = {"rf": str(rf), "omega_t_hz": 100 * tempo, "omega_f_per_khz": random.uniform(0, 2)}
        for phasic, cell in enumerate(PAIR):
            selectivity = 0.05 + 0.4 * tempo + phasic * (0.05 + 0.2 * tempo)
            numbers = {
                "selectivity": selectivity,
                "selectivity_shuffled": 0.03,
                "mi": 1.8 - tempo + phasic * (0.6 - 0.2 * tempo),
                "total_entropy": 3 - 2 * selectivity,
                "noise_entropy": 1.5 - 0.5 * phasic - 0.3 * tempo,
                "efficiency": 0.4 + 0.1 * tempo + 0.3 * phasic,
                "rate_hz": 20 - 18 * tempo if phasic else random.normal(25 - 15 * tempo, 3),
                "even_odd": 0.7 + 0.2 * phasic,
                "accuracy": 0.8 - 0.2 * tempo + 0.1 * phasic,
                "chance": 0.2,
                "level_r": 0.5 - 0.2 * phasic,
                "slope_r": 0.3 + 0.2 * phasic,
                "slope_preference": 0.4 * phasic - 0.2,
                "coherence_edge_hz": 10 + 20 * phasic,
            }
            numbers = {name: random.normal(value, 0.005) for name, value in numbers.items()}
            corrected = {f"{k}_corrected": numbers[k] for k in ["selectivity", "mi", "efficiency"]}
            rows.append({**shape, "cell": cell, **numbers, **corrected})
    return rows


def like_tonic(models):
    """Controls that gain nothing over the tonic cell."""
    kinds = [NO_KLT, MATCHED_LEAK, STRONG_LEAK]
    return [row | {"cell": kind} for row in where(models, cell="tonic") for kind in kinds]


def as_recorded(rows, **changes):
    return [
        {name: value + changes[name] if name in changes else value for name, value in row.items()}
        for row in ({k: v for k, v in row.items() if k != "rf"} for row in rows)
    ]


def swapped(rows):
    return [row | {"cell": PAIR[row["cell"] == "tonic"]} for row in rows]


def verdicts_of(findings):
    return {each["name"]: each["verdict"] for each in findings}


def assert_its_findings_fail(control, findings):
    own = verdicts_of(each for each in findings if each["control"] == control)
    assert own
    assert own == dict.fromkeys(own, "fails")


@cache
def _setup():
    rfs, recipe = av.draw_rfs(10), av.Recipe.preset("bjoring2019")
    return population.set_up(av.demo_songs(4), [], rfs, recipe, 0), rfs


@cache
def _simulated():
    setup, rfs = _setup()
    with gathered_notes(printed=False):
        return decoding._joined([decoding._play(setup, rf, [50])["tables"][0] for rf in rfs])


def with_phasic_replaced(kind):
    """Real simulations, in which this control cell stands in for the phasic one."""
    tables = _simulated()
    stand_ins = {row["rf"]: row for row in where(tables["controls"], cell=kind)}
    models = [
        row | stand_ins[row["rf"]] | {"cell": "phasic"} if row["cell"] == "phasic" else row
        for row in tables["models"]
    ]
    return {"models": models, "controls": tables["controls"]}


@cache
def poisson_models():
    """Cells of 0.5 to 30 Hz that ignore the songs, measured as the studies measure theirs."""
    random, stimuli, rows = np.random.default_rng(0), _setup()[0].stimuli, []
    for row in true_models(20):
        per_ms = np.exp(random.uniform(np.log(0.5), np.log(30))) / 1000
        spikes = [
            [
                random.uniform(0, s.duration_ms, n)
                for n in random.poisson(per_ms * s.duration_ms, 10)
            ]
            for s in stimuli
        ]
        cell = av.Responses(stimuli, spikes, name=f"{row['rf']}/{row['cell']}")
        with gathered_notes(printed=False):
            numbers = measures.model_profile(cell, 0, decodes=True).numbers
        rows.append(row | numbers | measures.shuffle_numbers(cell, numbers["selectivity"], 0))
    return rows
