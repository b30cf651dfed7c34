"""The current-step protocol."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from avisim.data.cable_cell import CableCell
from avisim.data.cm_cell import CMCell
from avisim.engines.run import Simulation, as_cell, simulate
from avisim.errors import gathered_notes
from avisim.support.checks import Floats, as_finite, as_positive

# It moves a membrane with a time constant of 20 ms by 0.2 mV.
_SMALL_PA_PER_PF = 0.01
_SETTLING_MS = 5000
_AT_REST_MV = 0.05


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
        A CableCell's is measured at the end of small steps of 5 s.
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
    cell: CMCell | CableCell,
    amplitude_pa: ArrayLike = (-20, -10, 0, 10, 20, 30, 40, 50, 75, 100, 150, 200),
    duration_ms: float = 2000,
    *,
    engine: str = "fast",
) -> StepResponses:
    """Steps the current from rest at t = 0, and records the spikes and the voltage.

    Parameters
    ----------
    cell : CMCell or CableCell
        The cell. One that has a `v_init` starts its steps from there.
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
    cell = as_cell("the cell", cell)
    out = simulate(cell, amplitudes[:, np.newaxis], duration_ms, engine, record="voltage")
    rate_hz = np.array([1000 * len(train) / duration_ms for train in out.spikes])
    return StepResponses(amplitudes, rate_hz, *_rest_and_resistance(cell, engine), out)


def _rest_and_resistance(
    cell: CMCell | CableCell, engine: str
) -> tuple[float | None, float | None]:
    if isinstance(cell, CMCell):
        return cell.rest_mv, cell.input_resistance_mohm
    step_pa = _SMALL_PA_PER_PF * cell.capacitance_pf
    # None says that it has no rest, and the steps have given the other notes.
    with gathered_notes(printed=False):
        out = simulate(
            cell.replace(v_init=None),
            step_pa * np.array([[0], [-1], [1]]),
            _SETTLING_MS,
            engine,
            record="voltage",
            sample_ms=1,
        )
    assert out.voltage_mv
    resting, below, above = out.voltage_mv
    if np.ptp(resting) > _AT_REST_MV:
        return None, None
    if any(map(len, out.spikes)):
        return float(resting[-1]), None
    return float(resting[-1]), float(1000 * (above[-1] - below[-1]) / (2 * step_pa))
