"""`run_infer`, which is `avisim infer`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypedDict

from avisim.analyses.cell_set import Cells, CellsResult
from avisim.analyses.encoding import (
    DRAWN_CELLS,
    encoding_settings,
    own_recipe,
    test_of,
    with_bands,
)
from avisim.analyses.infer.settings import InferSettings
from avisim.analyses.infer.summary import Example, describe_cell, example_of
from avisim.analyses.key_values import assignments, cell_of
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.data.cm_cell import CMCell, cell_fields
from avisim.data.recipe import Recipe
from avisim.data.responses import Responses
from avisim.data.rf import GaborRF
from avisim.encoding.properties import rf_columns
from avisim.errors import InputError
from avisim.infer.cascade import Cascade
from avisim.infer.inference import METHOD, inferred
from avisim.store.simulation import read_current_gains
from avisim.support.rows import Row, rows_by_cell


class _Choices(NamedTuple):
    cell: CMCell | None
    free: Sequence[str] | None
    recipe: Recipe | None
    test: Sequence[str] | float
    seed: int


class _Found(TypedDict):
    cascade: dict[str, object]
    example: Example


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class InferResult(CellsResult):
    """What `run_infer` found. Its tables are `cells` and `checks`.

    Attributes
    ----------
    cells : mapping of str to Cascade
        Each cell's cascade, by its name.
    failures : mapping of str to str
        Why each of the other cells was left out.
    """

    cells: Mapping[str, Cascade]


def run_infer(settings: InferSettings, options: RunOptions | None = None) -> InferResult:
    """Infers each cell's cascade from its spikes, as `avisim infer` and `infer_cascade` do.

    Parameters
    ----------
    settings : InferSettings
        The cells, which stimuli to hold out, and which parameters are free.
    options : RunOptions, optional
        Where the result goes, and on which cores or cluster the cells run.

    Returns
    -------
    InferResult
        Each cell's cascade. It can save itself, and write its report.
    """
    with running("infer", settings, options) as run:
        cells = Cells(settings, run)
        settings = with_bands(settings, cells)
        choices = _choices_of(settings, cells)
        gains = read_current_gains(cells.path) if cells.path and cells.simulation else {}
        found = dict(
            cells.analysed(lambda name: partial(_found_in, choices, gains.get(name)), method=METHOD)
        )
        cascades = {name: Cascade._restored(each["cascade"]) for name, each in found.items()}
        rows = [
            {**_row_of(name, cascade), **_rf_columns(cascade, found[name]["example"])}
            for name, cascade in cascades.items()
        ]
        record = run.finish(
            settings=encoding_settings(settings)
            | {"model_cell": choices.cell and cell_fields(choices.cell), "free": choices.free},
            summary={"doubts": {name: c.doubts for name, c in cascades.items()}, "cells": rows},
            tables={
                "cells": rows,
                "checks": rows_by_cell((name, each.check) for name, each in cascades.items()),
                **cells.failure_rows(),
            },
            data={
                "cascades": {name: each["cascade"] for name, each in found.items()},
                "examples": {name: found[name]["example"] for name in list(found)[:DRAWN_CELLS]},
            },
            lines=cells.lines(list(map(describe_cell, rows)), DRAWN_CELLS),
        )
    return InferResult(cells=cascades, failures=cells.failures, _record=record)


def _choices_of(settings: InferSettings, cells: Cells) -> _Choices:
    changes, recipe = assignments(settings.set), own_recipe(cells)
    for name in sorted(changes.keys() & {"gain", "current_sd_pa", "phasic_gain", "snr"}):
        raise InputError(f"{name} is inferred, so it cannot be set; leave it out")
    if changes:
        recipe = (recipe or Recipe()).replace(**changes)
    cell = settings.model_cell
    given = cell_of(cell)[1] if isinstance(cell, str) else cell
    return _Choices(given, settings.free or None, recipe, test_of(settings), settings.seed)


def _found_in(choices: _Choices, gain: float | None, cell: Responses, threads: int) -> _Found:
    if gain and choices.recipe:
        choices = choices._replace(recipe=choices.recipe.amplified(gain))
    found = inferred(cell, *choices, threads, True)
    return {"cascade": found.cascade._stored(), "example": example_of(found)}


def _rf_columns(cascade: Cascade, example: Example) -> Row:
    return rf_columns(cascade.rf, example["freq_hz"], example["frame_ms"])


def _row_of(name: str, cascade: Cascade) -> Row:
    row: dict[str, object] = {"cell": name, "doubts": " ".join(cascade.doubts)}
    for each in sorted(cascade.draws.keys() - {"drive_sd_pa"}, key=lambda n: (n != "g_klt", n)):
        row[each] = getattr(cascade.recipe if each in ("gain", "snr") else cascade.cell, each)
        row[f"{each}_low_90"], row[f"{each}_high_90"] = cascade.interval(each)
    return row | {
        "rf_form": "Gabor" if isinstance(cascade.receptive_field, GaborRF) else "smooth",
        "misfit": cascade.misfit,
        "cc_norm": cascade.check[-1]["recorded"],
        "glm_cc_norm": cascade.check[-1]["expected"],
    }
