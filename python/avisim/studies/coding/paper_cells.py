"""Our model cells against those of Bjoring & Meliza (2019), one by one.

The paper played other songs, at a gain that it does not give, so the numbers need not be equal. But
the RFs that score high there should score high here.
"""

import numpy as np

from avisim.data.recipe import PAIRED_CELLS
from avisim.studies.evidence import correlated, r_of
from avisim.studies.pairs.findings import METRIC_NAMES, SWAPPED, by_cell
from avisim.studies.verdicts import Finding, Judgement, all_of, directed, finding, untested
from avisim.support.checks import Floats
from avisim.support.rows import Rows

_METRICS = ("total_entropy", "noise_entropy", "mi", "selectivity", "rate_hz")
_NO_TABLE = untested("the paper's results for each cell were not given; --paper-cells takes them")


def cell_by_cell_findings(models: Rows, paper_cells: Rows) -> list[Finding]:
    """Both tables have the same cells in the same order, unless the paper's is empty."""

    def of_cells(metric: str) -> Judgement:
        ours, theirs = _comparable(models, metric), _comparable(paper_cells, metric)
        # A cell of ours could do as well as the paper's other cell with that RF.
        attainable = r_of(*theirs)
        return all_of(
            [
                (cell, directed(correlated(own, published), +1, attainable))
                for cell, own, published in zip(PAIRED_CELLS, ours, theirs, strict=True)
            ]
        )

    def of_gains(metric: str) -> Judgement:
        gains = (np.diff(_comparable(rows, metric), axis=0)[0] for rows in (models, paper_cells))
        return directed(correlated(*gains), +1)

    return [
        *(
            finding(
                f"Cell by cell, {METRIC_NAMES[metric]} follows the paper's",
                "its own result for each cell" + ", compared as ratios" * (metric == "rate_hz"),
                of_cells(metric) if paper_cells else _NO_TABLE,
                "the paper's results given to the wrong RFs",
            )
            for metric in _METRICS
        ),
        finding(
            "RF by RF, the difference between phasic and tonic follows the paper's",
            "its own result for each cell",
            all_of([(METRIC_NAMES[metric], of_gains(metric)) for metric in _METRICS])
            if paper_cells
            else _NO_TABLE,
            SWAPPED,
        ),
    ]


def _comparable(rows: Rows, metric: str) -> Floats:
    """The paper's rates do not seem to be in Hz, and logarithms compare them as ratios."""
    values = by_cell(rows, metric)
    return np.log(np.where(values > 0, values, np.nan)) if metric == "rate_hz" else values
