"""Gorman et al. (2021), figures 4 to 6, and whether two layers describe its compartmental cells.

The tables `cells` and `map`, and the figures, show the first seed. The findings use `seeds` and
`in_time`.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TypedDict, cast

import numpy as np

from avisim.analyses.icx.cell import model_of
from avisim.analyses.settings import RunOptions
from avisim.analyses.validate.run import run_validate
from avisim.analyses.validate.settings import ValidateSettings
from avisim.icx.engine import responses
from avisim.icx.input_runs import Inputs
from avisim.icx.settings import PRESETS
from avisim.icx.tables import drawing_of, score_rows, validation_figure_data
from avisim.icx.validation import MOST_TEST_REPEATS, PATTERNS, Validation
from avisim.studies.inputs import spine_digests, spines_of
from avisim.studies.seeds import N_SEEDS, seeds_of
from avisim.studies.settings import ToricSettings
from avisim.studies.study_plan import Outcome, Plan, by_table
from avisim.studies.subunits.circuits import CircuitTables, circuit_figure_data, circuit_tables
from avisim.studies.subunits.figure_data import CellFigure
from avisim.studies.subunits.findings import findings_of
from avisim.studies.subunits.in_time import findings_in_time, scores_in_time
from avisim.support.rows import Rows, where
from avisim.tasks.executors import Task

_CIRCUITS, _IN_TIME = "circuits and their inputs", "in time"
# These are plenty for a point neuron, which has few parameters, and do for a first look.
_FEW_PATTERNS = 1000
# For the quick study. Three give an interval, if a wide one.
_FEW_SEEDS = 3
# Two layers miss toric cells by nearly the margin, so those that are quick to run get more seeds.
_TORIC_SEEDS, _MOST_QUICK_SECTIONS = 32, 50
# Fits in time are slow.
_SEEDS_IN_TIME = 4
_TRAINING_S, _QUICK_TRAINING_S = 8, 2
_FRESH_REPEATS = 16
_SPINE_DIAMS_UM = (0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2.5)
# The patterns and the seeds, for each factor on the phasic cell's density of KLT.
_KLT_SIZES = {1: (PATTERNS, 6), 10: (_FEW_PATTERNS, N_SEEDS)}
_QUICK_KLT_SIZES = {10: (300, 2)}
_SYNAPSES: dict[str, tuple[str, dict[str, float]]] = {
    "weak AMPA": ("ampa_spine", {"weight": 0.001}),
    "AMPA": ("ampa_spine", {}),
    "weak NMDA": ("nmda_spine", {"weight": 0.02}),
    "NMDA": ("nmda_spine", {}),
}


class Validated(TypedDict):
    """A cell's row at one seed, and its figure if the report shows it."""

    row: dict[str, object]
    drawn: CellFigure | None


def plan(settings: ToricSettings) -> Plan:
    spines, quick = spines_of(settings.toric, settings.toric_scale), settings.quick
    usual = ValidateSettings(patterns=_FEW_PATTERNS) if quick else ValidateSettings()
    training_s = _QUICK_TRAINING_S if quick else _TRAINING_S
    tasks: dict[str, Task] = {}

    def add(labels: Mapping[str, object], cell: ValidateSettings, n_seeds: int) -> None:
        for place, seed in enumerate(seeds_of(settings.seed, n_seeds)):
            shown = place == 0 and labels["table"] == "cells"
            tasks[f"{labels} {seed}"] = partial(validate, labels, replace(cell, seed=seed), shown)

    def add_in_time(kind: str, name: str, cell: ValidateSettings) -> None:
        for seed in seeds_of(settings.seed, _FEW_SEEDS if quick else _SEEDS_IN_TIME):
            tasks[f"{_IN_TIME} {name} {seed}"] = partial(
                scores_in_time, {"kind": kind, "cell": name}, replace(cell, seed=seed), training_s
            )

    for factor, (patterns, n_seeds) in (_QUICK_KLT_SIZES if quick else _KLT_SIZES).items():
        name = f"ampa_spine with dendritic KLT ×{factor}"
        cell = _with_klt(replace(usual, patterns=patterns), factor)
        add({"table": "cells", "cell": name}, cell, n_seeds)
        if not quick:
            add_in_time(name, name, cell)
    for spine in spines:
        name, cell = f"toric: {spine.name}", replace(usual, toric=spine)
        n_seeds = _TORIC_SEEDS if len(spine.sections) <= _MOST_QUICK_SECTIONS else N_SEEDS
        add({"table": "cells", "cell": name}, cell, _FEW_SEEDS if quick else n_seeds)
        if not quick:
            add_in_time("toric spines", spine.name, cell)
            add_in_time("toric spines with KLT", f"{spine.name} with KLT", _with_klt(cell, 1))
    for preset in PRESETS:
        cell = replace(usual, preset=preset)
        add({"table": "cells", "cell": preset}, cell, _FEW_SEEDS if quick else N_SEEDS)
        if not quick or preset == "ampa_spine":
            add_in_time(preset, preset, cell)
    ends = _SPINE_DIAMS_UM[0], _SPINE_DIAMS_UM[-1]
    for synapse, (preset, changes) in _SYNAPSES.items():
        for diam in ends if quick else _SPINE_DIAMS_UM:
            labels = {"synapse": synapse, "spine_diam": diam}
            cell = replace(usual, preset=preset, set=changes | {"spine_diam": diam})
            add({"table": "map", **labels}, cell, 1)
            if diam in ends and not quick:
                add({"table": "map_ends", **labels}, replace(cell, patterns=_FEW_PATTERNS), N_SEEDS)
    tasks[_CIRCUITS] = circuit_tables
    stored = {
        "method": 3,
        "patterns": usual.patterns,
        "repeats": usual.repeats,
        "training_s": training_s,
        "toric": spine_digests(spines),
    }
    return Plan(stored, tasks, _summarise)


def _with_klt(cell: ValidateSettings, factor: int) -> ValidateSettings:
    return replace(
        cell, channels="phasic", channels_in=("dendrite", "spine"), density={"g_klt": factor}
    )


def validate(labels: Mapping[str, object], cell: ValidateSettings, shown: bool) -> Validated:
    result = run_validate(replace(cell, training_s=0), RunOptions(threads=1))
    found = result.validation
    row = {**labels, "seed": cell.seed, "verdict": found.verdict, "ceiling": found.ceiling}
    for name, model in found.models.items():
        row[f"{name}_explained"] = model.explained
        row[f"{name}_stack_rms_mv"] = found.stack_rms_mv[name]
        row[f"{name}_largest_miss_mv"] = np.abs(found.curves[name] - found.curves["cell"]).max()
    row["two_layer_miss_again_mv"] = _miss_again_mv(cell, found) if "cell" in labels else None
    if not shown:
        return {"row": row, "drawn": None}
    drawn: CellFigure = {
        **validation_figure_data(found, drawing_of(result.morphology, result.synapses)),
        "name": str(labels["cell"]),
        "evidence": found.evidence,
        "scores": score_rows(found),
    }
    return {"row": row, "drawn": drawn}


def _miss_again_mv(cell: ValidateSettings, found: Validation) -> float:
    """The largest of many noisy misses is too large, so its stimulus is played with new spikes."""
    predicted_mv = found.curves["two_layer"]
    misses_mv = predicted_mv - found.curves["cell"]
    worst = np.unravel_index(np.abs(misses_mv).argmax(), misses_mv.shape)
    _, model = model_of(cell)
    n_repeats = MOST_TEST_REPEATS + _FRESH_REPEATS
    runs = Inputs(model.settings, model.sources).stack_runs(found.itd_us[[worst[1]]], n_repeats)
    trials_mv = [each.median_mv for each in responses(model.job(), runs, cell.engine, 1)]
    again_mv = np.reshape(trials_mv, (n_repeats, -1))[-_FRESH_REPEATS:, worst[0]].mean()
    return float(np.sign(misses_mv[worst]) * (predicted_mv[worst] - again_mv))


def _summarise(results: Mapping[str, Validated | CircuitTables | Rows]) -> Outcome:
    circuits = cast(CircuitTables, results[_CIRCUITS])
    timed = [name for name in results if name.startswith(_IN_TIME)]
    in_time = [row for name in timed for row in cast(Rows, results[name])]
    in_time.sort(key=lambda row: row["cell"] not in PRESETS)
    runs = [cast(Validated, results[name]) for name in results if name not in [_CIRCUITS, *timed]]
    # Some cells ran first because they take longest, but are shown after the paper's.
    runs.sort(key=lambda found: found["row"].get("cell") not in PRESETS)
    seeds: Rows = [found["row"] for found in runs]
    first = by_table(where(seeds, seed=seeds[0]["seed"]))
    tables = {"cells": first["cells"], "map": first["map"], "seeds": seeds, "in_time": in_time}
    tables |= {name: circuits[name] for name in ("power", "sigmoid", "examples")}
    data = {**circuit_figure_data(), "cells": [found["drawn"] for found in runs if found["drawn"]]}
    return Outcome(findings_of(circuits, seeds) + findings_in_time(in_time), tables, data)
