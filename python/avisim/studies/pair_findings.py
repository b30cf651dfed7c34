"""Comparisons of tonic and phasic cells, which both of Bjoring's studies make."""

from collections.abc import Sequence

import numpy as np

from avisim.recipe import PAIRED_CELLS
from avisim.rows import Rows, column
from avisim.studies import findings


def between_cells(rows: Rows, metric: str, **wanted: object) -> findings.Evidence:
    """The effect is phasic less tonic."""
    tonic, phasic = (column(rows, metric, cell=cell, **wanted) for cell in PAIRED_CELLS)
    return findings.paired(tonic, phasic, PAIRED_CELLS)


def kinds_in_corner(rows: Rows, metrics: Sequence[str], sign: int) -> dict[str, int]:
    """How many cells of each kind lie beyond the median in every metric, on the side of `sign`."""
    values = sign * np.array([column(rows, metric) for metric in metrics])
    (defined,) = np.nonzero(~np.isnan(values).any(axis=0))
    kinds = []
    if len(defined):
        beyond = values[:, defined] > np.median(values[:, defined], axis=1, keepdims=True)
        kinds = [rows[place]["cell"] for place in defined[beyond.all(axis=0)]]
    return {cell: kinds.count(cell) for cell in PAIRED_CELLS}


def level_and_slope_findings(rows: Rows, figure: str) -> Rows:
    return [
        findings.tested(
            f"{cell.capitalize()} cells follow the current's {best} more than its {other}",
            f"shown by example (figure {figure})",
            findings.paired(
                column(rows, f"{other}_r", cell=cell),
                column(rows, f"{best}_r", cell=cell),
                [f"r with {other}", f"with {best}"],
            ),
            +1,
        )
        for cell, best, other in [("tonic", "level", "slope"), ("phasic", "slope", "level")]
    ]
