"""Finds the cascade whose simulated spikes have the statistics of the recorded ones.

Each round simulates one trial each of many cascades near the present one, and regresses their
statistics on their parameters. That gives a normal likelihood, and a step toward its peak.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from avisim.checks import Floats
from avisim.infer.fields import GABOR_MEANS, GABOR_SDS, GABOR_STEPS, N_GABOR, Grid
from avisim.infer.space import Space, space_of

_SKETCHES, _SKETCH_STARTS, _SKETCH_GENERATIONS, _SKETCH_POPULATION = 4000, 12, 50, 24
# How many starts go on, and for how many rounds.
_HEATS = [(7, 2), (3, 2), (1, 4)]
_FAR_BEHIND = 0.3
_SIMULATIONS_A_STATISTIC = 2.2
_FINAL_SIMULATIONS_A_STATISTIC = 14
_MOST_FINAL_ROUNDS = 3
_ROUNDS_TO_FREE = 3
_CELL_STEP = 0.35
_CHANGE_SD, _CHANGE_STEP = 0.08, 0.04
_LONGEST_MOVE, _LAST_MOVE = 3, 2
_SAME_COSINE = 0.9
_FARTHEST_SDS = 10
_LEAST_SHARE_OF_SPIKES = 0.1
_TO_MORE_SPIKES = {"drive_sd_pa": 0.5, "g_klt": -0.4}
_HEAT_ROUNDS = sum(n * rounds for n, rounds in _HEATS)
N_STAGES = _SKETCH_STARTS + _HEAT_ROUNDS + _MOST_FINAL_ROUNDS + _ROUNDS_TO_FREE


class Likelihood(NamedTuple):
    """Of the move from `centre`. `misfit` is χ² over its degrees of freedom, at the best move."""

    centre: Floats
    precision: Floats
    score: Floats
    misfit: float
    degrees: int


@dataclass(frozen=True)
class State:
    """`place` has the Gabor's parameters, the cell's, and then any weights of smooth changes.

    `spread` is the covariance of the cascades that the next round simulates.
    """

    place: Floats
    spread: Floats
    correlation: float = 0
    likelihood: Likelihood | None = None
    # The last move that was called for, in SDs of `spread`.
    move: float = np.inf

    @property
    def settled(self) -> bool:
        return self.move < _LONGEST_MOVE


@dataclass
class Search:
    data: Any
    grid: Grid
    space: Space
    random: np.random.Generator
    threads: int
    advance: Callable[[], object]
    n_rounds: int = 0

    @property
    def of_the_cell(self) -> slice:
        return slice(N_GABOR, N_GABOR + len(self.space.priors))

    def best_gabor(self) -> State:
        spread = np.diag(self.steps(self.of_the_cell.stop) ** 2)
        states = [State(place, spread) for place in self._starts()]
        for n_kept, n_rounds in _HEATS:
            states = [
                s for s in states[:n_kept] if s.correlation >= states[0].correlation - _FAR_BEHIND
            ]
            for _ in range(n_rounds):
                states = [self._round(each, _SIMULATIONS_A_STATISTIC) for each in states]
            states.sort(key=lambda each: -each.correlation)
        return self._settled(states[0])

    def best_smooth(self, gabor: State) -> State:
        n, n_changes = len(gabor.place), len(self.grid.smooth_changes())
        spread = np.diag(self.steps(n + n_changes) ** 2)
        spread[:n, :n] = gabor.spread
        return self._continued(State(np.append(gabor.place, np.zeros(n_changes)), spread), 2)

    def freeing(self, name: str, gabor: State) -> tuple["Search", State]:
        """A search that goes on from `gabor` with one more conductance free, and where it ends."""
        added = space_of(self.space.base, [name]).priors[name]
        wider = replace(self, space=Space(self.space.base, self.space.priors | {name: added}))
        # The cell's parameters must be able to move far, since they trade with the new one.
        spread = np.diag(wider.steps(len(gabor.place) + 1) ** 2)
        spread[:N_GABOR, :N_GABOR] = gabor.spread[:N_GABOR, :N_GABOR]
        state = State(np.append(gabor.place, added.place(added.median)), spread)
        return wider, wider._continued(state, _ROUNDS_TO_FREE)

    def weights(self, place: Floats) -> Floats:
        changes = zip(place[self.of_the_cell.stop :], self.grid.smooth_changes(), strict=False)
        return self.grid.weights(place[:N_GABOR]) + sum(w * change for w, change in changes)

    def steps(self, n: int) -> Floats:
        of_cell = _CELL_STEP * np.minimum(2 * self.space.sds, 1)
        return np.concatenate(
            [GABOR_STEPS, of_cell, np.full(n - self.of_the_cell.stop, _CHANGE_STEP)]
        )

    def posterior(self, found: Likelihood) -> tuple[Floats, Floats]:
        """Its mean and covariance. A misfit beyond chance widens it."""
        n_changes = len(found.centre) - self.of_the_cell.stop
        means = np.concatenate([GABOR_MEANS, self.space.means, np.zeros(n_changes)])
        sds = np.concatenate([GABOR_SDS, self.space.sds, np.full(n_changes, _CHANGE_SD)])
        # The Gabor stays where its RF is about linear in its parameters.
        trust = np.zeros(len(sds))
        trust[:N_GABOR] = (2 * GABOR_STEPS) ** -2
        doubt = max(found.misfit, 1)
        covariance = np.linalg.inv(found.precision / doubt + np.diag(sds**-2 + trust))
        move = covariance @ (found.score / doubt + (means - found.centre) / sds**2)
        return found.centre + move, covariance

    def _starts(self) -> list[Floats]:
        """The Gabors that a quick stand-in for the cell prefers, from the best down."""
        from cmaes import CMA

        # After the Gabor come the logs of the drive's SD and of a time constant, and adaptation.
        means = np.append(GABOR_MEANS, [np.log(60), np.log(7), 0.3])
        sds = np.append(np.minimum(GABOR_SDS * 0.7, [9, 9, 9, 2, 9, 9, 9, 2]), [0.3, 0.3, 0.2])

        def losses(scaled: Floats) -> Floats:
            places = means + sds * scaled
            others = np.column_stack([np.exp(places[:, -3:-1].clip(-2, 8)), places[:, -1]])
            profiles = self.grid.profiles(places[:, :N_GABOR])
            r = self.data.correlations(*profiles, others, self.threads)
            return np.asarray(0.001 * (np.delete(scaled, [3, 7], axis=1) ** 2).sum(axis=1) - r)

        def distinct(ranked: Sequence[Floats], most: int, cosine: float) -> list[Floats]:
            kept: list[tuple[Floats, Floats]] = []
            for scaled in ranked:
                rf = self.grid.weights((means + sds * scaled)[:N_GABOR])
                if len(kept) < most and all(np.sum(rf * other) < cosine for _, other in kept):
                    kept.append((scaled, rf))
            return [scaled for scaled, _ in kept]

        drawn, ends = self.random.normal(size=(_SKETCHES, len(means))), []
        for start in distinct(list(drawn[losses(drawn).argsort()[:200]]), _SKETCH_STARTS, 0.6):
            seed = int(self.random.integers(2**31))
            optimiser = CMA(start, 0.3, population_size=_SKETCH_POPULATION, seed=seed)
            for _ in range(_SKETCH_GENERATIONS):
                tried = np.array([optimiser.ask() for _ in range(_SKETCH_POPULATION)])
                optimiser.tell(list(zip(tried, losses(tried), strict=True)))
            ends.append(optimiser.mean)
            self.advance()
        ranked = [ends[k] for k in losses(np.array(ends)).argsort()]
        return [
            np.append((means + sds * scaled)[:N_GABOR], self.space.means)
            for scaled in distinct(ranked, _HEATS[0][0], _SAME_COSINE)
        ]

    def _continued(self, state: State, n_rounds: int) -> State:
        """A shorter search, for a settled state that has gained parameters."""
        for _ in range(n_rounds):
            state = self._round(state, _SIMULATIONS_A_STATISTIC)
        return self._settled(state, _FINAL_SIMULATIONS_A_STATISTIC / 2, 2)

    def _settled(
        self,
        state: State,
        size: float = _FINAL_SIMULATIONS_A_STATISTIC,
        most_rounds: int = _MOST_FINAL_ROUNDS,
    ) -> State:
        for _ in range(most_rounds):
            state = self._round(state, size)
            if state.move < _LAST_MOVE:
                break
        return state

    def _round(self, state: State, simulations_a_statistic: float) -> State:
        centre, cell = state.place, self.of_the_cell
        n_rf = len(centre) - len(self.space.priors)
        parts = [self.weights(centre), *self.grid.slopes(centre[:N_GABOR])]
        parts += self.grid.smooth_changes()[: n_rf - N_GABOR]
        n = round(simulations_a_statistic * (3 * len(parts) + 48))
        # Moves of several sizes let the regression take out the mean effect of curvature.
        draws = self.random.normal(size=(n, len(centre))) * self.random.uniform(0.5, 1.4, (n, 1))
        root = np.linalg.cholesky(state.spread)
        places = np.vstack([centre, centre + draws @ root.T])
        places[:, cell] = self.space.lowest + np.abs(places[:, cell] - self.space.lowest)
        moves = places - centre
        weights = np.column_stack([np.ones(n + 1), np.delete(moves, cell, axis=1)])
        self.n_rounds += 1
        simulated, recorded, correlation = self.data.compare(
            parts,
            weights,
            self.space.values(places[:, cell]),
            self.space.base,
            self.n_rounds,
            self.threads,
        )
        self.advance()
        found = _likelihood(
            centre, moves[1:], (draws**2).sum(axis=1), simulated, recorded, self.data.n_trials()
        )
        # The first statistic is the count. Cascades that hardly fire show no way to go.
        if simulated[:, 0].mean() < _LEAST_SHARE_OF_SPIKES * recorded[0]:
            place = centre.copy()
            place[cell] += [_TO_MORE_SPIKES.get(name, 0) for name in self.space.priors]
            place = self._bounded(place, np.eye(len(place)))
            return State(place, state.spread, correlation, found)
        move = self._bounded(*self.posterior(found)) - centre
        length = float(np.linalg.norm(np.linalg.solve(root, move)))
        one_trial = found.precision / self.data.n_trials() + np.diag(self.steps(len(centre)) ** -2)
        return replace(
            state,
            place=centre + move * min(1, _LONGEST_MOVE / max(length, 1e-9)),
            # Half of the last spread stays, since one round's estimate of it is noisy.
            spread=(state.spread + np.linalg.inv(one_trial)) / 2,
            correlation=correlation,
            likelihood=found,
            move=length,
        )

    def _bounded(self, mean: Floats, covariance: Floats) -> Floats:
        """A parameter that would pass its bound stops there, and the others follow it."""
        for k, lowest in enumerate(self.space.lowest, N_GABOR):
            if mean[k] < lowest:
                mean = mean + covariance[k] * (lowest - mean[k]) / covariance[k, k]
        mean[self.of_the_cell] = mean[self.of_the_cell].clip(
            self.space.lowest, self.space.means + 4 * self.space.sds
        )
        return mean


def _likelihood(
    centre: Floats,
    moves: Floats,
    radii: Floats,
    simulated: Floats,
    recorded: Floats,
    n_trials: float,
) -> Likelihood:
    design = np.column_stack([np.ones(len(moves)), moves, radii])
    inverse = np.linalg.pinv(design.T @ design, hermitian=True)
    coefficients = inverse @ design.T @ simulated
    residuals, n_free = simulated - design @ coefficients, len(moves) - design.shape[1]
    # A statistic that no cascade comes near, such as that of bursts, must not outweigh the others.
    floor = ((recorded - coefficients[0]) / _FARTHEST_SDS) ** 2 + 1e-6
    covariance = residuals.T @ residuals / n_free + np.diag(floor)
    scales = np.sqrt(np.diag(covariance))
    variances, directions = np.linalg.eigh(covariance / np.outer(scales, scales))
    # Statistics that nearly repeat others add only noise.
    kept = variances > 1e-3
    n_kept = int(kept.sum())
    whitening = directions[:, kept] / scales[:, np.newaxis] / np.sqrt(variances[kept])
    whitening *= np.sqrt(max(n_free - n_kept - 1, 1) / n_free)
    slopes, miss = coefficients[1:-1] @ whitening, (recorded - coefficients[0]) @ whitening
    # The recorded mean has the noise of its trials, and the regression's intercept has its own.
    trials = 1 / (1 / n_trials + inverse[0, 0])
    precision, score = trials * slopes @ slopes.T, trials * slopes @ miss
    degrees = max(n_kept - len(centre), 1)
    unexplained = trials * miss @ miss - score @ np.linalg.pinv(precision, hermitian=True) @ score
    return Likelihood(centre, precision, score, float(unexplained / degrees), degrees)
