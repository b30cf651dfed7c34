"""Where tasks run: here, in a pool of processes, on Dask, or on any executor."""

from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import contextmanager
from functools import partial
from typing import Any

from avisim import _core
from avisim.errors import AvisimError, InputError, gathered_notes
from avisim.optional import optional
from avisim.processes import WorkerDiedError, in_processes

# It must pickle, use one core, and return a tree of plain data and arrays.
Task = Callable[[], Any]
# A number of local processes, a Dask scheduler's address, or an executor.
Workers = int | str | Executor
_CONNECT_S = 15


def finished(tasks: Mapping[str, Task], workers: Workers) -> Generator[tuple[str, Any], None, None]:
    """Each task's name, with its `value` and `notes`, as it ends."""
    run = partial(_run, _core.version())
    try:
        if isinstance(workers, str):
            with _dask(workers) as cluster:
                yield from _on_executor(run, tasks, cluster)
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


def _on_executor(
    run: Callable[[Task], Any], tasks: Mapping[str, Task], executor: Executor
) -> Iterator[tuple[str, Any]]:
    names = {executor.submit(run, task): name for name, task in tasks.items()}
    try:
        for future in as_completed(names):
            yield names.pop(future), future.result()
    finally:
        for future in names:
            future.cancel()


@contextmanager
def _dask(address: str) -> Iterator[Executor]:
    distributed = optional("distributed")
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); check the address"
        ) from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except distributed.KilledWorker:
            raise AvisimError(
                "one task killed several Dask workers, perhaps for lack of memory; give them "
                "more, and run the same command to go on"
            ) from None


def _run(version: str, task: Task) -> dict[str, Any]:
    if version != _core.version():
        raise AvisimError(
            f"a worker has avisim {_core.version()}, not {version}; install the same on all"
        )
    with gathered_notes(printed=False) as notes:
        return {"value": task(), "notes": notes}
