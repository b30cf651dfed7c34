"""A passive cell's inputs and runs, in NEURON."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from avisim.checks import Floats
from avisim.engines.passive_job import Job, Key
from avisim.nrn.cables import BuiltCell

# Most of a NEURON step is overhead for one small cell, so copies of it run side by side.
_SEGMENTS_AT_ONCE = 1000


class Inputs:
    """An AviICcl for each synapse, connected to receptors that the synapses of one place share."""

    def __init__(self, h: Any, synapses: Sequence[tuple[Any, float, float]], settings: Any) -> None:
        self.sources = [h.AviICcl() for _ in synapses]
        self._kept: list[Any] = []
        receptors: dict[tuple[Any, float, str], Any] = {}
        for number, (segment, *weights_us) in enumerate(synapses):
            source = self.sources[number]
            source.id, source.seed = number, float(settings.seed)
            source.noise, source.max_spikes = settings.noise, settings.max_spikes
            for kind, weight_us in zip(["ExpSyn", "AviNMDA"], weights_us, strict=True):
                if weight_us > 0:
                    key = segment.sec, segment.x, kind
                    if key not in receptors:
                        receptors[key] = receptor_at(
                            h, kind, segment, settings.ampa_tau_ms, settings.mg_mm
                        )
                    self._kept.append(
                        h.NetCon(source, receptors[key], 0, settings.delay_ms, weight_us)
                    )
        self._kept += receptors.values()

    def set(self, rates_hz: Floats, key: Key) -> None:
        for source, rate_hz in zip(self.sources, rates_hz.tolist(), strict=True):
            source.rate_hz = rate_hz
            source.condition, source.trial = map(float, key)


def receptor_at(h: Any, kind: str, segment: Any, ampa_tau_ms: float, mg_mm: float = 1) -> Any:
    receptor = getattr(h, kind)(segment)
    receptor.e = 0
    if kind == "ExpSyn":
        receptor.tau = ampa_tau_ms
    else:
        receptor.mg = mg_mm
    return receptor


def run_rows(h: Any, job: Job, rates_hz: Floats, keys: Sequence[Key]) -> list[float]:
    n_copies = (
        1 if job.mesh.loops else max(1, min(len(keys), _SEGMENTS_AT_ONCE // job.mesh.n_segments))
    )
    cells = [BuiltCell(h, job.mesh) for _ in range(n_copies)]
    inputs = [
        Inputs(h, [(cell.segment(at), ampa, nmda) for at, ampa, nmda in job.synapses], job.settings)
        for cell in cells
    ]
    traces = [h.Vector().record(cell.segment(job.recorded)._ref_v, sec=cell.soma) for cell in cells]
    h.dt = job.dt_ms
    context = h.ParallelContext()
    context.set_maxstep(1000)
    medians: list[float] = []
    for first in range(0, len(keys), n_copies):
        for each, rates, key in zip(inputs, rates_hz[first:], keys[first:], strict=False):
            each.set(rates, key)
        h.finitialize(job.mesh.e_pas)
        context.psolve((job.n_steps + 1) * job.dt_ms)
        medians += [np.median(trace.as_numpy()[: job.n_steps + 1]) for trace in traces]
    return medians[: len(keys)]
