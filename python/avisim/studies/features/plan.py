"""The draft on quadratic features: how many excite and suppress cells along the pathway."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypedDict

from avisim.analyses.key_values import assignments
from avisim.analyses.quadratic.run import run_quadratic
from avisim.analyses.quadratic.settings import QuadraticSettings
from avisim.analyses.settings import RunOptions
from avisim.data.cm_cell import CMCell
from avisim.data.recipe import Recipe, paired_cells
from avisim.data.responses import Responses, Stimulus
from avisim.data.rf import GaborRF
from avisim.encoding.front_end import AS_HEARD, FrontEnd
from avisim.encoding.splitting import audible
from avisim.errors import InputError, gathered_notes, listed, warn
from avisim.protocols.sounds import prepare_stimuli
from avisim.quadratic.estimator import PATCH_SETTINGS
from avisim.quadratic.shapes import MOST_SHAPES
from avisim.quadratic.tables import TABLES, DrawnCell
from avisim.studies.features.findings import findings_of, stage_of
from avisim.studies.inputs import rfs_of, songs_of, spread_by_tempo
from avisim.studies.population import TRIALS, Setup
from avisim.studies.recorded import note_origins, recorded_cells
from avisim.studies.settings import RecordedSettings
from avisim.studies.study_plan import Outcome, Plan
from avisim.support.rows import Rows
from avisim.tasks.executors import Task
from avisim.tasks.running import digest

_QUICK_PATCHES = {"n_bands": 10, "hop_ms": 5, "window_ms": 10}


class _Labels(TypedDict):
    cell: str
    area: str
    bird: str
    recorded: bool


class _FitOptions(TypedDict):
    n_lags: int
    seed: int


class _Fitted(TypedDict):
    """One cell's rows of every table, and what its figures show."""

    tables: dict[str, Rows]
    drawn: DrawnCell


def plan(settings: RecordedSettings) -> Plan:
    patches = _QUICK_PATCHES if settings.quick else PATCH_SETTINGS
    options = _FitOptions(n_lags=12 if settings.quick else 20, seed=settings.seed)
    tasks: dict[str, Task] = {}
    digests = {}
    for labels, cell in _recorded_cells(settings, AS_HEARD.replace(**patches)):
        tasks[f"recorded: {labels['cell']}"] = partial(_fit, labels, cell, options)
        trains = (train.tobytes() for trials in cell.spikes for train in trials)
        images = (each.spectrogram.values.tobytes() for each in cell.stimuli if each.spectrogram)
        digests[labels["cell"]] = labels["area"], digest(*trains, *images)

    recipe = Recipe.preset("fehrman2021").replace(**assignments(settings.set))
    songs = songs_of(settings.sounds, 20, 10 if settings.quick else None, settings.seed)
    played = prepare_stimuli(songs, recipe)
    without_spikes = Responses(played, [[[]]] * len(played))
    heard = _with_spectrograms_only(without_spikes, recipe.replace(**patches))
    setup = Setup([dataclasses.replace(each, sound=None) for each in played], recipe, settings.seed)
    population = spread_by_tempo(
        rfs_of(settings.rfs, 60, settings.seed), 4 if settings.quick else 8
    )
    # Two cells with one RF would not be independent, so tonic and phasic cells take turns.
    for rf, (kind, model) in zip(population, itertools.cycle(paired_cells(recipe).items())):
        labels = _Labels(cell=f"{rf.name}/{kind}", area=f"model {kind}", bird="", recorded=False)
        tasks[f"model: {labels['cell']}"] = partial(
            _simulate_and_fit, labels, setup, rf, model, heard, options
        )
    stored = setup.settings(population) | {
        "method": 2,
        "cells": digests,
        "patches": {**patches, **options},
    }
    return Plan(stored, tasks, _summarise)


def _recorded_cells(settings: RecordedSettings, recipe: Recipe) -> list[tuple[_Labels, Responses]]:
    cells: dict[str, tuple[_Labels, Responses]] = {}
    for facts, responses in recorded_cells(settings):
        try:
            cell = audible(responses)
            cell = cell.with_stimuli(_with_spectrograms_only(cell, recipe))
        except InputError as error:
            warn(f"A cell is left out. {error}.")
            continue
        labels = _Labels(cell=facts["cell"], area=facts["area"], bird=facts["bird"], recorded=True)
        cells[labels["cell"]] = labels, cell
    note_origins([labels for labels, _ in cells.values()], "in MLd, OV, field L and CM")
    stages = {name: stage_of(labels["area"]) for name, (labels, _) in cells.items()}
    if unplaced := [name for name, stage in stages.items() if stage is None]:
        warn(
            f"The test of areas leaves out {listed(unplaced)}, for lack of an area that is MLd, "
            "OV, field L or CM."
        )
    # Tables and figures then follow the pathway.
    placed = sorted((stage, name) for name, stage in stages.items() if stage is not None)
    return [cells[name] for name in [*(name for _, name in placed), *unplaced]]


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
    drawn: DrawnCell = found._record.stored.data["cells"][name]
    more = {"notes": " ".join(found.notes), "full_least_eigenvalue": _least_eigenvalue(drawn)}
    return {"tables": {**found.tables, "cells": [{**labels, **row, **more}]}, "drawn": drawn}


def _least_eigenvalue(cell: DrawnCell) -> float:
    """What an excitatory feature of the full J must exceed, to pass the tests and get a shape."""
    eigenvalues = cell["full"]["eigenvalues"]
    return float(max([*cell["limits"].values(), *eigenvalues[eigenvalues > 0][MOST_SHAPES:]]))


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
