"""Loads our mechanisms and templates, and those of a cell, into this process's NEURON."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from avisim.data.cable_cell import CableCell
from avisim.errors import InputError, NeuronError
from avisim.nmodl.equations import equations_of
from avisim.nmodl.source import ModFile
from avisim.nrn.cache import MOD_FILES, built_library, library_with
from avisim.nrn.mod_files import NEURONS_OWN, loaded_mechanisms, loaded_source
from avisim.nrn.toolchain import SHARE


class UntrustedError(InputError):
    """A stored cell's mod file is more than equations."""


def load_mechanisms() -> None:
    """Makes our mechanisms and hoc templates known to NEURON. It is safe to call again.

    The first call on a machine compiles them into a cache. Those that NEURON has already loaded,
    from a model that has its own copies, are used as they are.
    """
    load_library()


def imported_neuron() -> Any:
    """Returns NEURON's `h`."""
    try:
        from neuron import h
    except ImportError as error:
        raise NeuronError(f"NEURON does not import ({error}); run `pip install neuron`") from None
    return h


def build_for(cell: CableCell) -> None:
    """Compiles what a new NEURON will need, so that workers do not each find a fault."""
    if own := _own_files(cell):
        _library_for(cell, own, lambda _: False)
    if _needs_ours(cell):
        built_library([name for name in MOD_FILES if name not in {mod.name for mod in own}])


def load_for(cell: CableCell) -> Any:
    """Returns NEURON's `h`, with every mechanism of the cell."""
    h = imported_neuron()
    if missing := [
        mod for mod in _own_files(cell) if mod.name not in loaded_mechanisms(mod.is_point)
    ]:
        h.nrn_load_dll(bytes(_library_for(cell, missing, h.name_declared)))
    if _needs_ours(cell):
        load_library()
    for name, mod in cell.mod_files.items():
        if name not in loaded_mechanisms(mod.is_point):
            raise NeuronError(f"NEURON could not load the mechanism {name}; see its messages above")
        if mod.text and loaded_source(name, mod.is_point).code.split() != mod.code.split():
            raise InputError(
                f"this NEURON has another mechanism named {name} than {cell.name} has; build the "
                "cell in a new process, in a folder without compiled mechanisms"
            )
    return h


def _own_files(cell: CableCell) -> list[ModFile]:
    return [mod for mod in cell.mod_files.values() if mod.text and mod.name not in NEURONS_OWN]


def _needs_ours(cell: CableCell) -> bool:
    return bool(cell.tree.loops) or any(
        n in MOD_FILES and not m.text for n, m in cell.mod_files.items()
    )


def _library_for(cell: CableCell, mods: list[ModFile], is_declared: Callable[[str], bool]) -> Path:
    for mod in () if cell.is_trusted else mods:
        if mod.has_c or equations_of(mod).obstacle:
            raise UntrustedError(
                f"{mod.file} in the stored cell {cell.name} has C code, or more than equations, "
                "which NEURON would run. If you trust its source, open it with read_cell(..., "
                "trust=True), or as --cell FILE:trust=true."
            )
    return library_with(mods, lambda name: name in MOD_FILES or is_declared(name))


def load_library(library: Path | None = None) -> Any:
    """Returns NEURON's `h`."""
    h = imported_neuron()

    def missing() -> list[str]:
        return [name for name in MOD_FILES if not h.name_declared(name)]

    # NEURON reports success when a load fails, and can crash on a second load: probe the names.
    if names := missing():
        library = library or built_library(names)
        h.nrn_load_dll(bytes(library))  # NEURON refuses a str that is not ASCII.
        if missing():
            raise NeuronError(f"NEURON could not load {library}; delete its folder and try again")
    templates = sorted((SHARE / "hoc").glob("Avi*.hoc"))
    if unloaded := [each for each in templates if not h.name_declared(each.stem)]:
        # A script may then load_file any of them by name, as it would in an exported folder.
        searched = [os.environ.get("HOC_LIBRARY_PATH", ""), str(SHARE / "hoc")]
        os.environ["HOC_LIBRARY_PATH"] = os.pathsep.join(filter(None, searched))
    for template in unloaded:
        h.xopen(bytes(template))
    return h
