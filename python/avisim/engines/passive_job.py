"""What both engines need to run a passive cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from avisim.mesh import Mesh, Place

# A run's condition and repeat, which key its input spikes.
Key = tuple[int, int]


@dataclass(frozen=True)
class Job:
    """A synapse is its place and its AMPA and NMDA weights. `settings` is an ICx Settings."""

    mesh: Mesh
    recorded: Place
    synapses: Sequence[tuple[Place, float, float]]
    settings: Any
    dt_ms: float
    n_steps: int
