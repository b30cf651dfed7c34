"""An ICx cell's inputs and runs, in NEURON."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from avisim import _core
from avisim.engines.cable_neuron import run_trial
from avisim.engines.icx_job import Job, Response, Runs
from avisim.engines.options import Options
from avisim.mesh_cells import passive_cell
from avisim.nrn.cables import BuiltCell

# Most of a NEURON step is overhead for one small cell, so copies of it run side by side.
_SEGMENTS_AT_ONCE = 1000


class Inputs:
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


def run_passive(h: Any, job: Job, runs: Runs) -> list[Response]:
    most = 1 if job.mesh.loops else max(1, _SEGMENTS_AT_ONCE // job.mesh.n_segments)
    passive = passive_cell(job.mesh)
    cells = [BuiltCell(passive) for _ in range(min(len(runs.keys), most))]
    inputs, traces = [], []
    for cell in cells:
        synapses = [(cell.segment(place), ampa, nmda) for place, ampa, nmda in job.synapses]
        inputs.append(Inputs(h, synapses, job.settings, runs.are_steady))
        inputs[-1].set(runs, 0)
        watched = (cell.segment(place)._ref_v for place in job.recorded)
        traces.append([h.Vector().record(each, sec=cell.soma) for each in watched])
    h.dt = job.dt_ms
    context = h.ParallelContext()
    context.set_maxstep(1000)
    found = []
    for part in runs.parts(len(cells)):
        for each, run in zip(inputs, part, strict=False):
            each.set(runs, run)
        h.finitialize(job.mesh.e_pas)
        context.psolve((job.n_steps + 1) * job.dt_ms)
        for of_cell in traces[: len(part)]:
            voltages_mv = [np.array(trace.as_numpy()[: job.n_steps + 1]) for trace in of_cell]
            found.append(Response(np.median(voltages_mv[0]), 0, voltages_mv if job.traced else ()))
    return found


def run_active(h: Any, job: Job, runs: Runs) -> list[Response]:
    options = Options(
        threshold_mv=_core.ICX_SPIKE_MV,
        record_voltage=True,
        sample_ms=job.dt_ms,
        dt_ms=job.settings.dt_ms,
    )
    cell, wiring = job.wired
    found = []
    for run in range(len(runs.keys)):
        arrivals_ms, duration_ms = _core.icx_arrivals_ms(job, runs, run), job.n_steps * job.dt_ms
        trial = run_trial(h, cell, wiring, np.zeros(1), arrivals_ms, duration_ms, options)
        assert trial.voltage_mv is not None
        voltages_mv = [trial.voltage_mv, *trial.traces_mv] if job.traced else ()
        found.append(Response(np.median(trial.voltage_mv), len(trial.spikes_ms), voltages_mv))
    return found
