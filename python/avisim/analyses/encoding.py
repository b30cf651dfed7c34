"""What the analyses that fit a model to each cell share."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

from avisim.analyses.cells import Cells, data_settings
from avisim.analyses.settings import EncodingSettings
from avisim.analyses.words import assignments
from avisim.checks import field_names
from avisim.encoding.front_end import AS_HEARD
from avisim.encoding.splitting import audible, split_responses
from avisim.errors import warn
from avisim.recipe import OF_THE_SPECTROGRAM, Recipe
from avisim.responses import Responses


class Split(TypedDict):
    """Columns of a cell's row."""

    n_training_trials: int
    test: str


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
