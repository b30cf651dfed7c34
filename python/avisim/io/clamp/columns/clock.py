"""Where a column of times starts again or jumps, and the step at which it runs in between."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from avisim.errors import InputError
from avisim.io.clamp.traces import commonest_step, rounded_step, same_step
from avisim.support.checks import Floats

# In steps. A lost sample makes 2, and times that are rounded to less than a step make under 1.9.
_LEAST_GAP = 1.9
_ROUNDING = 0.75
_FEWEST_ROWS = 10
_FEW = 0.01
_LEAST_EVEN_SHARE = 0.2


class Clock(NamedTuple):
    """`pieces` are the stretches of rows that run at `step`, in the unit of the times."""

    step: float
    pieces: list[slice]
    # The rows after a jump, and at which a stretch with uneven times or another step starts.
    jumps: list[int]
    uneven: list[int]


def clock_of(times: Floats, stretches: Sequence[slice]) -> Clock:
    """A stretch is known to end a sweep. Rows without a time belong to no piece."""
    changes = np.diff(times)
    cuts = np.zeros(len(times) + 1, bool)
    cuts[1:-1] = ~(changes >= 0)
    cuts[[0, -1, *(each.start for each in stretches)]] = True
    ends = np.flatnonzero(cuts)
    long = np.diff(ends) > 1
    runs = list(map(slice, ends[:-1][long].tolist(), ends[1:][long].tolist()))
    pieces: list[slice] = []
    jumps: list[int] = []
    for run in _unless_shattered(runs, times):
        own = (run.start + _jumps_in(times[run])).tolist()
        pieces += [slice(*each) for each in pairwise([run.start, *own, run.stop])]
        jumps += own
    steps = [_step_of(times[piece]) for piece in _unless_shattered(pieces, times)]
    if known := [step for step in steps if step]:
        step = commonest_step(known)
        fits = [
            same_step(own or 0, step) or _is_even(times[piece], step)
            for piece, own in zip(pieces, steps, strict=True)
        ]
        even = [piece for piece, fit in zip(pieces, fits, strict=True) if fit]
        if sum(x.stop - x.start for x in even) >= _LEAST_EVEN_SHARE * np.isfinite(times).sum():
            uneven = [piece.start for piece, fit in zip(pieces, fits, strict=True) if not fit]
            return Clock(step, even, jumps, uneven)
    raise _uneven()


def _uneven() -> InputError:
    return InputError("its times are not evenly spaced; resample the recording, in order of time")


def _unless_shattered(pieces: list[slice], times: Floats) -> list[slice]:
    if len(pieces) > 1 + len(times) / _FEWEST_ROWS:
        raise _uneven()
    return pieces


def _jumps_in(times: Floats) -> NDArray[np.intp]:
    span = min(len(times) // 8 + 1, 100)
    step = np.median(np.diff(times[::span])) / span
    changes = np.diff(times)
    jumps = np.flatnonzero(changes > _LEAST_GAP * step)
    still = np.flatnonzero(changes == 0)
    if 0 < len(still) < _FEW * len(changes) and np.ptp(changes[changes > 0]) < _FEW * step:
        return np.asarray(still + 1)  # A row that comes twice would shift all after it.
    if len(jumps) and len(still):
        # Times that are rounded to more than a step stand still, and then catch up.
        moves = np.flatnonzero(changes)
        waits, at = np.diff(moves, prepend=-1, append=len(changes)), moves.searchsorted(jumps)
        wait = np.max([waits.take(at + k, mode="clip") for k in (-1, 0, 1, 2)], axis=0)
        jumps = jumps[(wait == 1) | (changes[jumps] > (wait + 2.5) * step)]
    return jumps + 1


def _step_of(times: Floats) -> float | None:
    """None if the times are uneven, or too few to tell."""
    if len(times) < _FEWEST_ROWS:
        return None
    places = np.arange(len(times)) - (len(times) - 1) / 2
    step = float(places @ (times - times[0]) / (places @ places))
    if step < 1e-12 or not _is_even(times, step):
        return None
    return rounded_step(step, _spread(times, step) / (step * len(times)))


def _is_even(times: Floats, step: float) -> bool:
    changes = np.diff(times)
    rounding = 0 if changes.all() else changes.max()
    return bool(_spread(times, step) <= 2 * _ROUNDING * max(step, rounding))


def _spread(times: Floats, step: float) -> float:
    return float(np.ptp(times - step * np.arange(len(times))))
