"""Lines up each sweep's voltage and current, and leaves out what was not recorded."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from avisim.data.clamp_recording import MEMBRANE_MV, SHORTEST_MS, WIDEST_MV, lined_up
from avisim.errors import InputError, listed
from avisim.io.clamp.traces import Trace
from avisim.io.text import LARGEST
from avisim.support.checks import Floats

_LOWEST_MV = -170
_HAS_GAPS = "samples are missing within it"
# No membrane gets from this far away to exactly 0 mV within a sample, and stays there.
_JUMP_TO_PADDING_MV = 5


class Sweeps(NamedTuple):
    currents_pa: list[Floats]
    voltages_mv: list[Floats]
    notes: list[str]
    # Why none is usable. Those with an odd voltage are then given, since its unit may be wrong.
    fault: str
    # The number of each in its file, from 1, and why others are left out.
    numbers: Sequence[int]
    lost: Mapping[int, str]


class _UnusableError(Exception):
    """Its text ends the sentence "It is left out, since"."""


def usable_sweeps(
    voltage: Trace, current: Trace, sample_ms: float, skipped: Collection[int] = ()
) -> Sweeps:
    """The traces are in mV and pA. One sweep of current serves all of the voltage."""
    n_sweeps = len(voltage.sweeps)
    if len(current.sweeps) not in (1, n_sweeps):
        raise InputError(
            f"has {n_sweeps} sweeps of voltage and {len(current.sweeps)} of current; give a "
            "current for each, or one for all"
        )
    whole, broken, odd, lost = [], [], [], {}
    cut: dict[str, list[str]] = defaultdict(list)
    left_out: dict[str, list[str]] = defaultdict(list)
    for k in (k for k in range(n_sweeps) if k + 1 not in skipped):
        label = voltage.labels[k] if voltage.labels else f"sweep {k + 1}"
        try:
            pair, reasons = _recorded_part(voltage, current, k, sample_ms)
            parts = [x for x in _between_gaps(pair) if x.shape[1] * sample_ms >= SHORTEST_MS]
            if not parts:
                raise _UnusableError(f"less than {SHORTEST_MS} ms of it was recorded")
            if parts[0].shape != pair.shape:
                broken += [(k + 1, part) for part in parts]
                raise _UnusableError(_HAS_GAPS)
            if not _is_a_cells(pair[1]):
                odd.append((k + 1, pair))
                raise _UnusableError("its voltage is no cell's, as when the seal is lost")
        except _UnusableError as error:
            left_out[str(error)].append(label)
            lost[k + 1] = str(error)
            continue
        whole.append((k + 1, pair))
        for reason in reasons:
            cut[reason].append(label)
    notes = [f"{listed(labels)} is cut short, since {why}." for why, labels in cut.items()]
    if not whole and broken:
        labels = listed(left_out.pop(_HAS_GAPS))
        notes.append(f"{labels} has gaps, and the {len(broken)} parts between are read as sweeps.")
    notes += [f"{listed(names)} is left out, since {why}." for why, names in left_out.items()]
    why, names = next(iter(left_out.items()), ("it is empty", ["the voltage"]))
    fault = "" if whole or broken else f"{listed(names)} cannot be used, since {why}"
    kept = whole or broken or odd
    numbers = [number for number, _ in kept]
    lost = {number: why for number, why in lost.items() if number not in numbers}
    return Sweeps([x[0] for _, x in kept], [x[1] for _, x in kept], notes, fault, numbers, lost)


def _is_a_cells(voltage_mv: Floats) -> bool:
    low, high = voltage_mv.min(), voltage_mv.max()
    return bool(-WIDEST_MV <= low < MEMBRANE_MV[1] and _LOWEST_MV < high <= WIDEST_MV)


def _recorded_part(
    voltage: Trace, current: Trace, k: int, sample_ms: float
) -> tuple[Floats, list[str]]:
    """A row of current and a row of voltage, and why they were cut."""
    own = k % len(current.sweeps)
    voltage_mv, current_pa, reasons = voltage.sweeps[k], current.sweeps[own], []
    if not len(voltage_mv) or not len(current_pa):
        raise _UnusableError("it lacks its voltage or its current")
    if voltage.starts_ms and current.starts_ms:
        delay = (current.starts_ms[own] - voltage.starts_ms[k]) / sample_ms
        if shared := lined_up(current_pa, voltage_mv, delay):
            current_pa, voltage_mv = shared
            reasons += ["its voltage and current start at different times"] * bool(round(delay))
        elif len(voltage_mv) > len(current_pa):
            raise _UnusableError("its voltage and current are of different times")
        if len(voltage_mv) != len(current_pa) and not reasons:
            reasons.append("its voltage and current end at different times")
    elif len(voltage_mv) != len(current_pa):
        raise _UnusableError(
            f"it has {len(voltage_mv):,} samples of voltage and {len(current_pa):,} of current; "
            "give two traces of equal length, from the same sweep"
        )
    pair = np.array([current_pa[: len(voltage_mv)], voltage_mv[: len(current_pa)]], float)
    pair[np.abs(pair) > LARGEST] = np.nan
    recorded = np.isfinite(pair).all(axis=0)
    if not recorded.any():
        raise _UnusableError("its voltage or its current is not known")
    pair = pair[:, recorded.argmax() : len(recorded) - recorded[::-1].argmax()]
    pair = pair[:, : len(pair[1]) - n_padded(pair[1])]
    if pair.shape[1] < len(recorded):
        reasons.append("it is filled up with NaN or zeros, as when a sweep is stopped early")
    return pair, reasons


def n_padded(voltage_mv: Floats) -> int:
    """How many of the last samples are zeros that only fill up the sweep."""
    if not voltage_mv.any():
        return len(voltage_mv)
    n = int((voltage_mv[::-1] != 0).argmax())
    return n if n > 3 or abs(voltage_mv[-n - 1]) > _JUMP_TO_PADDING_MV else 0


def _between_gaps(pair: Floats) -> list[Floats]:
    ends = np.flatnonzero(np.diff(np.isfinite(pair).all(axis=0), prepend=False, append=False))
    return [pair[:, start:end] for start, end in ends.reshape(-1, 2)]
