"""What a simulation says and stores of the cells that the user built."""

from collections.abc import Mapping
from typing import TypedDict

from avisim.data.cable_cell import CableCell, digest_of
from avisim.data.cm_cell import CMCell, cell_fields
from avisim.engines.options import Options
from avisim.engines.trials import AnyCell, fast_refinement
from avisim.protocols.sounds import Experiment, current_scale
from avisim.report.cable_cells import describe_cell, mechanism_rows
from avisim.store.cable_cells import stored_cell
from avisim.support.rows import Rows


class OwnCell(TypedDict):
    engine: str
    description: str
    mechanisms: Rows
    sites: list[str]


def own_cells_in(experiment: Experiment, options: Options) -> dict[str, OwnCell]:
    """This also compares each with NEURON, before any worker needs to."""
    found: dict[str, OwnCell] = {}
    for name, cell in experiment.cells.items():
        if isinstance(cell, CableCell):
            wiring = experiment.wiring_of(cell)
            is_fast, check = (
                fast_refinement([cell], wiring) if options.engine == "fast" else (0, "")
            )
            drive = "The current goes into its soma"
            if (scale := current_scale(cell)) > 1:
                drive += f", times {scale:.3g}, its capacitance over the tonic CM cell's"
            found[name] = {
                "engine": "fast" if is_fast else "neuron",
                "description": f"{describe_cell(name, cell)} {drive}. {check}".strip(),
                "mechanisms": mechanism_rows(cell),
                "sites": [f"{section}:{x:g}" for section, x in experiment.sites],
            }
    return found


def engine_of(options: Options, own: Mapping[str, OwnCell], n_cells: int) -> str:
    engines = {each["engine"] for each in own.values()} | (
        {options.engine} if len(own) < n_cells else set()
    )
    return " and ".join(sorted(engines))


def own_cell_data(experiment: Experiment) -> dict[str, object]:
    cells = {n: stored_cell(c) for n, c in experiment.cells.items() if isinstance(c, CableCell)}
    return {"cable_cells": cells} if cells else {}


def identity_of(cell: AnyCell) -> dict[str, object]:
    """For the settings of a result, and of an unfinished run."""
    return cell_fields(cell) if isinstance(cell, CMCell) else {"sha256": digest_of(cell)}
