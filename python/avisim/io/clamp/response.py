"""Whether a voltage answers a current as a membrane would, whatever file they came from.

The voltage, without its spikes, is compared with the current after a membrane's filter. Each sweep
is taken about its own mean, so that drift between sweeps does not count.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avisim.data.clamp_recording import block_means
from avisim.support.checks import Floats

# Times are in bins, which last about 1 ms.
_TIME_CONSTANTS = 10, 0.1, 3, 30, 100
_LONGEST_KERNEL = 1000
_EDGE, _STEP = 5, 25
_LEAST_SHIFT = 4
_SPIKE_MV = -35
_CONSTANT_PA, _FELT_PA = 5, 20
_CLEAR_MV = 3
# A correlation, and a number of standard errors, that chance does not give.
_CLEAR, _SURE = 0.6, 5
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
        sharp = self.correlation > 0 and self.edge_score > _SURE
        return self.varies and (self.correlation > _CLEAR or sharp)

    @property
    def is_a_cells(self) -> bool:
        least, most = _RESISTANCE_MOHM
        return self.is_clear and least < self.resistance_mohm < most

    @property
    def size_mv(self) -> float:
        """The standard deviation of what the current explains."""
        return self.correlation * float(_centred(self.voltages).std()) * self.is_a_cells


def in_bins(sweeps: Iterable[Floats], sample_ms: float) -> list[Floats]:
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
    filtered.sort(key=lambda each: -_strength(correlation(_centred(each), voltage)))
    current = _centred(filtered[0])
    edge_correlation = max((correlation(_edges(each), edges) for each in filtered), key=_strength)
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


def _strength(correlation: float) -> float:
    """A resonant cell leads its current, and so is a little opposed to one that lags."""
    return max(correlation, -0.7 * correlation)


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
    inverted = found.correlation < -_CLEAR or (found.correlation < 0 and found.edge_score < -_SURE)
    if found.varies and inverted:
        return "the voltage falls when the current rises. Check the current's sign and channel."
    if found.varies and (shift := _shift_of(found)):
        return (
            f"the voltage answers the current about {abs(shift) * found.bin_ms:.0f} ms "
            f"{'late' if shift > 0 else 'early'}. Check that they share a clock, and are of the "
            "same sweeps."
        )
    doubtful = not found.varies or (found.correlation < 0.8 and found.edge_score < _SURE / 2)
    if doubtful and (step := _unexplained_step(found)):
        return (
            f"the voltage steps at about {step * found.bin_ms:.0f} ms, where the current does not. "
            "Check that this is the current that the cell got, or give that with --current."
        )
    if found.swing_pa > _FELT_PA and not found.is_clear and found.correlation < _CLEAR / 2:
        return (
            "the voltage does not answer the current. Check that they are of one cell and sweep, "
            "and in current clamp; --channel and --current choose others."
        )
    if found.is_clear and not found.is_a_cells:
        return (
            f"the voltage answers the current with {found.resistance_mohm:.3g} MΩ, as hardly any "
            "cell does. Check their units and gains."
        )
    if not found.varies and max(abs(each.mean()) for each in found.currents) < _FELT_PA:
        slow = [block_means(each, _STEP) for each in found.voltages if len(each) >= _STEP]
        if slow and _centred(slow).std() > 2 * _CLEAR_MV:
            return (
                "the voltage moves widely with next to no current. Check that this is the current "
                "that the cell got, or give that with --current."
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
    """Only a clamp makes the voltage jump to a flat level and back, each by a surge of current."""
    ms = _bin_size(sample_ms)
    jumps = (voltage_mv[ms:] - voltage_mv[:-ms])[10 * ms : -10 * ms]

    def is_clamped(start: int) -> bool:
        voltage, current = (each[start : start + 20 * ms] for each in (voltage_mv, current_pa))
        before, after = block_means(voltage, ms)[:8], block_means(voltage, ms)[13:]
        jump_mv = after.mean() - before.mean()
        if abs(jump_mv) < max(_CLEAR_MV, 20 * np.ptp(before), 20 * np.ptp(after)):
            return False
        moved = np.sign(jump_mv) * (current - current[: 8 * ms].mean())
        steady_pa = 2 * abs(moved[-2 * ms :].mean()) + 6 * moved[: 8 * ms].std()
        return bool(moved[8 * ms : 13 * ms].max() > max(steady_pa, _FELT_PA))

    return len(jumps) > 0 and is_clamped(int(jumps.argmax())) and is_clamped(int(jumps.argmin()))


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
    if abs(shift) < _LEAST_SHIFT:
        return 0
    late = slice(max(shift, 0), min(shift, 0) or None)
    early = slice(max(-shift, 0), min(-shift, 0) or None)
    voltage = _centred([each[late] for each in found.voltages])
    moved = max(correlation(_centred([x[early] for x in each]), voltage) for each in found.filtered)
    sharper = best.max() > max(1.5 * best[reach], _SURE / math.sqrt(len(edges) / _EDGE))
    far_better = 1 - moved**2 < (1 - found.correlation**2) / 2 and best.max() > 1.5 * best[reach]
    # A spike is an edge too, so the levels must agree better as well.
    return shift if (sharper or far_better) and moved > max(found.correlation, _CLEAR) else 0


def _unexplained_step(found: Response) -> int:
    """A bin at which half of the sweeps go to another voltage and stay, at a constant current."""
    length = min(map(len, found.voltages))
    if length < 6 * _STEP:
        return 0
    steps = np.array([_steps_in(each[:length], len(found.voltages) > 2) for each in found.voltages])
    shares = steps.mean(axis=0)
    if shares.max() < 0.5 or (len(steps) == 2 and shares.max() < 1):
        return 0
    place = int(shares.argmax())
    around = slice(max(place - 4 * _STEP, 0), place + 2 * _STEP)
    stepping = (each for each, own in zip(found.currents, steps, strict=True) if own[place])
    swing_pa = np.median([np.ptp(_low_passed(each[around], 10)) for each in stepping])
    return place + _STEP if swing_pa <= max(_CONSTANT_PA, 0.1 * found.swing_pa) else 0


def _steps_in(voltage: Floats, among_many: bool) -> NDArray[np.bool_]:
    """Marks the bins near a step. Chance makes smaller ones, but not at one time in many sweeps."""
    means = np.convolve(voltage, np.ones(_STEP) / _STEP, "valid")
    before, soon, later = (means[k * _STEP : len(voltage) - (3 - k) * _STEP] for k in range(3))
    least = max(_CLEAR_MV / 2, 8 * float(np.median(np.abs(soon - before))))
    moves = np.minimum(np.abs(soon - before), np.sign(soon - before) * (later - before))
    marked = np.pad(among_many & (moves > least), (_STEP, 2 * _STEP))
    # One step there and back that makes up most of a sweep shows through noise and spikes too.
    sums = np.cumsum(voltage - voltage.mean())
    start, end = sorted([int(sums.argmin()) + 1, int(sums.argmax()) + 1])
    if _EDGE < start < end - _STEP and end < len(voltage) - _EDGE:
        heights = [voltage[start:end].mean() - x.mean() for x in (voltage[:start], voltage[end:])]
        box = np.zeros(len(voltage))
        box[start:end] = 1
        fit = correlation(*(_centred([block_means(each, _STEP)]) for each in (box, voltage)))
        returns = heights[0] * heights[1] > 0 and min(np.abs(heights)) > max(np.abs(heights)) / 2
        if returns and abs(heights[0]) > _CLEAR_MV and abs(fit) > (0.8 if among_many else 0.9):
            marked[max(start - _STEP, 0) : start + _STEP] = True
    return marked
