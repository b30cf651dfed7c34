"""The neuron engine.

NEURON has one model and one clock a process, so the trials run in worker processes. That uses every
core, and leaves whatever the caller has built in NEURON untouched.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from avisim import _core
from avisim.cells import CMCell
from avisim.engines.options import Options
from avisim.errors import InputError, NeuronError
from avisim.nrn.cache import built_library
from avisim.progress import Progress


class _Worker:
    def __init__(self, library: Path) -> None:
        search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-m", "avisim.engines.neuron_worker", str(library)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # NEURON would load any mechanisms in the caller's folder.
            cwd=library.parent,
            env=os.environ | {"NEURON_MODULE_OPTIONS": "-nogui", "PYTHONPATH": search_path},
            # Ctrl-C goes to the caller alone, which then ends the workers.
            process_group=0,
        )

    def run(self, *task: object) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(task, self._process.stdin)
            self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise NeuronError(
                f"NEURON stopped with exit code {self._process.wait()}; see its messages above, "
                "and `avisim info` for the state of the mechanisms"
            ) from None
        if isinstance(answer, InputError):
            raise answer
        return answer

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._process.__exit__(None, None, None)


def simulate_neuron(
    trials: Any,
    cells: Sequence[CMCell],
    frame_ms: float,
    options: Options,
    threads: int,
    report: Progress,
) -> list[Any]:
    trials.validate(options)
    for trial in range(len(cells)):
        trials.checked_current(trial)
    library = built_library()
    results: dict[int, Any] = {}
    waiting = iter(range(len(cells)))
    lock = threading.Lock()

    def feed(worker: _Worker) -> None:
        while True:
            with lock:
                trial = next(waiting, None)
            if trial is None:
                return
            results[trial] = worker.run(
                cells[trial], trials.checked_current(trial), frame_ms, options
            )

    n_workers = min(threads or _core.available_cores(), len(cells))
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
            report(len(results))
    return [results[trial] for trial in range(len(cells))]
