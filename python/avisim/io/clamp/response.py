"""Whether a voltage answers a current as a membrane would, whatever file they came from.

The voltage, without its spikes, is compared with the current after a membrane's filter. Each sweep
is taken about its own mean, so that drift between sweeps does not count.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from avisim.checks import Floats
from avisim.clamp.recording import block_means

# Times are in bins, which last about 1 ms.
_TIME_CONSTANTS = 10, 0.1, 3, 30, 100
_LONGEST_KERNEL = 1000
_EDGE, _STEP = 5, 25
_LEAST_SHIFT = 4
_SPIKE_MV = -35
_CONSTANT_PA, _FELT_PA = 5, 20
_CLEAR_MV = 3
_RESISTANCE_MOHM = 1, 20_000


class Response(NamedTuple):
    """The sweeps in bins, and the filtered current that is most like the voltage."""

    bin_ms: float
    voltages: list[Floats]
    currents: list[Floats]
    filtered: list[list[Floats]]
    # How far the current moves within a sweep, without its fast noise.
    swing_pa: float
    correlation: float
    resistance_mohm: float
    # The correlation of their changes, in standard errors.
    edge_score: float

    @property
    def varies(self) -> bool:
        return self.swing_pa > _CONSTANT_PA

    @property
    def is_clear(self) -> bool:
        return (
            self.varies and self.correlation > 0 and (self.correlation > 0.6 or self.edge_score > 5)
        )

    @property
    def size_mv(self) -> float:
        """The standard deviation of what the current explains."""
        return self.correlation * float(_centred(self.voltages).std()) if self.is_clear else 0


def in_bins(sweeps: Sequence[Floats], sample_ms: float) -> list[Floats]:
    return [block_means(each, _bin_size(sample_ms)) for each in sweeps]


def response_to(
    currents_pa: Sequence[Floats], voltages_mv: Sequence[Floats], sample_ms: float
) -> Response:
    """The sweeps are finite, paired and at least 10 ms long."""
    currents = in_bins(currents_pa, sample_ms)
    ceiling_mv = max(_SPIKE_MV, float(np.median([each[::10].mean() for each in voltages_mv])) + 15)
    voltages = in_bins([np.minimum(each, ceiling_mv) for each in voltages_mv], sample_ms)
    by_sweep = [_low_passed(each, np.c_[list(_TIME_CONSTANTS)]) for each in currents]
    filtered = [list(rows) for rows in zip(*by_sweep, strict=True)]
    swing_pa = max(float(np.ptp(each)) for each in filtered[0])
    voltage, edges = _centred(voltages), _edges(voltages)
    filtered.sort(key=lambda each: -abs(correlation(_centred(each), voltage)))
    current = _centred(filtered[0])
    edge_correlation = max((correlation(_edges(each), edges) for each in filtered), key=abs)
    return Response(
        _bin_size(sample_ms) * sample_ms,
        voltages,
        currents,
        filtered,
        swing_pa,
        correlation(current, voltage),
        1000 * slope(current, voltage),
        edge_correlation * float(np.sqrt(len(edges) / _EDGE)),
    )


def correlation(one: Floats, other: Floats) -> float:
    """About zero, and not about their means."""
    return _dot(one, other) / (math.sqrt(_dot(one, one) * _dot(other, other)) or 1)


def slope(cause: Floats, effect: Floats) -> float:
    return _dot(cause, effect) / (_dot(cause, cause) or 1)


def _dot(one: Floats, other: Floats) -> float:
    """BLAS would wake its threads, which costs more than the sum."""
    return float(np.einsum("i,i", one, other))


def fault_of(found: Response) -> str | None:
    """What is wrong and what to check, as the end of a note."""
    if found.varies and (shift := _shift_of(found)):
        return (
            f"the voltage answers the current {abs(shift) * found.bin_ms:.0f} ms "
            f"{'late' if shift > 0 else 'early'}. Check that they share a clock, and are of the "
            "same sweeps."
        )
    if found.varies and (found.correlation < -0.6 or found.edge_score < -5 < 0 > found.correlation):
        return "the voltage falls when the current rises. Check the current's sign and channel."
    if not (found.varies and found.correlation > 0.8) and (step := _unexplained_step(found)):
        return (
            f"the voltage steps at {step * found.bin_ms:.0f} ms, where the current does not. Check "
            "that this is the current that the cell got, or give that with --current."
        )
    if found.swing_pa > _FELT_PA and not found.is_clear and found.correlation < 0.3:
        return (
            "the voltage does not answer the current. Check that they are of one cell and sweep, "
            "and in current clamp; --channel and --current choose others."
        )
    least, most = _RESISTANCE_MOHM
    if abs(found.correlation) > 0.5 and found.varies and not least < found.resistance_mohm < most:
        return (
            f"the voltage answers the current with {found.resistance_mohm:.3g} MΩ, as hardly any "
            "cell does. Check their units and gains."
        )
    return None


def disorder_of(responses: Sequence[Response]) -> str | None:
    """Of two sweeps of one length, that with more current must not have much less voltage."""
    alike = defaultdict(list)
    for each in responses:
        for current, voltage in zip(each.currents, each.voltages, strict=True):
            alike[len(current), each.bin_ms].append((current - current.mean(), voltage))
    for sweeps in alike.values():
        shape = _low_passed(max((current for current, _ in sweeps), key=np.std), 10)
        if len(sweeps) < 2 or np.ptp(shape) <= _CONSTANT_PA:
            continue
        # Its sign is that of its furthest move, and a sweep of this shape and height 1 gives 1.
        shape /= shape[np.abs(shape).argmax()]
        weights = (shape - shape.mean()) / (len(shape) * shape.var())
        heights = np.array([[_dot(weights, each) for each in sweep] for sweep in sweeps])
        pa, mv = heights[heights[:, 0].argsort()].T
        weaker = np.searchsorted(pa, pa - max(0.1 * np.ptp(pa), _CONSTANT_PA))
        drops = np.where(weaker, np.maximum.accumulate(mv)[weaker - 1] - mv, 0)
        if drops.max() > max(_CLEAR_MV, 0.25 * np.abs(mv).max()):
            low = int(drops.argmax())
            high = int(mv[: weaker[low]].argmax())
            return (
                f"the voltage does not answer the currents in their order: about {pa[high]:.0f} "
                f"pA gives {mv[high]:.0f} mV, but {pa[low]:.0f} pA gives {mv[low]:.0f} mV. Check "
                "that each sweep has its own current."
            )
    return None


def is_voltage_clamp(current_pa: Floats, voltage_mv: Floats, sample_ms: float) -> bool:
    """Only a clamp makes the voltage jump between two flat levels, by a surge of current."""
    half = _bin_size(sample_ms)
    if len(voltage_mv) <= 20 * half:
        return False
    jumps = np.abs(
        voltage_mv[10 * half + half // 2 + 1 : -9 * half]
        - voltage_mv[10 * half - half // 2 - 1 : -9 * half - 2 * (half // 2) - 2]
    )
    at = int(jumps.argmax()) + 10 * half
    before, after = slice(at - 10 * half, at - 2 * half), slice(at + 2 * half, at + 9 * half)
    jump_mv = voltage_mv[after].mean() - voltage_mv[before].mean()
    wobble_mv = max(np.ptp(block_means(voltage_mv[each], half)) for each in (before, after))
    if abs(jump_mv) < _CLEAR_MV or wobble_mv > 0.05 * abs(jump_mv):
        return False
    moved = np.sign(jump_mv) * (current_pa[before.start : after.stop] - current_pa[before].mean())
    surge_pa, rest_pa = moved[8 * half : 12 * half].max(), abs(moved[-2 * half :].mean())
    return bool(surge_pa > max(2 * rest_pa + 6 * current_pa[before].std(), _FELT_PA))


def _bin_size(sample_ms: float) -> int:
    return max(round(1 / sample_ms), 1)


def _centred(sweeps: Sequence[Floats]) -> Floats:
    return np.concatenate([each - each.mean() for each in sweeps])


def _edges(sweeps: Sequence[Floats]) -> Floats:
    return np.concatenate([each[_EDGE:] - each[:-_EDGE] for each in sweeps])


def _low_passed(current: Floats, tau: Any) -> Floats:
    """From rest at the current's first value. A column of time constants gives a row for each."""
    kept = np.exp(-1 / np.asarray(tau))
    kernel = (1 - kept) * np.exp(-np.arange(min(len(current), _LONGEST_KERNEL)) / tau)
    return _convolved(current - current[0], kernel)[..., : len(current)]


def _convolved(one: Floats, other: Floats) -> Floats:
    size = 1 << (one.shape[-1] + other.shape[-1]).bit_length()
    return np.fft.irfft(np.fft.rfft(one, size) * np.fft.rfft(other, size), size)


def _shift_of(found: Response) -> int:
    """By how many bins the voltage lags, if it is much more like the current then."""
    edges, reach = _edges(found.voltages), min(map(len, found.voltages)) // 2
    lags, likeness = np.arange(-reach, reach + 1), []
    for each in found.filtered:
        own = _edges(each)
        products = _convolved(edges, own[::-1])[len(own) - 1 + lags]
        likeness.append(products / (math.sqrt(_dot(own, own) * _dot(edges, edges)) or 1))
    best = np.max(likeness, axis=0)
    shift = int(lags[best.argmax()])
    stands_out = best.max() > max(
        1.5 * np.abs(likeness)[:, reach].max(), 5 / np.sqrt(len(edges) / _EDGE)
    )
    if abs(shift) < _LEAST_SHIFT or not stands_out:
        return 0
    # A spike is an edge too, so the levels must agree better as well.
    late, early = (
        slice(max(shift, 0), min(shift, 0) or None),
        slice(max(-shift, 0), min(-shift, 0) or None),
    )
    voltage = _centred([each[late] for each in found.voltages])
    moved = max(correlation(_centred([x[early] for x in each]), voltage) for each in found.filtered)
    return shift if moved > max(abs(found.correlation), 0.5) else 0


def _unexplained_step(found: Response) -> int:
    """A bin at which the voltage moves to a new level and stays, under a constant current."""
    length = min(map(len, found.voltages))
    if length < 6 * _STEP:
        return 0
    voltages, currents = (
        np.array([x[:length] for x in each]) for each in (found.voltages, found.currents)
    )
    sums = np.cumsum(voltages, axis=1)
    means = (sums[:, _STEP:] - sums[:, :-_STEP]) / _STEP
    # From the stretch before a bin to each of the two after it, the lesser change.
    before, soon, later = (means[:, k * _STEP : length - (3 - k) * _STEP] for k in range(3))
    moves = np.minimum(np.abs(soon - before), np.abs(later - before))
    moves *= (soon - before) * (later - before) > 0
    usual = np.median(np.abs(soon - before), axis=1, keepdims=True)
    # Chance makes such a move now and then, but not at one time in half of the sweeps.
    alone = len(voltages) < 3
    clear = (moves > _CLEAR_MV / 2) & (moves > (20 if alone else 8) * usual)
    shares = clear.mean(axis=0)
    place = int(((shares >= 0.5) * moves.mean(axis=0)).argmax())
    if shares[place] < 0.5 or (alone and moves[:, place].max() < _CLEAR_MV):
        return 0
    around = currents[clear[:, place], place : place + 2 * _STEP]
    swings = [np.ptp(_low_passed(each, 10)) for each in around]
    return place + _STEP + 1 if np.median(swings) <= max(_CONSTANT_PA, 0.1 * found.swing_pa) else 0
