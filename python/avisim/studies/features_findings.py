"""The claims of the draft on quadratic features, on our results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from avisim.checks import SIGNIFICANCE
from avisim.quadratic.shapes import CROSS_CHANCE, QUADRATURE_CHANCE
from avisim.rows import Rows, column, where
from avisim.studies import findings
from avisim.studies.findings import finding, tested

# From the midbrain up. Field L's parts count as one stage.
_STAGES = {"mld": 0, "ov": 1, "l": 2, "cm": 3}
_DRAFT = "claimed, without figures"


def stage_of(area: str) -> int | None:
    key = area.lower().replace("field", "").strip()
    return next((stage for start, stage in _STAGES.items() if key.startswith(start)), None)


def findings_of(tables: Mapping[str, Rows]) -> Rows:
    cells = tables["cells"]
    recorded, models = where(cells, recorded=True), where(cells, recorded=False)
    return [
        *(
            _of_scores(kind, rows)
            for kind, rows in [("recorded", recorded), ("model", models)]
            if rows
        ),
        _of_areas(recorded),
        _of_bandwidths(where(tables["shapes"], fit="low_rank")),
        _of_relation(
            "Neighbouring excitatory features are in quadrature",
            tables["pairs"],
            "quadrature",
            QUADRATURE_CHANCE,
        ),
        _of_relation(
            "The nearest suppressive feature lies across an excitatory one",
            tables["suppression"],
            "cross",
            CROSS_CHANCE,
        ),
    ]


def _of_scores(kind: str, rows: Rows) -> dict[str, Any]:
    linear, low_rank = (column(rows, f"{name}_bits_per_spike") for name in ["linear", "low_rank"])
    evidence = findings.paired(linear, low_rank, ["bits per spike: linear", "low rank"])
    return tested(
        f"A quadratic model predicts {kind} cells better than a linear one", "assumed", evidence, +1
    )


def _of_areas(rows: Rows) -> dict[str, Any]:
    stages = [stage_of(row["area"]) for row in rows]
    excess = column(rows, "full_suppressive") - column(rows, "full_excitatory")
    evidence = findings.correlated(np.array(stages, dtype=float), excess, ranks=True)
    return tested(
        "Suppressive features outnumber excitatory ones more downstream", _DRAFT, evidence, +1
    )


def _of_bandwidths(shapes: Rows) -> dict[str, Any]:
    widths = column(shapes, "sd_bands")
    # Thirds of the range that the fit allows, on its log scale, for 16 bands.
    counts = np.histogram(widths, [0, 1.7, 7.4, np.inf])[0]
    p = stats.binomtest(int(counts[1]), len(widths), 1 / 3, "less").pvalue if len(widths) else 1
    return finding(
        "Features are broadband or narrowband, with few between",
        _DRAFT,
        "{} narrow, {} between and {} broad".format(*counts),
        p < SIGNIFICANCE and counts[0] and counts[2],
        f"between is an SD of 1.7 to 7.4 bands; against a third, {findings.p_text(p)}",
    )


def _of_relation(claim: str, rows: Rows, name: str, chance: float) -> dict[str, Any]:
    holds = column(rows, name, fit="low_rank")
    p = stats.binomtest(int(holds.sum()), len(holds), chance, "greater").pvalue if len(holds) else 1
    return finding(
        claim,
        "an empty heading",
        f"{holds.sum():.0f} of {len(holds)}",
        p < SIGNIFICANCE,
        f"against {chance:.2f} by chance, {findings.p_text(p)}",
    )
