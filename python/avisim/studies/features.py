"""The draft on quadratic features: how many excite and suppress cells along the pathway."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from avisim.analyses.words import assignments
from avisim.cells import CMCell
from avisim.encoding.front_end import AS_HEARD, FrontEnd
from avisim.encoding.splitting import audible, split_responses
from avisim.errors import InputError, gathered_notes, warn
from avisim.io.areas import area_tables, read_areas
from avisim.io.cells import understand
from avisim.io.recordings.records import Reading
from avisim.protocols.sounds import prepare_stimuli
from avisim.quadratic import tables as quadratic_tables
from avisim.quadratic.estimator import PATCH_SETTINGS, QuadraticModel
from avisim.recipe import Recipe, paired_cells
from avisim.responses import Responses, Stimulus
from avisim.rf import GaborRF
from avisim.studies.features_findings import findings_of
from avisim.studies.frame import Outcome, Plan
from avisim.studies.inputs import rfs_of, songs_of, spread_by_tempo
from avisim.studies.population import TRIALS, Setup
from avisim.studies.settings import FeatureSettings
from avisim.tasks.executors import Task
from avisim.tasks.running import digest

_QUICK_PATCHES = {"n_bands": 10, "hop_ms": 5, "window_ms": 10}


def plan(settings: FeatureSettings) -> Plan:
    patches = _QUICK_PATCHES if settings.quick else PATCH_SETTINGS
    options: dict[str, Any] = {"n_lags": 12 if settings.quick else 20, "seed": settings.seed}
    tasks: dict[str, Task] = {}
    digests = {}
    for path in settings.cells:
        areas = read_areas(path)
        reading = Reading(files_used=set(area_tables(path)))
        for name, understood in understand(path, [], [], reading).items():
            cell = understood.responses
            try:
                heard = _heard(audible(cell).stimuli, AS_HEARD.replace(**patches), cell)
            except InputError as error:
                warn(f"A cell is left out. {error}.")
                continue
            labels = {"cell": name, "area": areas.get(name) or "unknown", "recorded": True}
            tasks[f"{path}: {name}"] = partial(
                _analyse, labels, audible(cell).with_stimuli(heard), options
            )
            trains = (train.tobytes() for trials in cell.spikes for train in trials)
            digests[name] = (
                labels["area"],
                digest(*trains, *(s.spectrogram.values.tobytes() for s in heard if s.spectrogram)),
            )

    recipe = Recipe.preset("fehrman2021").replace(**assignments(settings.set))
    songs = songs_of(settings.sounds, 20, 10 if settings.quick else None, settings.seed)
    played = prepare_stimuli(songs, recipe)
    heard = _heard(played, recipe.replace(**patches), None)
    setup = Setup([dataclasses.replace(each, sound=None) for each in played], recipe, settings.seed)
    population = spread_by_tempo(
        rfs_of(settings.rfs, 60, settings.seed), 2 if settings.quick else 4
    )
    for rf in population:
        for kind, model in paired_cells(recipe).items():
            labels = {"cell": f"{rf.name}/{kind}", "area": f"model {kind}", "recorded": False}
            tasks[repr(labels)] = partial(_simulate, labels, setup, rf, model, heard, options)
    stored = setup.settings(population) | {"cells": digests, "patches": patches | options}
    return Plan(stored, tasks, _summarise)


def _heard(stimuli: Sequence[Stimulus], recipe: Recipe, cell: Responses | None) -> list[Stimulus]:
    front_end = FrontEnd.of(cell or Responses(stimuli, [[[]]] * len(stimuli)), recipe)
    return [dataclasses.replace(each, sound=None) for each in front_end.stimuli(stimuli)]


def _simulate(
    labels: dict[str, Any],
    setup: Setup,
    rf: GaborRF,
    cell: CMCell,
    heard: Sequence[Stimulus],
    options: Mapping[str, Any],
) -> dict[str, Any]:
    return _analyse(labels, setup.play(rf, cell, TRIALS).with_stimuli(heard), options)


def _analyse(labels: dict[str, Any], cell: Responses, options: Mapping[str, Any]) -> dict[str, Any]:
    model = QuadraticModel(recipe=None, threads=1, progress=False, **options)
    with gathered_notes(printed=False) as notes:
        try:
            training, test = split_responses(cell)
            found = quadratic_tables.analysed(model.fit(training), test)
        except InputError as error:
            return {"error": f"{labels['cell']} is left out. {error}."}
    return found | {"numbers": labels | found["numbers"] | {"notes": " ".join(notes)}}


def _summarise(results: Mapping[str, Any]) -> Outcome:
    fitted = []
    for found in results.values():
        if "error" in found:
            warn(found["error"])
        else:
            fitted.append(found)
    tables = {"cells": [found["numbers"] for found in fitted]} | {
        name: [{"cell": found["numbers"]["cell"], **row} for found in fitted for row in found[name]]
        for name in quadratic_tables.TABLES
    }
    return Outcome(findings_of(tables), tables, {"cells": [found["drawn"] for found in fitted]})
