"""The spikes at a cell's synapses, with the voltage that they caused."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from avisim import _core
from avisim.data.clamp_recording import shapes_of
from avisim.errors import InputError, warn
from avisim.support.checks import Floats, as_finite, as_signal

# Trains that end within this share of the voltage may be in seconds.
_SUSPECT_SHARE = 0.002
_SPIKE_MS = 0.5
_MOST_VOLTS = 0.15


@dataclass(frozen=True, eq=False)
class RecordingInTime:
    """The voltage is (repeats, samples), and the cell's own spikes have a train for each repeat."""

    trains: list[Floats]
    voltage_mv: Floats
    sample_ms: float
    spikes_ms: list[Floats]

    @property
    def duration_ms(self) -> float:
        return float(self.voltage_mv.shape[1] * self.sample_ms)

    def first(self, n_samples: int) -> "RecordingInTime":
        trains, spikes = (
            [each[each < n_samples * self.sample_ms] for each in trains]
            for trains in (self.trains, self.spikes_ms)
        )
        return RecordingInTime(
            trains, self.voltage_mv[:, :n_samples].copy(), self.sample_ms, spikes
        )


def as_train(name: str, times_ms: ArrayLike) -> Floats:
    train = np.sort(as_finite(name, times_ms, 1, "ms"))
    if len(train) and train[0] < 0:
        raise InputError(f"{name} has a spike at {train[0]:g} ms; count time from the first sample")
    return train


def as_trains(name: str, trains_ms: Iterable[ArrayLike]) -> list[Floats]:
    if isinstance(trains_ms, Mapping | str) or not isinstance(trains_ms, Iterable):
        raise InputError(f"{name} is a {type(trains_ms).__name__}; give a list of spike trains")
    return [as_train(f"train {i} of {name}", each) for i, each in enumerate(trains_ms)]


def recording_of(
    spike_trains_ms: Iterable[ArrayLike], voltage_mv: ArrayLike, sample_ms: float, spikes_ms: Any
) -> RecordingInTime:
    trains = as_trains("spike_trains_ms", spike_trains_ms)
    if hasattr(voltage_mv, "sampling_period"):  # A signal with a clock of its own.
        voltage_mv = as_signal("voltage_mv", voltage_mv, "mV", "sample_ms", sample_ms)
    voltage = as_finite("voltage_mv", voltage_mv, 2, promote=True)
    if not 0 < len(voltage) < voltage.shape[1]:
        raise InputError(f"voltage_mv is {voltage.shape}; give samples, or (repeats, samples)")
    if not np.ptp(voltage, axis=1).all():
        raise InputError("voltage_mv is flat; give the voltage of a cell that its synapses move")
    if voltage.min() > -_MOST_VOLTS and voltage.max() < _MOST_VOLTS and voltage.mean() < -0.02:
        warn(f"voltage_mv averages {voltage.mean():.2g}. If it is in volts, multiply it by 1000.")
    if spikes_ms is None:
        # A spike may lie within one long sample, which must not pass for a stray one.
        n = 2 if sample_ms >= _SPIKE_MS else 1
        # A sample is a mean, and so belongs to its middle.
        own = [shapes_of(v.repeat(n), sample_ms / n).time_ms + sample_ms / n / 2 for v in voltage]
    elif isinstance(spikes_ms, Iterable) and any(np.ndim(each) for each in spikes_ms):
        own = as_trains("spikes_ms", spikes_ms)
    else:
        own = [as_train("spikes_ms", spikes_ms)]
        own *= 1 if len(own[0]) else len(voltage)
    if len(own) != len(voltage):
        raise InputError(
            f"spikes_ms has {len(own)} trains for {len(voltage)} repeats of the voltage; give one "
            "for each"
        )
    recording = RecordingInTime(trains, voltage, sample_ms, own)
    for name, group in ("spike_trains_ms", trains), ("spikes_ms", own):
        last_ms = max((each[-1] for each in group if len(each)), default=0)
        if last_ms > recording.duration_ms + sample_ms:
            raise InputError(
                f"{name} has a spike at {last_ms:g} ms, which outlasts the voltage's "
                f"{recording.duration_ms:g} ms; check sample_ms, or cut the trains"
            )
        if sum(map(len, group)) > 1 and last_ms < _SUSPECT_SHARE * recording.duration_ms:
            warn(
                f"The last of {name} is at {last_ms:g} ms of {recording.duration_ms:g}. If the "
                "times are in seconds, multiply them by 1000."
            )
    return recording


def between_spikes(recording: RecordingInTime) -> NDArray[np.bool_]:
    """Whether each sample of each repeat is clear of the cell's own spikes."""
    n_samples, sample_ms = recording.voltage_mv.shape[1], recording.sample_ms
    clear = [_core.between_spikes(each, n_samples, sample_ms) for each in recording.spikes_ms]
    return np.array(clear, dtype=bool)
