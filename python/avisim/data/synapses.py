"""Adds synapses of any type to a cell."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from avisim import _core
from avisim.data.cable_cell import CableCell, PlacedSynapse, flattened, is_of_synapses
from avisim.data.mesh import Place
from avisim.errors import InputError
from avisim.nmodl.source import ModFile


@dataclass(frozen=True, eq=False)
class SynapseType:
    """A point process with the `values` of each new one, and any GLOBALs that are to be set."""

    mod: ModFile
    values: Mapping[str, float] = field(default_factory=dict)
    global_values: Mapping[str, float] = field(default_factory=dict)


class Contact(NamedTuple):
    """Where the train numbered `source` arrives. A number for `synapse` is one of the cell's."""

    place: Place
    synapse: SynapseType | int
    weight: float
    source: int


class Connection(NamedTuple):
    """From the train numbered `source` to one of a cell's synapses."""

    synapse: int
    weight: float
    source: int


def built_in(name: str, **values: float) -> SynapseType:
    usual = {key.partition(".")[2]: value for key, value in _core.usual_values(name).items()}
    return SynapseType(ModFile(name, True), usual | values)


def with_contacts(
    cell: CableCell, contacts: Sequence[Contact]
) -> tuple[CableCell, list[Connection]]:
    """Built-in synapses add their inputs linearly, so the contacts on one node share one."""
    cell = flattened(cell) if cell.changes else cell
    placed, types, connections = list(cell.placed), [], []
    numbers: dict[object, int] = {}
    taken = set(cell.synapses)
    for index, ((cable, x), kind, weight, source) in enumerate(contacts):
        if isinstance(kind, SynapseType):
            if kind.mod.has("USEION"):
                # The ends of a section have no membrane, and so no ions.
                x = min(max(x, 1e-9), 1 - 1e-9)
            node = cable, cell.tree.cables[cable].node_at(x)
            key = index if kind.mod.text else (kind.mod.name, node, *kind.values.items())
            if key not in numbers:
                numbers[key] = number = len(placed)
                while (name := f"{kind.mod.name}[{number}]") in taken:
                    number += 1
                taken.add(name)
                placed.append(PlacedSynapse(name, kind.mod.name, node))
                types.append(kind)
            kind = numbers[key]
        connections.append(Connection(kind, weight, source))
    return _with_values(cell, placed, types), connections


def _with_values(
    cell: CableCell, placed: Sequence[PlacedSynapse], types: Sequence[SynapseType]
) -> CableCell:
    """`types` are those of the last of the `placed`."""
    n_old, given, mods = len(cell.placed), dict(cell.given), dict(cell.mod_files)
    for name in filter(is_of_synapses, cell.given.keys() - cell.global_names):
        given[name] = np.append(np.resize(given[name], n_old), np.full(len(types), np.nan))
    shared: dict[str, float] = {}
    for number, kind in enumerate(types, n_old):
        if mods.setdefault(kind.mod.name, kind.mod).code.split() != kind.mod.code.split():
            raise InputError(
                f"{cell.name} would have two different mechanisms named {kind.mod.name}; rename one"
            )
        for variable, value in kind.values.items():
            name = f"{kind.mod.name}.{variable}"
            given.setdefault(name, np.full(len(placed), np.nan))[number] = value
        for variable, value in kind.global_values.items():
            if shared.setdefault(name := f"{kind.mod.name}.{variable}", value) != value:
                raise InputError(
                    f"{name} is a GLOBAL, and so cannot be both {shared[name]:g} and {value:g}; "
                    "give it one value, or make it a RANGE variable"
                )
    given |= {name: np.array([value], float) for name, value in shared.items()}
    return dataclasses.replace(
        cell, mod_files=mods, placed=placed, given=given, global_names=cell.global_names | {*shared}
    )
