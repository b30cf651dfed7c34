"""A paper's finding beside ours, with the test behind ours. Undefined values are left out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from avisim.checks import SIGNIFICANCE, Floats

NOT_IN_PAPER = "not tested"


@dataclass(frozen=True)
class Evidence:
    """`effect` has the sign of what was found, and is NaN if the data allow no test."""

    ours: str
    statistic: str
    effect: float
    p: float

    def shows(self, sign: int) -> bool:
        """An effect of this sign, or with 0, no effect."""
        if sign == 0:
            return self.p >= SIGNIFICANCE
        return self.effect * sign > 0 and self.p < SIGNIFICANCE


_UNTESTED = Evidence("too few defined values to test", "", math.nan, math.nan)


def finding(name: str, paper: str, ours: str, holds: object, statistic: str = "") -> dict[str, Any]:
    return {
        "name": name,
        "paper": paper,
        "ours": ours,
        "statistic": statistic,
        "holds": bool(holds),
        "verdict": "holds" if holds else "fails",
        "control": "",
    }


def tested(name: str, paper: str, evidence: Evidence, sign: int) -> dict[str, Any]:
    return finding(name, paper, evidence.ours, evidence.shows(sign), evidence.statistic)


def all_tested(name: str, paper: str, parts: Sequence[tuple[str, Evidence, int]]) -> dict[str, Any]:
    """It holds if each labelled part shows its sign."""
    return finding(
        name,
        paper,
        "; ".join(f"{label}: {evidence.ours}" for label, evidence, _ in parts),
        all(evidence.shows(sign) for _, evidence, sign in parts),
        "; ".join(evidence.statistic for _, evidence, _ in parts),
    )


def paired(first: ArrayLike, second: ArrayLike, names: Sequence[str]) -> Evidence:
    """A paired t-test. The effect is the second less the first."""
    before, after = defined_together(first, second)
    if len(before) < 2 or np.ptp(after - before) == 0:
        return _UNTESTED
    test = stats.ttest_rel(after, before)
    return Evidence(
        f"{names[0]} {before.mean():.3g}, {names[1]} {after.mean():.3g}",
        f"t({len(before) - 1}) = {test.statistic:.3g}, {p_text(test.pvalue)}",
        test.statistic,
        test.pvalue,
    )


def unpaired(first: ArrayLike, second: ArrayLike, names: Sequence[str]) -> Evidence:
    """Welch's t-test. The effect is the second less the first."""
    (one,), (other,) = defined_together(first), defined_together(second)
    if min(len(one), len(other)) < 2 or not (np.ptp(one) and np.ptp(other)):
        return _UNTESTED
    test = stats.ttest_ind(other, one, equal_var=False)
    return Evidence(
        f"{names[0]} {one.mean():.3g}, {names[1]} {other.mean():.3g}",
        f"t({test.df:.0f}) = {test.statistic:.3g}, {p_text(test.pvalue)}",
        test.statistic,
        test.pvalue,
    )


def correlated(first: ArrayLike, second: ArrayLike, ranks: bool = False) -> Evidence:
    x, y = defined_together(first, second)
    if len(x) < 3 or np.ptp(x) == 0 or np.ptp(y) == 0:
        return _UNTESTED
    r, p = (stats.spearmanr if ranks else stats.pearsonr)(x, y)
    return Evidence(f"{'rank ' * ranks}r = {r:.2f}", f"n = {len(x)}, {p_text(p)}", r, p)


def interaction(
    response: ArrayLike, predictor: ArrayLike, in_second: ArrayLike, names: Sequence[str]
) -> Evidence:
    """Whether a line through the second group is steeper than one through the first."""
    y, x, second = defined_together(response, predictor, in_second)
    groups = [second == 0, second == 1]
    if any(group.sum() < 3 or np.ptp(x[group]) == 0 for group in groups):
        return _UNTESTED
    lines = [np.polyfit(x[group], y[group], 1) for group in groups]
    freedom = len(y) - 4
    pairs = list(zip(lines, groups, strict=True))
    noise = sum(((np.polyval(line, x[group]) - y[group]) ** 2).sum() for line, group in pairs)
    if noise == 0:
        return _UNTESTED
    gap = lines[1][0] - lines[0][0]
    f = gap**2 / (noise / freedom * sum(1 / (x[group].var() * group.sum()) for group in groups))
    p = stats.f.sf(f, 1, freedom)
    return Evidence(
        f"slope: {names[0]} {lines[0][0]:.2g}, {names[1]} {lines[1][0]:.2g}",
        f"F(1, {freedom}) = {f:.3g}, {p_text(p)}",
        gap,
        p,
    )


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def defined_together(*columns: ArrayLike) -> list[Floats]:
    table = np.array([np.asarray(column, dtype=float) for column in columns])
    return list(table[:, ~np.isnan(table).any(axis=0)])
