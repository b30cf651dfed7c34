"""Finds the factor on each cell's current at which the cell fires at a target rate."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from avisim.engines.options import Options
from avisim.engines.run import PLAUSIBLE_MV, Simulation
from avisim.errors import InputError, gathered_notes, warn
from avisim.support.checks import Floats
from avisim.support.progress import progress_bar

Trials = NDArray[np.int_]

_WEAKEST, _STRONGEST = 1 / 64, 256
# The fast engine runs up to this many trials side by side.
_LANES = 16
_SAMPLED_SHARE, _SAMPLED_SPIKES = 1 / 16, 200
_CLOSE, _FAR = 0.02, 0.15
_MOST_REFINEMENTS = 6


@dataclass
class _Search:
    """One cell's. It leaves 1 by octaves, and then narrows the step that passes the rate."""

    target_hz: float
    rates_hz: dict[float, float] = field(default_factory=dict)
    strongest: float = _STRONGEST
    n_refinements: int = 0

    def add(self, gain: float, rate_hz: float, v_range_mv: Floats) -> None:
        self.rates_hz[gain] = rate_hz
        if np.abs(v_range_mv).max() > 2 * PLAUSIBLE_MV:
            self.strongest = min(self.strongest, gain)

    @property
    def best(self) -> float:
        return min(self.rates_hz, key=lambda gain: abs(self.rates_hz[gain] - self.target_hz))

    @property
    def is_close(self) -> bool:
        return abs(self.rates_hz[self.best] / self.target_hz - 1) <= _CLOSE

    @property
    def bracket(self) -> tuple[float, float] | None:
        """The weakest one, since a strong current blocks spikes."""
        for low, high in itertools.pairwise(sorted(self.rates_hz)):
            if (self.rates_hz[low] < self.target_hz) != (self.rates_hz[high] < self.target_hz):
                return low, high
        return None

    def next_gains(self, n: int) -> list[float]:
        """They have three digits, so that a user can type them."""
        if not self.rates_hz:
            gains = 2 ** (np.arange(n) / n)
        elif self.is_close or self.n_refinements == _MOST_REFINEMENTS:
            return []
        elif bracket := self.bracket:
            self.n_refinements += 1
            low_hz, high_hz = (self.rates_hz[gain] for gain in bracket)
            share = np.clip((self.target_hz - low_hz) / (high_hz - low_hz), 0.15, 0.85)
            # A silent end says nothing of where the spikes begin.
            share = share if low_hz else max(share, 0.5)
            gains = np.interp([share, *(np.arange(1, n) / n)], [0, 1], bracket)
        else:
            low, high = min(self.rates_hz), max(self.rates_hz)
            steps = 2 ** (np.arange(1, n + 1) / n)
            up = high * steps if high < 0.99 * self.strongest else np.empty(0)
            down = low / steps if low > 1.01 * _WEAKEST else np.empty(0)
            first, second = (up, down) if self.rates_hz[1] < self.target_hz else (down, up)
            # A current that is weaker than a silent one is silent too.
            gains = first if len(first) or not self.rates_hz[low] else second
        return sorted({float(f"{gain:.3g}") for gain in gains} - self.rates_hz.keys())

    def failure(self) -> str:
        tried = f"gains from {min(self.rates_hz):g} to {max(self.rates_hz):g}"
        rate_hz = self.rates_hz[self.best]
        if not rate_hz:
            return (
                f"never fires at {tried}; check that it has sodium channels, and spikes that rise "
                f"above {Options.threshold_mv:g} mV"
            )
        if rate_hz > self.target_hz:
            return f"fires at {rate_hz:.3g} Hz or more at {tried}; ask for a higher rate"
        return (
            f"fires at no more than {rate_hz:.3g} Hz at {tried}, and that at {self.best:g}; ask "
            "for a lower rate"
        )


def gains_for_rate(
    target_hz: float,
    cells: Sequence[str],
    sounds_ms: Floats,
    shape: tuple[int, int, int, int],
    run: Callable[[Trials, Floats], Simulation],
    progress: bool,
) -> dict[str, float]:
    """`run` plays trials of an experiment of this `shape`, each at a gain of its own."""
    rfs, sounds, repeats = _sample(target_hz, sounds_ms, *shape[1:])
    n, seconds = len(rfs), sounds_ms[sounds].sum() / 1000
    searches = [_Search(target_hz) for _ in cells]
    # The run itself gives any note that these trials would.
    with gathered_notes(printed=False), progress_bar(0, "gain", "round", progress) as report:
        for n_rounds in itertools.count(1):
            asked = [
                (cell, gain)
                for cell, search in enumerate(searches)
                for gain in search.next_gains(max(_LANES // n, 1))
            ]
            if not asked:
                break
            trials = [np.ravel_multi_index((c, rfs, sounds, repeats), shape) for c, _ in asked]
            out = run(np.concatenate(trials), np.repeat([gain for _, gain in asked], n))
            for k, (cell, gain) in enumerate(asked):
                own = slice(k * n, (k + 1) * n)
                rate_hz = sum(map(len, out.spikes[own])) / seconds
                searches[cell].add(gain, rate_hz, out.v_range_mv[own])
            report(n_rounds)
    of_cell = dict(zip(cells, searches, strict=True))
    failed = [f"{c} {s.failure()}" for c, s in of_cell.items() if not (s.is_close or s.bracket)]
    if failed:
        raise InputError(f"no gain gives the target of {target_hz:g} Hz: {'. And '.join(failed)}")
    return {name: search.best for name, search in of_cell.items()}


def _sample(
    target_hz: float, sounds_ms: Floats, n_rfs: int, n_sounds: int, n_repeats: int
) -> tuple[Trials, Trials, Trials]:
    """The RF, sound and repeat of a few trials. The RFs have as many each, and share the sounds."""
    fewest = max(_LANES, _SAMPLED_SPIKES / (target_hz * sounds_ms.mean() / 1000))
    n_each = math.ceil(min(max(fewest / n_rfs, _SAMPLED_SHARE * n_sounds * n_repeats), 1e9))
    if n_each > n_sounds:
        n_each = n_sounds * min(round(n_each / n_sounds), n_repeats)
    rfs, turns = np.divmod(np.arange(n_rfs * n_each), n_each)
    sounds = turns * n_sounds // min(n_each, n_sounds) + rfs
    return rfs, sounds % n_sounds, turns // n_sounds


def note_missed_rates(target_hz: float, rates_hz: Mapping[str, float]) -> None:
    for name, rate_hz in rates_hz.items():
        if abs(rate_hz / target_hz - 1) > _FAR:
            warn(
                f"{name} fires at {rate_hz:.3g} Hz, and not at the target of {target_hz:g} Hz. "
                "Its rate jumps with the gain, or differs much between the sounds or the trials."
            )
