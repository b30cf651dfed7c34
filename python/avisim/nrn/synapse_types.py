"""The type of synapse that a mod file declares, or that this process's NEURON has loaded."""

import re
from pathlib import Path
from typing import Any

from avisim.data.synapses import SynapseType, built_in
from avisim.errors import InputError
from avisim.nmodl.declarations import Declarations
from avisim.nmodl.source import ModFile, UntranslatableError
from avisim.nrn.mod_files import loaded_mechanisms, mod_file_of
from avisim.nrn.variables import GLOBAL, PARAMETER, read_variable, variables_of


def mod_file_at(path: Path) -> ModFile:
    try:
        text = path.read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    found = re.search(r"\bPOINT_PROCESS\s+(\w+)", ModFile("", True, text=text).code)
    if not found:
        raise InputError(f"{path}: declares no POINT_PROCESS; give the mod file of a synapse")
    mod = ModFile(found[1], True, path.name, text)
    if mod.has("INCLUDE"):
        raise InputError(f"{path}: includes other files; load it in NEURON, and give its name")
    return mod


def declared_type(mod: ModFile) -> SynapseType:
    """With the values that NEURON gives a new one, as far as the file can be read without it."""
    try:
        variables = Declarations(mod, skips_c=True).variables
    except UntranslatableError:
        return SynapseType(mod)
    given = {name: each for name, each in variables.items() if each.kind == "parameter"}
    used = {name: each for name, each in variables.items() if not each.hidden} | given
    return SynapseType(
        mod,
        {name: each.usual for name, each in used.items() if not each.is_global},
        {name: each.usual for name, each in given.items() if each.is_global},
    )


def live_type(name: str, instance: Any = None) -> SynapseType:
    from neuron import h

    if h.MechanismType(1).is_artificial(loaded_mechanisms(True).index(name)):
        raise InputError(f"{name} is an artificial cell, and no synapse; give a POINT_PROCESS")
    mod = mod_file_of(name, True)
    kind = declared_type(mod) if mod.text else built_in(name)
    shared = {
        variable.replace(f"_{name}", ""): read_variable(h, variable)
        for variable in variables_of(name, GLOBAL)
    }
    values = {v: read_variable(instance, v) for v in variables_of(name, PARAMETER) if instance}
    return SynapseType(
        mod, {**kind.values, **values}, {v: shared.get(v, x) for v, x in kind.global_values.items()}
    )
