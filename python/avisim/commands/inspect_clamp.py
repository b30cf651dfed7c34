"""`avisim inspect` of current clamp."""

from pathlib import Path

from avisim.analyses.clamp_cells import ClampCells, reading_in
from avisim.analyses.features.tables import measured
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.commands.inspect_clamp_summary import describe, spread_sweeps
from avisim.commands.settings import InspectSettings


def inspect_clamp(settings: InspectSettings, options: RunOptions) -> list[str]:
    with running("inspect", settings, options) as run:
        cells = ClampCells([Path(str(settings.data))], settings.current, settings)
        if len(cells.names) > 1:
            cells.show()
        tables, drawn = measured(cells, spread_sweeps)
        lines = [*describe(tables), *cells.lines(), ""]
        if not run.output:
            return [*lines, "Add -o DIR to see the sweeps."]
        run.finish(
            settings={"data": str(settings.data), **reading_in(settings)._asdict()},
            summary={"cells": tables["cells"]},
            tables=tables,
            data={"panels": drawn},
            lines=lines,
        )
    return lines
