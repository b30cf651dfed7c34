"""Runs independent tasks, and keeps each result as it comes."""

import hashlib
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from avisim.errors import AvisimError, InputError, warn
from avisim.store.checkpoints import Checkpoints
from avisim.support.progress import progress_bar
from avisim.tasks.executors import Task, TaskKilledError, Workers, finished


@dataclass(frozen=True)
class Failure:
    """What a task gives in place of its result. It is not kept, so a later run tries again."""

    error: AvisimError


def digest(*contents: bytes) -> str:
    return "sha256:" + hashlib.sha256(b"".join(contents)).hexdigest()[:16]


def run_tasks(
    tasks: Mapping[str, Task], workers: Workers, checkpoints: Checkpoints
) -> dict[str, Any]:
    """Every task's result. The first error stops them all."""
    _complete(list(tasks), tasks.__getitem__, workers, checkpoints, "task", None)
    return {name: _result_of(name, checkpoints) for name in tasks}


def run_each(
    names: Sequence[str],
    task_of: Callable[[str], Task],
    workers: Workers,
    checkpoints: Checkpoints,
    unit: str,
) -> Iterator[Any]:
    """Each task's result or Failure, in order. Only the tasks that are running are in memory."""
    failures: dict[str, Failure] = {}
    _complete(
        names, lambda name: partial(_try, task_of(name)), workers, checkpoints, unit, failures
    )
    return (failures.get(name) or _result_of(name, checkpoints) for name in names)


def _try(task: Task) -> Any:
    try:
        return task()
    except InputError as error:
        return Failure(InputError(str(error)))
    except MemoryError:
        return Failure(AvisimError("it ran out of memory; try it with fewer --workers"))
    except Exception as error:
        return Failure(AvisimError(f"it met an unexpected {error!r}; run it alone to see where"))


def _complete(
    names: Sequence[str],
    task_of: Callable[[str], Task],
    workers: Workers,
    checkpoints: Checkpoints,
    unit: str,
    failures: dict[str, Failure] | None,
) -> None:
    """Without `failures` to fill, a task that kills its worker stops the run."""
    left = {name: None for name in names if checkpoints.load(name) is None}
    n_kept = n_resumed = len(names) - len(left)
    if n_resumed:
        print(f"Resuming: {n_resumed} of {len(names)} {unit}s are done.", file=sys.stderr)
    try:
        with progress_bar(len(left), f"{unit}s", unit) as report:
            while left:
                tasks = ((name, task_of(name)) for name in list(left))
                now = min(workers, len(left)) if isinstance(workers, int) else workers
                try:
                    # After a death, even the last task must stay out of this process.
                    with closing(finished(tasks, workers if failures else now)) as ended:
                        for name, found in ended:
                            if failures is not None and isinstance(found["value"], Failure):
                                failures[name] = found["value"]
                            else:
                                checkpoints.save(name, found)
                                n_kept += 1
                            del left[name]
                            report(len(names) - n_resumed - len(left))
                except TaskKilledError as error:
                    if failures is None:
                        raise
                    died = "its worker died, perhaps for lack of memory; try it alone"
                    failures[error.task] = Failure(AvisimError(died))
                    del left[error.task]
    except (KeyboardInterrupt, AvisimError):
        if n_kept and checkpoints.lasting:
            print(f"\n{n_kept} {unit}s are kept; the same command goes on.", file=sys.stderr)
        raise


def _result_of(name: str, checkpoints: Checkpoints) -> Any:
    """It is read back from its checkpoint, so that a resumed run equals an unbroken one."""
    found = checkpoints.load(name)
    for note in found["notes"]:
        warn(note)
    return found["value"]
