"""Which of the phasic cell's advantages need its low-threshold potassium current (KLT).

Each function takes the rows of the tonic, the phasic and the control cells together.
"""

import math
from collections.abc import Iterable, Mapping

from avisim.studies.pairs.control_cells import MATCHED_LEAK, NO_KLT, STRONG_LEAK
from avisim.studies.pairs.findings import METRIC_NAMES, between_cells
from avisim.studies.verdicts import Finding, Judgement, all_of, directed, finding
from avisim.support.rows import Rows

WITHOUT_KLT = "a 40 pF cell without KLT in the phasic cell's place"

# The three parts after the whole add up to it.
_PARTS = {
    "whole": ("tonic", "phasic"),
    "capacitance": ("tonic", NO_KLT),
    "conductance at rest": (NO_KLT, MATCHED_LEAK),
    "gating of KLT": (MATCHED_LEAK, "phasic"),
    f"beyond the {STRONG_LEAK}": (STRONG_LEAK, "phasic"),
}


def advantage(cells: Rows, metric: str, sign: int, papers: float | None) -> Judgement:
    """The papers credit the effect to phasic firing, so capacitance alone must not give it."""
    return all_of(
        [
            ("as published", directed(between_cells(cells, metric), sign, papers)),
            ("at equal capacitance", _beyond(NO_KLT, cells, metric, sign, papers)),
        ]
    )


def klt_findings(
    cells: Rows, signs: Mapping[str, int], papers: Mapping[str, float], paper: str
) -> list[Finding]:
    return [
        finding(
            f"The effect on {METRIC_NAMES[metric]} is larger with KLT than with a leak of up "
            "to 4 nS",
            paper,
            all_of(
                [
                    (label, _beyond(control, cells, metric, sign, papers.get(metric)))
                    for label, control in [
                        ("at equal input resistance", MATCHED_LEAK),
                        ("with the fixed leak", STRONG_LEAK),
                    ]
                ]
            ),
            "a 40 pF cell with a 4 nS leak and no KLT in the phasic cell's place",
        )
        for metric, sign in signs.items()
    ]


def advantage_rows(cells: Rows, metrics: Iterable[str]) -> Rows:
    """Each metric's change from the tonic to the phasic cell, and its parts."""
    rows = []
    for metric in metrics:
        for part, compared in _PARTS.items():
            found = between_cells(cells, metric, compared)
            numbers = {"effect": found.effect, "low": found.low, "high": found.high, "p": found.p}
            defined = {name: None if math.isnan(v) else v for name, v in numbers.items()}
            rows.append({"metric": metric, "part": part, **defined})
    return rows


def _beyond(control: str, cells: Rows, metric: str, sign: int, papers: float | None) -> Judgement:
    """The paper credits its whole effect to KLT. Where it gives no size, ours stands in for it."""
    whole = sign * abs(between_cells(cells, metric).effect) if papers is None else papers
    return directed(between_cells(cells, metric, (control, "phasic")), sign, whole)
