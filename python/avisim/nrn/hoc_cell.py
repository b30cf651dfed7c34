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

from avisim.errors import InputError, gathered_notes, listed
from avisim.morphology import Morphology
from avisim.nrn.hoc_sources import (
    STAND_IN,
    code_of,
    copy_with_stand_ins,
    empty_mechanism,
    inserted_in,
    range_variables,
    sources_of,
)
from avisim.nrn.shapes import copy_of, note_biophysics

REQUEST, ANSWER = "request.pickle", "answer.pickle"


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
    stand_ins = [empty_mechanism(h, name) for name in sorted(missing) if not name.endswith("_ion")]
    # Cells often count on NEURON's standard library, which their model's main file loads.
    h.load_file("stdrun.hoc")
    path = request.path
    if missing:
        found = range_variables(missing, "\n".join(codes))
        ranges = {name for name in found if not h.name_declared(name)}
        stand_ins.append(empty_mechanism(h, STAND_IN, sorted(ranges)))
        path = copy_with_stand_ins(missing, ranges, sources, scratch / "cell")
    os.chdir(path.parent)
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
    cell = copy_of(sections, request.name, request.shown_path, request.scale, request.diam)
    note_biophysics(sections, request.shown_path, missing)
    return cell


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


def command() -> list[str]:
    return [sys.executable, "-P", "-c", f"import {__name__} as child; child.main()"]
