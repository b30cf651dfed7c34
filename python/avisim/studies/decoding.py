"""Bjoring & Meliza (2018): phasic cells are the easier to decode, by timing and by rate."""

from collections.abc import Mapping
from functools import partial
from typing import TypedDict

import numpy as np

from avisim.analyses.words import assignments
from avisim.coding.decoding import TAUS_MS
from avisim.coding.profile import tracking_profile
from avisim.engines.options import Options
from avisim.errors import warn
from avisim.recipe import PAIRED_CELLS, Recipe
from avisim.report.studies.pair_examples import PAIR, DecodingCellExample, DecodingExample
from avisim.rf import GaborRF
from avisim.rows import Rows, column
from avisim.studies import inputs, population
from avisim.studies.decoding_findings import findings_of
from avisim.studies.frame import Outcome, Plan
from avisim.studies.measures import model_profile, recorded_rows
from avisim.studies.population import Setup
from avisim.studies.settings import SyllableSettings
from avisim.tasks.executors import Task

_N_RFS = 45
_QUICK_RFS = 20
_QUICK_SONGS = 12
_MOST_OMEGA_T_HZ = 100
_MOST_OMEGA_F_PER_KHZ = 2
# With the lead-in, the paper's 2.025 s.
_LONGEST_SONG_MS = 1975
_SAMPLE_MS = 0.2


class _Result(TypedDict):
    rows: Rows
    example: DecodingExample


def plan(settings: SyllableSettings) -> Plan:
    songs = inputs.songs_of(
        settings.sounds, 30, _QUICK_SONGS if settings.quick else None, settings.seed
    )
    everyone = [
        rf
        for rf in inputs.rfs_of(settings.rfs, _N_RFS, settings.seed)
        if rf.omega_t_hz <= _MOST_OMEGA_T_HZ and rf.omega_f_per_khz <= _MOST_OMEGA_F_PER_KHZ
    ][:_N_RFS]
    inputs.require_enough(everyone, settings.rfs)
    recorded = recorded_rows(settings.cells, True, settings.seed)
    recipe = Recipe.preset("bjoring2018").replace(**assignments(settings.set))
    setup = population.set_up(
        songs, settings.labels, everyone, recipe, settings.seed, _LONGEST_SONG_MS
    )
    chosen = inputs.spread_by_tempo(everyone, _QUICK_RFS if settings.quick else _N_RFS)
    tasks: dict[str, Task] = {rf.name: partial(_pair, setup, rf) for rf in chosen}
    stored = {"method": 2, "tau_ms": TAUS_MS, **setup.settings(chosen)}
    return Plan(stored, tasks, partial(_summarise, setup, recorded))


def _pair(setup: Setup, rf: GaborRF) -> _Result:
    run = setup.run(rf)
    experiment = run.experiment
    currents = experiment.drives.noise_free(0)
    first_trials = np.arange(experiment.n_trials).reshape(len(PAIRED_CELLS), -1)[:, 0]
    traced = experiment.run(first_trials, Options(record_voltage=True, sample_ms=_SAMPLE_MS))
    assert traced.voltage_mv
    rows = []
    cells: dict[str, DecodingCellExample] = {}
    for (cell, responses), voltage_mv in zip(run.responses.items(), traced.voltage_mv, strict=True):
        found = model_profile(responses, setup.seed, from_zero=True, decodes=True)
        found |= tracking_profile(responses, currents)
        rows.append(run.row(cell, found.numbers))
        cells[cell] = {**found.arrays, "trains": responses.spikes[0], "voltage_mv": voltage_mv}
    example: DecodingExample = {
        "rf": rf.name,
        "weights": experiment.drives.weights[0],
        "current_pa": currents.values_pa[0],
        "sample_ms": _SAMPLE_MS,
        "tonic": cells["tonic"],
        "phasic": cells["phasic"],
    }
    return {"rows": rows, "example": example}


def _summarise(setup: Setup, recorded: Rows, results: Mapping[str, _Result]) -> Outcome:
    models = [row for found in results.values() for row in found["rows"]]
    examples = [found["example"] for found in results.values()]
    decoding: Rows = [
        {"rf": example["rf"], "cell": cell, **row}
        for example in examples
        for cell in PAIR
        for row in example[cell]["decoding"]
    ]
    coherence: Rows = [
        {"rf": example["rf"], "cell": cell, "freq_hz": freq_hz, "coherence": value}
        for example in examples
        for cell in PAIR
        for freq_hz, value in zip(
            example[cell].get("coherence_hz", []), example[cell].get("coherence", []), strict=True
        )
    ]
    population.warn_of_odd_cells(models)
    if not recorded:
        warn("Figure 6 has no recorded cells beside the models. --cells takes them.")

    def with_most_gain(metric: str) -> DecodingExample:
        tonic, phasic = (column(models, metric, cell=cell) for cell in PAIRED_CELLS)
        return examples[np.nan_to_num(phasic - tonic, nan=-np.inf).argmax()]

    data = {
        "songs": setup.drawn_songs(1),
        "examples": {metric: with_most_gain(metric) for metric in ["selectivity", "mi"]},
    }
    tables = {"models": models, "decoding": decoding, "coherence": coherence, "recorded": recorded}
    return Outcome(findings_of(models, decoding, recorded), tables, data)
