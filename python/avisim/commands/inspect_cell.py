"""`avisim inspect` of a model file or a stored cell."""

import textwrap

from avisim.analyses.fields import changed_in
from avisim.analyses.model_arguments import OwnCells
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.commands.settings import InspectSettings
from avisim.engines.cable import obstacles_in
from avisim.errors import InputError
from avisim.report.cable_cells import describe_cell, mechanism_rows
from avisim.store.cable_cells import stored_cell

_LINE_WIDTH = 100


def inspect_cell(settings: InspectSettings, options: RunOptions) -> list[str]:
    for flag in changed_in(settings, InspectSettings):
        if flag != "data":
            raise InputError(
                f"--{flag.replace('_', '-')} is for recorded spikes or current clamp; leave it out"
            )
    with running("inspect", settings, options) as run:
        name, cell = OwnCells().cell_of(str(settings.data))
        rows, description = mechanism_rows(cell), describe_cell(name, cell)
        width = max((len(row["mechanism"]) for row in rows), default=0)
        lines = [
            description,
            *(f"  {row['mechanism']:{width}}  {row['file']}: {row['where']}" for row in rows),
        ]
        lines += textwrap.wrap(f"Its parameters are {', '.join(cell.parameters)}.", _LINE_WIDTH)
        if obstacles := obstacles_in(cell):
            lines += ["It runs in the neuron engine, since the fast engine cannot translate this:"]
            lines += [f"  {each}" for each in obstacles]
        else:
            lines += ["The fast engine can run all of it."]
        if run.output:
            run.finish(
                settings={"data": str(settings.data), "seed": 0},
                summary={"description": description, "obstacles": obstacles},
                tables={"mechanisms": rows},
                data={"cable_cells": {name: stored_cell(cell)}},
                lines=lines,
            )
    return lines
