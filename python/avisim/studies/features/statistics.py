"""Tests of the draft's claims. Neither a cell's features are independent, nor a bird's cells."""

import math
from collections.abc import Sequence

import numpy as np

from avisim.quadratic.shapes import QUADRATURE_CHANCE
from avisim.studies.birds import bird_means, share_over_birds
from avisim.studies.evidence import NO_EVIDENCE, mean_of
from avisim.studies.verdicts import Judgement, all_of, directed, untested
from avisim.support.checks import Floats
from avisim.support.rows import Rows

_HALF = 0.5
_FEWEST_CELLS = 8


def if_enough_cells(judgement: Judgement, n_cells: int) -> Judgement:
    """A cell's features and shapes vary with the seed. Six cells just reach significance if all
    agree, so that one cell's luck would decide the verdict."""
    if n_cells >= _FEWEST_CELLS or judgement.verdict == "untested":
        return judgement
    statistic = f"{judgement.statistic}; a verdict takes {_FEWEST_CELLS} cells"
    return Judgement("untested", judgement.ours, statistic)


def in_most_cells(cells: Rows, true_of_cell: Sequence[bool], chance: float = 0) -> Judgement:
    """The weakest reading of a general claim: that it is true of more than half of the cells.

    To hold, it must also be true more often than by `chance`.
    """
    most = if_enough_cells(directed(share_over_birds(cells, true_of_cell, _HALF), +1), len(cells))
    if most.verdict != "holds" or chance <= _HALF:
        return most
    beyond = directed(share_over_birds(cells, true_of_cell, chance), +1)
    return beyond if beyond.verdict == "holds" else beyond._replace(verdict="untested")


def chance_of_quadrature(summed_weight: float, least_eigenvalue: float) -> float:
    """How often two like shapes with random phases are in quadrature, given that both are found.

    Their weaker eigenvalue is summed_weight (1 - cos phase) / 2. Shapes of nearly the same phase
    thus pass for one, and the pairs that remain lean toward quadrature.
    """
    least_phase = math.acos(max(1 - 2 * least_eigenvalue / summed_weight, 0))
    share_found = 1 - least_phase / (math.pi / 2)
    return QUADRATURE_CHANCE / max(share_found, QUADRATURE_CHANCE)


def two_groups_with_a_gap(cells: Rows, widths_by_cell: Sequence[Floats]) -> Judgement:
    """The claim that widths are rarer between a narrow and a broad group than in either.

    Three windows of equal size, on a log scale, lie on the two groups' centres and halfway between.
    A distribution with one peak cannot have its fewest values in the middle one, wherever they lie.
    Each cell is counted in windows that the other cells place, since windows that were fitted to
    its own widths would find groups in noise.
    """
    logs = [np.log(widths) for widths in widths_by_cell]
    others = [logs[:place] + logs[place + 1 :] for place in range(len(logs))]
    if len(logs) < 2 or any(np.ptp(np.concatenate(rest)) == 0 for rest in others):
        return untested(NO_EVIDENCE.ours)
    narrow, between, broad = np.transpose(
        [
            np.histogram(own, window_edges(np.concatenate(rest)))[0] / len(own)
            for own, rest in zip(logs, others, strict=True)
        ]
    )
    parts = [
        (
            f"share of shapes, {label} less between",
            directed(mean_of(bird_means(cells, shares - between)), +1),
        )
        for label, shares in [("narrow", narrow), ("broad", broad)]
    ]
    return if_enough_cells(all_of(parts), len(logs))


def window_edges(values: Floats) -> Floats:
    """The two groups are those of k-means, which in one dimension is the best of all cuts."""
    ordered = np.sort(values)
    n_below = np.arange(1, len(ordered))
    sums_below = np.cumsum(ordered)[:-1]
    lower, upper = sums_below / n_below, (ordered.sum() - sums_below) / n_below[::-1]
    cut = np.argmax(n_below * n_below[::-1] * (upper - lower) ** 2)
    return lower[cut] + (upper[cut] - lower[cut]) * np.array([-1, 1, 3, 5]) / 4
