"""Copies the cell that a Python or hoc file builds, in a child process."""

import os
import re
import runpy
import signal
import sys
import traceback
from collections.abc import Collection
from inspect import ismodule
from pathlib import Path
from typing import Any, NamedTuple

from avisim.data.cable_cell import CableCell
from avisim.errors import InputError, listed, warn
from avisim.nrn.child import run_hoc
from avisim.nrn.hoc_sources import code_of, sources_of
from avisim.nrn.live_cell import cell_of
from avisim.nrn.loader import load_library
from avisim.nrn.regions import own_name, regions_of


class Request(NamedTuple):
    """`library` has the mod files beside it, if they are to be loaded."""

    path: Path
    name: str
    soma: str | None
    library: Path | None
    loads_ours: bool


class Answer(NamedTuple):
    """`files` are the others that the model is known to have run."""

    cell: CableCell
    files: list[Path]


def cell_in(request: Request) -> Answer:
    import neuron
    from neuron import h

    if request.library:
        h.nrn_load_dll(bytes(request.library))
        # They would be defined twice.
        neuron.load_mechanisms = lambda *_, **__: True
    if request.loads_ours:
        load_library()
    path, imported = request.path, set(sys.modules)
    if path.suffix == ".py":
        _kept = _run_python(h, path)
    else:
        h.load_file("stdrun.hoc")
        _kept = run_hoc(h, path, [code_of(text) for text in sources_of(path).values()])
    signal.alarm(0)
    sections = list(h.allsec())
    if not sections:
        raise InputError("leaves no section; build the cell, and keep it in a global variable")
    soma = _soma_among(sections, request.soma)
    if others := set(sections) - set(soma.wholetree()):
        names = listed([each.name() for each in sections if each in others])
        if not request.soma:
            raise InputError(
                f"its cell is in several pieces: {names} and {soma} are not connected. Connect "
                f"them, or take the soma's piece alone with FILE:soma={soma}"
            )
        warn(f"{request.name}: what is not connected to {soma} is left out: {names}.")
    return Answer(cell_of(soma(0.5), name=request.name), _files_run_by(path, imported))


def _files_run_by(path: Path, imported_before: Collection[str]) -> list[Path]:
    """The hoc files that it names, and the modules beside it that it imported."""
    modules = [sys.modules[name] for name in sys.modules.keys() - imported_before]
    files = [Path(vars(each).get("__file__") or "") for each in modules if ismodule(each)]
    own = [f for f in files if f.is_relative_to(path.parent) and "site-packages" not in f.parts]
    return sorted({*sources_of(path), *own} - {path})


def _run_python(h: Any, path: Path) -> object:
    """As a module first, so that a simulation under `if __name__ == "__main__"` does not run."""
    os.chdir(path.parent)
    sys.path.insert(0, str(path.parent))
    sys.argv = [path.name]
    try:
        kept = runpy.run_path(path.name, run_name=path.stem.replace("__main__", "model"))
        return kept if list(h.allsec()) else runpy.run_path(path.name, run_name="__main__")
    except SystemExit:
        raise InputError(
            "ends the process before its cell can be read; take out its exit"
        ) from None
    except Exception as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == path.name
        ]
        where = f" in line {lines[-1]}" if lines else ""
        raise InputError(f"stops{where} with {type(error).__name__}: {error}; mend it") from None


def _soma_among(sections: list[Any], name: str | None) -> Any:
    if name:
        named = [each for each in sections if each.name() == name]
        named = named or [
            s for s in sections if name in (own_name(s), re.sub(r"\[0\]$", "", own_name(s)))
        ]
        if len(named) != 1:
            names = listed([each.name() for each in named or sections], 8)
            raise InputError(f"has {len(named)} sections named {name}; name one of {names}")
        return named[0]
    somata = [each for each, region in regions_of(sections).items() if region == "soma"]
    if not somata and len(sections) > 1:
        names = listed([each.name() for each in sections], 8)
        raise InputError(f"has no section called soma among {names}; name it, as in FILE:soma=NAME")
    return max(somata or sections, key=lambda section: max(segment.diam for segment in section))
