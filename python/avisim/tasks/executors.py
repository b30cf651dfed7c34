"""Where tasks run: here, in a pool of processes, on Dask, or on any executor."""

import logging
import multiprocessing
import sys
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import contextmanager
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypedDict

from avisim import _core
from avisim.errors import AvisimError, InputError, gathered_notes
from avisim.support.optional import optional
from avisim.support.processes import Spawn, WorkerDiedError, in_processes
from avisim.support.progress import bars_hidden

# It must pickle, and return a tree of plain data and arrays.
Task = Callable[[], Any]
# A number of local processes, a Dask scheduler's address, or an executor, such as a Dask Client.
Workers = int | str | Executor
_Named = tuple[str, Task]
_CONNECT_S = 15
# Tasks are handed over as others end, since each may hold a cell's sounds.
_WAITING_A_THREAD = 2
_WAITING_IF_UNKNOWN = 64
_DIED = (
    "a worker died, perhaps for lack of memory; run the same command to go on, with fewer "
    "--workers if it happens again"
)


class Ended(TypedDict):
    value: Any
    notes: list[str]


class TaskKilledError(AvisimError):
    def __init__(self, message: str, task: str = "") -> None:
        super().__init__(message)
        self.task = task


def finished(tasks: Iterable[_Named], workers: Workers) -> Generator[tuple[str, Ended], None, None]:
    """Each task's name and outcome, as it ends. A task is taken only when there is room for it."""
    run, tasks = partial(_run, _core.version()), iter(tasks)
    try:
        if isinstance(workers, str):
            with _client_of(workers) as client:
                yield from _on_dask(run, tasks, client)
        elif isinstance(workers, getattr(sys.modules.get("distributed"), "Client", ())):
            yield from _on_dask(run, tasks, workers)
        elif not isinstance(workers, int):
            yield from _on_executor(run, tasks, workers)
        elif workers <= 1 or multiprocessing.current_process().daemon:
            # A daemon, such as a Dask worker, has only its own share of the cores.
            yield from ((name, run(task)) for name, task in tasks)
        else:
            yield from _in_processes(run, tasks, workers)
    except BrokenExecutor:
        raise AvisimError(_DIED) from None
    except CancelledError:
        raise AvisimError(
            "the executor cancelled a task, as Dask does when it loses its scheduler; start it "
            "again, and run the same command to go on"
        ) from None


def _in_processes(
    run: Callable[[Task], Ended], tasks: Iterator[_Named], n_workers: int
) -> Iterator[tuple[str, Ended]]:
    names = []

    def unnamed() -> Iterator[Task]:
        for name, task in tasks:
            names.append(name)
            yield task

    try:
        # A forked worker would inherit threads' locks, and NEURON's state.
        with in_processes(run, unnamed(), n_workers, Spawn()) as ended:
            yield from ((names[place], found) for place, found in ended)
    except WorkerDiedError as error:
        raise TaskKilledError(_DIED, names[error.place]) from None


def _on_executor(
    run: Callable[[Task], Ended], tasks: Iterator[_Named], executor: Executor
) -> Iterator[tuple[str, Ended]]:
    if not hasattr(executor, "submit"):
        raise InputError(
            f"the executor is a {type(executor).__name__}; give one of concurrent.futures, or a "
            "Dask Client"
        )
    room = _WAITING_A_THREAD * getattr(executor, "_max_workers", _WAITING_IF_UNKNOWN)
    names: dict[Future[Ended], str] = {}
    try:
        while True:
            for name, task in islice(tasks, room - len(names)):
                names[executor.submit(run, task)] = name
            if not names:
                return
            for future in wait(names, return_when=FIRST_COMPLETED).done:
                yield names.pop(future), future.result()
    finally:
        for future in names:
            future.cancel()


@contextmanager
def _client_of(address: str) -> Iterator[Any]:
    distributed = optional("distributed")
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); check the address"
        ) from None
    # With its scheduler lost, it logs tracebacks that say nothing as it sends, and as it closes.
    with _silenced("distributed.batched"):
        try:
            yield client
        finally:
            with _silenced("distributed.client"):
                client.close()


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    log = logging.getLogger(name)
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was_disabled


def _on_dask(
    run: Callable[[Task], Ended], tasks: Iterator[_Named], client: Any
) -> Iterator[tuple[str, Ended]]:
    """Dask tells of a lost scheduler in many ways, or not at all, so this asks the client."""
    distributed = optional("distributed")
    ended: SimpleQueue[str] = SimpleQueue()
    futures: dict[str, Any] = {}

    def submit() -> None:
        # Workers may join at any time, and a cluster that adapts starts them for waiting tasks.
        room = _WAITING_A_THREAD * (sum(client.nthreads().values()) + 4)
        for name, task in islice(tasks, max(room - len(futures), 0)):
            with warnings.catch_warnings():
                # A task carries its sounds, and Dask's advice about that is not for our users.
                warnings.filterwarnings("ignore", "Sending large graph")
                futures[name] = client.submit(run, task, pure=False)
            futures[name].add_done_callback(lambda _, name=name: ended.put(name))

    try:
        submit()
        while futures:
            try:
                name = ended.get(timeout=1)
            except Empty:
                if client.status != "running":
                    raise CancelledError from None
            else:
                yield name, futures.pop(name).result()
                submit()
    except distributed.KilledWorker:
        raise TaskKilledError(
            "one task killed several Dask workers, perhaps for lack of memory; give them "
            "more, and run the same command to go on",
            name,
        ) from None
    except Exception as error:
        lost = isinstance(error, CancelledError | distributed.comm.CommClosedError)
        if not lost and client.status == "running":
            raise
        raise AvisimError(
            "the Dask scheduler went away, or cancelled our tasks; run the command again, with "
            "another scheduler or with none, to go on"
        ) from None
    finally:
        for future in futures.values():
            future.release()


def _run(version: str, task: Task) -> Ended:
    if version != _core.version():
        raise AvisimError(
            f"a worker has avisim {_core.version()}, not {version}; install the same on all"
        )
    with gathered_notes(printed=False) as notes, bars_hidden():
        return {"value": task(), "notes": notes}
