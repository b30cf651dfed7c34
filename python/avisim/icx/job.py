"""What both engines need to run an ICx cell, and what they give back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avisim.data.cable_cell import CableCell
from avisim.engines.cable import Wiring
from avisim.support.checks import Floats

# A run's condition and repeat, which key its input spikes.
Key = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Job:
    """`settings` is an ICx Settings. A `traced` job keeps the soma's voltage and what it records.

    One that `is_passive` takes the steps of NEURON's default method. For any other, `dt_ms` only
    says how often the voltage is sampled.
    """

    cell: CableCell
    wiring: Wiring
    n_inputs: int
    settings: Any
    dt_ms: float
    n_steps: int
    is_passive: bool
    threshold_mv: float
    traced: bool = False


class Runs(NamedTuple):
    """`rows`, as (runs, inputs), says which row of `rates_hz` each input follows.

    A row has a rate for each ms, and its last holds from then on. Rows past those are `given_ms`.
    """

    rates_hz: Floats
    rows: NDArray[np.int64]
    keys: Sequence[Key]
    given_ms: Sequence[Floats] = ()

    @classmethod
    def steady(cls, rates_hz: Floats, keys: Sequence[Key]) -> "Runs":
        """The rates have a row for each run, and a column for each synapse."""
        rows = np.arange(rates_hz.size).reshape(rates_hz.shape)
        return cls(np.ascontiguousarray(rates_hz, float).reshape(-1, 1), rows, keys)

    @property
    def are_steady(self) -> bool:
        return bool(self.rates_hz.shape[1] == 1)

    def part(self, runs: Sequence[int]) -> "Runs":
        rows = self.rows[list(runs)]
        used, places = np.unique(rows, return_inverse=True)
        n_rates, keys = len(self.rates_hz), [self.keys[i] for i in runs]
        given_ms = [self.given_ms[row - n_rates] for row in used[used >= n_rates]]
        return Runs(self.rates_hz[used[used < n_rates]], places.reshape(rows.shape), keys, given_ms)

    def parts(self, size: int) -> list[range]:
        every = range(len(self.keys))
        return [every[first : first + size] for first in every[::size]]


class Response(NamedTuple):
    """One run's. `traces` are of a traced job: the soma's voltage, and then what it records."""

    median_mv: float
    spikes_ms: Floats
    traces: Sequence[Floats] = ()
