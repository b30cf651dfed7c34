"""What the analyses that fit a model to each cell share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict, TypeVar

from avisim.analyses.cell_set import Cells, data_settings
from avisim.analyses.key_values import assignments
from avisim.analyses.result import Record
from avisim.analyses.running import Run
from avisim.analyses.settings import EncodingSettings
from avisim.data.recipe import OF_THE_SPECTROGRAM, Recipe
from avisim.data.responses import Responses
from avisim.encoding.bands import heard_range_hz
from avisim.encoding.front_end import AS_HEARD
from avisim.encoding.properties import rf_columns
from avisim.encoding.splitting import audible, split_responses
from avisim.errors import InputError, warn
from avisim.store.models import StoredModel, restored_model
from avisim.support.checks import field_names
from avisim.support.rows import Row, Rows, mean_of_defined, rows_by_cell

DRAWN_CELLS = 12
_BAND_EDGES = ("f_min_hz", "f_max_hz")
# Sounds that end within this range suit the usual bands.
_USUAL_TOP_HZ = (4000, 16_000)
_Settings = TypeVar("_Settings", bound=EncodingSettings)


class Split(TypedDict):
    """Columns of a cell's row."""

    n_training_trials: int
    test: str


class Fitted(NamedTuple):
    """One cell's row, its rows of the other tables, and its model."""

    row: Row
    tables: Mapping[str, Rows]
    model: StoredModel


def with_bands(settings: _Settings, cells: Cells) -> _Settings:
    """Turns `auto_bands` into changes of the recipe. Without it, a note says if it would help."""
    given = [name for name in _BAND_EDGES if any(name in str(word) for word in settings.set)]
    if not settings.auto_bands:
        found = None if given or cells.simulated else heard_range_hz(cells.sounds())
        if found and not _USUAL_TOP_HZ[0] <= found[1] <= _USUAL_TOP_HZ[1]:
            warn(
                f"The sounds reach from {found[0]:g} to {found[1]:g} Hz, but the bands suit "
                "songbirds. If your species hears that range, --auto-bands may predict better."
            )
        return settings
    if given:
        raise InputError(f"--auto-bands chooses {given[0]}, which is also set; leave one out")
    if not (found := heard_range_hz(cells.sounds())):
        raise InputError("--auto-bands needs sounds, and these cells have none; leave it out")
    warn(f"The bands span the sounds, from {found[0]:g} to {found[1]:g} Hz.")
    cells.depends_on["bands"] = found
    return replace(
        settings, set=assignments(settings.set) | dict(zip(_BAND_EDGES, found, strict=True))
    )


def finish_fits(
    run: Run,
    cells: Cells,
    fits: Mapping[str, Fitted],
    *,
    settings: Mapping[str, object],
    scores: Sequence[str],
    figures: Mapping[str, object],
    describe: Callable[[Row, Mapping[str, Rows]], str],
) -> tuple[Record, dict[str, Any]]:
    """Saves the result, and gives each cell's model. `scores` are averaged in the summary."""
    models = {name: restored_model(fit.model) for name, fit in fits.items()}
    rows = [{**fit.row, **rf_columns(models[name])} for name, fit in fits.items()]
    tables = {
        table: rows_by_cell((name, fit.tables[table]) for name, fit in fits.items())
        for table in next(iter(fits.values())).tables
    }
    record = run.finish(
        settings=settings,
        summary={name: mean_of_defined(rows, name) for name in scores} | {"cells": rows},
        tables={"cells": rows, **tables, **cells.failure_rows()},
        data={"models": {name: fit.model for name, fit in fits.items()}, **figures},
        lines=cells.lines([describe(fit.row, fit.tables) for fit in fits.values()], DRAWN_CELLS),
    )
    return record, models


def own_recipe(cells: Cells) -> Recipe | None:
    """That of the simulation which the cells come from."""
    return Recipe(**cells.simulation.settings["recipe"]) if cells.simulation else None


def recipe_for(settings: EncodingSettings, cells: Cells, changes: Mapping[str, object]) -> Recipe:
    """A simulation's own recipe, or else that for recordings, with the changes and then `set`."""
    usual = own_recipe(cells) or AS_HEARD
    if cells.simulated and cells.have_sounds and not cells.simulation and (changes or settings.set):
        warn(
            "Simulated cells in memory do not carry their recipe, so the model hears their sounds "
            "as it would a recording's. To start from the simulation's recipe, give its folder."
        )
    recipe = usual.replace(**{**changes, **assignments(settings.set)})
    note_unused_changes(settings, also_used=["rf_ms"])
    return recipe


def note_unused_changes(settings: EncodingSettings, also_used: Sequence[str] = ()) -> None:
    used = [*OF_THE_SPECTROGRAM, *also_used]
    for name in assignments(settings.set):
        if name in field_names(Recipe) and name not in used:
            warn(f"{name} does not count, since the model takes only the recipe's spectrogram.")


def test_of(settings: EncodingSettings) -> Sequence[str] | float:
    if settings.test and settings.test_share != EncodingSettings.test_share:
        warn("test_share does not count, since the stimuli of the test are named.")
    return settings.test or settings.test_share


def held_out(cell: Responses, chosen: Sequence[str] | float) -> tuple[Responses, Responses, Split]:
    """The training and the test data, and a description of them."""
    training, test = split_responses(audible(cell), chosen)
    names = [stimulus.name for stimulus in test.stimuli]
    if names == [stimulus.name for stimulus in training.stimuli]:
        names = [f"{names[0]}, from {test.intervals_ms[0].min():.0f} ms"]
    return training, test, {"n_training_trials": training.n_trials, "test": "; ".join(names)}


def encoding_settings(settings: EncodingSettings) -> dict[str, object]:
    """For the stored settings of a result."""
    split = {"test": list(settings.test), "test_share": settings.test_share}
    return {**data_settings(settings), **split, "seed": settings.seed}
