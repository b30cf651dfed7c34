"""Differences between groups. docs/groups.md has the method."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple, TypedDict

import numpy as np

from avisim.errors import listed, warn
from avisim.groups.design import FEWEST_BIRDS, ByBird, Design, design_of, groups_of
from avisim.groups.measures import label_of, number_in
from avisim.support.checks import SIGNIFICANCE, Floats
from avisim.support.rows import Rows

_FEW_BIRDS = 5


class Difference(TypedDict):
    """The first group less the second. Without a test, a `remark` says why."""

    fact: str
    first: str
    second: str
    measure: str
    design: str
    first_cells: int
    second_cells: int
    first_birds: int
    second_birds: int
    first_mean: float | None
    second_mean: float | None
    difference: float | None
    low: float | None
    high: float | None
    effect_size: float | None
    effect_low: float | None
    effect_high: float | None
    p: float | None
    p_corrected: float | None
    differs: bool | None
    remark: str


class _Test(NamedTuple):
    difference: float
    error: float
    freedom: float
    cell_sd: float


def differences(
    rows: Rows, facts: Sequence[str], bird: str | None, measures: Sequence[str]
) -> list[Difference]:
    """Of each pair of groups in each measure. Bonferroni's correction is for all of them."""
    found = [
        _difference(fact, names, measure, design)
        for fact in facts
        for names, design in _designs(rows, fact, bird)
        for measure in measures
    ]
    tested = [(row, test) for row, test in found if test]
    for row, test in tested:
        _add_test(row, test, len(tested))
    return [row for row, _ in found]


def describe(rows: Sequence[Difference]) -> list[str]:
    """A sentence for each pair of groups."""
    pairs: dict[tuple[str, str, str], list[Difference]] = {}
    for row in rows:
        pairs.setdefault((row["fact"], row["first"], row["second"]), []).append(row)
    lines = []
    for (fact, first, second), own in pairs.items():
        tested = [row for row in own if row["p"] is not None]
        line = f"By {fact}, {first} and {second} are not compared: {own[0]['remark']}."
        if tested:
            apart = [row for row in tested if row["differs"]]
            line = (
                f"By {fact}, {first} and {second} differ in {len(apart)} of {len(tested)} "
                f"measures, compared {own[0]['design']}."
            )
            for name, sign in [(first, 1), (second, -1)]:
                higher = [
                    label_of(x["measure"]) for x in apart if sign * (x["difference"] or 0) > 0
                ]
                line += f" Higher in {name}: {'; '.join(higher)}." * bool(higher)
        lines.append(line)
    return lines


def _designs(rows: Rows, fact: str, bird: str | None) -> Iterator[tuple[tuple[str, str], Design]]:
    groups = groups_of(rows, fact)
    if lacking := [row["cell"] for row in rows if row.get(fact) in (None, "")]:
        warn(f"The comparison by {fact} leaves out {listed(lacking)}, whose {fact} is not known.")
    if len(groups) < 2:
        there = f"only {next(iter(groups))}" if groups else "none"
        warn(f"There is nothing to compare by {fact}, since the cells have {there}.")
    for name in (name for name, own in groups.items() if len(own) == 1 and len(groups) > 1):
        warn(f"The group {name} has only one cell, so it is drawn but not tested.")
    for names in combinations(groups, 2):
        design = design_of(groups[names[0]], groups[names[1]], bird)
        _note_design(" and ".join(names), design)
        yield names, design


def _note_design(subject: str, design: Design) -> None:
    fewest, units = min(zip(map(len, design[:2]), design.units, strict=True))
    if design.left_out:
        need = "a bird with cells in both" if design.is_paired else "a bird of one group alone"
        warn(
            f"{subject} are compared {design.name}, which leaves out {listed(design.left_out)}, "
            f"for lack of {need}."
        )
    if "cells" in design.units and not design.is_paired:
        warn(
            f"{subject}: cells whose bird is not known count as independent. If some are from one "
            "bird, the intervals are too narrow; give each cell's bird with --facts."
        )
    if fewest < FEWEST_BIRDS:
        warn(
            f"{subject} are not tested, since that takes {FEWEST_BIRDS} {units} in each, and there "
            f"{'is' if fewest == 1 else 'are'} {fewest}. More cells from the same birds do not "
            "help."
        )
    elif fewest < _FEW_BIRDS:
        warn(f"{subject}: with only {fewest} {units}, none but a very large difference can show.")


def _values(birds: ByBird, measure: str) -> dict[str, Floats]:
    numbers = {name: [number_in(row, measure) for row in own] for name, own in birds.items()}
    found = {name: [x for x in own if x is not None] for name, own in numbers.items()}
    return {name: np.array(own) for name, own in found.items() if own}


def _difference(
    fact: str, names: tuple[str, str], measure: str, design: Design
) -> tuple[Difference, _Test | None]:
    one, other = _values(design.first, measure), _values(design.second, measure)
    if design.is_paired:
        one, other = ({k: each[k] for k in one if k in other} for each in (one, other))
    groups = [list(each.values()) for each in (one, other)]
    first, second = (float(np.mean([x.mean() for x in own])) if own else None for own in groups)
    has_enough = min(map(len, groups)) >= FEWEST_BIRDS
    test = _test_of(groups, design.is_paired) if has_enough else None
    remark = f"it takes {FEWEST_BIRDS} {design.units[len(other) < len(one)]} in each group"
    row = Difference(
        fact=fact,
        first=names[0],
        second=names[1],
        measure=measure,
        design=design.name,
        first_cells=sum(map(len, groups[0])),
        second_cells=sum(map(len, groups[1])),
        first_birds=len(one),
        second_birds=len(other),
        first_mean=first,
        second_mean=second,
        difference=None if first is None or second is None else first - second,
        low=None,
        high=None,
        effect_size=None,
        effect_low=None,
        effect_high=None,
        p=None,
        p_corrected=None,
        differs=None,
        remark="" if test else "the measure does not vary" if has_enough else remark,
    )
    return row, test


def _test_of(groups: Sequence[Sequence[Floats]], is_paired: bool) -> _Test | None:
    """A t test on the birds' means. `groups` has the values of each bird of each group."""
    means = [np.array([each.mean() for each in own]) for own in groups]
    cells = [np.concatenate(own) for own in groups]
    squares = sum(len(each) * each.var() for each in cells)
    cell_sd = math.sqrt(squares / (sum(map(len, cells)) - 2))
    if not cell_sd > 1e-12 * max(np.abs(each).max() for each in cells):
        return None
    samples = [means[0] - means[1]] if is_paired else means
    parts = [each.var(ddof=1) / len(each) for each in samples]
    variance = sum(parts)
    # Welch's degrees of freedom are too many where a group of few birds happens to agree.
    freedom = min(map(len, samples)) - 1
    if len(means[0]) == len(means[1]) and not is_paired and variance:
        freedom *= variance**2 / sum(part**2 for part in parts)
    if variance < 1e-20 * cell_sd**2:
        # Birds can agree by chance in a measure with few values, but not beyond their cells' noise.
        variance = cell_sd**2 * sum(1 / len(each) for each in cells)
    return _Test(float(means[0].mean() - means[1].mean()), math.sqrt(variance), freedom, cell_sd)


def _add_test(row: Difference, test: _Test, n_tests: int) -> None:
    from scipy.special import stdtr, stdtrit  # It is slow to import.

    difference, error, freedom, cell_sd = test
    half = float(stdtrit(freedom, 1 - SIGNIFICANCE / 2 / n_tests)) * error
    p = float(2 * stdtr(freedom, -abs(difference) / error))
    row["low"], row["high"] = difference - half, difference + half
    row["effect_size"] = difference / cell_sd
    row["effect_low"] = (difference - half) / cell_sd
    row["effect_high"] = (difference + half) / cell_sd
    row["p"], row["p_corrected"] = p, min(p * n_tests, 1)
    row["differs"] = p * n_tests < SIGNIFICANCE
