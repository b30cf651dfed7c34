"""Runs an ICx cell under many patterns of input, in the core or in NEURON."""

from avisim import _core
from avisim.checks import as_threads, require_known
from avisim.engines.cable import core_run
from avisim.engines.icx_job import Job, Response, Runs
from avisim.engines.icx_neuron import run_active, run_passive
from avisim.nrn.workers import run_in_neuron
from avisim.progress import progress_bar

ENGINES = ("fast", "neuron")
_PASSIVE_RUNS_A_TASK = 160


def responses(
    job: Job, runs: Runs, engine: str = "fast", threads: int | None = None, progress: bool = False
) -> list[Response]:
    require_known("engine", engine, ENGINES)
    n_runs = len(runs.keys)
    with progress_bar(n_runs, engine, "run", progress) as report:
        if engine == "fast":
            cell, wiring = job.wired
            found = _core.icx_responses(
                job, core_run([cell], wiring), runs, as_threads(threads), report
            )
            return [Response(*each) for each in found]
        workers = as_threads(threads) or _core.available_cores()
        size = 1 if job.channels else min(_PASSIVE_RUNS_A_TASK, -(-n_runs // workers))
        parts = runs.parts(size)
        answers = run_in_neuron(
            run_active if job.channels else run_passive,
            ((job, runs.part(part)) for part in parts),
            min(workers, len(parts)),
            lambda n: report(min(n * size, n_runs)),
        )
    return [each for answer in answers for each in answer]
