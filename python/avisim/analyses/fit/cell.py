"""The cell that `avisim fit` starts from, and how the fitted one is stored."""

from pathlib import Path
from typing import Any

from avisim.analyses.fit.settings import FitSettings
from avisim.analyses.key_values import cell_of
from avisim.analyses.model_arguments import OwnCells, names_own_cell
from avisim.clamp.cable_parameters import unit_of
from avisim.clamp.search import Problem
from avisim.data.cable_cell import CableCell, digest_of
from avisim.data.cm_cell import cell_fields, cell_with
from avisim.data.morphology import Morphology
from avisim.engines.channel_layout import as_cable_cell
from avisim.engines.trials import AnyCell
from avisim.errors import InputError
from avisim.io.hoc_cell import write_hoc_cell
from avisim.io.morphologies import read_morphology
from avisim.io.neuron_cell import write_neuron_cell
from avisim.store.cable_cells import restored_cell, stored_cell
from avisim.store.result import Result, write_result


def starting_cell(settings: FitSettings) -> AnyCell:
    cell, shape = settings.cell, settings.morphology
    if isinstance(cell, str):
        cell = OwnCells().cell_of(cell)[1] if names_own_cell(cell) else cell_of(cell)[1]
    if shape is None:
        return cell
    if isinstance(cell, CableCell):
        raise InputError(f"{cell.name} has its own shape; leave the morphology out")
    return as_cable_cell(cell, shape if isinstance(shape, Morphology) else read_morphology(shape))


def identity_of(problem: Problem) -> Any:
    """What tells the starting cell from another."""
    if not isinstance(cell := problem.base, CableCell):
        return cell_fields(cell)
    labels = [each.label for each in problem.parameters]
    return {"name": cell.name, "digest": digest_of(cell), "parameters": labels}


def cell_data(problem: Problem, fitted: AnyCell) -> dict[str, Any]:
    if not isinstance(fitted, CableCell):
        return {"cell": cell_fields(fitted)}
    units = {each.label: unit_of(fitted, each.name) for each in problem.parameters}
    return {"cable_cells": {fitted.name: stored_cell(fitted)}, "units": units}


def write_files(folder: Path, found: Result) -> None:
    write_result(folder, found)
    if "cell" in found.data:
        write_hoc_cell(folder / "cell.hoc", cell_with(found.data["cell"]))
    for stored in found.data.get("cable_cells", {}).values():
        write_neuron_cell(folder, restored_cell(stored, is_trusted=False))
