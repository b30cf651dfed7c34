"""Bjoring & Meliza (2018): phasic cells are the easier to decode, by timing and by rate."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypedDict

import numpy as np

from avisim.analyses.coding.settings import CodingSettings
from avisim.analyses.key_values import assignments
from avisim.coding.profile import Profile
from avisim.data.cm_cell import CMCell
from avisim.data.recipe import PAIRED_CELLS, Recipe, paired_cells
from avisim.data.rf import GaborRF
from avisim.engines.options import Options
from avisim.errors import warn
from avisim.studies import inputs, population
from avisim.studies.decoding.findings import (
    CREDITED_TO_KLT,
    Tables,
    model_findings,
    recorded_findings,
    with_either_cell,
)
from avisim.studies.pairs.control_cells import controls_of
from avisim.studies.pairs.examples import DecodingCellExample, DecodingExample
from avisim.studies.pairs.klt_findings import advantage_rows
from avisim.studies.pairs.measures import model_profile, recorded_rows, shuffle_numbers, tracking_of
from avisim.studies.population import Run, Setup
from avisim.studies.settings import SyllableSettings
from avisim.studies.study_plan import Outcome, Plan
from avisim.support.rows import Rows, column
from avisim.tasks.executors import Task

_N_RFS = 45
_FURTHER_RFS = 360
_QUICK_RFS = 10
_QUICK_SONGS = 6
_DRAWN_RFS = 4
_MOST_OMEGA_T_HZ = 100
_MOST_OMEGA_F_PER_KHZ = 2
# With the lead-in, the paper's 2.025 s.
_LONGEST_SONG_MS = 1975
_SAMPLE_MS = 0.2
# The paper's figure 2 gives the preset's 100 nS, but its methods name a cell that has this.
_OTHER_G_KLT = 50.0


class _Result(TypedDict):
    """`tables` has an entry for each phasic cell, and the example shows the first."""

    tables: list[Tables]
    example: DecodingExample


def plan(settings: SyllableSettings) -> Plan:
    songs = inputs.songs_of(
        settings.sounds, 30, _QUICK_SONGS if settings.quick else None, settings.seed
    )
    everyone = _rfs_of(settings)
    recorded = recorded_rows(settings, True)
    recipe = Recipe.preset("bjoring2018").replace(**assignments(settings.set))
    setup = population.set_up(
        songs, settings.labels, everyone, recipe, settings.seed, _LONGEST_SONG_MS
    )
    chosen = inputs.spread_by_tempo(everyone, _QUICK_RFS if settings.quick else _N_RFS)
    chosen += inputs.further_rfs(0 if settings.quick else _FURTHER_RFS, settings.seed)
    conductances = list(dict.fromkeys([recipe.phasic_g_klt, _OTHER_G_KLT]))
    tasks: dict[str, Task] = {rf.name: partial(_play, setup, rf, conductances) for rf in chosen}
    stored = {
        "method": 3,
        "tau_ms": CodingSettings.tau_ms,
        "g_klt": conductances,
        **setup.settings(chosen),
    }
    drawn = inputs.spread_by_tempo(chosen, _DRAWN_RFS)
    return Plan(stored, tasks, partial(_summarise, setup, conductances, drawn, recorded))


def _rfs_of(settings: SyllableSettings) -> list[GaborRF]:
    given = inputs.rfs_of(settings.rfs, _N_RFS, settings.seed)
    kept = [
        rf
        for rf in given
        if rf.omega_t_hz <= _MOST_OMEGA_T_HZ and rf.omega_f_per_khz <= _MOST_OMEGA_F_PER_KHZ
    ][:_N_RFS]
    inputs.require_enough(kept, settings.rfs)
    if len(kept) < len(given):
        warn(
            f"Of the {len(given)} RFs, the study takes the first {len(kept)} with Ωt up to "
            f"{_MOST_OMEGA_T_HZ} Hz and Ωf up to {_MOST_OMEGA_F_PER_KHZ} cycles/kHz. The paper "
            f"had {_N_RFS}."
        )
    return kept


def _play(setup: Setup, rf: GaborRF, conductances: Sequence[float]) -> _Result:
    pairs = [paired_cells(setup.recipe.replace(phasic_g_klt=g_klt)) for g_klt in conductances]
    groups = [pair | controls_of(pair["phasic"]) for pair in pairs]
    # The groups share the tonic cell and two controls, which are run only once.
    names: dict[CMCell, str] = {}
    for g_klt, group in zip(conductances, groups, strict=True):
        for kind, cell in group.items():
            names.setdefault(cell, f"{kind} {g_klt:g}")
    run = setup.run(rf, {name: cell for cell, name in names.items()})
    currents = run.experiment.drives.noise_free(0)
    paired = {names[cell] for pair in pairs for cell in pair.values()}
    profiles = {}
    for name, responses in run.responses.items():
        found = model_profile(responses, setup.seed, from_zero=True, decodes=True)
        if name in paired:
            chance = shuffle_numbers(responses, found.numbers["selectivity"], setup.seed, True)
            found |= Profile(dict(chance), {})
        profiles[name] = found | tracking_of(responses, currents)
    by_kind = [{kind: names[cell] for kind, cell in group.items()} for group in groups]
    tonic, phasic = (_cell_example(run, by_kind[0][kind], profiles) for kind in PAIRED_CELLS)
    return {
        "tables": [_tables_of(run, each, profiles) for each in by_kind],
        "example": {
            "rf": rf.name,
            "weights": run.experiment.drives.weights[0],
            "current_pa": currents.values_pa[0],
            "sample_ms": _SAMPLE_MS,
            "tonic": tonic,
            "phasic": phasic,
        },
    }


def _cell_example(run: Run, name: str, profiles: Mapping[str, Profile]) -> DecodingCellExample:
    experiment = run.experiment
    first_trial = np.ravel_multi_index(
        (list(experiment.cells).index(name), 0, 0, 0), experiment.shape
    )
    traced = experiment.run([first_trial], Options(record_voltage=True, sample_ms=_SAMPLE_MS))
    assert traced.voltage_mv
    return {
        **profiles[name].arrays,
        "trains": run.responses[name].spikes[0],
        "voltage_mv": traced.voltage_mv[0],
    }


def _tables_of(run: Run, names: Mapping[str, str], profiles: Mapping[str, Profile]) -> Tables:
    """`names` has the name in the run of each kind of cell."""
    rows = [{**run.row(name, profiles[name].numbers), "cell": kind} for kind, name in names.items()]
    arrays = {kind: profiles[names[kind]].arrays for kind in PAIRED_CELLS}
    return {
        "models": [row for row in rows if row["cell"] in PAIRED_CELLS],
        "controls": [row for row in rows if row["cell"] not in PAIRED_CELLS],
        "decoding": [
            {"rf": run.rf.name, "cell": kind, **row}
            for kind, found in arrays.items()
            for row in found["decoding"]
        ],
        "coherence": [
            {"rf": run.rf.name, "cell": kind, "freq_hz": freq_hz, "coherence": value}
            for kind, found in arrays.items()
            for freq_hz, value in zip(
                found.get("coherence_hz", []), found.get("coherence", []), strict=True
            )
        ],
    }


def _joined(parts: Sequence[Tables]) -> Tables:
    return {
        "models": [row for part in parts for row in part["models"]],
        "controls": [row for part in parts for row in part["controls"]],
        "decoding": [row for part in parts for row in part["decoding"]],
        "coherence": [row for part in parts for row in part["coherence"]],
    }


def _summarise(
    setup: Setup,
    conductances: Sequence[float],
    drawn_rfs: Sequence[GaborRF],
    recorded: Rows,
    results: Mapping[str, _Result],
) -> Outcome:
    tables: dict[str, Rows] = {"recorded": recorded}
    by_g_klt = {}
    for place, g_klt in enumerate(conductances):
        own = _joined([found["tables"][place] for found in results.values()])
        by_g_klt[g_klt] = model_findings(own)
        suffix = f"_{g_klt:g}_ns" if place else ""
        tables |= {
            f"models{suffix}": own["models"],
            f"controls{suffix}": own["controls"],
            f"decoding{suffix}": own["decoding"],
            f"coherence{suffix}": own["coherence"],
            f"advantages{suffix}": advantage_rows(
                [*own["models"], *own["controls"]], [*CREDITED_TO_KLT, "rate_hz"]
            ),
        }
    tables["findings_by_g_klt"] = [
        {"g_klt": g_klt, **each} for g_klt, findings in by_g_klt.items() for each in findings
    ]
    models, examples = tables["models"], [found["example"] for found in results.values()]
    population.warn_of_odd_cells(models)
    if not recorded:
        warn("Figure 6 has no recorded cells beside the models. --cells takes them.")

    def with_most_gain(metric: str) -> DecodingExample:
        tonic, phasic = (column(models, metric, cell=cell) for cell in PAIRED_CELLS)
        return examples[np.nan_to_num(phasic - tonic, nan=-np.inf).argmax()]

    data = {
        "songs": setup.drawn_songs(1),
        "examples": {metric: with_most_gain(metric) for metric in ["selectivity", "mi"]},
        "rfs": [
            {"rf": rf.name, "weights": results[rf.name]["example"]["weights"]} for rf in drawn_rfs
        ],
    }
    return Outcome([*with_either_cell(by_g_klt), *recorded_findings(recorded)], tables, data)
