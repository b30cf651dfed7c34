"""Which sweeps are repeats of one current, whether that was commanded or measured with noise."""

import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from avisim.support.checks import Floats

_NOISE_LAG_MS, _NOISE_MEMORY_MS, _BLOCK_MS = 0.3, 0.5, 2
# What is larger than this was played to the cell, and is no noise of a measurement.
_MOST_NOISE_PA = 30
_WINDOWS_MS = 0.1, 0.5, 2, 10, 100
_CHANCE_SDS = 6
_HUM_PA, _DRIFT_PA, _DRIFT_SHARE = 2, 5, 0.05
_HUM_MS = 20
_ROUNDING_PA = 0.01
_SKETCH_SIZE = 16


def noise_pa(current_pa: Floats, sample_ms: float) -> float:
    """The standard deviation of its quick noise, to which steps and smooth waves add little."""
    lag = max(round(_NOISE_LAG_MS / sample_ms), 1)
    bends = current_pa[2 * lag :] - 2 * current_pa[lag:-lag] + current_pa[: -2 * lag]
    return min(_usual_size(bends) / 6**0.5, _MOST_NOISE_PA)


def alike_currents(currents_pa: Sequence[Floats], samples_ms: Sequence[float]) -> list[list[int]]:
    """The places of each current's repeats. The groups do not depend on the currents' order."""
    by_shape = defaultdict(list)
    for place, (current_pa, sample_ms) in enumerate(zip(currents_pa, samples_ms, strict=True)):
        by_shape[sample_ms, len(current_pa)].append(place)
    return [
        [places[k] for k in group]
        for (sample_ms, _), places in sorted(by_shape.items())
        for group in _groups([currents_pa[place] for place in places], sample_ms)
    ]


def by_content(values: Floats) -> tuple[float, int]:
    """A key that sorts traces alike, in whatever order they came."""
    return float(values.mean()), zlib.crc32(values.tobytes())


def _groups(currents_pa: Sequence[Floats], sample_ms: float) -> Iterator[list[int]]:
    if len(currents_pa) == 1:
        yield [0]
        return
    from scipy.spatial import KDTree

    # Random sums keep the distances between currents, so only near ones need comparing.
    random, n = np.random.default_rng(0), len(currents_pa[0])
    starts = np.arange(0, n, max(round(_NOISE_MEMORY_MS / sample_ms), 1))
    weights = random.normal(size=(len(starts), _SKETCH_SIZE)) * (len(starts) / _SKETCH_SIZE) ** 0.5
    sketches = np.array([np.add.reduceat(each, starts) @ weights / n for each in currents_pa])
    tree, noises = KDTree(sketches), [noise_pa(each, sample_ms) for each in currents_pa]
    order = sorted(range(len(noises)), key=lambda k: (-noises[k], by_content(currents_pa[k])))
    left = set(order)
    for first in filter(left.__contains__, order):
        noisy = noises[first] > _ROUNDING_PA
        reach_pa = 3 * (noises[first] + _ROUNDING_PA + noisy * _DRIFT_PA)
        near = left.intersection(tree.query_ball_point(sketches[first], reach_pa)) - {first}
        group = [k for k in near if _are_alike(currents_pa[first], currents_pa[k], sample_ms)]
        left.difference_update([first, *group])
        yield [first, *group]


def _are_alike(first_pa: Floats, second_pa: Floats, sample_ms: float) -> bool:
    """Whether they differ by no more than noise and a drift, over short times and long ones."""
    difference = first_pa - second_pa
    noise = noise_pa(difference, sample_ms)
    if not _ROUNDING_PA < noise < _MOST_NOISE_PA:
        return bool(np.abs(difference).max() <= 10 * _ROUNDING_PA)

    # How far the noise averages out depends on how it was filtered.
    block = round(_BLOCK_MS / sample_ms)
    changes = np.diff(np.add.reduceat(difference, np.arange(0, len(difference), block))) / block
    memory_ms = min(_BLOCK_MS / 2 * (_usual_size(changes) / noise) ** 2, _NOISE_MEMORY_MS)

    def noise_over(ms: float) -> float:
        return float(noise * min(max(memory_ms, sample_ms) / ms, 1) ** 0.5)

    drift = difference.mean()
    by_chance = _CHANCE_SDS * noise_over(len(difference) * sample_ms)
    if abs(drift) > min(_DRIFT_SHARE * first_pa.std(), _DRIFT_PA) + by_chance:
        return False
    sums = np.cumsum(np.append(0, difference - np.median(difference)))
    for window_ms in _WINDOWS_MS:
        size = min(max(round(window_ms / sample_ms), 1), len(difference))
        means = (sums[size:] - sums[:-size]) / size
        usual, expected = _usual_size(means), noise_over(size * sample_ms)
        if usual > _HUM_PA + 3 * expected:
            return False
        if window_ms > _HUM_MS:
            largest, sd = np.ptp(means), expected
        else:
            largest, sd = np.abs(means).max(), max(usual, expected)
        if largest > _HUM_PA + _CHANCE_SDS * sd:
            return False
    return True


def _usual_size(values: Floats) -> float:
    """The standard deviation of normal values about 0, whatever a fifth of them may be."""
    return float(np.quantile(np.abs(values), 0.8)) / 1.2816
