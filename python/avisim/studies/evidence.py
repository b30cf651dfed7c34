"""Effects with their intervals and tests. Undefined values are left out.

Intervals hold 95%. With few points a p-value is exact: it counts every relabelling of the data.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from avisim.support.checks import SIGNIFICANCE, Floats

_MOST_RELABELLINGS = 400_000
# Up to here, a correlation with too many orders to count is tested on a random sample of them.
_MOST_SHUFFLED_POINTS = 30
_SHUFFLES = 20_000
_ROUNDING = 1e-9
_FEWEST_JACKKNIFED = 8


@dataclass(frozen=True)
class Evidence:
    """An effect and its interval, which are NaN without a test. `p` is against no effect."""

    ours: str
    statistic: str
    effect: float
    low: float
    high: float
    p: float

    def told(self, ours: str) -> Self:
        """The same, with words in front that say what the effect is."""
        return replace(self, ours=f"{ours} {self.ours}")


NO_EVIDENCE = Evidence("too few defined values to test", "", *[math.nan] * 4)


def estimate(effect: float, error: float, freedom: float = math.inf) -> Evidence:
    """From an effect and its standard error, such as a model's coefficient."""
    if not (math.isfinite(effect) and error >= 0):
        return NO_EVIDENCE
    half = stats.t.isf(SIGNIFICANCE / 2, freedom) * error
    t = effect / error if error else math.copysign(math.inf, effect) if effect else 0
    p = 2 * stats.t.sf(abs(t), freedom)
    name = "z" if math.isinf(freedom) else f"t({freedom:.0f})"
    return with_interval(effect, effect - half, effect + half, p, f"{name} = {t:.3g}, {p_text(p)}")


def with_interval(effect: float, low: float, high: float, p: float, statistic: str) -> Evidence:
    ours = f"{effect:.3g} ({low:.3g} to {high:.3g})"
    return Evidence(ours, statistic, float(effect), float(low), float(high), float(p))


def mean_of(values: ArrayLike) -> Evidence:
    """The mean of independent values, such as one for each cell or seed."""
    (kept,) = defined_together(values)
    if len(kept) < 2:
        return NO_EVIDENCE
    found = estimate(kept.mean(), stats.sem(kept) if np.ptp(kept) else 0, len(kept) - 1)
    if 2 ** len(kept) > _MOST_RELABELLINGS:
        return found
    return _relabelled(found, [kept], "samples", 1, f"n = {len(kept)}")


def paired(first: ArrayLike, second: ArrayLike, names: Sequence[str]) -> Evidence:
    """The effect is the second less the first."""
    before, after = defined_together(first, second)
    if len(before) < 2:
        return NO_EVIDENCE
    return mean_of(after - before).told(_means(before, after, names))


def unpaired(first: ArrayLike, second: ArrayLike, names: Sequence[str]) -> Evidence:
    """The effect is the second less the first, with Welch's interval."""
    (one,), (other,) = defined_together(first), defined_together(second)
    if min(len(one), len(other)) < 2:
        return NO_EVIDENCE
    parts = [(each.var(ddof=1) / len(each), len(each) - 1) for each in (one, other)]
    variance = sum(part for part, _ in parts)
    freedom = variance**2 / sum(part**2 / n for part, n in parts) if variance else 1
    found = estimate(other.mean() - one.mean(), math.sqrt(variance), freedom)
    n = len(one) + len(other)
    if math.comb(n, len(other)) <= _MOST_RELABELLINGS:
        centred = np.concatenate([one, other]) - np.concatenate([one, other]).mean()
        groups = np.split(centred, [len(one)])
        found = _relabelled(found, groups, "independent", 1, f"n = {len(one)} and {len(other)}")
    return found.told(_means(one, other, names))


def correlated(first: ArrayLike, second: ArrayLike, ranks: bool = False) -> Evidence:
    """Pearson's r, or with `ranks` Spearman's, with Fisher's interval."""
    x, y = defined_together(first, second)
    n = len(x)
    if n < 4 or np.ptp(x) == 0 or np.ptp(y) == 0:
        return NO_EVIDENCE
    x, y = (stats.zscore(stats.rankdata(each) if ranks else each) for each in (x, y))
    r, p = stats.pearsonr(x, y)
    # Fieller, Hartley & Pearson (1957) found ranks to vary 1.06 times as much.
    half = stats.norm.isf(SIGNIFICANCE / 2) * math.sqrt((1.06 if ranks else 1) / (n - 3))
    z = np.arctanh(np.clip(r, _ROUNDING - 1, 1 - _ROUNDING))
    found = with_interval(r, np.tanh(z - half), np.tanh(z + half), p, f"n = {n}, {p_text(p)}")
    if n <= _MOST_SHUFFLED_POINTS:
        is_exact = math.factorial(n) <= _MOST_RELABELLINGS
        found = _relabelled(found, [y], "pairings", x, f"n = {n}", is_exact)
    return found.told(f"{'rank ' * ranks}r =")


def interaction(
    response: ArrayLike, predictor: ArrayLike, in_second: ArrayLike, names: Sequence[str]
) -> Evidence:
    """How much steeper a line through the second group is than one through the first."""
    y, x, second = defined_together(response, predictor, in_second)
    groups = [second == 0, second == 1]
    if any(group.sum() < 3 or np.ptp(x[group]) == 0 for group in groups):
        return NO_EVIDENCE
    lines = [np.polyfit(x[group], y[group], 1) for group in groups]
    freedom = len(y) - 4
    pairs = zip(lines, groups, strict=True)
    noise = sum(((np.polyval(line, x[group]) - y[group]) ** 2).sum() for line, group in pairs)
    error = math.sqrt(noise / freedom * sum(1 / (x[g].var() * g.sum()) for g in groups))
    slopes = f"slope: {names[0]} {lines[0][0]:.2g}, {names[1]} {lines[1][0]:.2g}; difference"
    return estimate(lines[1][0] - lines[0][0], error, freedom).told(slopes)


def share(count: int, total: int, chance: float) -> Evidence:
    """The effect is the share less `chance`, with Clopper and Pearson's interval."""
    if not total:
        return NO_EVIDENCE
    test = stats.binomtest(count, total, chance)
    low, high = test.proportion_ci(1 - SIGNIFICANCE)
    return Evidence(
        f"{count} of {total} ({low:.0%} to {high:.0%})",
        f"against {chance:.0%}, exact {p_text(test.pvalue)}",
        count / total - chance,
        low - chance,
        high - chance,
        test.pvalue,
    )


def resampled(statistic: Callable[[np.ndarray], float], n: int, draws: int = 2000) -> Evidence:
    """A percentile bootstrap, for 20 or more units. `statistic` takes the drawn units' places."""
    effect = statistic(np.arange(n)) if n else math.nan
    if math.isnan(effect):
        return NO_EVIDENCE
    places = np.random.default_rng(0).integers(n, size=(draws, n))
    (values,) = defined_together([statistic(each) for each in places])
    if len(values) < draws / 2:
        return NO_EVIDENCE
    low, high = np.quantile(values, [SIGNIFICANCE / 2, 1 - SIGNIFICANCE / 2])
    p = min(2 * (1 + min((values <= 0).sum(), (values >= 0).sum())) / (1 + len(values)), 1)
    return with_interval(effect, low, high, p, f"n = {n}, bootstrap {p_text(p)}")


def jackknifed(
    statistic: Callable[[Any], float], n: int, fewest: int = _FEWEST_JACKKNIFED
) -> Evidence:
    """The error comes from leaving out each unit in turn. `statistic` takes the others' places."""
    if n < fewest:
        return NO_EVIDENCE
    places = np.arange(n)
    partial = [statistic(np.delete(places, left_out)) for left_out in places]
    return estimate(statistic(places), np.sqrt((n - 1) * np.var(partial)), n - 1)


def jackknifed_r(
    r_in: Callable[[Any], float], n: int, ranks: bool, fewest: int = _FEWEST_JACKKNIFED
) -> Evidence:
    """The same for a correlation, on Fisher's scale."""
    fisher = jackknifed(lambda kept: math.atanh((1 - _ROUNDING) * r_in(kept)), n, fewest)
    if fisher is NO_EVIDENCE:
        return fisher
    r, low, high = np.tanh([fisher.effect, fisher.low, fisher.high])
    return with_interval(r, low, high, fisher.p, fisher.statistic).told(f"{'rank ' * ranks}r =")


def r_of(first: Floats, second: Floats, ranks: bool = False) -> float:
    """NaN if the defined values give none."""
    x, y = defined_together(first.ravel(), second.ravel())
    if len(x) < 3 or np.ptp(x) == 0 or np.ptp(y) == 0:
        return math.nan
    if ranks:
        x, y = stats.rankdata([x, y], axis=1)
    return float(np.corrcoef(x, y)[0, 1])


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def defined_together(*columns: ArrayLike) -> list[Floats]:
    table = np.array([np.asarray(column, dtype=float) for column in columns])
    return list(table[:, ~np.isnan(table).any(axis=0)])


def _means(first: Floats, second: Floats, names: Sequence[str]) -> str:
    return f"{names[0]} {first.mean():.3g}, {names[1]} {second.mean():.3g}; difference"


def _relabelled(
    found: Evidence,
    samples: Sequence[Floats],
    kind: str,
    weights: Floats | float,
    sizes: str,
    is_exact: bool = True,
) -> Evidence:
    """With the p-value of the first sample's weighted sum, under SciPy's `kind` of permutation."""
    scale = np.abs(np.concatenate(samples)).max() or 1

    def size(first: Floats, *_: Floats, axis: int) -> Floats:
        # Rounded, so that sums which differ only in their order tie.
        return np.abs((first * weights).sum(axis) / scale).round(9)

    p = stats.permutation_test(
        samples,
        size,
        permutation_type=kind,
        vectorized=True,
        n_resamples=_MOST_RELABELLINGS if is_exact else _SHUFFLES,
        alternative="greater",
        random_state=np.random.default_rng(0),
    ).pvalue
    statistic = f"{sizes}, {'exact' if is_exact else 'permutation'} {p_text(p)}"
    return replace(found, p=float(p), statistic=statistic)
