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

_MOST_TRIALS_AT_ONCE = 32
_MOST_STEPS_AT_ONCE = 3_000_000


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


def _batches(steps_per_frame: list[int], n_frames: list[int], threads: int) -> list[list[int]]:
    """Most of a NEURON step is overhead for one small cell, so trials run side by side."""
    largest = min(_MOST_TRIALS_AT_ONCE, -(-len(n_frames) // threads))
    batches: list[list[int]] = []
    for trial in sorted(range(len(n_frames)), key=lambda i: (steps_per_frame[i], n_frames[i])):
        room = min(largest, _MOST_STEPS_AT_ONCE // (steps_per_frame[trial] * n_frames[trial]))
        last = batches[-1] if batches else []
        if last and len(last) < room and steps_per_frame[last[0]] == steps_per_frame[trial]:
            last.append(trial)
        else:
            batches.append([trial])
    return batches


def simulate_neuron(
    trials: Any,
    cells: Sequence[CMCell],
    frame_ms: float,
    options: Options,
    threads: int,
    report: Progress,
) -> list[Any]:
    trials.validate(options)
    n_frames = [len(trials.checked_current(trial)) for trial in range(len(cells))]
    steps_per_frame = {
        cell: _core.steps_per_frame(frame_ms, options.dt_ms or _core.default_dt_ms(cell) / 2)
        for cell in set(cells)
    }
    threads = threads or _core.available_cores()
    batches = _batches([steps_per_frame[cell] for cell in cells], n_frames, threads)
    library = built_library()
    results: dict[int, Any] = {}
    waiting = iter(batches)
    lock = threading.Lock()

    def feed(worker: _Worker) -> None:
        while True:
            with lock:
                batch = next(waiting, None)
            if batch is None:
                return
            pairs = [(cells[trial], trials.checked_current(trial)) for trial in batch]
            answers = worker.run(pairs, frame_ms, steps_per_frame[cells[batch[0]]], options)
            results.update(zip(batch, answers, strict=True))

    n_workers = min(threads, len(batches))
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
