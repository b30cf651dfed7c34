"""The two-layer circuit model of Gorman et al. (2021)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.data.sound import Sound
from avisim.errors import InputError, about
from avisim.icx.sounds import BinauralSound, as_binaural, itds_for, note_levels
from avisim.icx.tuning import ItdTuning, itd_tuning
from avisim.support.checks import (
    Floats,
    as_finite,
    as_number,
    as_positive,
    as_whole,
    coerce_fields,
    require_known,
)
from avisim.support.progress import progress_bar

FINE_ITD_US = np.arange(-390.0, 391.0)


@dataclass(frozen=True, kw_only=True)
class Circuit:
    """The two-layer circuit model of an owl's ICx neuron.

    Each subunit sums the rates of ICcl cells with Gaussian weights over their best frequencies, and
    applies a nonlinearity. The subunits' outputs add.

    Parameters
    ----------
    sigma_khz : float
        The SD of a subunit's weights, in kHz.
    centre_khz, half_range_khz : float
        The subunits' centres are spread evenly over `centre_khz` ± `half_range_khz`, in kHz.
    n_subunits : int
        The number of subunits.
    subunit : str
        Their nonlinearity: "linear", "power" or "sigmoid".
    power : float
        The exponent of "power" subunits.
    gain : float
        The weight at a subunit's centre.
    best_itd_us : float
        The interaural time difference that the circuit prefers, in µs.
    tuning_khz : float
        The SD of an ICcl cell's own frequency tuning, in kHz. Only tones reveal it.

    Examples
    --------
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
        """Each subunit's weights on the ICcl population.

        Returns
        -------
        ndarray
            The weights, as (subunits, best frequencies). There are 20 of those, from 0.5 to 10 kHz.
        """
        return _core.circuit_weights(self)

    def inputs(
        self,
        itd_us: ArrayLike = FINE_ITD_US,
        tones_khz: ArrayLike = (),
        *,
        sound: Sound | BinauralSound | None = None,
    ) -> Floats:
        """What each subunit receives, before its nonlinearity.

        Parameters
        ----------
        itd_us : array_like
            The interaural time differences (ITDs), in µs. By default, every µs from -390 to 390.
        tones_khz : array_like
            The frequencies of tones that share one level, in kHz. Without any, the sound is noise.
        sound : Sound or BinauralSound, optional
            A waveform, in place of ideal tones or noise. A stereo one takes no ITDs, and gives one
            value. The inputs are their means over the sound.

        Returns
        -------
        ndarray
            The inputs in the model's own unit, as (subunits, ITDs).
        """
        if sound is not None:
            if np.size(tones_khz):
                raise InputError("tones_khz and sound are two stimuli; leave one out")
            given = None if itd_us is FINE_ITD_US else itd_us
            return _core.subunit_inputs(self, _drive_of(self, as_binaural(sound), given))
        itds, tones = (
            tuple(as_finite(name, values, 1, promote=True).tolist())
            for name, values in [("itd_us", itd_us), ("tones_khz", tones_khz)]
        )
        drive = _iccl_drive(itds, tones, self.tuning_khz, self.best_itd_us)
        return _core.subunit_inputs(self, drive)

    def respond(
        self,
        itd_us: ArrayLike = FINE_ITD_US,
        tones_khz: ArrayLike = (),
        *,
        sound: Sound | BinauralSound | None = None,
    ) -> Floats:
        """The subthreshold response, which is the sum of the subunits' outputs.

        Parameters
        ----------
        itd_us : array_like
            The interaural time differences (ITDs), in µs. By default, every µs from -390 to 390.
        tones_khz : array_like
            The frequencies of tones that share one level, in kHz. Without any, the sound is noise.
        sound : Sound or BinauralSound, optional
            A waveform, in place of ideal tones or noise. A stereo one takes no ITDs, and gives one
            value. The inputs are their means over the sound.

        Returns
        -------
        ndarray
            The response at each ITD, in the model's own unit.

        Examples
        --------
        >>> int(Circuit(best_itd_us=50).respond([-50, 0, 50, 100]).argmax())
        2
        """
        return _core.summed_outputs(self, self.inputs(itd_us, tones_khz, sound=sound))

    def spikes(
        self,
        itd_us: ArrayLike = FINE_ITD_US,
        tones_khz: ArrayLike = (),
        *,
        threshold: float,
        slope: float = 1,
        highest: float | None = None,
        sound: Sound | BinauralSound | None = None,
    ) -> Floats:
        """The spiking response: the subthreshold one, rectified or passed through a sigmoid.

        Parameters
        ----------
        itd_us : array_like
            The interaural time differences (ITDs), in µs. By default, every µs from -390 to 390.
        tones_khz : array_like
            The frequencies of tones that share one level, in kHz. Without any, the sound is noise.
        threshold : float
            The subthreshold response at which spiking starts, or the sigmoid's midpoint.
        slope : float
            The rate for each unit of response above the threshold, or the sigmoid's steepness.
        highest : float, optional
            The rate at which the sigmoid saturates. Without it, the response is rectified.
        sound : Sound or BinauralSound, optional
            A waveform, in place of ideal tones or noise. A stereo one takes no ITDs, and gives one
            value. The inputs are their means over the sound.

        Returns
        -------
        ndarray
            The rate at each ITD, in the unit that `slope` or `highest` gives it.
        """
        slope, threshold = as_positive("slope", slope), as_number("threshold", threshold)
        if highest is not None:
            highest = as_positive("highest", highest)
        return _core.circuit_spikes(
            self.respond(itd_us, tones_khz, sound=sound), threshold, slope, highest
        )

    def tuning(self) -> ItdTuning:
        """Measures the response to noise, at ITDs from -390 to 390 µs.

        Returns
        -------
        ItdTuning
            The best ITD, the side-peak suppression and the half-width.
        """
        return itd_tuning(FINE_ITD_US, self.respond(), noise=0)


def _drive_of(circuit: Circuit, sound: BinauralSound, itd_us: ArrayLike | None) -> Floats:
    itds = itds_for(sound, itd_us, FINE_ITD_US)
    with (
        about(sound.name),
        progress_bar(int(np.ceil(sound.duration_ms)), "hearing", "ms") as report,
    ):
        drive, level_dbfs = _core.iccl_drive_of_sound(circuit, sound, itds, report)
    note_levels(sound, level_dbfs)
    return drive


# A sweep over circuits plays the same sound to the same population.
@lru_cache(maxsize=4)
def _iccl_drive(itd_us: Sequence[float], tones_khz: Sequence[float], *tuning: float) -> Floats:
    return _core.iccl_drive(itd_us, tones_khz, *tuning)
