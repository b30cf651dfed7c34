"""Comparisons of tonic and phasic cells, which both of Bjoring's studies make.

The cells of one RF hear the same current, so the RFs are the units of every test.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from avisim.data.recipe import PAIRED_CELLS
from avisim.studies.evidence import NO_EVIDENCE, Evidence, paired
from avisim.studies.verdicts import Finding, Judgement, all_of, directed, finding
from avisim.support.checks import Floats
from avisim.support.rows import Rows, column

NOT_IN_PAPER = "not tested"
SWAPPED = "the tonic and phasic cells swapped"
METRIC_NAMES = {
    "total_entropy": "total entropy",
    "noise_entropy": "noise entropy",
    "mi": "MI",
    "mi_corrected": "corrected MI",
    "selectivity": "selectivity",
    "efficiency": "coding efficiency",
    "rate_hz": "the firing rate",
    "even_odd": "the reliability of timing",
    "slope_preference": "following the slope",
    "accuracy": "decoding accuracy",
    "coherence_edge_hz": "following fast currents",
}


def between_cells(
    rows: Rows, metric: str, cells: Sequence[str] = PAIRED_CELLS, **wanted: object
) -> Evidence:
    """The effect is the second kind of cell less the first."""
    first, second = (column(rows, metric, cell=cell, **wanted) for cell in cells)
    return paired(first, second, cells)


def by_cell(rows: Rows, metric: str, **wanted: object) -> Floats:
    """(2, RFs): the tonic cells' values above the phasic cells'."""
    return np.array([column(rows, metric, cell=cell, **wanted) for cell in PAIRED_CELLS])


def at_every_level(found: Mapping[str, Evidence], sign: int) -> Judgement:
    """The claim of an effect at each level of a sweep. It tells of the weakest levels only."""
    judged = {label: directed(evidence, sign) for label, evidence in found.items()}
    lacking = [label for label, each in judged.items() if each.verdict != "holds"]
    weakest = lacking or sorted(found, key=lambda label: sign * found[label].effect)[:1]
    if not weakest:
        return directed(NO_EVIDENCE, sign)
    told = all_of([(label, judged[label]) for label in weakest])
    opening = f"at {len(found) - len(lacking)} of {len(found)} levels"
    return told._replace(ours=f"{opening}; {'not' if lacking else 'least'} at {told.ours}")


def in_corner(rows: Rows, metrics: Sequence[str], sign: int) -> tuple[int, int]:
    """How many tonic and phasic cells are beyond each metric's median, on the side of `sign`."""
    values = sign * np.array([by_cell(rows, metric) for metric in metrics])
    defined = ~np.isnan(values).any(axis=0)
    if not defined.any():
        return 0, 0
    medians = np.median(values[:, defined], axis=1)
    tonic, phasic = (values > medians[:, None, None]).all(axis=0).sum(axis=1)
    return int(tonic), int(phasic)


def level_and_slope_findings(rows: Rows, figure: str) -> list[Finding]:
    return [
        finding(
            f"{cell.capitalize()} cells follow the current's {best} more than its {other}",
            f"shown by example (figure {figure})",
            directed(
                paired(
                    column(rows, f"{other}_r", cell=cell),
                    column(rows, f"{best}_r", cell=cell),
                    [f"r with {other}", f"with {best}"],
                ),
                +1,
            ),
            SWAPPED,
        )
        for cell, best, other in [("tonic", "level", "slope"), ("phasic", "slope", "level")]
    ]
