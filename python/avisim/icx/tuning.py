"""The shape of an ITD curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.checks import as_finite, as_floats, as_number
from avisim.errors import InputError, warn

# The mean and SD of 75 barn owl ICx cells' subthreshold responses, from Gorman et al. (2021).
MEASURED_SPS_PERCENT = (23.18, 12.27)
MEASURED_HW_US = (75.17, 17.12)
# In SDs of the noise. Two points differ by more than this by chance once in sixty.
_LEAST_DIP_IN_SDS = 3
_FEWEST_STEPS_PER_WIDTH = 3


@dataclass(frozen=True)
class ItdTuning:
    """Side-peak suppression and half-width, with z-scores against measured ICx cells.

    What the curve does not define is None. Heights count from the curve's lowest point.

    Attributes
    ----------
    best_itd_us : float or None
        The interaural time difference (ITD) of the main peak, in µs.
    sps_percent : float or None
        How far the highest side peak stays below the main peak, in percent of the main peak.
    hw_us : float or None
        The main peak's width at half its height, in µs.
    sps_z, hw_z : float or None
        How many SDs those two lie above the mean of 75 barn owl cells (Gorman et al. 2021).
    note : str
        Why a value is missing or rough, or else empty.
    """

    best_itd_us: float | None
    sps_percent: float | None
    hw_us: float | None
    sps_z: float | None
    hw_z: float | None
    note: str

    def __repr__(self) -> str:
        values = {name: getattr(self, name) for name in ["best_itd_us", "sps_percent", "hw_us"]}
        shown = [f"{name}={value:.4g}" for name, value in values.items() if value is not None]
        return f"<ItdTuning: {', '.join([*shown, self.note] if self.note else shown)}>"


def itd_tuning(itd_us: ArrayLike, response: ArrayLike, *, noise: float | None = None) -> ItdTuning:
    """Measures a curve, whose ITDs may come in any order and repeat.

    Parameters
    ----------
    itd_us : array_like
        The interaural time differences (ITDs) in µs.
    response : array_like
        The response at each, in any unit. Missing ones are left out with a note.
    noise : float, optional
        The SD of the curve's noise, in the response's unit. A side peak must rise 3 times this
        above the trough before it. By default it is the standard error over repeated ITDs, or
        without repeats is judged from the curve's roughness.

    Returns
    -------
    ItdTuning
        The best ITD, the side-peak suppression and the half-width.

    Examples
    --------
    >>> itd_tuning([-40, -30, -20, -10, 0, 10, 20], [0, 1, 0, 1, 4, 2, 0], noise=0).sps_percent
    75.0
    """
    itds = as_finite("itd_us", itd_us, 1)
    values = as_floats("the response", response, 1, masked="nan")
    if len(itds) != len(values):
        raise InputError(
            f"there are {len(values)} responses at {len(itds)} ITDs; give one for each"
        )
    if (missing := np.isnan(values)).any():
        warn(f"{missing.sum()} of {len(values)} responses are missing, and are left out.")
    values = as_finite("the response", values[~missing], 1)
    grid, place, counts = np.unique(itds[~missing], return_inverse=True, return_counts=True)
    means = np.bincount(place, values) / counts
    if noise is None and len(values) > len(grid):
        spread = ((values - means[place]) ** 2).sum() / (len(values) - len(grid))
        noise = float(np.sqrt(spread / counts.mean()))
    noise = _core.roughness(means) if noise is None else as_number("noise", noise)
    if not 0 <= noise < np.inf:
        raise InputError(f"noise is {noise}; give a number of 0 or more")

    best, width, side_peak, at_edge = _core.itd_shape(grid, means, _LEAST_DIP_IN_SDS * noise)
    if best is None or np.ptp(means) < 2 * _LEAST_DIP_IN_SDS * noise:
        return ItdTuning(None, None, None, None, None, "the curve is flat, but for its noise")
    notes = {
        "the highest point is at the edge, so the main peak may lie beyond it": at_edge,
        "there is no side peak": side_peak is None and not at_edge,
        "the main peak does not fall to half on both sides": width is None and not at_edge,
        "the main peak spans under three steps, so its width is rough": width
        and width < _FEWEST_STEPS_PER_WIDTH * np.median(np.diff(grid)),
    }
    sps = None if at_edge else 100 * (1 - (side_peak or 0))
    sps_z, hw_z = (
        None if value is None else (value - mean) / sd
        for value, (mean, sd) in [(sps, MEASURED_SPS_PERCENT), (width, MEASURED_HW_US)]
    )
    return ItdTuning(best, sps, width, sps_z, hw_z, "; ".join(k for k, v in notes.items() if v))
