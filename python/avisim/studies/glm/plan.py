"""Fehrman, Robbins & Meliza (2021): what a low-threshold potassium current does to a cell's GLM."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypedDict

import numpy as np

from avisim.analyses.key_values import assignments
from avisim.data.cm_cell import CMCell
from avisim.data.recipe import Recipe, paired_cells
from avisim.data.rf import EXAMPLE_RFS, GaborRF, GammaRF
from avisim.data.sound import white_noise
from avisim.errors import warn
from avisim.glm.estimator import L1_SHARES, STRENGTHS
from avisim.glm.scores import LOWEST_RATE_HZ
from avisim.protocols.sounds import prepare_stimuli
from avisim.protocols.steps import current_steps
from avisim.studies.glm.example_findings import EXAMPLES
from avisim.studies.glm.findings import KINDS, findings_of
from avisim.studies.glm.fits import (
    TEST_TRIALS,
    Design,
    Fitted,
    Labels,
    cell_and_twin,
    one_cell,
    pair_with_overlap,
)
from avisim.studies.glm.statistics import firing, mixed_model_rows
from avisim.studies.inputs import further_rfs, rfs_of, songs_of, spread_by_tempo
from avisim.studies.population import Setup
from avisim.studies.settings import PopulationSettings
from avisim.studies.study_plan import Outcome, Plan, by_table
from avisim.support.checks import Floats
from avisim.support.rows import Rows

TRAINING_TRIALS = 3
_WHITE_NOISE_TRIALS = 10
# The paper has one seed, one sweep and 60 RFs, which leave several findings undecided.
_WHITE_NOISE_SEEDS, _EXAMPLE_SEEDS, _SWEEPS, _FURTHER_RFS = 24, 96, 2, 120
# The authors put an RF's rows this far apart, whatever the bands' frequencies.
_RF_STEP_HZ = 400
_PAPERS_EXAMPLES = ("4", "22", "23")
_RIDGE = (0.0,)
_STEPS_PA = tuple(range(10, 201, 10))
_DRAWN_STEPS_PA = (30, 150)
_STEP_MS = 2000
_TABLES_OF_FITS = (
    "white_noise",
    "white_noise_seeds",
    "examples",
    "example_seeds",
    "models",
    "further_models",
    "poisson_twins",
    "uncompressed",
    "sweep",
)


class StepTrace(TypedDict):
    cell: str
    step_pa: float
    sample_ms: float
    voltage_mv: Floats


def plan(settings: PopulationSettings) -> Plan:
    quick = settings.quick
    recipe = Recipe.preset("fehrman2021", rf_step_hz=_RF_STEP_HZ).replace(
        **assignments(settings.set)
    )
    songs = sorted(
        songs_of(settings.sounds, 20, 10 if quick else None, settings.seed),
        key=lambda song: song.name,
    )
    stimuli = [replace(each, sound=None) for each in prepare_stimuli(songs, recipe)]
    population = rfs_of(settings.rfs, 60, settings.seed)
    examples = _examples_among(population)
    if quick:
        kinds = [[rf for rf in population if _kind_of(rf) == kind] for kind in KINDS]
        population = [rf for kind in kinds for rf in spread_by_tempo(kind, 5)]
    search = (STRENGTHS[::2], _RIDGE) if quick else (STRENGTHS, L1_SHARES)
    song = Design(Setup(stimuli, recipe, settings.seed), TRAINING_TRIALS, *search)
    n_seeds = 1 if quick else _EXAMPLE_SEEDS
    further = further_rfs(0 if quick else _FURTHER_RFS, settings.seed)

    tasks = [
        *_drawn_tasks(song, examples, 50 if quick else 250),
        *_repeated_tasks(song, examples, n_seeds),
        *_population_tasks(song, population),
        *_further_tasks(song, further),
        *_sweep_tasks(song, examples, 10 if quick else 1, 1 if quick else _SWEEPS),
    ]
    stored = {
        **song.setup.settings(population),
        "method": 3,
        "trials": {"training": TRAINING_TRIALS, "test": TEST_TRIALS},
        "n_seeds": n_seeds,
        "examples": {name: dataclasses.asdict(rf) for name, rf in examples.items()},
        "glm": {
            "rank": song.rank,
            "rf_ms": recipe.rf_ms,
            "strength": song.strength,
            "l1_share": song.l1_share,
        },
    }
    # A task's last argument is its labels.
    return Plan(stored, {repr(task.args[-1]): task for task in tasks}, partial(_summarise, recipe))


def _drawn_tasks(
    song: Design, examples: Mapping[str, GaborRF], draws: int
) -> Iterator[partial[Fitted]]:
    song = replace(song, sampled_draws=draws)
    noise = _with_white_noise(song)
    for name, cell in paired_cells(song.setup.recipe).items():
        yield partial(one_cell, noise, GammaRF(), cell, {"table": "white_noise", "cell": name})
        for example, rf in examples.items():
            labels = {"table": "examples", "example": example, "cell": name}
            yield partial(one_cell, song, rf, cell, labels)


def _repeated_tasks(
    song: Design, examples: Mapping[str, GaborRF], n_seeds: int
) -> Iterator[partial[Fitted]]:
    """The drawn examples again with other seeds, so that no finding rests on one."""
    for place, seed in enumerate(_seeds_from(song.setup.seed, n_seeds)):
        again = replace(song.with_seed(seed), l1_share=_RIDGE)
        if place < _WHITE_NOISE_SEEDS:
            noise = _with_white_noise(again)
            for name, cell in paired_cells(song.setup.recipe).items():
                labels: Labels = {"table": "white_noise_seeds", "seed": seed, "cell": name}
                yield partial(one_cell, noise, GammaRF(), cell, labels)
        for example, rf in examples.items():
            labels = {"table": "example_seeds", "example": example, "seed": seed}
            yield partial(pair_with_overlap, again, rf, labels)


def _population_tasks(song: Design, population: Sequence[GaborRF]) -> Iterator[partial[Fitted]]:
    recipe = song.setup.recipe
    linear = replace(song.setup, recipe=recipe.replace(centre=False, compress=False))
    uncompressed = replace(song, setup=linear, l1_share=_RIDGE)
    for rf in population:
        for name, cell in paired_cells(recipe).items():
            labels = {"rf": rf.name, "kind": _kind_of(rf), "cell": name}
            yield partial(cell_and_twin, song, rf, cell, {"table": "models", **labels})
            yield partial(one_cell, uncompressed, rf, cell, {"table": "uncompressed", **labels})


def _further_tasks(song: Design, rfs: Sequence[GaborRF]) -> Iterator[partial[Fitted]]:
    for rf in rfs:
        for name, cell in paired_cells(song.setup.recipe).items():
            labels = {"table": "further_models", "rf": rf.name, "kind": _kind_of(rf), "cell": name}
            yield partial(one_cell, song, rf, cell, labels)


def _sweep_tasks(
    song: Design, examples: Mapping[str, GaborRF], step_ns: int, n_sweeps: int
) -> Iterator[partial[Fitted]]:
    """Each cell has noise of its own, so that the points of a curve are independent."""
    conductances = [*range(0, 51, step_ns)] * n_sweeps
    seeds = _seeds_from(song.setup.seed, len(conductances))
    # One L1 share, so that a change of share is not taken for an effect of gKLT.
    ridge = replace(song, l1_share=_RIDGE)
    for example, rf in examples.items():
        for g_klt, seed in zip(conductances, seeds, strict=True):
            labels: Labels = {"table": "sweep", "example": example, "g_klt": g_klt, "seed": seed}
            yield partial(one_cell, ridge.with_seed(seed), rf, CMCell.phasic(g_klt=g_klt), labels)


def _seeds_from(seed: int, n: int) -> list[int]:
    return [int(each) for each in np.random.SeedSequence(seed).generate_state(n)]


def _kind_of(rf: GaborRF) -> str:
    return "WB" if abs(math.cos(rf.phase_t)) > abs(math.sin(rf.phase_t)) else "BP"


def _examples_among(rfs: Sequence[GaborRF]) -> dict[str, GaborRF]:
    """The paper's, if this is its table, and otherwise ours."""
    found = [rf for name in _PAPERS_EXAMPLES for rf in rfs if rf.name == name]
    if [_kind_of(rf) for rf in found] != ["WB", "BP", "BP"]:
        found = list(EXAMPLE_RFS.values())
    return dict(zip(EXAMPLES, found, strict=True))


def _with_white_noise(song: Design) -> Design:
    recipe, seed = Recipe.preset("white-noise"), song.setup.seed
    noise = white_noise(recipe.white_noise_s or 0, frame_ms=recipe.hop_ms, seed=seed)
    setup = Setup(prepare_stimuli([noise], recipe), recipe, seed)
    return Design(setup, _WHITE_NOISE_TRIALS, song.strength, _RIDGE, "full", 8, song.sampled_draws)


def step_responses(cells: Mapping[str, CMCell]) -> tuple[Rows, list[StepTrace]]:
    """Figure 3A. The late columns are of a step's second half."""
    rows = []
    traces: list[StepTrace] = []
    for name, cell in cells.items():
        found = current_steps(cell, _STEPS_PA, _STEP_MS).simulation
        assert found.voltage_mv
        for step_pa, train, v in zip(_STEPS_PA, found.spikes, found.voltage_mv, strict=True):
            rows.append(
                {
                    "cell": name,
                    "step_pa": step_pa,
                    "n_spikes": len(train),
                    "n_late_spikes": int((train > _STEP_MS / 2).sum()),
                    "late_mv": float(np.median(v[len(v) // 2 :])),
                }
            )
            if step_pa in _DRAWN_STEPS_PA:
                traces.append(
                    {
                        "cell": name,
                        "step_pa": step_pa,
                        "sample_ms": found.sample_ms,
                        "voltage_mv": v,
                    }
                )
    return rows, traces


def _summarise(recipe: Recipe, results: Mapping[str, Fitted]) -> Outcome:
    rows = [row for found in results.values() for row in found.get("rows", [])]
    tables = by_table(rows, *_TABLES_OF_FITS)
    if failed := [found["error"] for found in results.values() if "error" in found]:
        warn(f"{len(failed)} of {len(results)} tasks could not fit a model, such as {failed[0]}.")
    _warn_of_doubtful_fits(rows)
    tables["mixed_models"] = mixed_model_rows(tables["models"])
    tables["uncompressed_mixed_models"] = mixed_model_rows(tables["uncompressed"])
    tables["steps"], traces = step_responses(paired_cells(recipe))
    drawn = [found["drawn"] for found in results.values() if "drawn" in found]
    data = {
        name: [each for each in drawn if each["table"] == name]
        for name in ["white_noise", "examples"]
    }
    return Outcome(findings_of(tables), tables, {**data, "steps": traces})


def _warn_of_doubtful_fits(rows: Rows) -> None:
    if noted := sum(bool(row["notes"]) for row in rows):
        warn(
            f"{noted} of {len(rows)} fits have a note in their table's last column, and "
            f"{sum(not row['converged'] for row in rows)} did not converge."
        )
    if n_quiet := len(rows) - len(firing(rows)):
        warn(
            f"{n_quiet} of {len(rows)} cells fired at under {LOWEST_RATE_HZ} Hz. So few spikes fix "
            "no parameter, and the findings leave them out."
        )
