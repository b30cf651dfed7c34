"""Loads our mechanisms and templates into this process's NEURON."""

import os
from pathlib import Path
from typing import Any

from avisim.errors import NeuronError
from avisim.nrn.cache import MOD_FILES, built_library
from avisim.nrn.toolchain import SHARE


def load_mechanisms() -> None:
    """Makes our mechanisms and hoc templates known to NEURON. It is safe to call again.

    The first call on a machine compiles them into a cache. Those that NEURON has already loaded,
    from a model that has its own copies, are used as they are.
    """
    load_library()


def load_library(library: Path | None = None) -> Any:
    """Returns NEURON's `h`."""
    try:
        from neuron import h
    except ImportError as error:
        raise NeuronError(f"NEURON does not import ({error}); run `pip install neuron`") from None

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
