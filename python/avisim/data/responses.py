"""Spike times by stimulus and trial: what every engine and reader gives, and analyses take."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.data.sound import SilentControl, Sound, Spectrogram, Syllable, as_syllables, is_silent
from avisim.errors import InputError, about, warn
from avisim.support.checks import (
    Floats,
    as_finite,
    as_floats,
    as_instance,
    as_positive,
    require_distinct,
)
from avisim.support.units import recorded_span_ms

_FEWEST_TO_JUDGE = 10
_USUAL_DURATION_MS = 1000
_SHORTEST_USUAL_GAP_MS = 0.5


@dataclass(frozen=True, eq=False)
class Stimulus:
    """What was played.

    Parameters
    ----------
    name : str
        The name, which must differ from those of the cell's other stimuli.
    duration_ms : float
        How long it played, in ms.
    sound : Sound, optional
        Its audio, where that is known.
    spectrogram : Spectrogram, optional
        Its spectrogram, where that is known. A simulation keeps the one that drove the cell.
    syllables : tuple of Syllable
        Its syllables, where they are known.
    """

    name: str
    duration_ms: float
    sound: Sound | None = None
    spectrogram: Spectrogram | None = None
    syllables: tuple[Syllable, ...] = ()

    def __post_init__(self) -> None:
        with about(f"stimulus {self.name!r}"):
            object.__setattr__(self, "duration_ms", as_positive("duration_ms", self.duration_ms))
            object.__setattr__(self, "syllables", as_syllables(self.syllables))

    def __repr__(self) -> str:
        known = "".join(f", a {name}" for name in ["sound", "spectrogram"] if getattr(self, name))
        return (
            f"<Stimulus {self.name!r}: {self.duration_ms:.0f} ms, {len(self.syllables)} "
            f"syllables{known}>"
        )


class Responses:
    """One cell's spikes.

    Trial counts and lengths may differ. Times that carry a unit are converted, and masked spikes
    are left out.

    Parameters
    ----------
    stimuli : sequence of Stimulus
        What was played. A silent sound among others counts as a control.
    spikes : sequence of sequences of array_like
        For each stimulus, the spike times of each trial, in ms from the stimulus's onset.
    intervals_ms : sequence of array_like, optional
        For each stimulus, when the recording starts and stops, in ms from the onset: one pair, or a
        pair for each trial. By default it is the stimulus itself, or the start and stop that a Neo
        or pynapple train carries.
    name : str
        The cell's name.

    Attributes
    ----------
    spikes : tuple of tuples of ndarray
        `spikes[stimulus][trial]` is a sorted array of ms from the onset.
    intervals_ms : tuple of ndarray
        `intervals_ms[stimulus]` is (trials, 2).

    Examples
    --------
    >>> Responses([Stimulus("song", 500)], [[[12.5, 80], [14]]])
    <Responses 'cell': 1 stimuli, 2 trials, 3 spikes>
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
        self.stimuli = _with_controls([as_instance("a stimulus", s, Stimulus) for s in stimuli])
        require_distinct("stimuli", (stimulus.name for stimulus in self.stimuli))
        given = [None] * len(self.stimuli) if intervals_ms is None else intervals_ms
        if not len(self.stimuli) == len(spikes) == len(given):
            raise InputError(
                f"there are {len(self.stimuli)} stimuli, but spikes for {len(spikes)} and "
                f"intervals for {len(given)}; give a list of trials for each stimulus"
            )
        trains, intervals = [], []
        for stimulus, trials, interval in zip(self.stimuli, spikes, given, strict=True):
            with about(f"stimulus {stimulus.name!r}"):
                trains.append(tuple(as_trains(trials)))
                spans = _spans_of(trials, stimulus)
                intervals.append(_as_intervals(spans if interval is None else interval, len(spans)))
        self.spikes: tuple[tuple[Floats, ...], ...] = tuple(trains)
        self.intervals_ms: tuple[Floats, ...] = tuple(intervals)

    def __repr__(self) -> str:
        return (
            f"<Responses {self.name!r}: {len(self.stimuli)} stimuli, {self.n_trials} trials, "
            f"{self.n_spikes} spikes>"
        )

    def with_stimuli(self, stimuli: Sequence[Stimulus]) -> "Responses":
        """The same spikes with other stimuli, such as the same ones labelled.

        Parameters
        ----------
        stimuli : sequence of Stimulus
            One for each of the present stimuli, in the same order.

        Returns
        -------
        Responses
            A copy with the same spikes, intervals and name.
        """
        return Responses(stimuli, self.spikes, intervals_ms=self.intervals_ms, name=self.name)

    @property
    def n_trials(self) -> int:
        """The number of trials, over all stimuli."""
        return sum(len(trials) for trials in self.spikes)

    @property
    def n_spikes(self) -> int:
        """The number of spikes, over all trials."""
        return sum(len(train) for trials in self.spikes for train in trials)


def is_control(stimulus: Stimulus) -> bool:
    """Whether it is a silence, which tells nothing of an RF and tests none."""
    if stimulus.sound:
        return isinstance(stimulus.sound, SilentControl)
    return bool(stimulus.spectrogram and not stimulus.spectrogram.values.any())


def as_trains(trains: Iterable[ArrayLike]) -> list[Floats]:
    if not np.iterable(trains):
        raise InputError(f"the trains are {trains!r}; give a list with an array of times for each")
    return _core.sorted_trains(
        [as_floats("a spike train", each, 1, "ms", masked="drop") for each in trains]
    )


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


def _with_controls(stimuli: Sequence[Stimulus]) -> tuple[Stimulus, ...]:
    sounds = {each.sound for each in stimuli if type(each.sound) is Sound}
    controls = {each: SilentControl(**vars(each)) for each in sounds if is_silent(each)}
    if len(controls) == len(sounds):
        return tuple(stimuli)
    return tuple(replace(s, sound=controls[s.sound]) if s.sound in controls else s for s in stimuli)


def _spans_of(trains: Iterable[ArrayLike], stimulus: Stimulus) -> list[tuple[float, float]]:
    spans = [recorded_span_ms(train) or (0, stimulus.duration_ms) for train in trains]
    if late := [start for start, _ in spans if start >= stimulus.duration_ms]:
        raise InputError(
            f"a train starts at {late[0]:g} ms, after the stimulus has ended; count its times from "
            "the onset, as from_neo and from_pynapple do"
        )
    return spans


def _as_intervals(intervals_ms: ArrayLike, n_trials: int) -> Floats:
    if n_trials == 0:
        raise InputError("it has no trials; leave it out, or give [[]] for one silent trial")
    intervals = as_finite("intervals_ms", intervals_ms, 2, promote=True)
    if intervals.shape not in [(1, 2), (n_trials, 2)] or (intervals[:, 1] <= intervals[:, 0]).any():
        raise InputError(
            f"intervals_ms is {intervals.tolist()}; give a start and a later stop, once or for "
            f"each of the {n_trials} trials"
        )
    return np.broadcast_to(intervals, (n_trials, 2)).copy()


def part_of(responses: Responses, names: Sequence[str]) -> Responses:
    place_of = {stimulus.name: place for place, stimulus in enumerate(responses.stimuli)}
    places = [place_of[name] for name in names]
    return Responses(
        [responses.stimuli[place] for place in places],
        [responses.spikes[place] for place in places],
        intervals_ms=[responses.intervals_ms[place] for place in places],
        name=responses.name,
    )
