"""Runs an ICx cell under many patterns of input, in the core or in NEURON."""

from typing import Any

import numpy as np

from avisim import _core
from avisim.engines.cable import core_run
from avisim.engines.cable_neuron import WiredCell
from avisim.engines.options import Options
from avisim.engines.trials import fast_refinement
from avisim.icx.job import Job, Response, Runs
from avisim.nrn.workers import run_in_neuron
from avisim.support.checks import as_threads, require_known
from avisim.support.progress import progress_bar

ENGINES = ("fast", "neuron")
_PASSIVE_RUNS_A_TASK = 160


def responses(
    job: Job, runs: Runs, engine: str = "fast", threads: int | None = None, progress: bool = False
) -> list[Response]:
    require_known("engine", engine, ENGINES)
    n_runs, n_threads = len(runs.keys), as_threads(threads)
    refinement = fast_refinement([job.cell], job.wiring)[0] if engine == "fast" else 0
    with progress_bar(n_runs, "fast" if refinement else "neuron", "run", progress) as report:
        if refinement:
            wired = core_run([job.cell], job.wiring)
            found = _core.icx_responses(job, wired, runs, refinement, n_threads, report)
            return [Response(*each) for each in found]
        workers = n_threads or _core.available_cores()
        size = min(_PASSIVE_RUNS_A_TASK, -(-n_runs // workers)) if job.is_passive else 1
        parts = runs.parts(size)
        answers = run_in_neuron(
            responses_in_neuron,
            ((job, runs.part(part)) for part in parts),
            min(workers, len(parts)),
            lambda n: report(min(n * size, n_runs)),
            job.cell,
        )
    return [each for answer in answers for each in answer]


def responses_in_neuron(h: Any, job: Job, runs: Runs) -> list[Response]:
    options = Options(
        threshold_mv=job.threshold_mv,
        record_voltage=True,
        sample_ms=job.dt_ms,
        dt_ms=job.dt_ms if job.is_passive else job.settings.dt_ms,
    )
    wired = WiredCell(h, job.cell, job.wiring, job.n_steps * job.dt_ms, options, job.is_passive)
    found = []
    for arrivals_ms in _core.icx_arrivals_ms(job, runs):
        trial = wired.run(np.zeros(1), arrivals_ms)
        assert trial.voltage_mv is not None
        traces = [trial.voltage_mv, *trial.traces] if job.traced else ()
        found.append(Response(np.median(trial.voltage_mv), trial.spikes_ms, traces))
    return found
