"""The studies' statistics against SciPy and closed forms, and the rules of their verdicts."""

import numpy as np
import pytest
from scipy import stats

from avisim.studies import evidence, verdicts

NAMES = ["a", "b"]


def test_a_rank_correlation_in_six_points_has_its_exact_p():
    found = evidence.correlated(range(6), [1, 0, 3, 2, 5, 4], ranks=True)
    assert found.effect == pytest.approx(0.829, abs=1e-3)
    assert found.p == pytest.approx(42 / 720)
    assert verdicts.directed(found, +1).verdict == "untested"


@pytest.mark.parametrize("n", [7, 40])
def test_intervals_and_p_values_equal_scipys(n):
    x, y = np.random.default_rng(n).normal([[0], [0.7]], size=(2, n))
    paired, unpaired = evidence.paired(x, y, NAMES), evidence.unpaired(x, y, NAMES)
    tests = [stats.ttest_rel(y, x), stats.ttest_ind(y, x, equal_var=False), stats.pearsonr(x, y)]
    kinds = ["samples", "independent", "pairings"]
    for found, test, kind in zip(
        [paired, unpaired, evidence.correlated(x, y)], tests, kinds, strict=True
    ):
        assert (found.low, found.high) == pytest.approx(tuple(test.confidence_interval()))
        p = test.pvalue
        if n < 10:
            data = (y,) if kind == "pairings" else (x, y)
            p = stats.permutation_test(
                data,
                lambda a, b=None: abs(
                    np.corrcoef(a, x)[0, 1] if b is None else a.mean() - b.mean()
                ),
                permutation_type=kind,
                alternative="greater",
            ).pvalue
        assert found.p == pytest.approx(p)


def test_the_interaction_equals_a_comparison_of_nested_regressions():
    random = np.random.default_rng(0)
    x, group = random.uniform(size=30), np.arange(30) % 2
    y = x + 0.5 * x * group + random.normal(0, 0.2, 30)
    design = np.column_stack([np.ones(30), x, group, x * group])
    full, reduced = (np.linalg.lstsq(design[:, :n], y, rcond=None) for n in (4, 3))
    found = evidence.interaction([*y, None], [*x, 0], [*group, 0], NAMES)
    assert found.effect == pytest.approx(full[0][3])
    assert found.p == pytest.approx(stats.f.sf((reduced[1][0] / full[1][0] - 1) * 26, 1, 26))


def test_a_bootstrapped_mean_has_about_the_usual_interval():
    values = np.random.default_rng(0).normal(1, 2, 200)
    found, usual = evidence.resampled(lambda i: values[i].mean(), 200), evidence.mean_of(values)
    assert (found.low, found.high) == pytest.approx((usual.low, usual.high), abs=0.03)


@pytest.mark.parametrize(
    ("effect", "error", "papers", "verdict"),
    [
        (3, 1, None, "holds"),
        (-3, 1, None, "fails"),
        (0, 1, None, "untested"),
        (1, 20, 1.21, "untested"),
        (0, 0.1, 1.21, "fails"),
        (0, 0, 1.21, "fails"),
        (np.nan, 1, 1.21, "untested"),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_finding_fails_only_if_the_data_contradict_it(effect, error, papers, verdict, sign):
    found = evidence.estimate(sign * effect, error)
    assert verdicts.directed(found, sign, papers and sign * papers).verdict == verdict


def test_no_effect_holds_only_within_its_margin():
    parts = [
        (f"{effect} ± {error}", verdicts.within(evidence.estimate(effect, error), -1, 1))
        for effect, error in [(0, 0.1), (0, 5), (3, 0.1)]
    ]
    assert [part.verdict for _, part in parts] == ["holds", "untested", "fails"]
    assert [verdicts.all_of(parts[:n]).verdict for n in (1, 2, 3)] == ["holds", "untested", "fails"]
    assert verdicts.within(evidence.paired([1, None], [2, 3], NAMES), -1, 1).verdict == "untested"
    assert verdicts.directed(evidence.share(0, 0, 0.5), +1, 0.3).verdict == "untested"
