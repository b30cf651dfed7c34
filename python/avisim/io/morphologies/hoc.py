"""A cell in hoc, which is code: NEURON runs it in a child process."""

import os
import pickle
import signal
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path

from avisim.errors import InputError, warn
from avisim.interrupts import stops_deferred
from avisim.io.names import absolute, printable
from avisim.io.text import read_text
from avisim.morphology import Morphology
from avisim.nrn.hoc_cell import ANSWER, REQUEST, HocError, Request, command
from avisim.progress import progress_bar

TIME_LIMIT_S = 60
# At a prompt that nobody answers, NEURON asks again for ever.
_MOST_COMPLAINT_BYTES = 10**6
_CURE = "or build the cell in NEURON yourself, and give it to av.nrn.morphology_of"


def read_hoc(path: Path, scale: float | None, diam: float | None) -> Morphology:
    # It refuses a missing or binary file in the words of the other readers.
    read_text(path)
    request = Request(
        absolute(path), str(path), printable(path.stem), scale or 1, diam, TIME_LIMIT_S
    )
    with tempfile.TemporaryDirectory(prefix="avisim-hoc-") as folder:
        scratch = Path(folder)
        (scratch / REQUEST).write_bytes(pickle.dumps(request))
        status, complaint = _run_child(scratch)
        if status != 0 or not (scratch / ANSWER).exists():
            raise InputError(f"{path}: {_why_it_ended(status)}, {_CURE}{complaint}")
        answer: Morphology | InputError
        answer, notes = pickle.loads((scratch / ANSWER).read_bytes())
    if isinstance(answer, HocError):
        raise InputError(f"{path}: {answer}, {_CURE}{complaint}")
    if complaint and isinstance(answer, Morphology):
        warn(f"{path}: ran to its end, but may not have made all of its cell{complaint}")
    for note in notes:
        warn(note)
    if isinstance(answer, InputError):
        raise InputError(f"{path}: {answer}{complaint}")
    return answer


def _run_child(scratch: Path) -> tuple[int | None, str]:
    """Returns its exit status, or None if we ended it, and the start of what it complained of."""
    with ExitStack() as stack:
        errors = stack.enter_context((scratch / "errors.txt").open("w+", errors="replace"))
        with stops_deferred():
            child = subprocess.Popen(
                command(),
                cwd=scratch,
                env=os.environ | {"NEURON_MODULE_OPTIONS": "-nogui", "NEURON_INIT_MPI": "0"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                # Ctrl-C then reaches us alone, and we can end whatever the file has started.
                start_new_session=True,
            )
            stack.callback(_end, child)
        with progress_bar(TIME_LIMIT_S, "running hoc, until its time limit", "s") as report:
            for waited_s in count(1):
                with suppress(subprocess.TimeoutExpired):
                    child.wait(1)
                    break
                if os.fstat(errors.fileno()).st_size > _MOST_COMPLAINT_BYTES:
                    break
                report(min(waited_s, TIME_LIMIT_S))
        status = child.poll()
        _end(child)
        errors.seek(0)
        lines = [line.rstrip() for line in errors.read(1000).splitlines() if line.strip()]
    said = "".join(f"\n  {line}" for line in lines[:8])
    return status, said and f". NEURON said:{said}"


def _end(child: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL)
    child.wait()


def _why_it_ended(status: int | None) -> str:
    if status is None:
        return "made NEURON complain without end; take out any question that waits for an answer"
    if status == -signal.SIGALRM:
        return f"still ran after {TIME_LIMIT_S} s; take out its endless loop or its simulation"
    if status == 0:
        return "ended NEURON before its cell could be read; take out its quit()"
    return f"made NEURON fail with the status {status}; give a file that only builds the cell"
