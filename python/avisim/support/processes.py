"""Worker processes that leave Ctrl-C to their parent, and never outlive it.

Each has a pipe of its own, which closes when it dies. The workers of a ProcessPoolExecutor share
one, so that pool waits for ever on the rest of an answer whose worker was killed while sending it.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from avisim.support.interrupts import stops_deferred

Item = TypeVar("Item")
Found = TypeVar("Found")
# Waits for a worker to end, and gives its exit code.
_Join = Callable[[], int | None]


class WorkerDiedError(Exception):
    """A worker ended without its answer to the item at this place."""

    def __init__(self, place: int, exit_code: int | None) -> None:
        self.place, self.exit_code = place, exit_code


class Spawn(NamedTuple):
    """Each worker is a new Python, which never runs the user's script.

    By default it starts in our folder. `environment` is added to ours.
    """

    folder: Path | None = None
    environment: Mapping[str, str] = {}


@contextmanager
def in_processes(
    work: Callable[[Item], Found],
    items: Iterable[Item],
    n_workers: int,
    start: Spawn | Literal["fork"],
) -> Iterator[Iterator[tuple[int, Found]]]:
    """Gives each item's place and `work(item)`, as they end. A fork does not pickle `work`."""
    with ExitStack() as stack:
        joins = {}
        for _ in range(n_workers):
            ours, theirs = multiprocessing.Pipe()
            stack.enter_context(ours)
            with theirs, stops_deferred(), _interrupts_held():
                joins[ours] = stack.enter_context(
                    _forked(work, theirs) if start == "fork" else _spawned(start, theirs)
                )
        for pipe in [] if start == "fork" else joins:
            with suppress(ConnectionError):
                pipe.send(work)
        yield _answers(joins, items)


@contextmanager
def _forked(work: Callable[[Any], Any], pipe: Connection) -> Iterator[_Join]:
    worker = multiprocessing.get_context("fork").Process(target=_serve_forked, args=(work, pipe))
    worker.start()

    def join() -> int | None:
        worker.join()
        return worker.exitcode

    try:
        yield join
    finally:
        worker.kill()
        worker.join()


@contextmanager
def _spawned(start: Spawn, pipe: Connection) -> Iterator[_Join]:
    """Not by multiprocessing, which lets no daemon, such as a Dask worker, start a process."""
    search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
    code = f"from {__name__} import serve_spawned; serve_spawned({pipe.fileno()})"
    with subprocess.Popen(
        [sys.executable, "-P", "-c", code],
        stdin=subprocess.PIPE,
        pass_fds=[pipe.fileno()],
        cwd=start.folder,
        env={**os.environ, "PYTHONPATH": search_path, **start.environment},
    ) as worker:
        try:
            yield worker.wait
        finally:
            worker.kill()
            worker.wait()


def _answers(joins: Mapping[Any, _Join], items: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    waiting = enumerate(items)
    busy: dict[Any, int] = {}

    def feed(pipe: Any) -> None:
        request = next(waiting, None)
        # A death shows when the answer is read.
        with suppress(ConnectionError):
            pipe.send(request)
        if request is not None:
            busy[pipe] = request[0]

    for pipe in joins:
        feed(pipe)
    while busy:
        answers = []
        for pipe in wait(busy):
            answers.append(_receive(pipe, busy.pop(pipe), joins[pipe]))
            feed(pipe)
        yield from answers
    for join in joins.values():
        join()


def _receive(pipe: Any, place: int, join: _Join) -> tuple[int, Any]:
    try:
        answer: tuple[int, Any] | Exception = pipe.recv()
    except (EOFError, OSError):
        raise WorkerDiedError(place, join()) from None
    if isinstance(answer, Exception):
        raise answer
    return answer


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """New processes inherit this, and so ignore Ctrl-C even as they start."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def serve_spawned(descriptor: int) -> None:
    # Or else a program that the worker starts would keep the pipe open after its death.
    os.set_inheritable(descriptor, False)
    # Its input ends when the parent does.
    parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    pipe = Connection(descriptor)
    with suppress(EOFError):
        _serve(pipe.recv(), pipe, parent)


def _serve_forked(work: Callable[[Any], Any], pipe: Connection) -> None:
    # A fork inherits its parent's handler.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parent = multiprocessing.parent_process()
    assert parent
    _serve(work, pipe, parent.sentinel)


def _serve(work: Callable[[Any], Any], pipe: Connection, parent: int) -> None:
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    with suppress(EOFError, OSError):
        for place, item in iter(pipe.recv, None):
            try:
                pipe.send((place, work(item)))
            except Exception as error:
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
                pipe.send(error)


def _end_with(parent: int) -> None:
    wait([parent])
    os._exit(1)
