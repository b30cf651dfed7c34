"""Finding spikes, and comparing two sets of them."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from avisim import _core
from avisim.support.checks import Floats, as_number, as_positive, as_signal


def detect_spikes(
    voltage_mv: ArrayLike, sample_ms: float, *, threshold_mv: float = -20, hysteresis_mv: float = 2
) -> Floats:
    """The times, in ms, of upward crossings in a simulated or recorded trace.

    Parameters
    ----------
    voltage_mv : array_like
        The trace, in mV.
    sample_ms : float
        The time from one sample to the next, in ms.
    threshold_mv : float
        The voltage that a spike crosses, in mV.
    hysteresis_mv : float
        How far below the threshold the voltage must fall before the next spike counts, in mV.

    Returns
    -------
    ndarray
        The times in ms from the first sample, interpolated between samples.

    Examples
    --------
    >>> detect_spikes([-60, 20, -60, -60, 20], sample_ms=1)
    array([0.5, 3.5])
    """
    sample_ms = as_positive("sample_ms", sample_ms)
    return _core.detect_spikes(
        as_signal("the voltage", voltage_mv, "mV", "sample_ms", sample_ms),
        sample_ms,
        as_number("threshold_mv", threshold_mv),
        as_number("hysteresis_mv", hysteresis_mv),
    )


@dataclass(frozen=True)
class Agreement:
    """How many spikes of two runs pair off within a tolerance."""

    trials: int
    spikes: int
    other_spikes: int
    matched: int
    tolerance_ms: float

    @property
    def share(self) -> float:
        """Of the larger count, so that extra spikes cost as missing ones do."""
        most = max(self.spikes, self.other_spikes)
        return self.matched / most if most else 1.0


def agreement(
    trains: Sequence[Floats], others: Sequence[Floats], tolerance_ms: float = 0.1
) -> Agreement:
    pairs = zip(trains, others, strict=True)
    return Agreement(
        trials=len(trains),
        spikes=sum(map(len, trains)),
        other_spikes=sum(map(len, others)),
        matched=sum(_core.count_matches(train, other, tolerance_ms) for train, other in pairs),
        tolerance_ms=tolerance_ms,
    )
