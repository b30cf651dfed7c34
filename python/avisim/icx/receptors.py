"""Finds the type of synapse that an input is to have."""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from avisim.data.cable_cell import CableCell
from avisim.data.synapses import SynapseType, built_in
from avisim.errors import InputError, listed
from avisim.icx.settings import Settings
from avisim.nrn.mod_files import loaded_mechanisms
from avisim.nrn.synapse_types import declared_type, live_type, mod_file_at

# An input's synapses, each with a factor on the input's weight. A number is one of the cell's.
Receptors = tuple[tuple[SynapseType | int, float], ...]

_BUILT_IN = ("ExpSyn", "Exp2Syn", "AviNMDA")
# Typical of GABA-A receptors, and not measured in the owl's ICx.
_GABA = {"tau": 10, "e": -75}


def receptors_of(
    synapse: Any, values: Mapping[str, float], settings: Settings, cell: CableCell | None
) -> Receptors:
    named = {
        "ampa": built_in("ExpSyn", tau=settings.ampa_tau_ms),
        "nmda": built_in("AviNMDA", mg=settings.mg_mm),
        "gaba": built_in("ExpSyn", **_GABA),
    }
    synapse = settings.synapse if synapse is None else synapse
    if isinstance(synapse, str) and synapse == "both":
        if values:
            raise InputError('"both" takes no values; set ampa_tau_ms, mg_mm or nmda_ratio')
        return (named["ampa"], 1), (named["nmda"], settings.nmda_ratio)
    if isinstance(synapse, str | os.PathLike):
        kind = named.get(str(synapse)) or _named(os.fspath(synapse), cell)
    elif hasattr(synapse, "has_loc"):
        kind = live_type(synapse.hname().partition("[")[0], synapse)
    else:
        raise InputError(f'the synapse is {synapse!r}; give a name, such as "gaba" or "Exp2Syn"')
    if kind.mod.text and not kind.mod.has("NET_RECEIVE"):
        raise InputError(f"{kind.mod.name} has no NET_RECEIVE block, and so takes no spikes")
    return ((_with_values(kind, values, cell), 1),)


def _named(name: str, cell: CableCell | None) -> SynapseType:
    own = {n: mod for n, mod in cell.mod_files.items() if mod.is_point} if cell else {}
    if name in own and own[name].text:
        return declared_type(own[name])
    if name in _BUILT_IN:
        return built_in(name)
    if name.endswith(".mod"):
        return declared_type(mod_file_at(Path(name)))
    loaded = loaded_mechanisms(True) if "neuron" in sys.modules else []
    if name not in loaded:
        known = dict.fromkeys(["ampa", "nmda", "both", "gaba", *own, *_BUILT_IN])
        raise InputError(
            f"neither NEURON nor the cell has a synapse named {name!r}; give one of "
            f"{listed(known, 12)}, or the path of its mod file"
        )
    return live_type(name)


def _with_values(
    kind: SynapseType, values: Mapping[str, float], cell: CableCell | None
) -> SynapseType:
    known = [*kind.values, *kind.global_values]
    for name, value in values.items():
        if name not in known and (known or not kind.mod.has(re.escape(name))):
            raise InputError(
                f"{kind.mod.name} has no parameter {name!r}; it has {listed(known, 8)}"
            )
        if not kind.mod.text and name.startswith("tau") and value <= 0:
            raise InputError(f"{name} is {value:g}; give a time above 0, in ms")
    # The cell's own GLOBALs hold, unless the user sets them here.
    has_it = cell is not None and kind.mod.name in cell.mod_files
    shared = {
        n: values.get(n, x) for n, x in kind.global_values.items() if n in values or not has_it
    }
    own = {name: value for name, value in values.items() if name not in shared}
    return SynapseType(kind.mod, {**kind.values, **own}, shared)
