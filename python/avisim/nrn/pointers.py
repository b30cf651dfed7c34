"""Finds what the POINTER variables of a live cell point to, so that NEURON can build it again."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from avisim.data.cable_cell import CableCell, Pointer
from avisim.errors import InputError
from avisim.nmodl.source import ModFile
from avisim.nrn.variables import ASSIGNED, PARAMETER, STATE, variables_of

# A variable's name and the number of its segment or synapse, by what NEURON prints for its address.
_Addresses = dict[str, tuple[str, int]]


def _address_of(owner: Any, name: str) -> str | None:
    """None if it is not set, as when the mod file's own C uses it."""
    with suppress(AttributeError, ValueError, RuntimeError, TypeError):
        text = repr(getattr(owner, f"_ref_{name}"))
        return text.partition(" val=")[0] if "row=" in text else None
    return None


def _pointers_of(mod: ModFile) -> list[str]:
    lists = re.findall(r"\bPOINTER\s+(\w+(?:\s*,\s*\w+)*)", mod.code)
    return [name for each in lists for name in re.findall(r"\w+", each)]


def _names_in(mechanism: str, mods: Mapping[str, ModFile]) -> Iterator[str]:
    pointers = _pointers_of(mods[mechanism]) if mechanism in mods else []
    for kind in (PARAMETER, ASSIGNED, STATE):
        for name in variables_of(mechanism, kind):
            if name.removesuffix(f"_{mechanism}") not in pointers:
                yield name


def _addresses_in(
    segments: list[Any], synapses: list[Any], mods: Mapping[str, ModFile]
) -> _Addresses:
    names: dict[str, list[str]] = {}

    def names_of(mechanism: str) -> list[str]:
        if mechanism not in names:
            names[mechanism] = list(_names_in(mechanism, mods))
        return names[mechanism]

    found = {}
    for number, segment in enumerate(segments):
        for name in ["v", *(name for each in segment for name in names_of(each.name()))]:
            found[_address_of(segment, name) or ""] = name, number
    for number, synapse in enumerate(synapses):
        kind = synapse.hname().partition("[")[0]
        for name in names_of(kind):
            found[_address_of(synapse, name) or ""] = f"{kind}.{name}", number
    return found


def _mods_of(segments: list[Any]) -> dict[str, ModFile]:
    from avisim.nrn.mod_files import mod_file_of

    names = {each.name() for segment in segments for each in segment if not each.is_ion()}
    return {name: mod_file_of(name, False) for name in names}


def with_outside_pointers(
    synapses: list[Any], mods: Mapping[str, ModFile], segments: list[Any]
) -> list[str]:
    """The synapses that follow something outside the cell, as old files' follow a transmitter."""
    pointers = {kind: _pointers_of(mod) for kind, mod in mods.items()}
    owners = [
        (each, name) for each in synapses for name in pointers[each.hname().partition("[")[0]]
    ]
    inside = _addresses_in(segments, synapses, {**_mods_of(segments), **mods}) if owners else {}
    found = []
    for synapse, name in owners:
        if (address := _address_of(synapse, name)) and address not in inside:
            if "Voltage" in address:
                raise InputError(
                    f"{synapse.hname()}.{name} points to the voltage of another cell, as a gap "
                    "junction's does; avisim runs one cell, so delete it first"
                )
            found.append(synapse.hname())
    return list(dict.fromkeys(found))


def pointers_in(cell: CableCell, segments: list[Any], synapses: list[Any]) -> list[Pointer]:
    owners = [
        (f"{name}_{mechanism}", segments[i], f"{name}_{mechanism}", i)
        for mechanism, cables in cell.painted.items()
        for name in _pointers_of(cell.mod_files[mechanism])
        for i in cell.tree.segments_of(cables)
    ]
    for i, (_, kind, _) in enumerate(cell.placed):
        owners += [
            (f"{kind}.{name}", synapses[i], name, i) for name in _pointers_of(cell.mod_files[kind])
        ]
    inside = _addresses_in(segments, synapses, cell.mod_files) if owners else {}
    found = []
    for stored_as, owner, name, number in owners:
        if address := _address_of(owner, name):
            if address not in inside:
                raise InputError(
                    f"the POINTER {stored_as} at {owner} points outside the cell, as a gap "
                    "junction's does; avisim runs one cell, so take that mechanism out"
                )
            found.append(Pointer(stored_as, number, *inside[address]))
    return found
