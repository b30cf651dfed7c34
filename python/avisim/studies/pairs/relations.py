"""Correlations among the coding metrics, over and above what the firing rate alone brings about.

A cell with few spikes looks selective and has little entropy, whether or not it hears the song. So
the plain metrics of Poisson cells that differ only in rate are almost perfectly correlated.
"""

from collections.abc import Callable

from avisim.studies.birds import bird_means, correlated_over_birds
from avisim.studies.evidence import Evidence, jackknifed_r, paired, r_of
from avisim.studies.pairs.findings import by_cell
from avisim.studies.verdicts import Judgement, all_of, directed
from avisim.support.checks import Floats
from avisim.support.rows import Rows, column

POISSON = "Poisson cells of many rates that ignore the song"
NO_RECORDINGS = "no recorded cells were given; --cells takes them"

_CORRECTED = ("selectivity", "mi", "efficiency")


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
    """Neither the recorded cells of a bird are independent, nor the two model cells of an RF."""
    if not _are_models(rows):
        return correlated_over_birds(rows, column(rows, first), column(rows, second), ranks)
    x, y = by_cell(rows, first), by_cell(rows, second)
    return jackknifed_r(lambda kept: r_of(x[:, kept], y[:, kept], ranks), x.shape[1], ranks)


def rf_means(models: Rows, metric: str) -> Floats:
    return by_cell(models, metric).mean(axis=0)


def _per_unit(rows: Rows, metric: str) -> Floats:
    return rf_means(rows, metric) if _are_models(rows) else bird_means(rows, column(rows, metric))


def _are_models(rows: Rows) -> bool:
    return all("rf" in row for row in rows)
