"""The draft on quadratic features: how many excite and suppress cells along the pathway."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypedDict

from avisim.analyses.quadratic.run import run_quadratic
from avisim.analyses.quadratic.settings import QuadraticSettings
from avisim.analyses.settings import RunOptions
from avisim.analyses.words import assignments
from avisim.cells import CMCell
from avisim.encoding.front_end import AS_HEARD, FrontEnd
from avisim.encoding.splitting import audible
from avisim.errors import InputError, gathered_notes, warn
from avisim.io.areas import area_tables, read_areas
from avisim.io.cells import understand
from avisim.io.recordings.records import Reading
from avisim.protocols.sounds import prepare_stimuli
from avisim.quadratic.estimator import PATCH_SETTINGS
from avisim.quadratic.tables import TABLES, DrawnCell
from avisim.recipe import Recipe, paired_cells
from avisim.responses import Responses, Stimulus
from avisim.rf import GaborRF
from avisim.rows import Rows
from avisim.studies.features_findings import findings_of
from avisim.studies.frame import Outcome, Plan
from avisim.studies.inputs import rfs_of, songs_of, spread_by_tempo
from avisim.studies.population import TRIALS, Setup
from avisim.studies.settings import FeatureSettings
from avisim.tasks.executors import Task
from avisim.tasks.running import digest

_QUICK_PATCHES = {"n_bands": 10, "hop_ms": 5, "window_ms": 10}


class _Labels(TypedDict):
    cell: str
    area: str
    recorded: bool


class _FitOptions(TypedDict):
    n_lags: int
    seed: int


class _Fitted(TypedDict):
    """One cell's rows of every table, and what its figures show."""

    tables: dict[str, Rows]
    drawn: DrawnCell


def plan(settings: FeatureSettings) -> Plan:
    patches = _QUICK_PATCHES if settings.quick else PATCH_SETTINGS
    options = _FitOptions(n_lags=12 if settings.quick else 20, seed=settings.seed)
    tasks: dict[str, Task] = {}
    digests = {}
    for path in settings.cells:
        areas = read_areas(path)
        reading = Reading(files_used=set(area_tables(path)))
        for name, understood in understand(path, [], [], reading).items():
            cell = understood.responses
            try:
                heard = _with_spectrograms_only(audible(cell), AS_HEARD.replace(**patches))
            except InputError as error:
                warn(f"A cell is left out. {error}.")
                continue
            labels = _Labels(cell=name, area=areas.get(name) or "unknown", recorded=True)
            tasks[f"{path}: {name}"] = partial(
                _fit, labels, audible(cell).with_stimuli(heard), options
            )
            trains = (train.tobytes() for trials in cell.spikes for train in trials)
            digests[name] = (
                labels["area"],
                digest(*trains, *(s.spectrogram.values.tobytes() for s in heard if s.spectrogram)),
            )

    recipe = Recipe.preset("fehrman2021").replace(**assignments(settings.set))
    songs = songs_of(settings.sounds, 20, 10 if settings.quick else None, settings.seed)
    played = prepare_stimuli(songs, recipe)
    without_spikes = Responses(played, [[[]]] * len(played))
    heard = _with_spectrograms_only(without_spikes, recipe.replace(**patches))
    setup = Setup([dataclasses.replace(each, sound=None) for each in played], recipe, settings.seed)
    population = spread_by_tempo(
        rfs_of(settings.rfs, 60, settings.seed), 2 if settings.quick else 4
    )
    for rf in population:
        for kind, model in paired_cells(recipe).items():
            labels = _Labels(cell=f"{rf.name}/{kind}", area=f"model {kind}", recorded=False)
            tasks[repr(labels)] = partial(
                _simulate_and_fit, labels, setup, rf, model, heard, options
            )
    stored = setup.settings(population) | {
        "method": 2,
        "cells": digests,
        "patches": {**patches, **options},
    }
    return Plan(stored, tasks, _summarise)


def _with_spectrograms_only(cell: Responses, recipe: Recipe) -> list[Stimulus]:
    """The cell's stimuli as the model sees them. No task needs their samples."""
    stimuli = FrontEnd.of(cell, recipe).stimuli(cell.stimuli)
    return [dataclasses.replace(each, sound=None) for each in stimuli]


def _simulate_and_fit(
    labels: _Labels,
    setup: Setup,
    rf: GaborRF,
    cell: CMCell,
    heard: Sequence[Stimulus],
    options: _FitOptions,
) -> _Fitted | str:
    return _fit(labels, setup.play(rf, cell, TRIALS).with_stimuli(heard), options)


def _fit(labels: _Labels, cell: Responses, options: _FitOptions) -> _Fitted | str:
    """Text says why the cell could not be fitted."""
    name = labels["cell"]
    # The notes of so many fits would bury the study's own, so each cell's go in its row.
    with gathered_notes(printed=False):
        try:
            found = run_quadratic(QuadraticSettings({name: cell}, **options), RunOptions(threads=1))
        except InputError as error:
            return f"{name} is left out. {error}."
    (row,) = found.tables["cells"]
    return {
        "tables": {**found.tables, "cells": [{**labels, **row, "notes": " ".join(found.notes)}]},
        "drawn": found._record.stored.data["cells"][name],
    }


def _summarise(results: Mapping[str, _Fitted | str]) -> Outcome:
    fitted = []
    for found in results.values():
        if isinstance(found, str):
            warn(found)
        else:
            fitted.append(found)
    tables = {
        name: [row for found in fitted for row in found["tables"][name]]
        for name in ["cells", *TABLES]
    }
    return Outcome(findings_of(tables), tables, {"cells": [found["drawn"] for found in fitted]})
