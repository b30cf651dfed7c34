"""Runs a cell that the user has built in this process's NEURON.

The runs happen in forked copies of the process, which leaves the user's model, clock, recordings
and settings as they were.
"""

import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from avisim import _core
from avisim.checks import Floats, as_threads
from avisim.engines.passive_job import Key
from avisim.engines.passive_neuron import Inputs
from avisim.errors import InputError, NeuronError
from avisim.nrn.loader import load_library
from avisim.nrn.sections import is_segment
from avisim.processes import WorkerDiedError, in_processes
from avisim.progress import progress_bar

_RUNS_A_TASK = 20


class OwnCell:
    """A synapse is a segment and its AMPA and NMDA weights. `settings` is an ICx Settings."""

    def __init__(
        self, soma: Any, synapses: Sequence[tuple[Any, float, float]], settings: Any
    ) -> None:
        for segment in [soma, *(segment for segment, _, _ in synapses)]:
            if not is_segment(segment):
                raise InputError(
                    f"{segment!r} is not a NEURON segment; give one, such as soma(0.5)"
                )
        tree = set(soma.sec.wholetree())
        for segment, _, _ in synapses:
            if segment.sec not in tree:
                raise InputError(
                    f"the synapse at {segment} is on another tree than {soma}, and so cannot reach "
                    "it; connect its section, or leave it out"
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
        medians: dict[int, list[float]] = {}
        # Only the forked copies call this, each once.
        built = cache(lambda: _build(self))
        # NEURON's own threads would not survive the fork.
        n_threads = int(context.nthread())
        if n_threads > 1:
            context.nthread(1)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*multi-threaded.*fork")
                with (
                    in_processes(
                        lambda job: _run(built(), *job), tasks, min(workers, len(tasks)), "fork"
                    ) as ended,
                    progress_bar(len(keys), "neuron", "run", progress) as report,
                ):
                    for place, answer in ended:
                        medians[place] = answer
                        report(min(len(medians) * _RUNS_A_TASK, len(keys)))
        except (WorkerDiedError, RuntimeError):
            raise NeuronError("NEURON could not run your cell; see its messages above") from None
        finally:
            if n_threads > 1:
                context.nthread(n_threads)
        return np.array([each for place in range(len(tasks)) for each in medians[place]])


def _build(cell: OwnCell) -> tuple[Any, ...]:
    h = load_library()
    # A median over time needs even steps.
    h.CVode().active(False)
    h.dt = cell.settings.dt_ms or (h.dt if 0.001 <= h.dt <= 0.1 else 0.025)
    context = h.ParallelContext()
    context.set_maxstep(10)
    trace = h.Vector().record(cell.soma._ref_v, sec=cell.soma.sec)
    return h, context, Inputs(h, cell.synapses, cell.settings), trace, cell.settings


def _run(built: tuple[Any, ...], runs_hz: Floats, keys: Sequence[Key]) -> list[float]:
    h, context, inputs, trace, settings = built
    medians = []
    for rates_hz, key in zip(runs_hz, keys, strict=True):
        inputs.set(rates_hz, key)
        h.finitialize(settings.e_pas)
        context.psolve(settings.duration_ms)
        medians.append(float(np.median(trace.as_numpy())))
    return medians
