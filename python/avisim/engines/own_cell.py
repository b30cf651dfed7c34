"""Runs a cell that the user has built in this process's NEURON.

The runs happen in forked copies of the process, which leaves the user's model, clock, recordings
and settings as they were.
"""

import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

import numpy as np

from avisim import _core
from avisim.checks import Floats, as_threads
from avisim.engines.passive_job import Key
from avisim.engines.passive_neuron import Inputs
from avisim.errors import InputError, NeuronError
from avisim.nrn.loader import load_library
from avisim.processes import interrupts_held, process_pool
from avisim.progress import progress_bar

_RUNS_A_TASK = 20
# A forked copy finds the cell here, and replaces it with what it builds for its tasks.
_built: list[Any] = []


class OwnCell:
    """A synapse is a segment and its AMPA and NMDA weights. `settings` is an ICx Settings."""

    def __init__(
        self, soma: Any, synapses: Sequence[tuple[Any, float, float]], settings: Any
    ) -> None:
        for segment in [soma, *(segment for segment, _, _ in synapses)]:
            if not (hasattr(segment, "sec") and hasattr(segment, "x")):
                raise InputError(
                    f"{segment!r} is not a NEURON segment; give one, such as soma(0.5)"
                )
        self.soma, self.synapses, self.settings = soma, synapses, settings

    def median_voltages(
        self, rates_hz: Floats, keys: Sequence[Key], threads: int | None, progress: bool
    ) -> Floats:
        context = load_library().ParallelContext()
        workers = as_threads(threads) or _core.available_cores()
        tasks = [
            (rates_hz[i : i + _RUNS_A_TASK], keys[i : i + _RUNS_A_TASK])
            for i in range(0, len(keys), _RUNS_A_TASK)
        ]
        medians: list[float] = []
        # NEURON's own threads would not survive the fork.
        n_threads = int(context.nthread())
        if n_threads > 1:
            context.nthread(1)
        _built[:] = [self]
        try:
            with process_pool(workers, "fork") as pool:
                with interrupts_held(), warnings.catch_warnings():
                    warnings.filterwarnings("ignore", ".*multi-threaded.*fork")
                    answers = pool.map(_run, tasks)
                with progress_bar(len(keys), "neuron", "run", progress) as report:
                    for answer in answers:
                        medians += answer
                        report(len(medians))
        except (BrokenExecutor, RuntimeError):
            raise NeuronError("NEURON could not run your cell; see its messages above") from None
        finally:
            _built.clear()
            if n_threads > 1:
                context.nthread(n_threads)
        return np.array(medians)


def _build(cell: OwnCell) -> None:
    h = load_library()
    # A median over time needs even steps.
    h.CVode().active(False)
    h.dt = cell.settings.dt_ms or (h.dt if 0.001 <= h.dt <= 0.1 else 0.025)
    context = h.ParallelContext()
    context.set_maxstep(10)
    trace = h.Vector().record(cell.soma._ref_v, sec=cell.soma.sec)
    _built[:] = h, context, Inputs(h, cell.synapses, cell.settings), trace, cell.settings


def _run(task: tuple[Floats, Sequence[Key]]) -> list[float]:
    if isinstance(_built[0], OwnCell):
        _build(_built[0])
    h, context, inputs, trace, settings = _built
    medians = []
    for rates_hz, key in zip(*task, strict=True):
        inputs.set(rates_hz, key)
        h.finitialize(settings.e_pas)
        context.psolve(settings.duration_ms)
        medians.append(float(np.median(trace.as_numpy())))
    return medians
