"""Spike times by stimulus and trial: what every engine and reader gives, and analyses take."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.checks import Floats, as_finite, as_floats, as_instance, as_positive, require_distinct
from avisim.errors import InputError, about, warn
from avisim.sound import Sound, Spectrogram, Syllable

_FEWEST_TO_JUDGE = 10
_USUAL_DURATION_MS = 1000
_SHORTEST_USUAL_GAP_MS = 0.5


@dataclass(frozen=True, eq=False)
class Stimulus:
    """What was played. The sound, the spectrogram and the syllables are there where known."""

    name: str
    duration_ms: float
    sound: Sound | None = None
    spectrogram: Spectrogram | None = None
    syllables: tuple[Syllable, ...] = ()

    def __post_init__(self) -> None:
        with about(f"stimulus {self.name!r}"):
            object.__setattr__(self, "duration_ms", as_positive("duration_ms", self.duration_ms))
            object.__setattr__(self, "syllables", tuple(Syllable(*s) for s in self.syllables))


class Responses:
    """One cell's spikes. `spikes[stimulus][trial]` is a sorted array of ms from the onset.

    `intervals_ms[stimulus]` is (trials, 2): when each trial's recording starts and stops. Give it
    as one pair or a pair a trial for each stimulus; by default it is the stimulus itself. Trial
    counts and lengths may differ.
    """

    def __init__(
        self,
        stimuli: Sequence[Stimulus],
        spikes: Sequence[Sequence[ArrayLike]],
        *,
        intervals_ms: Sequence[ArrayLike] | None = None,
        name: str = "cell",
    ) -> None:
        self.name = name
        self.stimuli = tuple(as_instance("a stimulus", s, Stimulus) for s in stimuli)
        require_distinct("stimuli", (stimulus.name for stimulus in self.stimuli))
        if intervals_ms is None:
            intervals_ms = [(0, stimulus.duration_ms) for stimulus in self.stimuli]
        if not len(self.stimuli) == len(spikes) == len(intervals_ms):
            raise InputError(
                f"there are {len(self.stimuli)} stimuli, but spikes for {len(spikes)} and "
                f"intervals for {len(intervals_ms)}; give a list of trials for each stimulus"
            )
        trains, intervals = [], []
        for stimulus, trials, interval in zip(self.stimuli, spikes, intervals_ms, strict=True):
            with about(f"stimulus {stimulus.name!r}"):
                trains.append(tuple(as_trains(trials)))
                intervals.append(_as_intervals(interval, len(trials)))
        self.spikes: tuple[tuple[Floats, ...], ...] = tuple(trains)
        self.intervals_ms: tuple[Floats, ...] = tuple(intervals)

    def __repr__(self) -> str:
        return (
            f"<Responses {self.name!r}: {len(self.stimuli)} stimuli, {self.n_trials} trials, "
            f"{self.n_spikes} spikes>"
        )

    def with_stimuli(self, stimuli: Sequence[Stimulus]) -> "Responses":
        """The same spikes with other stimuli, such as the same ones labelled."""
        return Responses(stimuli, self.spikes, intervals_ms=self.intervals_ms, name=self.name)

    @property
    def n_trials(self) -> int:
        return sum(len(trials) for trials in self.spikes)

    @property
    def n_spikes(self) -> int:
        return sum(len(train) for trials in self.spikes for train in trials)


def as_trains(trains: Iterable[ArrayLike]) -> list[Floats]:
    if not np.iterable(trains):
        raise InputError(f"the trains are {trains!r}; give a list with an array of times for each")
    return _core.sorted_trains([as_floats("a spike train", _in_ms(each), 1) for each in trains])


def look_like_seconds(trains: Sequence[Floats], duration_ms: float | None = None) -> bool:
    """Whether, read as ms, the spikes crowd the stimulus's first 1% or outpace any cell's."""
    times = np.concatenate([np.empty(0), *trains])
    if len(times) < _FEWEST_TO_JUDGE:
        return False
    if np.abs(times).max() < (duration_ms or _USUAL_DURATION_MS) / 100:
        return True
    gaps = np.diff(times)
    gaps = gaps[gaps > 0]
    return len(gaps) >= _FEWEST_TO_JUDGE and bool(np.median(gaps) < _SHORTEST_USUAL_GAP_MS)


def warn_if_seconds(trains: Sequence[Floats], duration_ms: float | None = None) -> None:
    if look_like_seconds(trains, duration_ms):
        warn("These spike times look like seconds, but are read as ms. If so, multiply by 1000.")


def _in_ms(train: Any) -> Any:
    """Neo's trains carry their own unit."""
    return train.rescale("ms").magnitude if hasattr(train, "rescale") else train


def _as_intervals(intervals_ms: ArrayLike, n_trials: int) -> Floats:
    if n_trials == 0:
        raise InputError("it has no trials; leave it out, or give [[]] for one silent trial")
    intervals = as_finite("intervals_ms", np.atleast_2d(intervals_ms), 2)
    if intervals.shape not in [(1, 2), (n_trials, 2)] or (intervals[:, 1] <= intervals[:, 0]).any():
        raise InputError(
            f"intervals_ms is {intervals.tolist()}; give a start and a later stop, once or for "
            f"each of the {n_trials} trials"
        )
    return np.broadcast_to(intervals, (n_trials, 2)).copy()
