"""Gorman et al. (2021), figure 7: what makes a passive ICx cell combine tones nonlinearly.

Each seed is one experiment as the authors ran it, with its own spine sizes and input spikes. The
table `seeds` has a row for each, and the other tables have the means.
"""

import dataclasses
import statistics
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypedDict

import numpy as np

from avisim.analyses.icx.run import run_icx
from avisim.analyses.icx.settings import IcxSettings
from avisim.analyses.settings import RunOptions
from avisim.data.morphology import SOMA, Morphology, Section
from avisim.icx.placement import Synapse
from avisim.icx.settings import PRESETS, Settings
from avisim.icx.tables import Drawing, StackFigure, drawing_of, fit_numbers, stack_figure_data
from avisim.icx.toric import ToricSpine
from avisim.studies.icx import measures as icx_measures
from avisim.studies.icx.conditions import CLOSED, REGIONAL_LEAKS, Condition, conditions
from avisim.studies.icx.findings import findings_of
from avisim.studies.inputs import spine_digests, spines_of
from avisim.studies.seeds import N_SEEDS, seeds_of
from avisim.studies.settings import ToricSettings
from avisim.studies.study_plan import Outcome, Plan, by_table
from avisim.support.checks import defined
from avisim.support.rows import Rows, column, mean_and_error
from avisim.tasks.executors import Task

# The first ITD, the last and the step, in µs.
Itds = tuple[float, float, float]
_PAPERS_ITDS = IcxSettings.itd_us
_COARSE_ITDS = (-192, 192, 16)
_QUICK_ITDS = {"presets": (-200, 200, 8), "tone_spacing": _COARSE_ITDS}
_FEWEST_ITDS = (-192, 192, 32)
# The quick study draws every figure, but decides little beyond the three cells of figure 7.
_QUICK_SEEDS = 2
# The leak of one region has a small effect.
_LEAK_SEEDS = 64


class Runs(TypedDict):
    """A condition's row for each seed, and the figure of the first if the report shows it."""

    rows: Rows
    drawn: StackFigure | None


def plan(settings: ToricSettings) -> Plan:
    spines = spines_of(settings.toric, settings.toric_scale)
    tasks: dict[str, Task] = {}
    for condition in conditions(spines, settings.quick):
        seeds = seeds_of(settings.seed, _n_seeds_of(condition, settings.quick))
        itd_us = _itds_of(condition.table, settings.quick)
        tasks[f"{condition.table} {condition.labels}"] = partial(run, condition, itd_us, seeds)
    first, last, step = _itds_of("presets", settings.quick)
    stored = {
        "method": 3,
        "repeats": 1,
        "n_seeds": N_SEEDS,
        "n_itds": round((last - first) / step) + 1,
        "toric": spine_digests(spines),
        "presets": {name: dataclasses.asdict(Settings.preset(name)) for name in PRESETS},
    }
    return Plan(stored, tasks, partial(_summarise, spines))


def _n_seeds_of(condition: Condition, quick: bool) -> int:
    if quick:
        return N_SEEDS if condition.table == "presets" else _QUICK_SEEDS
    return _LEAK_SEEDS if condition.labels.get("factor") in REGIONAL_LEAKS else N_SEEDS


def _itds_of(table: str, quick: bool) -> Itds:
    if quick:
        return _QUICK_ITDS.get(table, _FEWEST_ITDS)
    # Toric spines are slow, and their findings need only the mean over ITDs.
    return _COARSE_ITDS if table == "toric" else _PAPERS_ITDS


def run(condition: Condition, itd_us: Itds, seeds: Sequence[int]) -> Runs:
    cell = IcxSettings(
        preset=condition.preset,
        set=condition.changes,
        toric=condition.toric,
        itd_us=itd_us,
        repeats=1,
    )
    shown = condition.table == "presets" or condition.labels.get("shape") == CLOSED
    rows, drawn = [], None
    for seed in seeds:
        found = run_icx(dataclasses.replace(cell, seed=seed), RunOptions(threads=1))
        stack, fit = found.stack, found.fit
        assert stack is not None
        assert fit is not None
        row = {"table": condition.table, **condition.labels, "seed": seed, **fit_numbers(fit)}
        if condition.toric:
            row |= icx_measures.of_toric_spine(stack, condition.toric)
        else:
            row |= icx_measures.against_linear_control(stack, fit)
        if condition.table == "presets":
            row |= icx_measures.summation(stack)
        rows.append(row)
        if shown and not drawn:
            drawn = stack_figure_data(stack, fit)
    return {"rows": rows, "drawn": drawn}


def _mean_over_seeds(rows: Rows) -> dict[str, object]:
    """Where the seeds differ in a word, such as the class, it is the commonest."""
    means: dict[str, object] = {}
    for name in filter("seed".__ne__, rows[0]):
        values = [row[name] for row in rows]
        if isinstance(values[0], str) or len(set(values)) == 1:
            means[name] = statistics.mode(values)
        else:
            means[name] = defined(mean_and_error(column(rows, name))[0])
    return means


def _spine_drawing(spine: ToricSpine) -> Drawing:
    sections = [dataclasses.replace(each, parent=each.parent or SOMA) for each in spine.sections]
    neck = spine.sections[0].points[0]
    base = Section("soma", "soma", np.array([neck, neck + np.array([neck[3], 0, 0, 0])]))
    synapses = tuple(Synapse(*site, 0) for site in spine.sites)
    return drawing_of(Morphology((base, *sections)), synapses)


def _summarise(spines: Sequence[ToricSpine], results: Mapping[str, Runs]) -> Outcome:
    seeds = [row for runs in results.values() for row in runs["rows"]]
    means = by_table(_mean_over_seeds(runs["rows"]) for runs in results.values())
    drawn = by_table(
        {"table": runs["rows"][0]["table"], **runs["drawn"]}
        for runs in results.values()
        if runs["drawn"]
    )
    data = {
        "presets": drawn["presets"],
        "toric": drawn["toric"][:2],
        "spines": [{"name": spine.name, **_spine_drawing(spine)} for spine in spines],
    }
    return Outcome(findings_of(seeds), means | {"seeds": seeds}, data)
