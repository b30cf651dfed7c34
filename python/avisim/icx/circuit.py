"""The two-layer circuit model of Gorman et al. (2021)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.checks import (
    Floats,
    as_finite,
    as_number,
    as_positive,
    as_whole,
    coerce_fields,
    require_known,
)
from avisim.icx.tuning import ItdTuning, itd_tuning

FINE_ITD_US = np.arange(-390.0, 391.0)


@dataclass(frozen=True, kw_only=True)
class Circuit:
    """Subunits sum ICcl cells with Gaussian weights of SD `sigma_khz`, and their outputs add.

    The subunits' centres are spread over `centre_khz` ± `half_range_khz`. A `subunit` is "linear",
    "power" or "sigmoid". `tuning_khz` is the ICcl cells' own width, which only tones reveal.

    >>> round(Circuit(sigma_khz=0.1).tuning().sps_percent)
    0
    """

    sigma_khz: float = 1.0
    centre_khz: float = 5.0
    half_range_khz: float = 0.0
    n_subunits: int = 10
    subunit: str = "power"
    power: float = 1.0
    gain: float = 1.0
    best_itd_us: float = 0.0
    tuning_khz: float = 0.5

    def __post_init__(self) -> None:
        coerce_fields(self)
        require_known("subunit", self.subunit, ["linear", "power", "sigmoid"])
        as_whole("n_subunits", self.n_subunits, 1, 10_000)
        self.weights()

    def weights(self) -> Floats:
        """(subunits, best frequencies), which are 20 from 0.5 to 10 kHz."""
        return self._subunits().weights()

    def inputs(self, itd_us: ArrayLike = FINE_ITD_US, tones_khz: ArrayLike = ()) -> Floats:
        """(subunits, ITDs). The sound is noise, or else these tones, which share one level."""
        itds, tones = (
            tuple(as_finite(name, values, 1, promote=True).tolist())
            for name, values in [("itd_us", itd_us), ("tones_khz", tones_khz)]
        )
        return self._subunits().inputs(_drive(itds, tones, self.tuning_khz, self.best_itd_us))

    def respond(self, itd_us: ArrayLike = FINE_ITD_US, tones_khz: ArrayLike = ()) -> Floats:
        """The subthreshold response, in the model's own unit."""
        return self._subunits().summed_output(self.inputs(itd_us, tones_khz))

    def spikes(
        self,
        itd_us: ArrayLike = FINE_ITD_US,
        tones_khz: ArrayLike = (),
        *,
        threshold: float,
        slope: float = 1,
        highest: float | None = None,
    ) -> Floats:
        """The response, rectified at `threshold`; or with `highest`, through a sigmoid about it."""
        slope, threshold = as_positive("slope", slope), as_number("threshold", threshold)
        curve, parameters = _core.Curve.rectified, [slope, threshold]
        if highest is not None:
            curve, parameters = (
                _core.Curve.sigmoid,
                [as_positive("highest", highest), slope, threshold, 0, 0],
            )
        return _core.evaluate_curve(curve, parameters, self.respond(itd_us, tones_khz))

    def tuning(self) -> ItdTuning:
        """Of the response to noise, from -390 to 390 µs."""
        return itd_tuning(FINE_ITD_US, self.respond(), noise=0)

    def _subunits(self) -> Any:
        spread = np.linspace(-1, 1, self.n_subunits) * (self.n_subunits > 1)
        centres_khz = (self.centre_khz + self.half_range_khz * spread).tolist()
        kind = _core.SubunitKind[self.subunit]
        return _core.Subunits(centres_khz, self.sigma_khz, self.gain, kind, self.power)


# A sweep over circuits plays the same sound to the same population.
@lru_cache(maxsize=4)
def _drive(itd_us: Sequence[float], tones_khz: Sequence[float], *tuning: float) -> Floats:
    return _core.iccl_drive(itd_us, tones_khz, *tuning)
