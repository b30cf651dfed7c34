"""The mod files behind the mechanisms that this process's NEURON has loaded."""

import re
from pathlib import PurePath

from avisim import _core
from avisim.nmodl.source import ModFile
from avisim.nrn.cache import MOD_FILES
from avisim.nrn.toolchain import SHARE

# The mechanisms that every NEURON has, and which make a current.
NEURONS_OWN = ("pas", "fastpas", "hh", "ExpSyn", "Exp2Syn", "AlphaSynapse")


def loaded_mechanisms(is_point: bool) -> list[str]:
    from neuron import h

    kinds, name, names = h.MechanismType(int(is_point)), h.ref(""), []
    for number in range(int(kinds.count())):
        kinds.select(number)
        kinds.selected(name)
        names.append(name[0])
    return names


def loaded_source(name: str, is_point: bool) -> ModFile:
    from neuron import h

    kind = h.MechanismType(int(is_point))
    kind.select(name)
    text = re.sub(r"\r\n?", "\n", kind.code())
    return ModFile(
        name, is_point, PurePath(kind.file()).name, text, bool(getattr(h, f"usetable_{name}", 1))
    )


def mod_file_of(name: str, is_point: bool) -> ModFile:
    """It has no text if the core has the same equations."""
    found = loaded_source(name, is_point)
    if name in _core.built_in_mechanisms() and found.uses_tables:
        ours = (SHARE / "mod" / MOD_FILES[name]).read_text() if name in MOD_FILES else found.text
        if ours.split() == found.text.split():
            return ModFile(name, is_point)
    return found
