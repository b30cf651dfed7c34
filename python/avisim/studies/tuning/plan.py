"""Which inputs give an ICx cell the owl's ITD tuning, and what moves it after prism rearing.

Each seed is a cell, and is the same cell in every condition. Each table has a row for each of them.
"""

from collections.abc import Mapping
from functools import partial

from avisim.icx.toric import ring_spine
from avisim.studies.inputs import spine_digests, spines_of
from avisim.studies.seeds import N_SEEDS, seeds_of
from avisim.studies.settings import ToricSettings
from avisim.studies.study_plan import Outcome, Plan, by_table
from avisim.studies.tuning.bands import band_rows, bands
from avisim.studies.tuning.findings import findings_of
from avisim.studies.tuning.prisms import CASES, NO_SHIFT, USUAL_CASE, prism_rows, shape_rows
from avisim.support.rows import Rows
from avisim.tasks.executors import Task

# Toric spines are slow.
_CELLS, _TORIC_CELLS, _QUICK_CELLS = 12, 5, 2


def plan(settings: ToricSettings) -> Plan:
    quick = settings.quick
    spines = spines_of(settings.toric, settings.toric_scale)
    spines = [ring_spine(), *spines] if settings.toric else spines
    seeds = [seed for half in (0, 1) for seed in seeds_of(2 * settings.seed + half, N_SEEDS)]
    seeds = seeds[: _QUICK_CELLS if quick else _CELLS]
    cases, repeats = ([NO_SHIFT, USUAL_CASE], 1) if quick else (list(CASES), 3)
    tasks: dict[str, Task] = {}
    for seed in seeds:
        tasks[f"prisms {seed}"] = partial(prism_rows, seed, cases, repeats)
    for number, spine in enumerate([None, *spines]):
        for seed in seeds[:_TORIC_CELLS]:
            tasks[f"spine {number} {seed}"] = partial(shape_rows, seed, spine)
    for band in bands(quick):
        tasks[f"band {band}"] = partial(band_rows, band, seeds, repeats)
    stored = {
        "method": 1,
        "n_cells": len(seeds),
        "n_toric_cells": len(seeds[:_TORIC_CELLS]),
        "repeats": repeats,
        "toric": spine_digests(spines),
    }
    return Plan(stored, tasks, _summarise)


def _summarise(results: Mapping[str, Rows]) -> Outcome:
    curves = by_table(row for rows in results.values() for row in rows)
    tables = {
        table: [{name: row[name] for name in row if name != "curve_mv"} for row in rows]
        for table, rows in curves.items()
    }
    data = {
        table: [row["curve_mv"] for row in curves[table]] for table in ("band_cells", "prism_cells")
    }
    return Outcome(findings_of(tables), tables, data)
