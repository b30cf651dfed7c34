"""The inputs that a user gives an ICx cell, in groups that share a synapse and a place."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from avisim.errors import InputError, about
from avisim.icx.iccl_neuron import IcclNeuron
from avisim.support.checks import Floats, as_finite, as_instance, as_number, as_whole

_MOST_INPUTS = 100_000


@dataclass(frozen=True, eq=False)
class SpikeTrains:
    """One input's. `shape` is how they were nested, and is empty for a single train."""

    trains_ms: Sequence[Floats]
    shape: tuple[int, ...]


# A number is the tone that one of the paper's inputs prefers.
Source = int | IcclNeuron | SpikeTrains


@dataclass(frozen=True, eq=False)
class InputGroup:
    """Inputs that share a type of synapse, a weight and a part of the cell.

    Parameters
    ----------
    inputs : sequence, or int
        Each input is an `IcclNeuron`, a fit from `fit_iccl`, or spike times in ms. The times are
        one train for all runs, or trains nested as the first axes of the result's `trials`. A
        number asks for so many of the inputs of Gorman et al. (2021), which prefer the `tones_khz`
        in turn.
    synapse : str, path or point process, optional
        "ampa", "nmda", "both" or the inhibitory "gaba"; the name of a point process that the cell
        or NEURON has; a mod file; or a live point process, whose values are copied. By default it
        is the settings' `synapse`.
    values : mapping
        Values of that synapse's parameters by NEURON's names, such as {"tau": 5, "e": -80}.
    weight : float, optional
        The weight of each input, in µS or a synapse's own unit. By default it is the `weight` of
        the settings if you gave one, and is otherwise chosen to suit the cell.
    where : str or sequence, optional
        A region, the name of a section or a spine, a pattern such as "apic*", or several of those.
        Names of the cell's own synapses, such as "Exp2Syn*", send the inputs to those. A list of
        (section, x) gives the exact places, which are taken in turn. By default the inputs go on
        the spines, or else on the dendrites, or else on the soma.
    distance_um : pair of float, optional
        Keeps to the places whose distance from the soma along the tree is in this range, in µm. A
        spine counts as where its neck is.
    cluster : int
        How many consecutive inputs share a spine, or a stretch of 10 µm. With 1 they are scattered.

    Examples
    --------
    >>> InputGroup(12, synapse="gaba", where="dendrite", distance_um=(0, 30))
    <InputGroup: 12 inputs, synapse 'gaba'>
    """

    inputs: Sequence[Any] | int
    synapse: Any = field(default=None, kw_only=True)
    values: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    weight: float | None = field(default=None, kw_only=True)
    where: str | Sequence[str] | Sequence[tuple[str, float]] | None = field(
        default=None, kw_only=True
    )
    distance_um: tuple[float, float] | None = field(default=None, kw_only=True)
    cluster: int = field(default=1, kw_only=True)

    def __post_init__(self) -> None:
        checked: dict[str, object] = {"cluster": as_whole("cluster", self.cluster, 1)}
        if isinstance(self.inputs, Integral):
            checked["inputs"] = as_whole("the number of inputs", self.inputs, 1, _MOST_INPUTS)
        else:
            checked["inputs"] = _as_sources(self.inputs)
        checked["values"] = {
            name: float(as_finite(name, value, 0))
            for name, value in as_instance("values", self.values, Mapping).items()  # type: ignore[type-abstract]
        }
        if self.weight is not None:
            checked["weight"] = weight = as_number("weight", self.weight, "uS")
            if not 0 <= weight < np.inf:
                raise InputError(
                    f'weight is {weight}; give 0 or more, and synapse="gaba" for inhibition'
                )
        if self.distance_um is not None:
            span = np.atleast_1d(self.distance_um).tolist()
            checked["distance_um"] = span = tuple(as_number("distance_um", each) for each in span)
            if len(span) != 2 or not 0 <= span[0] < span[1]:
                raise InputError(
                    f"distance_um is {self.distance_um}; give the least and the most, as (50, 100)"
                )
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        synapse = f", synapse {self.synapse!r}" if self.synapse else ""
        return f"<InputGroup: {len(sources_of(self, 1))} inputs{synapse}>"


def sources_of(group: InputGroup, n_tones: int) -> Sequence[Source]:
    if isinstance(group.inputs, int):
        return [number // group.cluster % n_tones for number in range(group.inputs)]
    return group.inputs


def as_groups(inputs: object) -> list[InputGroup]:
    """Inputs that are in no group make one together, which comes first."""
    if isinstance(inputs, Integral):
        return [InputGroup(int(inputs))]
    given = _as_list(inputs)
    groups = [each for each in given if isinstance(each, InputGroup)]
    loose = [each for each in given if not isinstance(each, InputGroup)]
    return [InputGroup(loose), *groups] if loose else groups


def _as_list(inputs: Any) -> list[Any]:
    if isinstance(inputs, InputGroup | IcclNeuron) or hasattr(inputs, "neuron"):
        return [inputs]
    given = list(inputs) if _is_nested(inputs) and not isinstance(inputs, Mapping) else []
    if not 0 < len(given) <= _MOST_INPUTS:
        raise InputError(
            f"the inputs are {inputs!r:.80}; give a list of up to {_MOST_INPUTS:,} ICcl neurons, "
            "spike trains or InputGroups, such as draw_inputs(200)"
        )
    return given


def _as_sources(inputs: object) -> tuple[Source, ...]:
    sources: list[Source] = []
    for number, given in enumerate(_as_list(inputs)):
        each = getattr(given, "neuron", given)
        with about(f"input {number}"):
            sources.append(each if isinstance(each, IcclNeuron | SpikeTrains) else _trains_of(each))
    return tuple(sources)


def _is_nested(given: Any) -> bool:
    is_scalar = isinstance(given, str) or getattr(given, "ndim", 1) == 0
    return isinstance(given, Iterable) and not is_scalar


def _trains_of(given: Any) -> SpikeTrains:
    if not _is_nested(given) or any(isinstance(each, IcclNeuron) for each in given):
        raise InputError(
            f"is a {type(given).__name__}; give an ICcl neuron or a list of spike times for each "
            "input, and join lists of inputs with +"
        )
    if not any(map(_is_nested, given)):
        train = as_finite("the spike train", given, 1, "ms")
        if (train < 0).any():
            raise InputError(f"has a spike at {train.min():g} ms; count from the start of a run")
        return SpikeTrains([np.sort(train)], ())
    parts = list(map(_trains_of, given))
    if len({part.shape for part in parts}) > 1:
        raise InputError("its trains are nested unevenly; give as many for each repeat")
    trains = [train for part in parts for train in part.trains_ms]
    return SpikeTrains(trains, (len(parts), *parts[0].shape))
