"""Tells spike times from the other numbers that labs keep beside them, whatever the format.

The trains come in the file's own order, since only that shows a signal or trials laid end to end.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from avisim.errors import InputError, warn
from avisim.support.checks import Floats

# Fewer values than these have no telling pattern.
FEWEST_TO_JUDGE = 8
_FEWEST_IN_AN_AXIS = 20
_FEWEST_IN_A_SLOW_AXIS = 50
# No neuron keeps up a spike every ms.
_FASTEST_STEP_MS = 1.01
# In standard deviations of what shuffled times would give.
_BEYOND_CHANCE = 3.5
_GIVE_TIMES = "give each spike's time"


class Doubt(NamedTuple):
    """What some numbers seem to be in place of spike times. `sure` ones are refused."""

    finding: str
    cure: str = _GIVE_TIMES
    sure: bool = True

    def tell(self, subject: object) -> None:
        if self.sure:
            raise InputError(f"{subject}: {self.finding}; {self.cure}")
        warn(f"{subject}: {self.finding}. If so, {self.cure}.")


def require_spikes(
    subject: object,
    trains: Sequence[Floats],
    ms_per_unit: float,
    *,
    named: bool,
    any_order: bool = False,
    whole_recording: bool = False,
) -> None:
    """For the trials of one stimulus, or one cell's `whole_recording`.

    `named` says that the file or the user calls the numbers spikes, and not just times. The rows
    of a table may be in `any_order`.
    """
    doubt = doubt_of_values(trains, any_order) or _of_axis(
        trains, ms_per_unit, named, whole_recording
    )
    if not doubt and not any_order and len(trains) == 1 and _is_unordered(trains[0]):
        doubt = Doubt(
            f"its {len(trains[0]):,} values are not in rising order, so they seem to be several "
            "trials, or no spike times",
            "give each trial apart, with its times in order",
            sure=not whole_recording,
        )
    if doubt:
        doubt.tell(subject)


def doubt_of_values(trains: Sequence[Floats], any_order: bool = False) -> Doubt | None:
    """Whether they are counts, a signal, or trials end to end. This needs no unit."""
    long = [train for train in trains if len(train) >= FEWEST_TO_JUDGE]
    if not long:
        return None
    values = np.concatenate(long)
    unordered = list(filter(_is_unordered, long))
    mostly_unordered = sum(map(len, unordered)) > len(values) / 2
    repeated = 1 - sum(len(np.unique(train)) for train in long) / len(values)
    span = f"from {values.min():g} to {values.max():g}"
    counts = Doubt(f"seems to hold counts of spikes in bins, {span}")
    if repeated > 0.5 and values.min() == 0 and (values.max() < 8 or (values == 0).mean() > 0.5):
        return counts
    if mostly_unordered and (n_runs := _runs_of(unordered)):
        return Doubt(
            f"its times rise and start again, {n_runs:,} times over, so they seem to be trials "
            "laid end to end",
            "give each trial its own line, vector or number, or sort the times if they are one",
            sure=not any_order,
        )
    if mostly_unordered and not any_order:
        if _is_smooth(unordered) or (len(values) >= 32 and (values < 0).mean() > 0.4):
            return Doubt(
                f"its values rise and fall, {span}, so they seem to be a waveform or a rate",
                f"{_GIVE_TIMES}, in rising order",
            )
        if repeated > 0.2:
            return counts
    if repeated > 0.5:
        finding = "most of its times recur within a trial, so some spikes may be listed again"
        return Doubt(finding, "list each once", sure=False)
    return None


def _is_smooth(series: Sequence[Floats]) -> bool:
    """Whether neighbours are more alike than shuffled values are, by von Neumann's ratio."""
    n_values = sum(map(len, series))
    spread = sum(len(each) * np.var(each) for each in series)
    steps = sum(np.square(np.diff(each)).sum() for each in series)
    return bool(steps < spread * min(1.5, 2 - 2 * _BEYOND_CHANCE / math.sqrt(n_values)))


def even_step(values: Floats, fewest: int = _FEWEST_IN_AN_AXIS) -> float | None:
    """The step of values that rise evenly, but for their rounding."""
    if len(values) < fewest or not (step := (values[-1] - values[0]) / (len(values) - 1)) > 0:
        return None
    off = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return float(step) if off <= step / 20 + 2e-7 * np.abs(values).max() else None


def shared_step(trains: Sequence[Floats], fewest: int = _FEWEST_IN_AN_AXIS) -> float | None:
    """The step of trains that all rise evenly from one start, as a time axis does."""
    found = []
    for train in map(np.sort, trains):
        if not (step := even_step(train, fewest)):
            return None
        found.append((train[0], step))
    return found[0][1] if found and np.ptp(found, axis=0).max() < found[0][1] / 20 else None


def _of_axis(
    trains: Sequence[Floats], ms_per_unit: float, named: bool, whole_recording: bool
) -> Doubt | None:
    """A model or a paced cell may fire as evenly, but not as fast, and not from time 0."""
    fast = _FASTEST_STEP_MS / ms_per_unit
    if (step := shared_step(trains)) is None:
        # Each trial may have its own stretch of one axis.
        step = even_step(np.sort(trains[0])) if trains else None
        if step is None or step > fast:
            return None
    first = trains[0]
    if step > fast and (named or len(first) < _FEWEST_IN_A_SLOW_AXIS):
        return None
    return Doubt(
        f"its times rise from {first.min():g} to {first.max():g} in equal steps of {step:.4g}, so "
        "they seem to be a time axis",
        f"{_GIVE_TIMES}, or check the unit",
        sure=step <= fast or (first.min() <= step and not whole_recording),
    )


def _is_unordered(train: Floats) -> bool:
    """A sorter may leave a few spikes out of place, and a train may be listed backwards."""
    if len(train) < FEWEST_TO_JUDGE or (np.diff(train) < 0).all():
        return False
    behind = np.maximum.accumulate(train) - train
    return bool((behind > 0).mean() > 0.25 and behind.max() > np.ptp(train) / 4)


def _runs_of(trains: Sequence[Floats]) -> int:
    """In how many rising runs they lie, if those are longer than by chance, and start far back."""
    falls = np.concatenate([-np.diff(train) / np.ptp(train) for train in trains])
    falls = falls[falls != 0]
    n_falls = int((falls > 0).sum())
    deviations = (len(falls) / 2 - n_falls) / math.sqrt((len(falls) + 2 * len(trains)) / 12)
    # With a single fall, eight values are enough.
    rare = deviations > _BEYOND_CHANCE or (n_falls == len(trains) and deviations > 2.8)
    return n_falls + len(trains) if rare and np.median(falls[falls > 0]) > 0.25 else 0
