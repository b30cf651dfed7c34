"""Loads our mechanisms and templates into this process's NEURON."""

from pathlib import Path
from typing import Any

from avisim.errors import NeuronError
from avisim.nrn.cache import built_library
from avisim.nrn.toolchain import SHARE

_MECHANISMS = ["avi_na", "avi_kht", "avi_ka", "avi_klt", "avi_ih", "AviSTRF"]
_MECHANISMS += ["AviNMDA", "AviICcl", "AviSpikeSource", "avi_icx_fit"]


def load_mechanisms() -> None:
    """Makes our mechanisms and hoc templates known to NEURON. It is safe to call again.

    The first call on a machine compiles them into a cache.
    """
    load_library()


def load_library(library: Path | None = None) -> Any:
    """Returns NEURON's `h`."""
    try:
        from neuron import h
    except ImportError as error:
        raise NeuronError(f"NEURON does not import ({error}); run `pip install neuron`") from None

    def missing() -> list[str]:
        return [name for name in _MECHANISMS if not h.name_declared(name)]

    # NEURON reports success when a load fails, and can crash on a second load: probe the names.
    if missing() == _MECHANISMS:
        library = library or built_library()
        h.nrn_load_dll(bytes(library))  # NEURON refuses a str that is not ASCII.
        if missing():
            raise NeuronError(f"NEURON could not load {library}; delete its folder and try again")
    elif missing():
        raise NeuronError(
            f"NEURON holds some of avisim's mechanisms but not {', '.join(missing())}; remove the "
            "avi_*.mod files from your own model, and compile it again"
        )
    for template in sorted((SHARE / "hoc").glob("*.hoc")):
        if not h.name_declared(template.stem):
            h.xopen(bytes(template))
    return h
