"""A process that runs the trials that the neuron engine sends it, until its input closes."""

import os
import pickle
import sys
from pathlib import Path
from typing import Any

import numpy as np

from avisim import _core
from avisim.cells import GATE_NAMES, CMCell
from avisim.checks import Floats
from avisim.engines.options import Options
from avisim.errors import InputError
from avisim.nrn.builder import build_cell
from avisim.nrn.loader import load_library


def run_trial(h: Any, cell: CMCell, current_pa: Floats, frame_ms: float, options: Options) -> Any:
    built = build_cell(cell)
    segment = built.soma(0.5)
    stimulus = h.AviSTRF(segment)
    stimulus.play(h.Vector(current_pa), frame_ms)
    voltage = h.Vector().record(segment._ref_v)
    gates = []
    if options.record_currents:
        for channel, gate in (name.split("_") for name in GATE_NAMES):
            gates.append(h.Vector().record(getattr(segment, f"_ref_{gate}_avi_{channel}")))

    steps = _core.steps_per_frame(frame_ms, options.dt_ms or _core.default_dt_ms(cell) / 2)
    h.dt = dt_ms = frame_ms / steps
    h.secondorder = 2
    context = h.ParallelContext()
    context.set_maxstep(10)
    h.finitialize(_core.start_mv(cell))
    n_steps = steps * len(current_pa)
    context.psolve((n_steps + 1) * dt_ms)

    def trace(vector: Any) -> Floats:
        return np.array(vector.as_numpy()[: n_steps + 1])

    return _core.result_from_steps(cell, dt_ms, trace(voltage), list(map(trace, gates)), options)


def serve(library: Path) -> None:
    # NEURON prints to stdout, so the answers go out on a private copy of it.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    h = load_library(library)
    while True:
        try:
            task = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            answer = run_trial(h, *task)
        except InputError as error:
            answer = error
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
