"""What kind of update a formula is: what one time step makes of a variable's own earlier value."""

import math
import random
from collections.abc import Iterator, Mapping

from avisim import _core
from avisim._core import Formula

_CHOICES = ("select", "minimum", "maximum")
_NEVER_FOLDED = ("sin", "cos", "atan", "tanh")
_VOLTAGES_MV = [-149.3 + 2.9 * i for i in range(100)]
_BESIDE_MV = 1e-3


def _choices_in(formula: Formula, with_conditions: bool) -> Iterator[Formula]:
    """The values among which a formula chooses, or the formula itself."""
    seen, left = set(), [formula]
    while left:
        if (part := left.pop()) in seen:
            continue
        seen.add(part)
        if part.op not in _CHOICES:
            yield part
            continue
        if with_conditions and part.op == "select":
            yield part.operands[0]
        left += reversed(part.operands[-2:])


def builds_on(update: Formula, own: Formula, *, with_conditions: bool) -> bool:
    """Whether it does more with `own` than to keep it."""
    return any(own.name in p.inputs and p != own for p in _choices_in(update, with_conditions))


def without_rounding(update: Formula, own: Formula) -> Formula | None:
    """A step of no length must leave a state as it is, or at a limit: inf + (m - inf) is m."""
    same = {}
    draw = random.Random(0)
    for part in _choices_in(update, False):
        if own.name in part.inputs:
            values = {Formula.input(n): Formula(draw.uniform(1, 2)) for n in sorted(part.inputs)}
            for each in _core.parts_of([part]):
                if each.op in _NEVER_FOLDED and own.name not in each.inputs:
                    values[each] = Formula(draw.uniform(0.1, 0.9))
            found = part.substituted(values).constant
            if found is None or not math.isclose(found, values[own].constant or 0, rel_tol=1e-7):
                return None
            same[part] = own
    return update.substituted(same)


def is_kept_only_at_points(update: Formula, own: Formula, usual: Mapping[str, float]) -> bool:
    """As between v < -50 and v > -50. If it is kept over a range of voltages, it is a memory."""
    # Two thresholds that are equal only by default must not pass for one.
    draw = random.Random(0)
    fixed = {Formula.input(name): Formula(x + draw.uniform(0.1, 0.9)) for name, x in usual.items()}
    update = update.substituted(fixed)
    numbers = [part.constant for part in _core.parts_of([update]) if part.constant is not None]
    edges = [
        sign * x + side for x in numbers for sign in (1, -1) for side in (_BESIDE_MV, -_BESIDE_MV)
    ]
    return all(
        own.name not in update.substituted({Formula.input("v"): Formula(v)}).inputs
        for v in [*_VOLTAGES_MV, *filter(math.isfinite, edges)]
    )
