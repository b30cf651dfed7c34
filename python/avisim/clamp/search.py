"""A fit's problem as plain data, and its searches, which the core runs."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from avisim import _core
from avisim.clamp.cable_parameters import CellParameter, cells_at
from avisim.data.cable_cell import CableCell, flattened
from avisim.data.clamp_recording import Repeats
from avisim.data.cm_cell import CMCell, cell_with
from avisim.engines.cable import Wiring, core_run
from avisim.support.checks import Floats


class Problem(NamedTuple):
    data: Sequence[Repeats]
    base: CMCell | CableCell
    fix: Mapping[str, float | None]
    bounds: Mapping[str, tuple[float, float]]
    effort: float
    seed: int
    # Of a CableCell, with the factor on its engine's steps.
    parameters: Sequence[CellParameter] = ()
    refinement: float = 1

    def in_core(self) -> _core.ClampProblem:
        asked = self.fix, self.bounds, self.effort, self.seed
        if isinstance(self.base, CMCell):
            return _core.cm_problem(self.data, self.base, *asked)
        run = core_run([flattened(self.base)], Wiring())
        return _core.cable_problem(self.data, run, *asked, self.parameters, self.refinement)

    def cells_at(self, candidates: Sequence[Sequence[float]]) -> Sequence[CMCell | CableCell]:
        if isinstance(self.base, CMCell):
            return [cell_with(_core.candidate_cell(self.base, each)) for each in candidates]
        core = self.in_core()
        values = [_core.candidate_values(core, each) for each in candidates]
        return cells_at(self.base, self.parameters, values)


class Found(TypedDict):
    values: Floats
    loss: float


# The fields of the core's Search, of which the first is its name.
Search = tuple[str, int, bool, Sequence[Sequence[float]]]
# Runs independent searches.
Runner = Callable[[Problem, Sequence[Search]], Sequence[Found]]


def search(
    problem: Problem, task: Search, threads: int, progress: Callable[[int], object] | None = None
) -> Found:
    """Progress is counted in hundredths."""
    values, loss = problem.in_core().search(task, threads, progress)
    return {"values": np.array(values), "loss": loss}
