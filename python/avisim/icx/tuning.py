"""The shape of an ITD curve."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from avisim import _core
from avisim.errors import warn
from avisim.support.checks import as_finite, as_floats, as_number, field_names

MEASURED_SPS_PERCENT = _core.MEASURED_SPS_PERCENT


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
    found = _core.itd_tuning(itds, values, None if noise is None else as_number("noise", noise))
    if found.n_missing:
        warn(f"{found.n_missing} of {len(values)} responses are missing, and are left out.")
    return ItdTuning(*(getattr(found, name) for name in field_names(ItdTuning)))
