"""A current-clamp recording as plain data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from avisim import _core
from avisim.data.clamp_repeats import alike_currents, by_content
from avisim.errors import InputError, about, listed, warn
from avisim.support.checks import Floats, as_finite, as_instance, as_positive, clocked_signal
from avisim.support.units import sample_times_ms

_SAMPLE_RANGE_MS = 0.001, 1
SHORTEST_MS = 10
_IDLE_PA, _KEPT_REST_MS = 2, 400
MEMBRANE_MV = -130, -10
WIDEST_MV = 400
_PEAK_RANGE_PA = 2, 50_000
_LEAST_JUMP_MV = 1.5
# The samples, and when they start if they have a clock.
_Signal = tuple[Floats, float | None]


class SpikeShapes(NamedTuple):
    """The fields of the core's SpikeShape, each with a value for every spike."""

    time_ms: Floats
    onset_ms: Floats
    onset_mv: Floats
    peak_mv: Floats
    half_width_ms: Floats
    end_ms: Floats


@dataclass(frozen=True, eq=False, init=False)
class ClampRecording:
    """The current that was injected into a cell, and the voltage that it gave.

    Values that are implausible in these units are refused.

    Parameters
    ----------
    current_pa : array_like
        The current in pA, with any holding current. It is one sweep, or a row for each sweep.
        A single row serves all sweeps of the voltage.
    voltage_mv : array_like
        The voltage in mV, as one sweep or a row for each. Sweeps may differ in length. If
        both it and the current carry a clock, as Neo's signals do, they are lined up by it.
    sample_ms : float
        The time from one sample to the next, in ms.
    name : str
        What messages and reports call the recording.

    Examples
    --------
    >>> ClampRecording(np.full(1000, 20), np.linspace(-70, -60, 1000), 0.1)
    <ClampRecording 'recording': 1 sweeps, 0.1 s, 0 spikes>
    """

    current_pa: list[Floats]
    voltage_mv: list[Floats]
    sample_ms: float
    name: str

    def __init__(
        self, current_pa: Any, voltage_mv: Any, sample_ms: float, name: str = "recording"
    ) -> None:
        with about(name):
            step_ms = as_positive("sample_ms", sample_ms)
            currents, voltages = _paired(
                _sweeps_of("the current", current_pa, "pA", step_ms),
                _sweeps_of("the voltage", voltage_mv, "mV", step_ms),
                step_ms,
            )
            _require_usable(currents, voltages, step_ms)
            _require_plausible(np.concatenate(currents), np.concatenate(voltages))
        vars(self).update(current_pa=currents, voltage_mv=voltages, sample_ms=step_ms, name=name)

    def __repr__(self) -> str:
        seconds = sum(map(len, self.voltage_mv)) * self.sample_ms / 1000
        size = f"{len(self.voltage_mv)} sweeps, {seconds:.3g} s"
        return f"<ClampRecording {self.name!r}: {size}, {sum(map(len, self.spikes))} spikes>"

    @property
    def spikes(self) -> list[Floats]:
        """Each sweep's spike times in ms, found by their shape and not by a fixed level."""
        return [shapes_of(each, self.sample_ms).time_ms for each in self.voltage_mv]


class Repeats(NamedTuple):
    """The voltages that one current gave."""

    current_pa: Floats
    voltages_mv: list[Floats]
    sample_ms: float


def shapes_of(voltage_mv: Floats, sample_ms: float) -> SpikeShapes:
    return SpikeShapes(*np.ascontiguousarray(_core.spike_shapes(voltage_mv, sample_ms).T))


def as_recordings(given: ClampRecording | Iterable[ClampRecording]) -> list[ClampRecording]:
    several = list(given) if isinstance(given, list | tuple) else [given]
    if not several:
        raise InputError("there is no recording; give at least one")
    return [as_instance("the recording", each, ClampRecording) for each in several]


def repeats_in(recordings: Sequence[ClampRecording]) -> list[Repeats]:
    """Sweeps share a current if theirs differ by no more than a measurement's noise.

    The order of the sweeps changes nothing.
    """
    currents = [sweep for each in recordings for sweep in each.current_pa]
    voltages = [sweep for each in recordings for sweep in each.voltage_mv]
    samples_ms = [each.sample_ms for each in recordings for _ in each.voltage_mv]
    groups = []
    for places in alike_currents(currents, samples_ms):
        first, *others = sorted((currents[k] for k in places), key=by_content)
        mean_pa = first + sum(each - first for each in others) / len(places)
        own = sorted((voltages[k] for k in places), key=by_content)
        groups.append(Repeats(mean_pa, own, samples_ms[places[0]]))
    return groups


def without_idle_end(repeats: Repeats) -> Repeats:
    """A long rest at the end of a sweep takes time to simulate, and shows nothing new."""
    current_pa, voltages_mv, sample_ms = repeats
    size = round(SHORTEST_MS / sample_ms)
    levels = block_means(current_pa, size)
    changed = np.flatnonzero(np.abs(levels - levels[-1]) > _IDLE_PA)
    spikes_ms = np.concatenate([[0], *(shapes_of(each, sample_ms).time_ms for each in voltages_mv)])
    last = max(size * changed.max(initial=0), round(spikes_ms.max() / sample_ms))
    end = (
        last + round(_KEPT_REST_MS / sample_ms) if abs(levels[-1] - levels[0]) < _IDLE_PA else None
    )
    return Repeats(current_pa[:end], [each[:end] for each in voltages_mv], sample_ms)


def block_means(values: Floats, size: int) -> Floats:
    return values[: len(values) // size * size].reshape(-1, size).mean(axis=1)


def lined_up(current: Floats, voltage: Floats, delay: float) -> tuple[Floats, Floats] | None:
    """Both from the later start on, for a current that starts `delay` samples after the voltage.

    None if they share no time, as when a stimulus is stored once, or on a clock of its own.
    """
    if not -len(current) + 1 < delay < len(voltage) - 1:
        return None
    return current[max(-round(delay), 0) :], voltage[max(round(delay), 0) :]


def _sweeps_of(name: str, given: Any, unit: str, sample_ms: float) -> list[_Signal]:
    several = np.iterable(given) and sample_times_ms(given) is None
    rows = list(given) if several and np.ndim(next(iter(given), 0)) else [given]
    signals = (clocked_signal(name, row, unit, "sample_ms", sample_ms) for row in rows)
    return [(np.array(as_finite(name, each, 1)), start_ms) for each, start_ms in signals]


def _paired(
    currents: list[_Signal], voltages: list[_Signal], sample_ms: float
) -> tuple[list[Floats], list[Floats]]:
    if len(currents) not in (1, len(voltages)):
        raise InputError(
            f"has {len(voltages)} sweeps of voltage and {len(currents)} of current; give a current "
            "for each, or one for all"
        )
    currents_pa, voltages_mv, cut, late = [], [], [], []
    for k, (voltage, voltage_start_ms) in enumerate(voltages):
        current, current_start_ms = currents[k % len(currents)]
        starts_ms = [each for each in (voltage_start_ms, current_start_ms) if each is not None]
        if len(starts_ms) == 2 and (
            pair := lined_up(current, voltage, (starts_ms[1] - starts_ms[0]) / sample_ms)
        ):
            starts_ms, n_shared = [max(starts_ms)], min(map(len, pair))
            if n_shared < max(len(current), len(voltage)):
                cut.append(str(k + 1))
            current, voltage = (each[:n_shared] for each in pair)
        late += [f"{each:g}" for each in starts_ms if abs(each) >= sample_ms]
        currents_pa.append(current)
        voltages_mv.append(voltage)
    if cut:
        warn(f"Sweep {listed(cut)} is cut to the time that its voltage and its current share.")
    if late:
        warn(f"Times count from each sweep's first sample, at {listed(late)} ms on its own clock.")
    return currents_pa, voltages_mv


def _require_usable(currents: list[Floats], voltages: list[Floats], sample_ms: float) -> None:
    if not _SAMPLE_RANGE_MS[0] <= sample_ms <= _SAMPLE_RANGE_MS[1]:
        raise InputError(
            "the samples are {:g} ms apart; give {:g} to {:g} ms, and check the unit of "
            "time".format(sample_ms, *_SAMPLE_RANGE_MS)
        )
    for number, (current, voltage) in enumerate(zip(currents, voltages, strict=True), 1):
        if len(current) != len(voltage):
            raise InputError(
                f"sweep {number} has {len(voltage):,} samples of voltage and {len(current):,} of "
                "current; give two traces of equal length, from the same sweep"
            )
        if len(voltage) * sample_ms < SHORTEST_MS:
            raise InputError(
                f"sweep {number} lasts {len(voltage) * sample_ms:g} ms; give at least "
                f"{SHORTEST_MS} ms, and a row for each sweep"
            )


def _require_plausible(current_pa: Floats, voltage_mv: Floats) -> None:
    usual_mv, peak_pa = np.median(voltage_mv), np.abs(current_pa).max()
    if not MEMBRANE_MV[0] <= usual_mv <= MEMBRANE_MV[1] or np.abs(voltage_mv).max() > WIDEST_MV:
        raise InputError(
            f"the voltage runs from {voltage_mv.min():.3g} to {voltage_mv.max():.3g} mV around "
            f"{usual_mv:.3g}, as no cell's does; check its unit (--voltage-unit), and that it has "
            "not been swapped with the current"
        )
    if peak_pa and not _PEAK_RANGE_PA[0] <= peak_pa <= _PEAK_RANGE_PA[1]:
        raise InputError(
            f"the current reaches {peak_pa:.3g} pA, which is implausible; give its true unit, as "
            "in --current-unit nA"
        )
    n_levels, n_currents = (
        len(np.unique(each[:: max(len(each) // 10_000, 1)])) for each in (voltage_mv, current_pa)
    )
    # A coarsely digitised voltage has few levels too, but it creeps where a command jumps.
    changes_mv = np.abs(np.diff(voltage_mv))
    jumps = np.count_nonzero(changes_mv > _LEAST_JUMP_MV) >= np.count_nonzero(changes_mv) / 2
    if jumps and n_levels < n_currents / 100:
        raise InputError(
            "the voltage is held while the current varies, as in voltage clamp; give a "
            "current-clamp recording"
        )
