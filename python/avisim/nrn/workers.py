"""Runs functions in other processes' NEURON.

NEURON has one model and one clock a process. Workers use every core, and leave whatever the caller
has built untouched.
"""

import os
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any

from avisim.data.cable_cell import CableCell
from avisim.errors import NeuronError
from avisim.nrn.cache import built_library, cache_root
from avisim.nrn.loader import build_for, imported_neuron, load_library
from avisim.support.processes import Spawn, WorkerDiedError, in_processes
from avisim.support.progress import Progress


def run_in_neuron(
    function: Callable[..., Any],
    tasks: Iterable[tuple[Any, ...]],
    n_workers: int,
    report: Progress,
    cell: CableCell | None = None,
) -> list[Any]:
    """Gives `function(h, *task)` for each task. Tasks are made only as workers come free.

    NEURON has our mechanisms, unless the tasks build a `cell`, which loads what it needs.
    """
    if cell:
        build_for(cell)
    work = partial(_run, None if cell else built_library(), function)
    # NEURON would load any mechanisms in the caller's folder.
    start = Spawn(
        Path(__file__).parent,
        {"NEURON_MODULE_OPTIONS": "-nogui", "AVISIM_CACHE": str(cache_root())},
    )
    answers: dict[int, Any] = {}
    try:
        with in_processes(work, tasks, n_workers, start) as ended:
            for place, answer in ended:
                answers[place] = answer
                report(len(answers))
    except (WorkerDiedError, RuntimeError) as error:
        how = f" with exit code {error.exit_code}" if isinstance(error, WorkerDiedError) else ""
        raise NeuronError(
            f"NEURON stopped{how}; see its messages above, and `avisim info` for the state of the "
            "mechanisms"
        ) from None
    return [answers[place] for place in range(len(answers))]


def _run(library: Path | None, function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
    return function(_neuron(library), *task)


@cache
def _neuron(library: Path | None) -> Any:
    # What NEURON prints must not mix with a command's own output.
    os.dup2(2, 1)
    return load_library(library) if library else imported_neuron()
