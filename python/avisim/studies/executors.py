"""Where tasks run: here, in a pool of processes, on Dask, or on any executor."""

import logging
import sys
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, as_completed
from contextlib import contextmanager
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from avisim import _core
from avisim.errors import AvisimError, InputError, gathered_notes
from avisim.optional import optional
from avisim.processes import WorkerDiedError, in_processes

# It must pickle, use one core, and return a tree of plain data and arrays.
Task = Callable[[], Any]
# A number of local processes, a Dask scheduler's address, or an executor, such as a Dask Client.
Workers = int | str | Executor
_CONNECT_S = 15


def finished(tasks: Mapping[str, Task], workers: Workers) -> Generator[tuple[str, Any], None, None]:
    """Each task's name, with its `value` and `notes`, as it ends."""
    run = partial(_run, _core.version())
    try:
        if isinstance(workers, str):
            with _client_of(workers) as client:
                yield from _on_dask(run, tasks, client)
        elif isinstance(workers, getattr(sys.modules.get("distributed"), "Client", ())):
            yield from _on_dask(run, tasks, workers)
        elif not isinstance(workers, int):
            yield from _on_executor(run, tasks, workers)
        elif min(workers, len(tasks)) <= 1:
            yield from ((name, run(task)) for name, task in tasks.items())
        else:
            names = list(tasks)
            # A forked worker would inherit threads' locks, and NEURON's state.
            with in_processes(run, list(tasks.values()), workers, "spawn") as ended:
                yield from ((names[place], found) for place, found in ended)
    except (BrokenExecutor, WorkerDiedError):
        raise AvisimError(
            "a worker died, perhaps for lack of memory; run the same command to go on, with "
            "fewer --workers if it happens again"
        ) from None
    except CancelledError:
        raise AvisimError(
            "the executor cancelled a task, as Dask does when it loses its scheduler; start it "
            "again, and run the same command to go on"
        ) from None


def _on_executor(
    run: Callable[[Task], Any], tasks: Mapping[str, Task], executor: Executor
) -> Iterator[tuple[str, Any]]:
    if not hasattr(executor, "submit"):
        raise InputError(
            f"the executor is a {type(executor).__name__}; give one of concurrent.futures, or a "
            "Dask Client"
        )
    names = {executor.submit(run, task): name for name, task in tasks.items()}
    try:
        for future in as_completed(names):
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
    try:
        yield client
    finally:
        # Closed while it looks for a lost scheduler, it logs a traceback that says nothing.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            client.close()
        finally:
            log.disabled = was_disabled


def _on_dask(
    run: Callable[[Task], Any], tasks: Mapping[str, Task], client: Any
) -> Iterator[tuple[str, Any]]:
    """Dask tells of a lost scheduler in many ways, or not at all, so this asks the client."""
    distributed = optional("distributed")
    ended: SimpleQueue[str] = SimpleQueue()
    futures = {}
    try:
        for name, task in tasks.items():
            futures[name] = client.submit(run, task, pure=False)
            futures[name].add_done_callback(lambda _, name=name: ended.put(name))
        while futures:
            try:
                name = ended.get(timeout=1)
            except Empty:
                if client.status != "running":
                    raise CancelledError from None
            else:
                yield name, futures.pop(name).result()
    except distributed.KilledWorker:
        raise AvisimError(
            "one task killed several Dask workers, perhaps for lack of memory; give them "
            "more, and run the same command to go on"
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


def _run(version: str, task: Task) -> dict[str, Any]:
    if version != _core.version():
        raise AvisimError(
            f"a worker has avisim {_core.version()}, not {version}; install the same on all"
        )
    with gathered_notes(printed=False) as notes:
        return {"value": task(), "notes": notes}
