"""`run_features`, which is `avisim features`."""

from dataclasses import dataclass

from avisim.analyses.clamp_cells import ClampCells, reading_in
from avisim.analyses.features.settings import FeaturesSettings
from avisim.analyses.features.summary import describe
from avisim.analyses.features.tables import measured, telling_sweeps
from avisim.analyses.grouping import Grouping
from avisim.analyses.result import AnalysisResult
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.support.rows import Row

_MOST_LINES = 20


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FeaturesResult(AnalysisResult):
    """What `run_features` found.

    Its tables are `cells`, `sweeps`, `fi_curve`, `files` and any `failures`.

    Attributes
    ----------
    cells : dict
        Each cell's row of the table `cells`, by its name. An undefined feature is None, and the
        row's `remarks` say why.
    """

    cells: dict[str, Row]


def run_features(settings: FeaturesSettings, options: RunOptions | None = None) -> FeaturesResult:
    """Measures the usual features of cells in current clamp, as `avisim features` does.

    docs/clamp-features.md defines each feature. Nothing is fitted.

    Parameters
    ----------
    settings : FeaturesSettings
        The recordings, how to read them, and which are one cell's.
    options : RunOptions, optional
        Where the result goes.

    Returns
    -------
    FeaturesResult
        A row for each cell and for each sweep. It can save itself, and write its report.
    """
    with running("features", settings, options) as run:
        cells = ClampCells(settings.recordings, settings.current, settings)
        cells.show()
        run.grouping = Grouping.of(cells.known(), settings)
        tables, panels = measured(cells, telling_sweeps)
        rows = tables["cells"]
        lines = [describe(row) for row in rows[:_MOST_LINES]]
        lines += [f"All {len(rows)} cells are in the table `cells`."] * (len(rows) > _MOST_LINES)
        record = run.finish(
            settings=reading_in(settings)._asdict(),
            summary={"cells": rows},
            tables={name: table for name, table in tables.items() if name != "recordings"},
            data={"panels": panels},
            lines=[*lines, *cells.lines()],
        )
    return FeaturesResult(cells={row["cell"]: row for row in rows}, _record=record)
