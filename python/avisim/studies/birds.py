"""Tests on recorded cells, of which those from one bird are not independent."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from avisim.studies.evidence import (
    Evidence,
    correlated,
    jackknifed_r,
    mean_of,
    r_of,
    share,
)
from avisim.studies.recorded import birds_of
from avisim.support.checks import Floats
from avisim.support.rows import Rows, mean_and_error

_FEWEST_BIRDS = 5


def bird_means(cells: Rows, values: ArrayLike) -> Floats:
    """`values` has one for each cell. A bird with no defined one has NaN."""
    numbers = np.asarray(values, float)
    return np.array([mean_and_error(numbers[own])[0] for own in birds_of(cells)])


def correlated_over_birds(
    cells: Rows, first: ArrayLike, second: ArrayLike, ranks: bool = False
) -> Evidence:
    """The correlation is over all cells. Its error comes from leaving out each bird in turn."""
    x, y = np.array([first, second], float)
    is_defined = ~np.isnan(x + y)
    birds = [own for own in birds_of(cells) if is_defined[own].any()]
    if all(len(own) == 1 for own in birds):
        return correlated(x, y, ranks)

    def r_in(kept: Sequence[int]) -> float:
        places = [place for bird in kept for place in birds[bird]]
        return r_of(x[places], y[places], ranks)

    return jackknifed_r(r_in, len(birds), ranks, _FEWEST_BIRDS)


def share_over_birds(cells: Rows, true_of_cell: Sequence[bool], chance: float) -> Evidence:
    """The effect is the mean of the birds' shares, less `chance`."""
    if len(birds_of(cells)) == len(cells):
        return share(sum(true_of_cell), len(cells), chance)
    found = mean_of(bird_means(cells, true_of_cell) - chance)
    if math.isnan(found.effect):
        return found
    return found.told(f"{sum(true_of_cell)} of {len(cells)}; a bird's share less {chance:.0%} is")
