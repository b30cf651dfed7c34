"""A cell in hoc, which is code: NEURON runs it in a child process."""

from pathlib import Path

from avisim.data.morphology import Morphology
from avisim.errors import InputError, warn
from avisim.io.children import run_in_child
from avisim.io.names import absolute, printable
from avisim.io.text import read_text
from avisim.nrn.child import HocError
from avisim.nrn.hoc_cell import Request, shape_in

TIME_LIMIT_S = 60
_CURE = "or build the cell in NEURON yourself, and give it to av.nrn.morphology_of"


def read_hoc(path: Path, scale: float | None, diam: float | None) -> Morphology:
    # It refuses a missing or binary file in the words of the other readers.
    read_text(path)
    request = Request(absolute(path), str(path), printable(path.stem), scale or 1, diam)
    answer, notes, ended, complaint = run_in_child(shape_in, request, TIME_LIMIT_S)
    if ended:
        raise InputError(f"{path}: {ended}, {_CURE}{complaint}")
    if isinstance(answer, HocError):
        raise InputError(f"{path}: {answer}, {_CURE}{complaint}")
    if complaint and isinstance(answer, Morphology):
        warn(f"{path}: ran to its end, but may not have made all of its cell{complaint}")
    for note in notes:
        warn(note)
    if isinstance(answer, InputError):
        raise InputError(f"{path}: {answer}{complaint}")
    return answer
