"""What the commands that fit a model to each cell share."""

from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from avisim.checks import defined
from avisim.commands.data import cells_of
from avisim.commands.specs import assignments
from avisim.errors import InputError, warn
from avisim.estimator import AS_HEARD, audible, split_responses
from avisim.io.analysis import read_result
from avisim.io.result import is_result
from avisim.recipe import Recipe
from avisim.report.page import REPORT
from avisim.responses import Responses
from avisim.rows import Rows, column, mean_and_error

_PRINTED_CELLS = 12


def recipe_for(args: Namespace, usual: Recipe = AS_HEARD) -> Recipe:
    """A simulation's own recipe, or else the usual one, with what --set changes."""
    if is_result(args.data) and (stored := read_result(args.data)).kind == "simulate":
        usual = Recipe(**stored.settings["recipe"])
        if stored.settings["demo"]:
            warn("The songs are synthetic.")
    return usual.replace(**assignments(args.set))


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


def means_of(rows: Rows, names: Sequence[str]) -> dict[str, float | None]:
    return {name: defined(mean_and_error(column(rows, name))[0]) for name in names}


def printed_lines(rows: Rows, describe: Callable[[Mapping[str, Any]], str], output: Path) -> str:
    lines = [describe(row) for row in rows[:_PRINTED_CELLS]]
    if len(rows) > _PRINTED_CELLS:
        lines.append(f"All {len(rows)} cells: {output / 'cells.csv'}")
    return "\n".join([*lines, f"Report: {output / REPORT}"])
