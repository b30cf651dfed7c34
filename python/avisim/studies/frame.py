"""Runs a study's independent tasks on every core, and keeps each result as it comes."""

import hashlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from avisim.errors import AvisimError, gathered_notes, warn
from avisim.io.checkpoints import Checkpoints
from avisim.progress import progress_bar
from avisim.rows import Rows

# It must pickle, use one core, and return a tree of plain data and arrays.
Task = Callable[[], Any]


@dataclass(frozen=True)
class Outcome:
    findings: Rows
    tables: Mapping[str, Rows]
    data: Mapping[str, Any]


@dataclass(frozen=True)
class Plan:
    """`settings` holds all that the tasks depend on, with a `digest` for each large input."""

    settings: Mapping[str, Any]
    tasks: Mapping[str, Task]
    summarise: Callable[[Mapping[str, Any]], Outcome]


def digest(*contents: bytes) -> str:
    return "sha256:" + hashlib.sha256(b"".join(contents)).hexdigest()[:16]


def run_tasks(tasks: Mapping[str, Task], workers: int, checkpoints: Checkpoints) -> dict[str, Any]:
    """Every result is read back from its checkpoint, so a resumed run equals an unbroken one."""
    done = {name: found for name in tasks if (found := checkpoints.load(name)) is not None}
    if done:
        print(f"Resuming: {len(done)} of {len(tasks)} tasks are done.", file=sys.stderr)
    left = {name: task for name, task in tasks.items() if name not in done}
    try:
        with (
            progress_bar(len(left), "study", "task") as report,
            closing(_finished(left, min(workers, len(left)))) as finished,
        ):
            for count, (name, found) in enumerate(finished, 1):
                checkpoints.save(name, found)
                done[name] = checkpoints.load(name)
                report(count)
    except KeyboardInterrupt:
        if done:
            print(f"\n{len(done)} tasks are kept; the same command goes on.", file=sys.stderr)
        raise
    for name in tasks:
        for note in done[name]["notes"]:
            warn(note)
    return {name: done[name]["value"] for name in tasks}


def _finished(tasks: Mapping[str, Task], workers: int) -> Generator[tuple[str, Any], None, None]:
    if workers <= 1:
        yield from ((name, _run(task)) for name, task in tasks.items())
        return
    others = set(multiprocessing.active_children())
    # A forked worker would inherit threads' locks, and NEURON's state.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, initializer=_end_with_parent) as pool:
        try:
            # The workers inherit this mask, and so leave Ctrl-C to us even as they start.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                names = {pool.submit(_run, task): name for name, task in tasks.items()}
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            for future in as_completed(names):
                yield names.pop(future), future.result()
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            if isinstance(error, BrokenExecutor):
                raise AvisimError(
                    "a worker died, perhaps for lack of memory; run the same command to go on, "
                    "with fewer --workers if it happens again"
                ) from None
            raise


def _run(task: Task) -> dict[str, Any]:
    with gathered_notes(printed=False) as notes:
        return {"value": task(), "notes": notes}


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
