"""Correlations among the coding metrics, over and above what the firing rate alone brings about.

A cell with few spikes looks selective and has little entropy, whether or not it hears the song. So
the plain metrics of Poisson cells that differ only in rate are almost perfectly correlated.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import stats

from avisim.checks import Floats
from avisim.rows import Rows, column
from avisim.studies.evidence import (
    NO_EVIDENCE,
    Evidence,
    correlated,
    defined_together,
    paired,
    with_interval,
)
from avisim.studies.pairs.findings import by_cell, jackknifed
from avisim.studies.verdicts import Judgement, all_of, directed

POISSON = "Poisson cells of many rates that ignore the song"
NO_RECORDINGS = "no recorded cells were given; --cells takes them"

_CORRECTED = ("selectivity", "mi", "efficiency")
_NEARLY_ONE = 1 - 1e-9


def beyond_rate(
    rows: Rows,
    test: Callable[[Rows], Evidence],
    sign: int,
    real_selectivity: float,
    papers: float | None = None,
) -> Judgement:
    """The claim that a relation has this sign in the plain metrics, and in the corrected ones.

    The corrected metrics of cells that ignore the song are noise, in which a relation may still
    show. So the cells must also be more selective than their shuffles. `real_selectivity` is a
    difference in selectivity that the paper calls real.
    """
    corrected = [{**row, **{name: row[f"{name}_corrected"] for name in _CORRECTED}} for row in rows]
    parts = [
        ("as published", directed(test(rows), sign, papers)),
        ("corrected", directed(test(corrected), sign)),
    ]
    own, chance = (_per_unit(rows, name) for name in ["selectivity", "selectivity_shuffled"])
    hearing = directed(paired(chance, own, ["shuffled", "cells"]), +1, real_selectivity)
    return all_of(parts if hearing.verdict == "holds" else [*parts, ("selectivity", hearing)])


def correlation(rows: Rows, first: str, second: str, ranks: bool = False) -> Evidence:
    """Over recorded cells, or over model cells, of which the two of an RF are not independent."""
    if not _are_models(rows):
        return correlated(column(rows, first), column(rows, second), ranks)
    x, y = by_cell(rows, first), by_cell(rows, second)
    fisher = jackknifed(
        lambda kept: math.atanh(_NEARLY_ONE * r_of(x[:, kept], y[:, kept], ranks)), x.shape[1]
    )
    if fisher is NO_EVIDENCE:
        return fisher
    r, low, high = np.tanh([fisher.effect, fisher.low, fisher.high])
    return with_interval(r, low, high, fisher.p, fisher.statistic).told(f"{'rank ' * ranks}r =")


def r_of(first: Floats, second: Floats, ranks: bool = False) -> float:
    """NaN if the defined values give none."""
    x, y = defined_together(first.ravel(), second.ravel())
    if len(x) < 3 or np.ptp(x) == 0 or np.ptp(y) == 0:
        return math.nan
    if ranks:
        x, y = stats.rankdata([x, y], axis=1)
    return float(np.corrcoef(x, y)[0, 1])


def rf_means(models: Rows, metric: str) -> Floats:
    return by_cell(models, metric).mean(axis=0)


def _per_unit(rows: Rows, metric: str) -> Floats:
    return rf_means(rows, metric) if _are_models(rows) else column(rows, metric)


def _are_models(rows: Rows) -> bool:
    return all("rf" in row for row in rows)
