"""Which of a CableCell's values a fit changes, from words such as gbar_kdr.dendrite."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from avisim.clamp.parameters import ELECTRODE
from avisim.data.cable_cell import (
    CableCell,
    Change,
    flattened,
    is_of_synapses,
    parameter_and_where,
    with_changes,
)
from avisim.engines.cable import Wiring, known_names, obstacles_in
from avisim.engines.trials import fast_refinement
from avisim.errors import InputError, gathered_notes, listed, warn
from avisim.nrn.cache import MOD_FILES
from avisim.nrn.toolchain import SHARE

CONDUCTANCES = "conductances"
_OF_NEURON = {"cm": "uF/cm2", "Ra": "ohm cm", "celsius": "degC"}
_OF_NEURON |= dict.fromkeys(["e_pas", "el_hh", "ena", "ek"], "mV")
_OF_NEURON |= dict.fromkeys(["g_pas", "gnabar_hh", "gkbar_hh", "gl_hh"], "S/cm2")
_DENSITY_UNIT = re.compile(r"(S|mho|siemens)/(cm|um|micron)\^?2|cm/s(ec)?$")
_DENSITY_NAME = re.compile(r"g\w*(bar|max)")


class CellParameter(NamedTuple):
    """`label` is the user's word. `places` are segments or synapses, and empty for a GLOBAL."""

    name: str
    places: list[int]
    is_voltage: bool
    is_conductance: bool
    label: str


def parameters_of(
    cell: CableCell, free: Collection[str], others: Collection[str]
) -> list[CellParameter]:
    """`others` are fixed or bounded. The electrode's come last."""
    known, labels = known_names(cell), []
    densities = [name for name in cell.parameters if name in known and _is_density(cell, name)]
    for word in [*(free or [CONDUCTANCES, "cm", *ELECTRODE]), *others]:
        labels += (
            [n for n in densities if cell.value_of(n).any()] if word == CONDUCTANCES else [word]
        )
    places = {each: _places_of(cell, each, known) for each in labels if each not in ELECTRODE}
    found = [
        CellParameter(name, own, unit_of(cell, name) == "mV", name in densities, label)
        for label, (name, own) in _apart(places, {*free, *others}).items()
    ]
    apart = [Change(p.name, np.array([k]), tuple(p.places) or None) for k, p in enumerate(found, 1)]
    if obstacles := obstacles_in(with_changes(cell, apart)):
        raise InputError(
            f"with those values by region, {cell.name} would run only in NEURON: {obstacles[0]}. "
            "Free them for the whole cell"
        )
    found += [CellParameter(name, [], False, False, name) for name in ELECTRODE if name in labels]
    if not free and (usual := [each.label for each in found if each.label not in others]):
        warn(
            f"The fit frees {listed(usual, 30)}, and holds the other values of {cell.name}. Choose "
            "with --free (in Python, free=)."
        )
    return found


def fast_steps(cell: CableCell) -> float:
    """The factor on the fast engine's steps with which the cell agrees with NEURON."""
    with gathered_notes(printed=False) as notes:
        refinement, text = fast_refinement([cell], Wiring())
    if not refinement:
        raise InputError(
            f"{cell.name} runs only in NEURON, which is too slow for a fit. {text} `avisim "
            "inspect` lists the mechanisms at fault; replace them, or leave them out"
        )
    for note in notes:
        warn(note)
    return refinement


def cells_at(
    cell: CableCell, parameters: Sequence[CellParameter], values: Sequence[list[list[float]]]
) -> list[CableCell]:
    """Each cell has the values at each parameter's places.

    The first is an original, and so is compared with NEURON anew. The others are its variants.
    """
    changes = [
        [
            Change(p.name, np.array(x), tuple(p.places) or None)
            for p, x in zip(parameters, own, strict=False)
        ]
        for own in values
    ]
    first = flattened(with_changes(cell, changes[0]))
    return [first, *(with_changes(first, each) for each in changes[1:])]


def unit_of(cell: CableCell, name: str) -> str:
    """As its mod file declares it, or else empty."""
    if name.startswith("e") and f"{name[1:]}_style" in cell.given:
        return "mV"
    for mechanism, mod in cell.mod_files.items():
        own = re.fullmatch(rf"{mechanism}\.(\w+)\S*|(\w+)_{mechanism}(\[\d+\])?", name)
        if own and (mod.text or mechanism in MOD_FILES):
            text = mod.code or (SHARE / "mod" / MOD_FILES[mechanism]).read_text()
            declared = rf"\b{own[1] or own[2]}\b(?:\[\d+\])?\s*(?:=\s*[-+.\deE]+\s*)?\(([^()\n]*)\)"
            if unit := re.search(rf"\bPARAMETER\s*{{[^}}]*?{declared}", text):
                return re.sub(r"(?i)^(mv|millivolt)$", "mV", unit[1].strip())
    return _OF_NEURON.get(name, "")


def _is_density(cell: CableCell, name: str) -> bool:
    unit = unit_of(cell, name)
    is_dense = _DENSITY_UNIT.search(unit) if unit else _DENSITY_NAME.match(name)
    return bool(is_dense) and not is_of_synapses(name)


def _places_of(cell: CableCell, label: str, known: Collection[str]) -> tuple[str, list[int]]:
    name, where = parameter_and_where(cell, label)
    places = cell._places_of(name, where)
    if name == "v_init" or name not in known:
        raise InputError(f"{name} cannot be fitted, since no current depends on it; leave it out")
    return name, list(places or ())


def _apart(
    given: Mapping[str, tuple[str, list[int]]], named: Collection[str]
) -> dict[str, tuple[str, list[int]]]:
    """A word for a wider region leaves to a narrower one what that names."""
    left = {label: set(places) for label, (_, places) in given.items()}
    by_size = sorted(given, key=lambda label: (len(left[label]), label not in named))
    for narrow, wide in combinations(by_size, 2):
        (name, inner), (other, outer) = given[narrow], given[wide]
        if name == other and {*inner} & {*outer}:
            left[wide] -= {*inner}
            if not {*inner} <= {*outer} or (not left[wide] and wide in named):
                raise InputError(f"{narrow} and {wide} name the same places; leave one out")
    return {
        label: (name, sorted(left[label]))
        for label, (name, places) in given.items()
        if left[label] or not places
    }
