"""What the commands that fit a model to each cell share."""

from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from avisim.checks import defined
from avisim.commands.data import cells_of, data_settings
from avisim.commands.specs import assignments
from avisim.encoding.hearing import AS_HEARD
from avisim.encoding.splitting import audible, split_responses
from avisim.errors import InputError, warn
from avisim.io.hdf5 import is_result
from avisim.io.result import Result, read_result
from avisim.recipe import Recipe
from avisim.responses import Responses
from avisim.rows import column, mean_and_error


def recipe_for(args: Namespace, changes: Mapping[str, Any]) -> Recipe:
    """A simulation's own recipe, or else that for recordings, with the changes and then --set."""
    usual = AS_HEARD
    if is_result(args.data) and (stored := read_result(args.data)).kind == "simulate":
        usual = Recipe(**stored.settings["recipe"])
        if stored.settings["demo"]:
            warn("The songs are synthetic.")
    return usual.replace(**{**changes, **assignments(args.set)})


def each_cell(
    args: Namespace, analyse: Callable[[Responses], dict[str, Any]]
) -> dict[str, dict[str, Any]]:
    """Among several cells, one that cannot be fitted gets a note, and does not stop the rest."""
    cells = cells_of(args)
    found, errors = {}, []
    for name, cell in cells.items():
        try:
            found[name] = analyse(cell)
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    for error_of_cell in errors:
        warn(f"A cell is left out. {error_of_cell}.")
    return found


def held_out(cell: Responses, args: Namespace) -> tuple[Responses, Responses, dict[str, Any]]:
    """The training and the test data, and a description of them for the cell's row."""
    training, test = split_responses(audible(cell), args.test or args.test_share)
    names = [stimulus.name for stimulus in test.stimuli]
    if names == [stimulus.name for stimulus in training.stimuli]:
        names = [f"{names[0]}, from {test.intervals_ms[0].min():.0f} ms"]
    return training, test, {"n_training_trials": training.n_trials, "test": "; ".join(names)}


def result_of(
    args: Namespace,
    found: Mapping[str, Mapping[str, Any]],
    table_names: Sequence[str],
    scores: Sequence[str],
    own_settings: Mapping[str, Any],
    notes: list[str],
) -> Result:
    """Each cell has its `numbers`, `model`, what is `drawn`, and its rows of each table."""
    rows = [each["numbers"] for each in found.values()]
    tables = {"cells": rows} | {
        table: [{"cell": name, **row} for name, each in found.items() for row in each[table]]
        for table in table_names
    }
    data = {
        "models": {name: each["model"] for name, each in found.items()},
        "cells": {name: each["drawn"] for name, each in found.items()},
    }
    settings = data_settings(args) | next(iter(data["models"].values()))["parameters"]
    settings |= {name: getattr(args, name) for name in ["test", "test_share", "seed"]}
    means = {name: defined(mean_and_error(column(rows, name))[0]) for name in scores}
    summary = {**means, "cells": rows, "notes": notes}
    return Result(args.command, {**settings, **own_settings}, summary, tables, data)
