"""Responses to and from the objects of Neo and pynapple. Sounds are named, and not carried."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from avisim.errors import InputError
from avisim.io.recordings.records import Trial
from avisim.io.sessions import COLUMNS, session_of, trials_of
from avisim.optional import optional
from avisim.responses import Responses, Stimulus


def to_neo(responses: Responses) -> Any:
    """A Block with a Segment for each trial, annotated with its `stimulus`. Time 0 is the onset."""
    neo = optional("neo")
    block = neo.Block(name=responses.name)
    for stimulus, trains, intervals in zip(
        responses.stimuli, responses.spikes, responses.intervals_ms, strict=True
    ):
        for train, interval in zip(trains, intervals, strict=True):
            reach = np.concatenate([train, interval])
            segment = neo.Segment(
                stimulus=stimulus.name,
                duration_ms=stimulus.duration_ms,
                recorded_ms=interval.tolist(),
            )
            segment.spiketrains.append(
                neo.SpikeTrain(train.copy(), reach.max(), units="ms", t_start=reach.min())
            )
            block.segments.append(segment)
    return block


def from_neo(block: Any, *, unit: int = 0, stimuli: Sequence[Stimulus] = ()) -> Responses:
    """The reverse of `to_neo`, for train `unit` of each Segment. `stimuli` adds their sounds."""
    trials = []
    for place, segment in enumerate(block.segments):
        notes = segment.annotations
        if "stimulus" not in notes or not 0 <= unit < len(segment.spiketrains):
            raise InputError(
                f"segment {place} needs the annotation stimulus, and a train number {unit}"
            )
        train = segment.spiketrains[unit]
        times, *ends = (
            each.rescale("ms").magnitude for each in (train, train.t_start, train.t_stop)
        )
        start, stop = map(float, notes.get("recorded_ms", ends))
        trials.append(Trial(str(notes["stimulus"]), times, (start, stop), notes.get("duration_ms")))
    return _responses(trials, 1, stimuli, block.name or "cell")


def to_pynapple(responses: Responses) -> tuple[Any, Any]:
    """A Ts of all the spikes, and an IntervalSet of the trials, end to end, with their
    `stimulus`."""
    nap = optional("pynapple")
    times_s, rows = session_of(responses)
    table = {name: [row[name] for row in rows] for name in rows[0]}
    trials = nap.IntervalSet(
        table["start_time"], table["stop_time"], metadata={name: table[name] for name in COLUMNS}
    )
    return nap.Ts(times_s, time_support=trials), trials


def from_pynapple(
    spikes: Any, trials: Any, *, stimuli: Sequence[Stimulus] = (), name: str = "cell"
) -> Responses:
    """The reverse of `to_pynapple`. `stimuli` gives back their sounds."""
    table = {"start_time": trials.start, "stop_time": trials.end}
    table |= {column: list(trials.get_info(column)) for column in trials.metadata_columns}
    return _responses(trials_of(np.asarray(spikes.t), table), 1000, stimuli, name)


def _responses(
    trials: Sequence[Trial], to_ms: float, stimuli: Sequence[Stimulus], name: str
) -> Responses:
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(trial.stimulus, []).append(trial)
    given = {stimulus.name: stimulus for stimulus in stimuli}
    intervals = [to_ms * np.array([trial.recorded for trial in group]) for group in groups.values()]
    return Responses(
        [
            given.get(key) or Stimulus(key, to_ms * (group[0].stimulus_duration or 0) or each.max())
            for (key, group), each in zip(groups.items(), intervals, strict=True)
        ],
        [[to_ms * trial.times for trial in group] for group in groups.values()],
        intervals_ms=intervals,
        name=name,
    )
