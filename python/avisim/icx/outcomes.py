"""The responses of many runs, as arrays in the shape of an experiment."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avisim.icx.engine import responses
from avisim.icx.job import Job, Runs
from avisim.support import limits
from avisim.support.checks import Floats


class Outcomes(NamedTuple):
    """Spikes are None for a cell that cannot fire, and `traces` if the job records nothing."""

    trials: Floats
    spikes: Floats | None
    spike_times_ms: NDArray[Any] | None
    traces: Floats | None


def outcomes_of(
    job: Job,
    runs: Runs,
    shape: Sequence[int],
    can_spike: bool,
    engine: str,
    threads: int | None,
    progress: bool,
) -> Outcomes:
    """`shape` is that of one repeat."""
    n_runs, n_sites = len(runs.keys), len(job.wiring.recorded)
    limits.TRACE_SAMPLES.require(n_runs * (job.traced + n_sites) * job.n_steps)
    found = responses(job, runs, engine, threads, progress)
    trials = np.reshape([each.median_mv for each in found], (-1, *shape))
    counts = times_ms = traces = None
    if can_spike:
        counts = np.reshape([float(len(each.spikes_ms)) for each in found], trials.shape)
        times_ms = np.fromiter((each.spikes_ms for each in found), object).reshape(trials.shape)
    if n_sites:
        traces = np.reshape([each.traces[1:] for each in found], (*trials.shape, n_sites, -1))
    return Outcomes(trials, counts, times_ms, traces)
