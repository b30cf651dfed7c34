"""Which variables a cell has to record, and where NEURON keeps them."""

import dataclasses
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from avisim import _core
from avisim.data.cable_cell import CableCell, is_of_synapses
from avisim.data.mesh import Place
from avisim.engines.cable import SYNAPTIC_CURRENT, Probe
from avisim.errors import InputError, listed
from avisim.nmodl.declarations import Declarations
from avisim.nmodl.equations import equations_of
from avisim.nmodl.source import ModFile, UntranslatableError
from avisim.nrn.cables import BuiltCell
from avisim.nrn.variables import reference_to


class _Variables(NamedTuple):
    """A mechanism's, by NEURON's names. `currents` has the sign that makes each outward."""

    states: list[str]
    of_ions: list[str]
    currents: dict[str, int]


@lru_cache(maxsize=256)
def _variables_of(mod: ModFile) -> _Variables:
    if mod.text:
        try:
            file = Declarations(mod, skips_c=True)
        except UntranslatableError as error:
            raise InputError(f"only the voltage can be recorded at {mod.located(error)}") from None
        states = [file.neuron_name(each) for each in file.states if each not in file.written]
        ions, currents = file.ions, {name: sign for name, (_, sign) in file.currents.items()}
    else:
        (states, ions), currents = _core.states_and_ions(mod.name, ""), {"i": 1}
        # The engines solve this one in different terms.
        states = [] if mod.name == "AviNMDA" else states
    return _Variables(states, [x for i in ions for x in (f"{i}i", f"{i}o", f"e{i}")], currents)


def split_site(site: Any) -> tuple[Any, Any]:
    """A site without its variable, and that variable."""
    has_variable = isinstance(site, tuple | list) and len(site) == 3
    return (site[:2], site[2]) if has_variable else (site, "v")


def probe_at(cell: CableCell, name: str, place: Place) -> Probe:
    """Of a variable of the segment at that place, or of the synapses on it.

    "i_syn" is the current of them all. "ExpSyn.i" and "ExpSyn.g" are summed over those of one kind,
    and "ExpSyn[0].i" is of one synapse.
    """
    if name == "v":
        return Probe("v", place)
    segment, found = cell.tree.segment_at(place), {"v": Probe("v", place)}
    of_synapses: dict[tuple[str, str], list[int]] = {}
    for mechanism in (each for each, cables in cell.painted.items() if place[0] in cables):
        states, of_ions, _ = _variables_of(cell.mod_files[mechanism])
        found |= {each: Probe(each, place) for each in [*of_ions, *states]}
    for index, (own_name, kind, where) in enumerate(cell.placed):
        if cell.tree.segment_at(where) == segment:
            states, of_ions, _ = _variables_of(cell.mod_files[kind])
            found |= {each: Probe(each, place) for each in of_ions}
            variables = {"i": SYNAPTIC_CURRENT} | {each.partition(".")[2]: each for each in states}
            words = [(f"{a}.{b}", each) for a in (kind, own_name) for b, each in variables.items()]
            for word in dict.fromkeys([(SYNAPTIC_CURRENT, SYNAPTIC_CURRENT), *words]):
                of_synapses.setdefault(word, []).append(index)
    found |= {word: Probe(each, place, tuple(at)) for (word, each), at in of_synapses.items()}
    if not isinstance(name, str) or name not in found:
        cable = cell.tree.cables[place[0]]
        raise InputError(
            f"{cell.name} has no {name!r} to record at {cable.name}"
            f"({cable.from_parent(place[1]):.3g}); there it has {listed(found, 40)}"
        )
    return found[name]


def untranslated(cell: CableCell, probes: Iterable[Probe]) -> list[str]:
    """The probed states that the fast engine does without, as when no current depends on them."""
    names, missing = {probe.name for probe in probes}, []
    for mod in cell.mod_files.values():
        if mod.text and (text := equations_of(mod).text):
            kept = _core.states_and_ions(mod.name, text)[0]
            missing += sorted(names.intersection(_variables_of(mod).states).difference(kept))
    return missing


def with_currents_shown(cell: CableCell, probes: Iterable[Probe]) -> CableCell:
    """NEURON hides the current that a synapse gives an ion, unless its file calls that RANGE."""
    mod_files = dict(cell.mod_files)
    probed = (i for probe in probes if probe.name == SYNAPTIC_CURRENT for i in probe.synapses)
    for mod in {mod_files[cell.placed[i].mechanism] for i in probed}:
        if mod.text and (hidden := _hidden_currents(mod)):
            ranges = rf"\g<0> RANGE {', '.join(hidden)} "
            text = re.sub(r"\bNEURON\s*\{", ranges, mod.text)
            mod_files[mod.name] = dataclasses.replace(mod, text=text)
    return cell if mod_files == cell.mod_files else dataclasses.replace(cell, mod_files=mod_files)


@lru_cache(maxsize=256)
def _hidden_currents(mod: ModFile) -> list[str]:
    file = Declarations(mod, skips_c=True)
    return [name for name in file.currents if name not in file.ranges]


def terms_of(probe: Probe, cell: CableCell, built: BuiltCell) -> list[tuple[Any, int]]:
    """References to the NEURON variables whose sum it is, each with its sign."""
    synapses = list(built.synapses.values())
    if probe.name == SYNAPTIC_CURRENT:
        return [
            (reference_to(synapses[i], name), sign)
            for i in probe.synapses
            for name, sign in _variables_of(
                cell.mod_files[cell.placed[i].mechanism]
            ).currents.items()
        ]
    if is_of_synapses(probe.name):
        variable = probe.name.partition(".")[2]
        return [(reference_to(synapses[i], variable), 1) for i in probe.synapses]
    if probe.name == "v":
        return [(built.segment(probe.place)._ref_v, 1)]
    return [(reference_to(built.segments[cell.tree.segment_at(probe.place)], probe.name), 1)]
