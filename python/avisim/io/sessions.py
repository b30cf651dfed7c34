"""Trials on the clock of a whole recording: the layout of NWB, pynapple and spike sorters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from avisim.data.responses import Responses
from avisim.errors import InputError, listed, warn
from avisim.io.recordings import headings
from avisim.io.recordings.records import Trial
from avisim.io.tables import SAMPLES, Table
from avisim.io.text import MS_PER_UNIT
from avisim.io.unknown_columns import account_for_rest, named_like_time
from avisim.support.checks import Floats, as_instance

# The columns that we write in a table of trials, in s.
COLUMNS = {
    "stimulus": "the stimulus's name",
    "stimulus_onset": "when it starts",
    "stimulus_duration": "how long it lasts",
    "recorded_start": "from when the spikes are complete",
    "recorded_stop": "until when the spikes are complete",
}
_GAP_S = 1
# How much of the silence around a sound goes with it. The spike history of a GLM needs no more.
_MARGIN_S = 2
# A sound may overlap the next by this much, since a lab's clocks differ a little.
_OVERLAP_S = 0.02
_NO_SPIKES = np.empty(0)


@dataclass(frozen=True)
class Schedule:
    """When each stimulus was played, as trials in s that have no spikes yet.

    `windows` has a start and a stop for each trial, on the recording's clock. It is None where only
    onsets are known. `onsets` names the column that gave them, and is empty if none did.
    """

    trials: list[Trial]
    windows: Floats | None
    onsets: str

    def cut(self, times_s: Floats) -> list[Trial]:
        """The trials with their spikes. The schedule must have windows."""
        assert self.windows is not None
        times_s = np.sort(times_s)
        return [
            replace(trial, times=_from_onset(times_s[first:last], trial))
            for trial, (first, last) in zip(
                self.trials, np.searchsorted(times_s, self.windows), strict=True
            )
        ]


def session_of(responses: Responses) -> tuple[Floats, list[dict[str, Any]]]:
    """All spike times, and a row for each trial, whose start and stop enclose its spikes."""
    as_instance("the responses", responses, Responses)
    times, rows, now = [], [], 0.0
    for stimulus, trains, intervals in zip(
        responses.stimuli, responses.spikes, responses.intervals_ms, strict=True
    ):
        for train, interval in zip(trains, intervals, strict=True):
            reach = np.concatenate([train - 1, train + 1, interval]) / 1000
            onset = np.ceil(now - reach.min())
            values = stimulus.name, onset, stimulus.duration_ms / 1000, *(onset + interval / 1000)
            rows.append(
                {"start_time": onset + reach.min(), "stop_time": onset + reach.max()}
                | dict(zip(COLUMNS, values, strict=True))
            )
            times.append(onset + train / 1000)
            now = onset + reach.max() + _GAP_S
    return np.concatenate(times), rows


def schedule_of(
    table: Table,
    unit: str = "s",
    sample_s: float | None = None,
    made_up: Sequence[str] = (),
) -> Schedule:
    """Reads a table with a row for each trial, and accounts for all its columns.

    `unit` is that of the times whose headings state none, and `sample_s` the length of a sample.
    Without a column of onsets, a stimulus starts with its trial.
    """
    table = table.kept()
    stimuli = headings.stimuli_of(table, headings.PRESENTED)
    if stimuli is None:
        raise InputError(
            f"{table.path}: has the {table.column_word}s {listed(table.headings, 20)}; say which "
            "names the stimulus with --column NAME=stimulus (in Python, columns=), or add one "
            "named stimulus"
        )

    def seconds(names: Sequence[str]) -> Floats | None:
        if not (name := table.first_of(names)):
            return None
        own = table.unit_of(name) or unit
        if own == SAMPLES and not sample_s:
            raise InputError(
                f"{table.path}: {table.heading_of(name)!r} counts samples, at a rate that is not "
                "stated; give it with --sample-rate-hz, or give the times in seconds"
            )
        scale = sample_s if own == SAMPLES and sample_s else MS_PER_UNIT[own] / 1000
        return scale * table.numbers([name], math.nan)[0]

    onset_name = table.first_of(headings.ONSETS)
    given, starts, stops = map(seconds, [headings.ONSETS, headings.STARTS, headings.STOPS])
    ends, durations = seconds(headings.OFFSETS), seconds(headings.DURATIONS)
    complete = [seconds([name]) for name in ["recorded_start", "recorded_stop"]]
    onsets = given if given is not None else starts
    if onsets is None:
        raise InputError(
            f"{table.path}: has no onsets; say which {table.column_word} holds them, as in "
            "--column NAME=onset_s (in Python, columns=)"
        )
    if ends is None and starts is None:
        ends = stops
    if ends is not None:
        durations = ends - onsets
    windows = None if starts is None or stops is None else np.column_stack([starts, stops])
    if windows is not None:
        _require_forward(table, windows)
        if onset_name and complete[0] is None:
            onsets = _on_the_trials_clock(table, onset_name, onsets, windows)

    table.identifiers(headings.TRIALS)
    account_for_rest(
        table,
        "stimulus, trial, onset, offset, duration, start, stop",
        [name for name, _ in stimuli],
        could_be_onset=None if onset_name else partial(_is_time, onsets, stops),
        made_up=made_up,
    )
    played = ~np.isnan(onsets) & np.array([bool(name) for name, _ in stimuli], bool)
    if not played.any():
        raise InputError(f"{table.path}: has no trial with a stimulus and an onset; add some")
    if not played.all():
        warn(
            f"{table.where(int(np.argmin(played)))}: has no stimulus or no onset, and is left out. "
            f"That goes for {(~played).sum()} of its {len(played)} trials."
        )
    recorded = windows
    if windows is not None and complete[0] is not None and complete[1] is not None:
        recorded = np.column_stack([complete[0], complete[1]])
    trials = [
        Trial(
            stimuli[row][0],
            _NO_SPIKES,
            None if recorded is None else _pair(recorded[row] - onsets[row]),
            durations[row] if durations is not None and durations[row] > 0 else None,
            onsets[row],
            stimuli[row][1],
        )
        for row in np.flatnonzero(played)
    ]
    _require_distinct_onsets(table, trials)
    return Schedule(
        trials,
        None if windows is None else windows[played],
        table.heading_of(onset_name) if onset_name else "",
    )


def cut_around_sounds(
    times_s: Floats, trials: Sequence[Trial], durations_s: Mapping[str, float]
) -> list[Trial]:
    """Each trial is its sound, and up to half of the silence on either side."""
    trials = sorted(trials, key=lambda trial: trial.onset or 0)
    onsets = np.array([trial.onset for trial in trials], float)
    # Where the table gives an offset, the sound may have been stopped early.
    ends = onsets + [trial.stimulus_duration or durations_s[trial.stimulus] for trial in trials]
    gaps = onsets[1:] - ends[:-1]
    for place in np.flatnonzero(gaps < -_OVERLAP_S):
        raise InputError(
            f"{trials[place].stimulus} lasts {ends[place] - onsets[place]:g} s from "
            f"{onsets[place]:g} s, but the next stimulus starts at {onsets[place + 1]:g} s; check "
            "the onsets' unit, or add a column of offsets"
        )
    margins = np.clip(gaps / 2, 0, _MARGIN_S)
    before = np.append(np.clip(onsets[0], 0, _MARGIN_S), margins)
    # Nothing says that the recording went on after the last sound, unless a spike does.
    after = np.append(margins, _MARGIN_S if times_s.max(initial=0) > ends[-1] + _MARGIN_S else 0)
    cut_short = [
        (trial.stimulus_duration or math.inf) < durations_s[trial.stimulus] - _OVERLAP_S
        for trial in trials
    ]
    windows = np.column_stack([onsets - before, ends + np.where(cut_short, 0, after)])
    timed = [
        replace(trial, recorded=_pair(window - onset))
        for trial, window, onset in zip(trials, windows, onsets, strict=True)
    ]
    return Schedule(timed, windows, "").cut(times_s)


def _from_onset(times_s: Floats, trial: Trial) -> Floats:
    # To a nanosecond, which undoes the rounding of a late onset's sum.
    return np.round(times_s - (trial.onset or 0), 9)


def _pair(times_s: Floats) -> tuple[float, float]:
    start, stop = np.round(times_s, 9).tolist()
    return start, stop


def _require_forward(table: Table, windows: Floats) -> None:
    for row in np.flatnonzero(~(windows[:, 1] > windows[:, 0])).tolist():
        raise InputError(
            f"{table.where(row)}: runs from {windows[row, 0]:g} to {windows[row, 1]:g} s; give a "
            "start and a later stop"
        )


def _on_the_trials_clock(table: Table, name: str, onsets: Floats, windows: Floats) -> Floats:
    """Some labs count an onset from its trial's start."""
    starts, stops = windows.T
    lengths = stops - starts
    outside = (onsets < starts) | (onsets >= stops)
    if outside.any() and not ((onsets < 0) | (onsets >= lengths)).any():
        warn(
            f"{table.path}: {table.heading_of(name)!r} is read as counting from each trial's start."
        )
        return starts + onsets
    for row in np.flatnonzero((onsets < starts - lengths) | (onsets >= stops)).tolist():
        raise InputError(
            f"{table.where(row)}: {table.heading_of(name)!r} is {onsets[row]:g} s, outside its "
            f"trial from {starts[row]:g} to {stops[row]:g} s; state its unit, as in --column "
            f"'{table.heading_of(name)}=onset_ms', or mend it"
        )
    return onsets


def _is_time(starts: Floats, stops: Floats | None, heading: str, values: Floats) -> bool:
    """By its name, or because each value lies within its own trial."""
    given = ~np.isnan(values)
    if np.array_equal(values[given], starts[given]):
        return False
    if stops is not None:
        if np.array_equal(values[given], stops[given]):
            return False
        if ((starts <= values) & (values <= stops))[given].all():
            return True
    return named_like_time(heading, values[given])


def _require_distinct_onsets(table: Table, trials: Sequence[Trial]) -> None:
    onsets, counts = np.unique([trial.onset or 0 for trial in trials], return_counts=True)
    for onset in onsets[counts > 1]:
        raise InputError(
            f"{table.path}: has several trials at {onset:g} s, which would share their spikes; "
            "list each once, on the clock of the whole recording"
        )
