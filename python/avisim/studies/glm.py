"""Fehrman, Robbins & Meliza (2021): what a low-threshold potassium current does to a cell's GLM."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from avisim.analyses.words import assignments
from avisim.cells import CMCell
from avisim.encoding.splitting import split_responses
from avisim.errors import InputError, gathered_notes, warn
from avisim.glm import tables as glm_tables
from avisim.glm.estimator import GLM, L1_SHARES, STRENGTHS
from avisim.glm.mtf import lowpass_attenuation
from avisim.protocols.sounds import prepare_stimuli
from avisim.recipe import Recipe, paired_cells
from avisim.responses import Responses
from avisim.rf import EXAMPLE_RFS, RF, GaborRF, GammaRF
from avisim.rows import Rows
from avisim.sound import white_noise
from avisim.studies.frame import Outcome, Plan, by_table
from avisim.studies.glm_findings import EXAMPLES, findings_of, mixed_model_rows
from avisim.studies.inputs import rfs_of, songs_of, spread_by_tempo
from avisim.studies.population import Setup
from avisim.studies.settings import PopulationSettings
from avisim.tasks.executors import Task

TRAINING_TRIALS = 3
TEST_TRIALS = 50
_WHITE_NOISE_TRIALS = 10
# The authors put an RF's rows this far apart, whatever the bands' frequencies.
_RF_STEP_HZ = 400
_PAPERS_EXAMPLES = ("4", "22", "23")


@dataclass(frozen=True)
class _Design:
    setup: Setup
    training_trials: int
    options: Mapping[str, Any]

    def with_options(self, **changes: Any) -> "_Design":
        return dataclasses.replace(self, options={**self.options, **changes})


def plan(settings: PopulationSettings) -> Plan:
    recipe = Recipe.preset("fehrman2021", rf_step_hz=_RF_STEP_HZ).replace(
        **assignments(settings.set)
    )
    songs = sorted(
        songs_of(settings.sounds, 20, 10 if settings.quick else None, settings.seed),
        key=lambda song: song.name,
    )
    stimuli = [dataclasses.replace(s, sound=None) for s in prepare_stimuli(songs, recipe)]
    population = rfs_of(settings.rfs, 60, settings.seed)
    examples = _examples_among(population)
    if settings.quick:
        kinds = [[rf for rf in population if _kind_of(rf) == kind] for kind in ["WB", "BP"]]
        population = [rf for kind in kinds for rf in spread_by_tempo(kind, 5)]
    search = (
        {"strength": STRENGTHS[::2], "l1_share": 0} if settings.quick else {"l1_share": L1_SHARES}
    )
    song = _Design(
        Setup(stimuli, recipe, settings.seed),
        TRAINING_TRIALS,
        {"rank": 2, "rf_ms": recipe.rf_ms, **search},
    )

    tasks: dict[str, Task] = {}
    for cell, model in paired_cells(recipe).items():
        labels = {"table": "white_noise", "cell": cell}
        tasks[repr(labels)] = partial(
            _run, _white_noise(settings.seed, search), GammaRF(), model, labels
        )
        for name, rf in examples.items():
            labels = {"table": "examples", "example": name, "cell": cell}
            tasks[repr(labels)] = partial(_run, song, rf, model, labels)
    for rf in population:
        for cell, model in paired_cells(recipe).items():
            labels = {"table": "models", "rf": rf.name, "kind": _kind_of(rf), "cell": cell}
            tasks[repr(labels)] = partial(_run, song, rf, model, labels)
    for name, rf in examples.items():
        for g_klt in range(0, 51, 10 if settings.quick else 1):
            step = {"table": "sweep", "example": name, "g_klt": g_klt}
            # One L1 share, so that a change of share is not taken for an effect of gKLT.
            ridge = song.with_options(l1_share=0)
            tasks[repr(step)] = partial(_run, ridge, rf, CMCell.tonic(g_klt=g_klt), step)
    stored = song.setup.settings(population) | {
        "trials": {"training": TRAINING_TRIALS, "test": TEST_TRIALS},
        "examples": {name: dataclasses.asdict(rf) for name, rf in examples.items()},
        "glm": song.options,
    }
    return Plan(stored, tasks, _summarise)


def _kind_of(rf: GaborRF) -> str:
    return "WB" if abs(math.cos(rf.phase_t)) > abs(math.sin(rf.phase_t)) else "BP"


def _examples_among(rfs: Sequence[GaborRF]) -> dict[str, GaborRF]:
    """The paper's, if this is its table, and otherwise ours."""
    found = [rf for name in _PAPERS_EXAMPLES for rf in rfs if rf.name == name]
    if [_kind_of(rf) for rf in found] != ["WB", "BP", "BP"]:
        found = list(EXAMPLE_RFS.values())
    return dict(zip(EXAMPLES, found, strict=True))


def _white_noise(seed: int, search: Mapping[str, Any]) -> _Design:
    recipe = Recipe.preset("white-noise")
    noise = white_noise(recipe.white_noise_s or 0, frame_ms=recipe.hop_ms, seed=seed)
    setup = Setup(prepare_stimuli([noise], recipe), recipe, seed)
    options = {**search, "rank": "full", "l1_share": 0, "rf_ms": recipe.rf_ms, "n_basis": 8}
    return _Design(setup, _WHITE_NOISE_TRIALS, options)


def _responses(design: _Design, rf: RF, cell: CMCell) -> tuple[Responses, Responses]:
    """The last fifth of the stimuli is for the test, and gets more trials."""
    setup = design.setup
    training, test = split_responses(setup.play(rf, cell, design.training_trials))
    held_out = dataclasses.replace(setup, stimuli=test.stimuli).play(rf, cell, TEST_TRIALS)
    return training, split_responses(held_out)[1] if len(setup.stimuli) == 1 else held_out


def _run(design: _Design, rf: RF, cell: CMCell, labels: dict[str, Any]) -> dict[str, Any]:
    setup = design.setup
    training, test = _responses(design, rf, cell)
    model = GLM(threads=1, progress=False, **design.options)
    heard = setup.stimuli[0].spectrogram
    assert heard
    weights = rf.weights(heard, setup.recipe)
    with gathered_notes(printed=False) as notes:
        try:
            judged = model.fit(training).evaluate(test, trials=TEST_TRIALS, seed=setup.seed)
        except InputError as error:
            return {"row": None, "error": str(error)}
        row = labels | judged.numbers() | glm_tables.fit_numbers(model)
        row["rate_hz"] = 1000 * (model._fit.mean_rate or 0)
        row["delta_l"] = lowpass_attenuation(weights, model.rf_) if model.rf_.any() else None
        drawn = None
        if labels["table"] in ("white_noise", "examples"):
            posterior = model.posterior(training, seed=setup.seed)
            row |= glm_tables.posterior_numbers(posterior)
            drawn = glm_tables.filter_data(model, posterior) | {
                "input_rf": weights,
                "input_mtf": glm_tables.mtf_of(weights, heard.frame_ms),
                "prediction": glm_tables.example_data(model, posterior, test, judged, setup.seed),
            }
    return {"row": row | {"notes": " ".join(notes)}, "drawn": drawn and labels | drawn}


def _summarise(results: Mapping[str, Any]) -> Outcome:
    rows = [found["row"] for found in results.values() if found["row"]]
    tables = by_table(rows, "white_noise", "examples", "models", "sweep")
    if failed := [found["error"] for found in results.values() if not found["row"]]:
        warn(f"{len(failed)} of {len(results)} models could not be fitted, such as {failed[0]}.")
    _warn_of_notes(rows)
    tables["mixed_models"] = mixed_model_rows(tables["models"])
    drawn = [found["drawn"] for found in results.values() if found.get("drawn")]
    data = {
        name: [each for each in drawn if each["table"] == name]
        for name in ["white_noise", "examples"]
    }
    return Outcome(findings_of(tables), tables, data)


def _warn_of_notes(rows: Rows) -> None:
    if noted := sum(bool(row["notes"]) for row in rows):
        warn(
            f"{noted} of {len(rows)} fits have a note in their table's last column, and "
            f"{sum(not row['converged'] for row in rows)} did not converge."
        )
