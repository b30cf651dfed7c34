"""Runs a model in this process's NEURON, with all that cannot be copied, such as other cells.

The runs happen in forked copies of the process, which leaves the user's model, clock, recordings
and settings as they were.
"""

import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from avisim import _core
from avisim.data.spikes import detect_spikes
from avisim.errors import InputError, NeuronError
from avisim.icx.job import Response, Runs
from avisim.nrn.loader import load_library
from avisim.nrn.sections import is_segment
from avisim.support.checks import as_threads
from avisim.support.processes import WorkerDiedError, in_processes
from avisim.support.progress import progress_bar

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

    def responses(self, runs: Runs, threads: int | None, progress: bool) -> list[Response]:
        context = load_library().ParallelContext()
        workers = as_threads(threads) or _core.available_cores()
        tasks = runs.parts(_RUNS_A_TASK)
        found: dict[int, list[Response]] = {}
        # Only the forked copies call this, each once.
        built = cache(lambda: _build(self, runs.are_steady))
        # NEURON's own threads would not survive the fork.
        n_threads = int(context.nthread())
        if n_threads > 1:
            context.nthread(1)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*multi-threaded.*fork")
                with (
                    in_processes(
                        lambda part: _run(built(), runs, part),
                        tasks,
                        min(workers, len(tasks)),
                        "fork",
                    ) as ended,
                    progress_bar(len(runs.keys), "neuron", "run", progress) as report,
                ):
                    for place, answer in ended:
                        found[place] = answer
                        report(min(len(found) * _RUNS_A_TASK, len(runs.keys)))
        except (WorkerDiedError, RuntimeError):
            raise NeuronError("NEURON could not run your cell; see its messages above") from None
        finally:
            if n_threads > 1:
                context.nthread(n_threads)
        return [each for place in range(len(tasks)) for each in found[place]]


class _Inputs:
    """A source for each synapse, connected to receptors that the synapses of one place share."""

    def __init__(
        self, h: Any, synapses: Sequence[tuple[Any, float, float]], settings: Any, steady: bool
    ) -> None:
        self._h = h
        self.sources = [h.AviICcl() if steady else h.AviBinaural() for _ in synapses]
        self._kept: list[Any] = []
        receptors: dict[tuple[Any, float, str], Any] = {}
        values = {"ExpSyn": ("tau", settings.ampa_tau_ms), "AviNMDA": ("mg", settings.mg_mm)}
        for number, (segment, *weights_us) in enumerate(synapses):
            source = self.sources[number]
            source.id, source.seed = number, float(settings.seed)
            source.noise, source.max_spikes = settings.noise, settings.max_spikes
            for kind, weight_us in zip(["ExpSyn", "AviNMDA"], weights_us, strict=True):
                if weight_us > 0:
                    key = segment.sec, segment.x, kind
                    if key not in receptors:
                        receptors[key] = getattr(h, kind)(segment)
                        setattr(receptors[key], *values[kind])
                    self._kept.append(
                        h.NetCon(source, receptors[key], 0, settings.delay_ms, weight_us)
                    )
        self._kept += receptors.values()

    def set(self, runs: Runs, run: int) -> None:
        for source, rates_hz in zip(self.sources, runs.rates_hz[runs.rows[run]], strict=True):
            source.condition, source.trial = map(float, runs.keys[run])
            if runs.are_steady:
                source.rate_hz = rates_hz[0]
            else:
                source.base_hz = rates_hz[-1]
                source.play(self._h.Vector(rates_hz[:-1]))


def _build(cell: OwnCell, steady: bool) -> tuple[Any, ...]:
    h = load_library()
    # A median over time needs even steps.
    h.CVode().active(False)
    h.dt = cell.settings.dt_ms or (h.dt if 0.001 <= h.dt <= 0.1 else 0.025)
    context = h.ParallelContext()
    context.set_maxstep(10)
    trace = h.Vector().record(cell.soma._ref_v, sec=cell.soma.sec)
    return h, context, _Inputs(h, cell.synapses, cell.settings, steady), trace, cell.settings


def _run(built: tuple[Any, ...], runs: Runs, part: range) -> list[Response]:
    h, context, inputs, trace, settings = built
    found = []
    for run in part:
        inputs.set(runs, run)
        h.finitialize(settings.e_pas)
        context.psolve(settings.duration_ms)
        v = trace.as_numpy()
        threshold_mv = (
            _core.ICX_SPIKE_MV if settings.threshold_mv is None else settings.threshold_mv
        )
        found.append(
            Response(float(np.median(v)), detect_spikes(v, h.dt, threshold_mv=threshold_mv))
        )
    return found
