"""Runs a user's model file, which is code, in a child process with its own NEURON."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from avisim.nrn import child
from avisim.nrn.cache import cache_root
from avisim.support.interrupts import stops_deferred
from avisim.support.progress import progress_bar

# At a prompt that nobody answers, NEURON asks again for ever.
_MOST_COMPLAINT_BYTES = 10**6


class Outcome(NamedTuple):
    """`answer` is what the function returned, or its InputError, or None if the child `ended`.

    `complaint` is the start of what NEURON complained of, as the end of a message.
    """

    answer: Any
    notes: list[str]
    ended: str
    complaint: str


def run_in_child(function: Callable[[Any], Any], request: object, seconds: int) -> Outcome:
    """The function starts in a scratch folder, where NEURON finds no mechanisms to load."""
    with tempfile.TemporaryDirectory(prefix="avisim-child-") as folder:
        scratch = Path(folder)
        (scratch / child.REQUEST).write_bytes(pickle.dumps((function, request, seconds)))
        status, complaint = _run(scratch, seconds)
        if status != 0 or not (scratch / child.ANSWER).exists():
            return Outcome(None, [], _why_it_ended(status, seconds), complaint)
        answer, notes = pickle.loads((scratch / child.ANSWER).read_bytes())
    return Outcome(answer, notes, "", complaint)


def _run(scratch: Path, seconds: int) -> tuple[int | None, str]:
    """Returns its exit status, or None if we ended it, and the start of what it complained of."""
    with ExitStack() as stack:
        errors = stack.enter_context((scratch / "errors.txt").open("w+", errors="replace"))
        with stops_deferred():
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"import {child.__name__} as child; child.main()"],
                cwd=scratch,
                env=os.environ
                | {
                    "NEURON_MODULE_OPTIONS": "-nogui",
                    "NEURON_INIT_MPI": "0",
                    "MPLBACKEND": "Agg",
                    "AVISIM_CACHE": str(cache_root()),
                },
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                # Ctrl-C then reaches us alone, and we can end whatever the file has started.
                start_new_session=True,
            )
            stack.callback(_end, process)
        with progress_bar(seconds, "running the file, until its time limit", "s") as report:
            for waited_s in count(1):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(1)
                    break
                if os.fstat(errors.fileno()).st_size > _MOST_COMPLAINT_BYTES:
                    break
                report(min(waited_s, seconds))
        status = process.poll()
        _end(process)
        errors.seek(0)
        lines = [line.rstrip() for line in errors.read(1000).splitlines() if line.strip()]
    said = "".join(f"\n  {line}" for line in lines[:8])
    return status, said and f". NEURON said:{said}"


def _end(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _why_it_ended(status: int | None, seconds: int) -> str:
    if status is None:
        return "made NEURON complain without end; take out any question that waits for an answer"
    if status == -signal.SIGALRM:
        return f"still ran after {seconds} s; take out its endless loop or its simulation"
    if status == 0:
        return "ended NEURON before its cell could be read; take out its quit()"
    return f"made NEURON fail with the status {status}; give a file that only builds the cell"
