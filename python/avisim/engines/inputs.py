"""The spikes that a user sends to a cell's synapses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avisim.data.cable_cell import CableCell
from avisim.data.synapses import Connection
from avisim.errors import InputError, listed, warn
from avisim.support.checks import Floats, as_finite, as_number

# A synapse's name, the weight, and one train for all trials or one for each.
Input = tuple[str, float, ArrayLike | Sequence[ArrayLike]]


def connections_to(cell: CableCell, inputs: Sequence[Input]) -> list[Connection]:
    numbers = {name: number for number, name in enumerate(cell.synapses)}
    connections = []
    for source, (name, weight, _) in enumerate(inputs):
        # A point process of the live model prints as its name.
        if (name := str(name)) not in numbers:
            known = listed(numbers, 6) or "none"
            raise InputError(f"{cell.name} has no synapse {name!r}; it has {known}")
        mod = cell.mod_files[cell.placed[numbers[name]].mechanism]
        if mod.text and not mod.has("NET_RECEIVE"):
            raise InputError(f"{name} has no NET_RECEIVE block, and so takes no spikes")
        if not np.isfinite(strength := as_number("the weight", weight, "")):
            raise InputError(f"the weight at {name} is {weight}; give a finite number")
        connections.append(Connection(numbers[name], strength, source))
    return connections


def trains_of(inputs: Sequence[Input], durations_ms: Sequence[float]) -> list[list[Floats]]:
    """For all trials together or, if any input differs between them, for each."""
    by_input = [_trains_in(each, len(durations_ms)) for each in inputs]
    n_sets = max(map(len, by_input), default=0)
    trains = [[each[trial % len(each)] for each in by_input] for trial in range(n_sets)]
    ends_ms = durations_ms if n_sets > 1 else [max(durations_ms)] * n_sets
    if late := sum(
        int((t > end).sum()) for each, end in zip(trains, ends_ms, strict=True) for t in each
    ):
        warn(f"{late} input spikes come after the current has ended, and so do nothing.")
    return trains


def _trains_in(given: Any, n_trials: int) -> list[Floats]:
    if not (isinstance(given, tuple | list) and len(given) == 3):
        raise InputError(
            f"an input is {given!r}; give a list of triples of a synapse, a weight and times, "
            'such as [("ExpSyn[0]", 0.01, [5, 20])]'
        )
    name, _, spikes = given
    is_nested = any(map(np.iterable, spikes if np.iterable(spikes) else ()))
    trains = [
        as_finite(f"the spikes for {name}", each, 1, "ms", promote=True)
        for each in (spikes if is_nested else [spikes])
    ]
    if len(trains) not in (1, n_trials):
        raise InputError(
            f"{name} has {len(trains)} trains for {n_trials} trials; give one, or one for each"
        )
    if any((train < 0).any() for train in trains):
        raise InputError(f"a spike for {name} comes before time 0; count from the trial's start")
    return trains
