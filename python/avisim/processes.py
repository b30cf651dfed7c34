"""Worker processes that leave Ctrl-C to their parent, and never outlive it.

Each has a pipe of its own, which closes when it dies. The workers of a ProcessPoolExecutor share
one, so that pool waits for ever on the rest of an answer whose worker was killed while sending it.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any, Literal, TypeVar

from avisim.interrupts import stops_deferred

Item = TypeVar("Item")
Found = TypeVar("Found")
_STARTING = threading.Lock()


class WorkerDiedError(Exception):
    """A worker ended without its answer to the item at this place."""

    def __init__(self, place: int) -> None:
        self.place = place


@contextmanager
def in_processes(
    work: Callable[[Item], Found],
    items: Iterable[Item],
    n_workers: int,
    method: Literal["fork", "spawn"],
) -> Iterator[Iterator[tuple[int, Found]]]:
    """Gives each item's place and `work(item)`, as they end. A fork does not pickle `work`."""
    context: Any = multiprocessing.get_context(method)
    if method == "spawn":
        # Left to the first worker's start, this would undo `_interrupts_held`.
        resource_tracker.ensure_running()
    with ExitStack() as stack:
        workers = {}
        for _ in range(n_workers):
            ours, theirs = context.Pipe()
            stack.enter_context(ours)
            workers[ours] = context.Process(target=_serve, args=(work, theirs))
            stack.callback(_kill, workers[ours])
            with theirs, stops_deferred(), _interrupts_held(), _script_hidden(method):
                workers[ours].start()
        yield _answers(workers, items)


def _answers(workers: dict[Any, Any], items: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    waiting = enumerate(items)
    busy: dict[Any, int] = {}

    def feed(pipe: Any) -> None:
        request = next(waiting, None)
        # A death shows when the answer is read.
        with suppress(ConnectionError):
            pipe.send(request)
        if request is not None:
            busy[pipe] = request[0]

    for pipe in workers:
        feed(pipe)
    while busy:
        answers = []
        for pipe in wait(busy):
            answers.append(_receive(pipe, busy.pop(pipe)))
            feed(pipe)
        yield from answers
    for worker in workers.values():
        worker.join()


def _receive(pipe: Any, place: int) -> tuple[int, Any]:
    try:
        answer: tuple[int, Any] | Exception = pipe.recv()
    except (EOFError, OSError):
        raise WorkerDiedError(place) from None
    if isinstance(answer, Exception):
        raise answer
    return answer


def _kill(worker: Any) -> None:
    if worker.pid is not None:
        worker.kill()
        worker.join()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """New processes inherit this, and so ignore Ctrl-C even as they start."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def _script_hidden(method: str) -> Iterator[None]:
    """A spawned worker would run the user's script again, which none of our work needs."""
    with _STARTING:
        script = sys.modules["__main__"]
        if method == "spawn":
            sys.modules["__main__"] = ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = script


def _serve(work: Callable[[Any], Any], pipe: Connection) -> None:
    # A fork inherits its parent's handler.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        for place, item in iter(pipe.recv, None):
            try:
                pipe.send((place, work(item)))
            except Exception as error:
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
                pipe.send(error)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
