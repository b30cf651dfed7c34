"""How well a model predicts a voltage and spikes, with intervals from stretches of the time."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from avisim.clamp.scores import coincidence_factor
from avisim.errors import InputError
from avisim.icx.recording_in_time import RecordingInTime, between_spikes
from avisim.support.checks import Floats

Interval = tuple[float, float]
# Errors are correlated in time, so the jackknife leaves out whole stretches.
N_STRETCHES = 10
# Student's t for 95%, with one degree of freedom fewer than that.
_T = 2.262
_FEWEST_SAMPLES = 2 * N_STRETCHES
_TINY = 1e-30


@dataclass(frozen=True)
class ScoreInTime:
    """A model's scores on one recording, each with a 95% interval.

    The voltage is compared between the cell's spikes, and the model is told when those were. An
    interval comes from leaving out each tenth of the time in turn. What is undefined is None.

    Attributes
    ----------
    r2, r2_interval
        The share of the voltage's variance that is predicted.
    rms_mv, rms_interval_mv
        The root-mean-square error, in mV.
    free_r2 : float
        As `r2`, when the model is not told the cell's spikes and goes by its own.
    ceiling : float or None
        The `r2` that trial-to-trial noise allows, if there are repeats.
    coincidence, coincidence_interval
        The coincidence factor of the model's spikes with the cell's, within 4 ms.
    reliability : float or None
        That factor between the cell's repeats.
    n_spikes : float
        The cell's spikes in a repeat, on average.
    n_model_spikes : int or None
        The model's spikes, if it has a spiking stage.
    """

    r2: float
    r2_interval: Interval
    rms_mv: float
    rms_interval_mv: Interval
    free_r2: float
    ceiling: float | None
    coincidence: float | None
    coincidence_interval: Interval | None
    reliability: float | None
    n_spikes: float
    n_model_spikes: int | None


def interval_of(estimates: Floats) -> Interval:
    """From an estimate on all of the time, followed by those that leave out a stretch each."""
    margin = _T * np.sqrt((N_STRETCHES - 1) * estimates[1:].var())
    return float(estimates[0] - margin), float(estimates[0] + margin)


def _jackknifed(estimate: Callable[[list[int]], float | None]) -> Floats | None:
    found = [
        estimate([k for k in range(N_STRETCHES) if k != left_out])
        for left_out in range(-1, N_STRETCHES)
    ]
    return None if None in found else np.array(found)


class Comparison:
    """A prediction beside a recording, from `first_sample` on. Arrays are for `interval_of`."""

    def __init__(
        self,
        recording: RecordingInTime,
        first_sample: int,
        given_mv: list[Floats],
        free_mv: Floats,
        fired_ms: Floats | None,
    ) -> None:
        voltage, clear = recording.voltage_mv, between_spikes(recording)
        clear[:, :first_sample] = False
        if clear.sum() < _FEWEST_SAMPLES * len(voltage) or not np.ptp(voltage[clear]):
            raise InputError(
                "the voltage to test on is flat, or too short between its spikes; give a longer "
                "one, with input throughout"
            )
        edges = np.linspace(first_sample, voltage.shape[1], N_STRETCHES + 1).astype(int)
        self._edges_ms = edges * recording.sample_ms

        def means(values: Floats) -> Floats:
            sums, counts = (
                np.add.reduceat(each.sum(axis=0), edges[:-1]) for each in (values * clear, clear)
            )
            return np.asarray(
                (sums.sum() - np.r_[0, sums]) / np.maximum(counts.sum() - np.r_[0, counts], 1)
            )

        centred = voltage - voltage[clear].mean()
        variance = np.maximum(means(centred**2) - means(centred) ** 2, _TINY)
        self.log_error = np.log(means((voltage - given_mv) ** 2) + _TINY)
        self._log_unexplained = self.log_error - np.log(variance)
        self._free_r2 = float(1 - means((voltage - free_mv) ** 2)[0] / variance[0])
        self._ceiling = self._reliability = self.coincidence = self._n_model_spikes = None
        own = recording.spikes_ms
        if len(voltage) > 1 and (both := clear[1:] & clear[:-1]).any():
            noise = np.mean(np.diff(voltage, axis=0)[both] ** 2) / 2
            self._ceiling = float(1 - noise / variance[0])
            self._reliability = self._coincidences(list(pairwise(own)))(list(range(N_STRETCHES)))
        self._n_spikes = float(np.mean([(each >= self._edges_ms[0]).sum() for each in own]))
        if fired_ms is not None:
            self.coincidence = _jackknifed(self._coincidences([(each, fired_ms) for each in own]))
            self._n_model_spikes = int((fired_ms >= self._edges_ms[0]).sum())

    def _coincidences(
        self, pairs: list[tuple[Floats, Floats]]
    ) -> Callable[[list[int]], float | None]:
        def of_stretches(kept: list[int]) -> float | None:
            def within(train: Floats) -> Floats:
                return train[
                    np.isin(np.searchsorted(self._edges_ms[:-1], train, "right") - 1, kept)
                ]

            duration_ms = float(np.diff(self._edges_ms)[kept].sum())
            factors = [coincidence_factor(within(a), within(b), duration_ms) for a, b in pairs]
            defined = [each for each in factors if each is not None]
            return float(np.mean(defined)) if defined else None

        return of_stretches

    def score(self) -> ScoreInTime:
        # An interval on a logarithm keeps the error above 0, and R² below 1.
        least, most = np.exp(interval_of(self._log_unexplained)).tolist()
        low_mv, high_mv = np.exp(interval_of(self.log_error / 2)).tolist()
        coincidence = interval = None
        if self.coincidence is not None:
            low, high = interval_of(self.coincidence)
            coincidence, interval = float(self.coincidence[0]), (low, min(high, 1.0))
        return ScoreInTime(
            r2=float(1 - np.exp(self._log_unexplained[0])),
            r2_interval=(1 - most, 1 - least),
            rms_mv=float(np.exp(self.log_error[0] / 2)),
            rms_interval_mv=(low_mv, high_mv),
            free_r2=self._free_r2,
            ceiling=self._ceiling,
            coincidence=coincidence,
            coincidence_interval=interval,
            reliability=self._reliability,
            n_spikes=self._n_spikes,
            n_model_spikes=self._n_model_spikes,
        )
