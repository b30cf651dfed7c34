"""Runs functions in other processes' NEURON.

NEURON has one model and one clock a process. Workers use every core, and leave whatever the caller
has built untouched.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from avisim.cable_cell import CableCell
from avisim.errors import AvisimError, NeuronError
from avisim.nrn.cache import built_library, cache_root
from avisim.nrn.loader import build_for, imported_neuron, load_library
from avisim.progress import Progress


def run_in_neuron(
    function: Callable[..., Any],
    tasks: Iterable[tuple[Any, ...]],
    n_workers: int,
    report: Progress,
    cell: CableCell | None = None,
) -> list[Any]:
    """Gives `function(h, *task)` for each task. Tasks are made only as workers come free.

    NEURON has our mechanisms, unless the tasks build a `cell`, which loads what it needs.
    """
    if cell:
        build_for(cell)
    library = None if cell else built_library()
    answers: dict[int, Any] = {}
    waiting = enumerate(tasks)
    lock = threading.Lock()

    def feed(worker: _Worker) -> None:
        while True:
            with lock:
                number, task = next(waiting, (0, None))
            if task is None:
                return
            answers[number] = worker.run(function, task)

    with contextlib.ExitStack() as stack:
        workers = []
        for _ in range(n_workers):
            workers.append(_Worker(library))
            stack.callback(workers[-1].close)
        pool = stack.enter_context(ThreadPoolExecutor(n_workers))
        for worker in workers:
            stack.callback(worker.kill)
        running = {pool.submit(feed, worker) for worker in workers}
        while running:
            ended, running = wait(running, timeout=0.1, return_when=FIRST_EXCEPTION)
            for feeder in ended:
                feeder.result()
            report(len(answers))
    return [answers[number] for number in range(len(answers))]


class _Worker:
    def __init__(self, library: Path | None) -> None:
        search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        self._process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-c",
                f"from {__name__} import serve; serve()",
                str(library or ""),
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # NEURON would load any mechanisms in the caller's folder.
            cwd=Path(__file__).parent,
            env=os.environ
            | {
                "NEURON_MODULE_OPTIONS": "-nogui",
                "PYTHONPATH": search_path,
                "AVISIM_CACHE": str(cache_root()),
            },
            # Ctrl-C goes to the caller alone, which then ends the workers.
            process_group=0,
        )

    def run(self, *request: object) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise NeuronError(
                f"NEURON stopped with exit code {self._process.wait()}; see its messages above, "
                "and `avisim info` for the state of the mechanisms"
            ) from None
        if isinstance(answer, AvisimError):
            raise answer
        return answer

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._process.__exit__(None, None, None)


def serve() -> None:
    """A worker's life: it answers requests until its input closes."""
    # NEURON prints to stdout, so the answers go out on a private copy of it.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    h = load_library(Path(sys.argv[1])) if sys.argv[1] else imported_neuron()
    while True:
        try:
            function, task = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            answer = function(h, *task)
        except AvisimError as error:
            answer = error
        pickle.dump(answer, answers)
        answers.flush()
