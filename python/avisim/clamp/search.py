"""One search for a cell that fits, by CMA-ES (Hansen 2016)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from avisim import _core
from avisim.cells import CMCell
from avisim.checks import Floats
from avisim.clamp.parameters import Space
from avisim.clamp.recording import Repeats

POPULATION = 48
# On the log of the miss in voltage, and then on the other terms of the core's Misfit. Spike times
# count fully only once the search is near, since their landscape is rugged.
_EARLY_WEIGHTS = np.array([1, 0.2, 0.5, 1, 0.3])
_WEIGHTS = np.array([0.6, 1, 1, 0.5, 0.2])
_EARLY_SHARE = 0.3
_REFINING_WIDTH = 0.05
_LEAST_MISS_MV = 0.01
_PRIOR_WEIGHT = 0.004
_KEPT_GENERATIONS = 10


class Problem(NamedTuple):
    data: Sequence[Repeats]
    base: CMCell
    space: Space
    generations: int
    seed: int
    # The values of a cell that is only to be refined.
    start: Floats | None = None


class Found(TypedDict):
    """The search's end, and then its last candidates. `values` has a row for each."""

    values: Floats
    losses: Floats


def loss_of(problem: Problem, threads: int) -> Callable[..., Floats]:
    """A function of the values of candidates, and of any weights but the usual ones."""
    target = _core.ClampTarget(problem.data)

    def losses(values: Floats, weights: Floats = _WEIGHTS) -> Floats:
        misfits = target.misfits(problem.base, values, threads)
        misfits[:, 0] = np.log(misfits[:, 0] + _LEAST_MISS_MV)
        prior = _PRIOR_WEIGHT * (problem.space.places(values) ** 2).sum(axis=1)
        return np.asarray(misfits @ weights + prior)

    return losses


def search(
    problem: Problem, number: int, threads: int, advance: Callable[[], object] = lambda: None
) -> Found:
    from cmaes import CMA

    space, loss = problem.space, loss_of(problem, threads)
    random = np.random.default_rng([problem.seed, number])
    # CMA-ES needs two dimensions, and a spare one does no harm.
    n_free, n = len(space.free), max(len(space.free), 2)
    centre, width = random.normal(0, 0.3, n), 0.6
    if problem.start is not None:
        centre[:n_free], width = space.places(problem.start), _REFINING_WIDTH

    def started(centre: Floats, width: float) -> CMA:
        return CMA(centre, width, population_size=POPULATION, seed=int(random.integers(2**31)))

    optimiser, means = started(centre, width), []
    n_early = _EARLY_SHARE * problem.generations if problem.start is None else 0
    for generation in range(problem.generations):
        places = np.array([optimiser.ask() for _ in range(POPULATION)])
        early = generation < n_early
        values = space.values(places[:, :n_free])
        losses = loss(values, _EARLY_WEIGHTS if early else _WEIGHTS)
        optimiser.tell(list(zip(places, losses, strict=True)))
        means.append(optimiser.mean.copy())
        advance()
        # A search that goes on after it has converged loses its precision, and then its numbers.
        if optimiser.should_stop():
            if not early:
                break
            optimiser, n_early = started(optimiser.mean, _REFINING_WIDTH), 0
    # The centre of the search lies amid good cells, where its best candidate may only be lucky.
    centres = space.values(np.array(means[-_KEPT_GENERATIONS:])[:, :n_free])
    best = (own := loss(centres)).argmin()
    return {"values": np.vstack([centres[best], values]), "losses": np.append(own[best], losses)}
