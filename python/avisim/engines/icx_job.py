"""What both engines need to run an ICx cell, and what they give back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avisim.cable_cell import CableCell
from avisim.cells import CMCell
from avisim.checks import Floats
from avisim.engines.body import neuron_dt_ms
from avisim.engines.cable import Wiring, core_run
from avisim.mesh import Mesh, Place
from avisim.mesh_cells import MixedSynapse, passive_cell, with_channels, with_synapses

# A run's condition and repeat, which key its input spikes.
Key = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Job:
    """`recorded` starts with the soma, and `settings` is an ICx Settings.

    A cell with `channels` has their `densities`. A `traced` job keeps its voltages.
    """

    mesh: Mesh
    recorded: Sequence[Place]
    synapses: Sequence[MixedSynapse]
    settings: Any
    dt_ms: float
    n_steps: int
    channels: CMCell | None = None
    densities: Floats | None = None
    traced: bool = False

    @cached_property
    def wired(self) -> tuple[CableCell, Wiring]:
        receptors = self.settings.ampa_tau_ms, self.settings.mg_mm
        cell, connections = with_synapses(passive_cell(self.mesh), self.synapses, *receptors)
        if self.channels is None or self.densities is None:
            return cell, Wiring(connections, self.recorded[1:])
        (cell,) = with_channels(cell, self.densities, [self.channels], with_leak=False)
        return cell, Wiring(
            connections, self.recorded[1:], neuron_dt_ms([self.channels], self.densities)
        )

    @property
    def rest_mv(self) -> float:
        if self.channels is None:
            return self.mesh.e_pas
        cell = self.wired[0]
        return float(core_run([cell], Wiring()).start(0)[0]["v"][cell.tree.segment_at(cell.soma)])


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
