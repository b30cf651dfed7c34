"""The child process that runs a hoc file, and stores the cell that it makes.

A hoc file can redefine names, crash or quit, so it must never run in the user's own NEURON.
"""

import os
import pickle
import re
import signal
import sys
from pathlib import Path
from typing import Any, NamedTuple

from avisim.errors import InputError, gathered_notes, listed, warn
from avisim.morphology import Morphology
from avisim.nrn.hoc_sources import code_of, copy_without, inserted_in, sources_of
from avisim.nrn.shapes import copy_of

REQUEST, ANSWER = "request.pickle", "answer.pickle"
_DEFAULT_RA, _DEFAULT_CM = 35.4, 1


class HocError(InputError):
    """NEURON has printed the reason."""


class Request(NamedTuple):
    path: Path
    shown_path: str
    name: str
    scale: float
    diam: float | None
    seconds: int


def main() -> None:
    """Starts in a scratch folder, where NEURON finds no compiled mechanisms to load."""
    scratch = Path.cwd()
    request = pickle.loads((scratch / REQUEST).read_bytes())
    answer: Morphology | InputError
    with gathered_notes(printed=False) as notes:
        try:
            answer = _cell_of(request, scratch)
        except InputError as error:
            answer = error
    (scratch / ANSWER).write_bytes(pickle.dumps((answer, notes)))


def _cell_of(request: Request, scratch: Path) -> Morphology:
    from neuron import h

    # The alarm ends an endless loop even if the parent has been killed.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(request.seconds)
    sources = sources_of(request.path)
    codes = [code_of(text) for text in sources.values()]
    for file, code in zip(sources, codes, strict=True):
        if not code.isascii():
            # NEURON would take it for the end of the file, without a word.
            raise InputError(
                f"{file.name} has a byte order mark, or another character outside its comments "
                "that is not ASCII; save it as plain ASCII"
            )
    missing = {name for code in codes for name in inserted_in(code) if not h.name_declared(name)}
    path = copy_without(missing, sources, scratch / "cell") if missing else request.path
    os.chdir(path.parent)
    # Cells often count on NEURON's standard library, which their model's main file loads.
    h.load_file("stdrun.hoc")
    try:
        h.xopen(os.fsencode(path.name))
    except RuntimeError:
        raise HocError("hoc stopped at an error; mend it") from None
    # Its sections live as long as it does.
    _instance = _instance_if_needed(h, codes)
    signal.alarm(0)
    sections = list(h.allsec())
    if not sections:
        raise InputError("makes no section; give the file that creates the cell")
    _note_biophysics(sections, missing, request.shown_path)
    return copy_of(sections, request.name, request.shown_path, request.scale, request.diam)


def _instance_if_needed(h: Any, codes: list[str]) -> Any:
    """A file that only defines a template leaves it to others to make the cell."""
    if any(section.parentseg() is not None or section.cell() for section in h.allsec()):
        return None
    for code in [codes[0], "\n".join(codes[1:])]:
        templates = re.findall(r"\bbegintemplate\s+(\w+)(.*?)\bendtemplate\b", code, re.S)
        names = [n for n, body in templates if re.search(r"\bcreate\b", body) and hasattr(h, n)]
        if not names:
            continue
        cure = f"end the file with the lines `objref cell` and `cell = new {names[0]}(...)`"
        if len(names) > 1:
            raise InputError(f"defines the cells {listed(names)}, and makes none; {cure}")
        try:
            return getattr(h, names[0])()
        except RuntimeError:
            raise HocError(
                f"{names[0]} failed when it was made without arguments; mend it or {cure}"
            ) from None
    return None


def _note_biophysics(sections: list[Any], missing: set[str], path: str) -> None:
    found = {each.name() for section in sections for each in section(0.5)} | missing
    found = {name for name in found if not name.endswith("_ion")} - ({"pas"} if missing else set())
    segments = [segment for section in sections for segment in section.allseg()]
    found |= {p.hname().partition("[")[0] for each in segments for p in each.point_processes()}
    if found or any(s.Ra != _DEFAULT_RA or s(0.5).cm != _DEFAULT_CM for s in sections):
        names = f" ({listed(sorted(found), 8)})" if found else ""
        warn(f"{path}: only the shape is taken, and not Ra, cm, the leak or any mechanism{names}.")


def command() -> list[str]:
    return [sys.executable, "-P", "-c", f"import {__name__} as child; child.main()"]
