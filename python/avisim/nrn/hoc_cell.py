"""Reads the shape of the cell that a hoc file makes, in a child process."""

import signal
from pathlib import Path
from typing import NamedTuple

from avisim.errors import InputError
from avisim.morphology import Morphology
from avisim.nrn.child import run_hoc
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


class Request(NamedTuple):
    path: Path
    shown_path: str
    name: str
    scale: float
    diam: float | None


def shape_in(request: Request) -> Morphology:
    from neuron import h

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
        path = copy_with_stand_ins(missing, ranges, sources, Path.cwd() / "cell")
    _instance = run_hoc(h, path, codes)
    signal.alarm(0)
    sections = list(h.allsec())
    if not sections:
        raise InputError("makes no section; give the file that creates the cell")
    cell = copy_of(sections, request.name, request.shown_path, request.scale, request.diam)
    note_biophysics(sections, request.shown_path, missing)
    return cell
