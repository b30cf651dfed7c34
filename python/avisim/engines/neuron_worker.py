"""A process that runs the trials that the neuron engine sends it, until its input closes."""

import os
import pickle
import sys
from pathlib import Path
from typing import Any

from avisim import _core
from avisim.cells import GATE_NAMES, CMCell
from avisim.checks import Floats
from avisim.engines.options import Options
from avisim.errors import InputError
from avisim.nrn.builder import build_cell
from avisim.nrn.loader import load_library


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
        self.traces = [h.Vector().record(getattr(segment, f"_ref_{name}")) for name in variables]


def run_batch(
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
            answer: object = run_batch(h, *task)
        except InputError as error:
            answer = error
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
