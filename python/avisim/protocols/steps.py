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

    Attributes
    ----------
    amplitude_pa : ndarray
        The current of each step, in pA.
    rate_hz : ndarray
        The mean rate during each step, in Hz. Against `amplitude_pa`, it is the f-I curve.
    rest_mv : float or None
        The model's resting potential in mV, or None if it fires by itself.
    input_resistance_mohm : float or None
        The model's steady-state slope resistance at rest in MΩ, or None if it fires by itself.
    simulation : Simulation
        The spikes and the voltage, with a trial for each step.
    """

    amplitude_pa: Floats
    rate_hz: Floats
    rest_mv: float | None
    input_resistance_mohm: float | None
    simulation: Simulation

    def __repr__(self) -> str:
        return (
            f"<StepResponses: {len(self.amplitude_pa)} steps from {self.amplitude_pa.min():g} to "
            f"{self.amplitude_pa.max():g} pA, up to {self.rate_hz.max():.4g} Hz>"
        )


def current_steps(
    cell: CMCell,
    amplitude_pa: ArrayLike = (-20, -10, 0, 10, 20, 30, 40, 50, 75, 100, 150, 200),
    duration_ms: float = 2000,
    *,
    engine: str = "fast",
) -> StepResponses:
    """Steps the current from rest at t = 0, and records the spikes and the voltage.

    Parameters
    ----------
    cell : CMCell
        The cell.
    amplitude_pa : array_like
        The current of each step, in pA.
    duration_ms : float
        The length of each step, in ms.
    engine : str
        "fast", "odeint" for the adaptive reference, or "neuron".

    Returns
    -------
    StepResponses
        The f-I curve, the traces, and the cell's resting potential and input resistance.

    Examples
    --------
    >>> steps = current_steps(CMCell.tonic(), [10, 30, 50])
    >>> steps
    <StepResponses: 3 steps from 10 to 50 pA, up to 17.5 Hz>
    >>> steps.rate_hz
    array([ 0. , 10. , 17.5])
    """
    amplitudes = as_finite("amplitude_pa", amplitude_pa, 1, promote=True)
    duration_ms = as_positive("duration_ms", duration_ms)
    as_instance("the cell", cell, CMCell)
    out = simulate(cell, amplitudes[:, np.newaxis], duration_ms, engine, record="voltage")
    rate_hz = np.array([1000 * len(train) / duration_ms for train in out.spikes])
    return StepResponses(amplitudes, rate_hz, cell.rest_mv, cell.input_resistance_mohm, out)
