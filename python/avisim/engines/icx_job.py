"""What both engines need to run an ICx cell, and what they give back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avisim import _core
from avisim.cells import CMCell
from avisim.checks import Floats
from avisim.engines.body import Body, BodySynapse
from avisim.mesh import Mesh, Place

# A run's condition and repeat, which key its input spikes.
Key = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Job:
    """`recorded` starts with the soma, and `settings` is an ICx Settings.

    A cell with `channels` has `densities`, as a Body has. A `traced` job keeps its voltages.
    """

    mesh: Mesh
    recorded: Sequence[Place]
    synapses: Sequence[BodySynapse]
    settings: Any
    dt_ms: float
    n_steps: int
    channels: CMCell | None = None
    densities: Floats | None = None
    traced: bool = False

    @property
    def body(self) -> Body:
        assert self.densities is not None
        return Body(
            self.mesh,
            self.densities,
            self.recorded[1:],
            synapses=self.synapses,
            ampa_tau_ms=self.settings.ampa_tau_ms,
            mg_mm=self.settings.mg_mm,
        )

    @property
    def rest_mv(self) -> float:
        if self.channels is None:
            return self.mesh.e_pas
        cable, x = self.recorded[0]
        first, nseg = sum(c.nseg for c in self.mesh.cables[:cable]), self.mesh.cables[cable].nseg
        segment = first + min(int(x * nseg), nseg - 1)
        return float(_core.body_start_mv(self.body, self.channels)[segment])


class Runs(NamedTuple):
    """`rows`, as (runs, synapses), says which row of `rates_hz` each synapse follows.

    A row has a rate for each ms, and its last holds from then on.
    """

    rates_hz: Floats
    rows: NDArray[np.int64]
    keys: Sequence[Key]

    @classmethod
    def steady(cls, rates_hz: Floats, keys: Sequence[Key]) -> "Runs":
        """The rates have a row for each run, and a column for each synapse."""
        rows = np.arange(rates_hz.size).reshape(rates_hz.shape)
        return cls(np.ascontiguousarray(rates_hz, float).reshape(-1, 1), rows, keys)

    @classmethod
    def by_tone(cls, rates_hz: Floats, tones: Sequence[int], keys: Sequence[Key]) -> "Runs":
        """The rates are (conditions, preferred tones, frames). The keys go through them in turn."""
        n_conditions, n_tones, n_frames = rates_hz.shape
        rows = np.add.outer(np.arange(len(keys)) % n_conditions * n_tones, tones)
        return cls(np.ascontiguousarray(rates_hz).reshape(-1, n_frames), rows, keys)

    @property
    def are_steady(self) -> bool:
        return bool(self.rates_hz.shape[1] == 1)

    def part(self, runs: Sequence[int]) -> "Runs":
        rows = self.rows[list(runs)]
        used, places = np.unique(rows, return_inverse=True)
        return Runs(self.rates_hz[used], places.reshape(rows.shape), [self.keys[i] for i in runs])

    def parts(self, size: int) -> list[range]:
        every = range(len(self.keys))
        return [every[first : first + size] for first in every[::size]]


class Response(NamedTuple):
    """One run's. The voltages are of a traced job, at its recorded places."""

    median_mv: float
    n_spikes: int = 0
    voltages_mv: Sequence[Floats] = ()
