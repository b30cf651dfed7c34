"""The child process that runs a user's model file, and stores what it makes.

Such a file can redefine names, crash or quit, so it must never run in the user's own NEURON.
"""

import os
import pickle
import re
import signal
from pathlib import Path
from typing import Any

from avisim.errors import InputError, gathered_notes, listed

REQUEST, ANSWER = "request.pickle", "answer.pickle"


class HocError(InputError):
    """NEURON has printed the reason."""


def main() -> None:
    scratch = Path.cwd()
    function, request, seconds = pickle.loads((scratch / REQUEST).read_bytes())
    # The alarm ends an endless loop even if the parent has been killed.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(seconds)
    with gathered_notes(printed=False) as notes:
        try:
            answer = function(request)
        except InputError as error:
            answer = error
    (scratch / ANSWER).write_bytes(pickle.dumps((answer, notes)))


def run_hoc(h: Any, path: Path, codes: list[str]) -> Any:
    """Returns an instance that was made of its template, whose sections live as long as it does."""
    os.chdir(path.parent)
    try:
        h.xopen(os.fsencode(path.name))
    except RuntimeError:
        raise HocError("hoc stopped at an error; mend it") from None
    return _instance_if_needed(h, codes)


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
