"""Responses as one recording, with the trials end to end: the layout of NWB and pynapple."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from avisim.checks import Floats, as_instance
from avisim.errors import InputError
from avisim.io.recordings.records import Trial
from avisim.responses import Responses

# A column of a trials table, in s. The last three may be missing.
COLUMNS = {
    "stimulus": "the stimulus's name",
    "stimulus_onset": "when it starts",
    "stimulus_duration": "how long it lasts",
    "recorded_start": "from when the spikes are complete",
    "recorded_stop": "until when the spikes are complete",
}
_STIMULI = ["stimulus", "stimulus_name", "stim_name", "stim", "song", "sound"]
_GAP_S = 1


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


def trials_of(times_s: Floats, table: Mapping[str, Any]) -> list[Trial]:
    """In s. Without `stimulus_onset`, a stimulus starts with its trial."""
    column = next((name for name in _STIMULI if name in table), None)
    if column is None:
        raise InputError(f"the trials have the columns {', '.join(table)}; add one named stimulus")
    times_s, trials = np.sort(times_s), []
    for values in zip(*table.values(), strict=True):
        row = dict(zip(table, values, strict=True))
        start, stop = row["start_time"], row["stop_time"]
        onset = row.get("stimulus_onset", start)
        # To a nanosecond, which undoes the rounding of a late onset's sum.
        inside = np.round(times_s[slice(*np.searchsorted(times_s, [start, stop]))] - onset, 9)
        recorded = (
            round(row.get("recorded_start", start) - onset, 9),
            round(row.get("recorded_stop", stop) - onset, 9),
        )
        trials.append(Trial(str(row[column]), inside, recorded, row.get("stimulus_duration")))
    if not trials:
        raise InputError("there are no trials; add some")
    return trials
