"""Where tasks run: here, in a pool of processes, on Dask, or on any executor."""

from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import contextmanager, nullcontext
from typing import Any

from avisim import _core
from avisim.errors import AvisimError, InputError, gathered_notes
from avisim.optional import optional
from avisim.processes import interrupts_held, process_pool

# It must pickle, use one core, and return a tree of plain data and arrays.
Task = Callable[[], Any]
# A number of local processes, a Dask scheduler's address, or an executor.
Workers = int | str | Executor
_CONNECT_S = 15


def finished(tasks: Mapping[str, Task], workers: Workers) -> Generator[tuple[str, Any], None, None]:
    """Each task's name, with its `value` and `notes`, as it ends."""
    if isinstance(workers, int) and min(workers, len(tasks)) <= 1:
        yield from ((name, _run(task, _core.version())) for name, task in tasks.items())
        return
    with _executor(workers, len(tasks)) as executor:
        with interrupts_held() if isinstance(workers, int) else nullcontext():
            names = {
                executor.submit(_run, task, _core.version()): name for name, task in tasks.items()
            }
        try:
            for future in as_completed(names):
                yield names.pop(future), future.result()
        except BrokenExecutor:
            raise AvisimError(
                "a worker died, perhaps for lack of memory; run the same command to go on, with "
                "fewer --workers if it happens again"
            ) from None
        finally:
            for future in [] if isinstance(workers, int) else names:
                future.cancel()


@contextmanager
def _executor(workers: Workers, n_tasks: int) -> Iterator[Executor]:
    if isinstance(workers, int):
        # A forked worker would inherit threads' locks, and NEURON's state.
        with process_pool(min(workers, n_tasks), "spawn") as pool:
            yield pool
    elif isinstance(workers, str):
        with _dask(workers) as cluster:
            yield cluster
    else:
        yield workers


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


def _run(task: Task, version: str) -> dict[str, Any]:
    if version != _core.version():
        raise AvisimError(
            f"a worker has avisim {_core.version()}, not {version}; install the same on all"
        )
    with gathered_notes(printed=False) as notes:
        return {"value": task(), "notes": notes}
