"""The current-step protocol."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from avisim.cells import CMCell
from avisim.checks import Floats, as_finite, as_instance, as_positive
from avisim.engines.run import Simulation, simulate


@dataclass(frozen=True, eq=False)
class StepResponses:
    """A cell's responses to steps of current.

    The f-I curve is `rate_hz` against `amplitude_pa`. `simulation` has a trial a step.
    """

    amplitude_pa: Floats
    rate_hz: Floats
    rest_mv: float | None
    input_resistance_mohm: float | None
    simulation: Simulation


def current_steps(
    cell: CMCell,
    amplitude_pa: ArrayLike = (-20, -10, 0, 10, 20, 30, 40, 50, 75, 100, 150, 200),
    duration_ms: float = 2000,
    *,
    engine: str = "fast",
) -> StepResponses:
    """Steps the current from rest at t = 0, and records the spikes and the voltage.

    Rest and input resistance are the model's steady state, and None if it fires by itself.

    >>> current_steps(CMCell.tonic(), [10, 30, 50]).rate_hz
    array([ 0. , 10. , 17.5])
    """
    amplitudes = as_finite("amplitude_pa", amplitude_pa, 1, promote=True)
    duration_ms = as_positive("duration_ms", duration_ms)
    as_instance("the cell", cell, CMCell)
    out = simulate(cell, amplitudes[:, np.newaxis], duration_ms, engine, record="voltage")
    rate_hz = np.array([1000 * len(train) / duration_ms for train in out.spikes])
    return StepResponses(amplitudes, rate_hz, cell.rest_mv, cell.input_resistance_mohm, out)
