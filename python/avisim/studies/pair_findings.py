"""Comparisons of tonic and phasic cells, which both of Bjoring's studies make."""

from avisim.recipe import PAIRED_CELLS
from avisim.rows import Rows, column
from avisim.studies import findings


def between_cells(rows: Rows, metric: str, **wanted: object) -> findings.Evidence:
    """The effect is phasic less tonic."""
    tonic, phasic = (column(rows, metric, cell=cell, **wanted) for cell in PAIRED_CELLS)
    return findings.paired(tonic, phasic, PAIRED_CELLS)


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
