"""The neuron engine for a CM cell's channels on a morphology."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from avisim import _core
from avisim.cells import CMCell
from avisim.checks import Floats
from avisim.engines.body import Body, Delivery
from avisim.engines.options import Options
from avisim.nrn.builder import insert_channels
from avisim.nrn.cables import BuiltCell
from avisim.nrn.workers import run_in_neuron
from avisim.progress import Progress

_DENSITIES = ["g_pas", *(f"gbar_avi_{name}" for name in ["na", "kht", "ka", "klt", "ih", "ks"])]
# NEURON has no second-order method for a closed loop, so its steps must then be shorter.
_LOOP_STEPS = 10


def simulate_body_in_neuron(
    body: Body,
    trials: Any,
    cells: Sequence[CMCell],
    delivery: Delivery,
    frame_ms: float,
    options: Options,
    threads: int,
    report: Progress,
) -> list[Any]:
    """`cells` has each trial's. The answer has the form of the fast engine's."""
    trials.validate(options)
    starts_mv = {cell: _core.body_start_mv(body, cell) for cell in set(cells)}
    tasks = (
        (
            body,
            cell,
            starts_mv[cell],
            *_core.body_input(trials, trial, delivery, len(body.synapses)),
            frame_ms,
            options,
        )
        for trial, cell in enumerate(cells)
    )
    workers = min(threads or _core.available_cores(), len(cells))
    return run_in_neuron(run_trial, tasks, workers, report)


def build_body(h: Any, body: Body, cell: CMCell, start_mv: Floats) -> BuiltCell:
    built = BuiltCell(h, body.mesh)
    insert_channels(built.sections, cell)
    # A cell without the slow current lacks its mechanism.
    densities = (body.densities * body.mesh.cm)[:, : None if cell.g_ks else -1]
    segments = (segment for section in built.sections for segment in section)
    for segment, factors, v_mv in zip(segments, densities, start_mv, strict=True):
        segment.v = v_mv
        for place in np.flatnonzero(factors != 1):
            setattr(
                segment, _DENSITIES[place], getattr(segment, _DENSITIES[place]) * factors[place]
            )
    for section in built.sections:
        section(1).v = section(1 - 1e-9).v
    built.soma(0).v = built.soma(1e-9).v
    return built


def receptor_at(h: Any, kind: str, segment: Any, ampa_tau_ms: float, mg_mm: float) -> Any:
    receptor = getattr(h, kind)(segment)
    receptor.e = 0
    if kind == "ExpSyn":
        receptor.tau = ampa_tau_ms
    else:
        receptor.mg = mg_mm
    return receptor


def run_trial(
    h: Any,
    body: Body,
    cell: CMCell,
    start_mv: Floats,
    current_pa: Floats,
    spikes_ms: Sequence[Floats],
    frame_ms: float,
    options: Options,
) -> tuple[Any, list[Floats]]:
    densest = cell.replace(g_na=cell.g_na * max(body.densities[:, 1].max(), 1))
    usual_ms = _core.default_dt_ms(densest) / 2 / (_LOOP_STEPS if body.mesh.loops else 1)
    steps_per_frame = _core.steps_per_frame(frame_ms, options.dt_ms or usual_ms)
    h.dt = dt_ms = frame_ms / steps_per_frame
    h.secondorder = 0 if body.mesh.loops else 2
    # ExpSyn holds its first value for a whole step, where that of the step's middle is due.
    ampa_share = math.exp(-dt_ms / 2 / body.ampa_tau_ms)
    built = build_body(h, body, cell, start_mv)
    stimulus = h.AviSTRF(built.segment(body.soma))
    stimulus.play(h.Vector(current_pa), frame_ms)
    inputs = []
    for (place, ampa_us, nmda_us), train in zip(body.synapses, spikes_ms, strict=True):
        for kind, weight_us in [("ExpSyn", ampa_share * ampa_us), ("AviNMDA", nmda_us)]:
            if weight_us > 0:
                receptor = receptor_at(h, kind, built.segment(place), body.ampa_tau_ms, body.mg_mm)
                inputs.append((receptor, h.NetCon(None, receptor, 0, 0, weight_us), train))
    places = [body.soma, *(body.recorded if options.record_voltage else ())]
    traces = [h.Vector().record(built.segment(place)._ref_v, sec=built.soma) for place in places]

    context = h.ParallelContext()
    context.set_maxstep(10)
    h.finitialize()
    for _, connection, train in inputs:
        for time_ms in train:
            connection.event(time_ms)
    context.psolve(len(current_pa) * frame_ms + dt_ms)

    n_samples = steps_per_frame * len(current_pa) + 1
    soma, *others = (
        _core.result_from_steps(cell, dt_ms, trace.as_numpy()[:n_samples], [], options)
        for trace in traces
    )
    return soma, [voltage_mv for _, _, _, voltage_mv, _ in others]
