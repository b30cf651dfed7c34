"""Runs a passive cell under many patterns of input rates, in the core or in NEURON."""

from collections.abc import Sequence

import numpy as np

from avisim import _core
from avisim.checks import Floats, as_threads, require_known
from avisim.engines.passive_job import Job, Key
from avisim.engines.passive_neuron import run_rows
from avisim.nrn.workers import run_in_neuron
from avisim.progress import progress_bar

ENGINES = ("fast", "neuron")
_RUNS_A_TASK = 160


def median_voltages(
    job: Job,
    rates_hz: Floats,
    keys: Sequence[Key],
    engine: str = "fast",
    threads: int | None = None,
    progress: bool = False,
) -> Floats:
    """The median somatic voltage for each row of rates, which has a column a synapse."""
    require_known("engine", engine, ENGINES)
    rates_hz = np.ascontiguousarray(rates_hz, dtype=float)
    with progress_bar(len(keys), engine, "run", progress) as report:
        if engine == "fast":
            return _core.median_voltages(job, rates_hz, keys, as_threads(threads), report)
        workers = as_threads(threads) or _core.available_cores()
        size = min(_RUNS_A_TASK, -(-len(keys) // workers))
        starts = range(0, len(keys), size)
        tasks = ((job, rates_hz[i : i + size], keys[i : i + size]) for i in starts)
        found = run_in_neuron(
            run_rows, tasks, min(workers, len(starts)), lambda n: report(min(n * size, len(keys)))
        )
    return np.concatenate(found)
