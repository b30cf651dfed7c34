"""The neuron engine: CM cells in worker processes' NEURON."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from avisim import _core
from avisim.data.cm_cell import GATE_NAMES, CMCell
from avisim.engines.options import Options
from avisim.nrn.builder import build_cell
from avisim.nrn.workers import run_in_neuron
from avisim.support.checks import Floats
from avisim.support.progress import Progress

_MOST_TRIALS_AT_ONCE = 32
_MOST_STEPS_AT_ONCE = 3_000_000


def _batches(steps_per_frame: list[int], n_frames: list[int], threads: int) -> list[list[int]]:
    """Most of a NEURON step is overhead for one small cell, so trials run side by side."""
    largest = min(_MOST_TRIALS_AT_ONCE, -(-len(n_frames) // threads))
    batches: list[list[int]] = []
    for trial in sorted(range(len(n_frames)), key=lambda i: (steps_per_frame[i], n_frames[i])):
        room = min(largest, _MOST_STEPS_AT_ONCE // (steps_per_frame[trial] * n_frames[trial]))
        last = batches[-1] if batches else []
        if last and len(last) < room and steps_per_frame[last[0]] == steps_per_frame[trial]:
            last.append(trial)
        else:
            batches.append([trial])
    return batches


def simulate_neuron(
    trials: Any,
    cells: Sequence[CMCell],
    frame_ms: float,
    options: Options,
    threads: int,
    report: Progress,
) -> list[Any]:
    trials.validate(options)
    n_frames = [len(trials.checked_current(trial)) for trial in range(len(cells))]
    steps_per_frame = {
        cell: _core.steps_per_frame(frame_ms, options.dt_ms or _core.default_dt_ms(cell) / 2)
        for cell in set(cells)
    }
    threads = threads or _core.available_cores()
    batches = _batches([steps_per_frame[cell] for cell in cells], n_frames, threads)
    tasks = (
        (
            [(cells[trial], trials.checked_current(trial)) for trial in batch],
            frame_ms,
            steps_per_frame[cells[batch[0]]],
            options,
        )
        for batch in batches
    )
    answers = run_in_neuron(
        _run_batch,
        tasks,
        min(threads, len(batches)),
        lambda n_done: report(sum(map(len, batches[:n_done]))),
    )
    results = dict(zip(chain(*batches), chain(*answers), strict=True))
    return [results[trial] for trial in range(len(cells))]


class _Trial:
    def __init__(
        self, h: Any, cell: CMCell, current_pa: Floats, frame_ms: float, with_gates: bool
    ) -> None:
        self.built = build_cell(cell)
        segment = self.built.soma(0.5)
        segment.v = _core.start_mv(cell)
        self.stimulus = h.AviSTRF(segment)
        self.stimulus.play(h.Vector(current_pa), frame_ms)
        variables = ["v"]
        if with_gates:
            variables += ["{1}_avi_{0}".format(*name.split("_")) for name in GATE_NAMES]
            # Any gate will do for a slow current that is off.
            variables.append("m_avi_ks" if cell.g_ks else variables[-1])
        self.traces = [h.Vector().record(getattr(segment, f"_ref_{name}")) for name in variables]


def _run_batch(
    h: Any,
    pairs: list[tuple[CMCell, Floats]],
    frame_ms: float,
    steps_per_frame: int,
    options: Options,
) -> list[Any]:
    trials = [_Trial(h, cell, pa, frame_ms, options.record_currents) for cell, pa in pairs]
    h.dt = dt_ms = frame_ms / steps_per_frame
    h.secondorder = 2
    context = h.ParallelContext()
    context.set_maxstep(10)
    h.finitialize()
    context.psolve(max(len(current_pa) for _, current_pa in pairs) * frame_ms + dt_ms)
    results = []
    for (cell, current_pa), trial in zip(pairs, trials, strict=True):
        n_samples = steps_per_frame * len(current_pa) + 1
        voltage, *gates = (trace.as_numpy()[:n_samples] for trace in trial.traces)
        results.append(_core.result_from_steps(cell, dt_ms, voltage, gates, options))
    return results
