"""Responses to and from the objects of Neo and pynapple. Sounds are named, and not carried."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from avisim.data.responses import Responses, Stimulus
from avisim.errors import InputError, listed, warn
from avisim.io.column_meanings import Columns, Keep, Meanings, as_text
from avisim.io.recordings.clocks import check_coverage, trials_by_stimulus
from avisim.io.recordings.records import Trial
from avisim.io.recordings.trains import require_spikes
from avisim.io.segments import OUTSIDE, RECORDED, trials_of_segments
from avisim.io.sessions import COLUMNS, schedule_of, session_of
from avisim.io.tables import Table
from avisim.io.unknown_columns import account_for_rest, note_unused
from avisim.support.checks import Floats, as_instance
from avisim.support.optional import optional
from avisim.support.units import stated_support_s

# pynapple ends an epoch 1 µs early if the next one touches it.
_TRIMMED_S = 1.5e-6
# A lab's clocks may differ by less than this over a sound.
_STOPPED_EARLY_MS = 20


def to_neo(responses: Responses) -> Any:
    """A Block with a Segment for each trial, annotated with its `stimulus`.

    Parameters
    ----------
    responses : Responses
        The cell.

    Returns
    -------
    neo.Block
        Time 0 is the onset, and a train starts and stops with its recording. Spikes beyond that go
        into the segment's annotation `spikes_outside_ms`, with a note.
    """
    neo = optional("neo")
    inside, outside = _split_at_intervals(responses)
    block = neo.Block(name=responses.name)
    for stimulus, trains, intervals in zip(
        inside.stimuli, inside.spikes, inside.intervals_ms, strict=True
    ):
        for train, (start, stop) in zip(trains, intervals.tolist(), strict=True):
            segment = neo.Segment(stimulus=stimulus.name, duration_ms=stimulus.duration_ms)
            segment.annotations[RECORDED] = [start, stop]
            if others := outside[len(block.segments)]:
                segment.annotations[OUTSIDE] = others
            segment.spiketrains.append(neo.SpikeTrain(train, stop, units="ms", t_start=start))
            block.segments.append(segment)
    return block


def from_neo(
    block: Any,
    *,
    unit: int | str | None = None,
    stimuli: Sequence[Stimulus] = (),
    columns: Columns | None = None,
    keep: Keep | None = None,
) -> Responses:
    """One cell's Responses, from Neo segments that each hold a trial.

    Parameters
    ----------
    block : neo.Block or list of neo.Segment
        As from `to_neo` or `neo.utils.cut_segment_by_epoch`. The annotation `stimulus` names what
        was played. docs/other-libraries.md says how the onsets are found.
    unit : int or str, optional
        The place or the name of the cell's train in each segment. By default it is the first.
    stimuli : sequence of Stimulus
        Gives the stimuli of these names their sounds, durations and syllables.
    columns : mapping, optional
        What an annotation means, as in `{"bout": "stimulus", "room": "ignore"}`.
    keep : mapping, optional
        The values that a trial or a spike must have, as in `{"drug": "saline"}`.

    Returns
    -------
    Responses
    """
    neo = optional("neo")
    is_block = isinstance(block, neo.Block)
    given = block.segments if is_block else block if isinstance(block, list | tuple) else [block]
    segments = [as_instance("a trial", each, neo.Segment) for each in given]
    if not segments:
        raise InputError("there are no segments; give one for each trial")
    meanings = Meanings(columns, keep)
    trials = trials_of_segments(segments, unit, meanings)
    if is_block and block.annotations:
        account_for_rest(
            Table.of(
                "the block", {k: [v] for k, v in block.annotations.items()}, meanings, "annotation"
            ),
            "",
            cells=[""],
        )
    meanings.require_used("the segments")
    return _responses(trials, 1, stimuli, (is_block and block.name) or "cell")


def to_pynapple(responses: Responses) -> tuple[Any, Any]:
    """A Ts of all the spikes, and an IntervalSet of the trials, one after another.

    Parameters
    ----------
    responses : Responses
        The cell.

    Returns
    -------
    spikes : pynapple.Ts
        Its time support is the trials.
    trials : pynapple.IntervalSet
        When each trial was recorded, with its `stimulus` and `stimulus_onset` as metadata. Spikes
        beyond a trial go into the column `spikes_outside_ms`, with a note.
    """
    nap = optional("pynapple")
    inside, outside = _split_at_intervals(responses)
    times_s, rows = session_of(inside)
    metadata = {name: [row[name] for row in rows] for name in COLUMNS}
    if any(outside):
        metadata[OUTSIDE] = list(map(as_text, outside))
    trials = nap.IntervalSet(
        metadata["recorded_start"], metadata["recorded_stop"], metadata=metadata
    )
    return nap.Ts(times_s, time_support=trials), trials


def from_pynapple(
    spikes: Any,
    trials: Any,
    *,
    stimuli: Sequence[Stimulus] = (),
    name: str = "cell",
    unit: int | None = None,
    columns: Columns | None = None,
    keep: Keep | None = None,
) -> Responses:
    """One cell's Responses, from its spikes and its trials in pynapple.

    Parameters
    ----------
    spikes : pynapple.Ts, Tsd or TsGroup
        Time outside their time support counts as not recorded.
    trials : pynapple.IntervalSet
        Its metadata `stimulus` names what was played. That starts with the trial, unless there is
        a column of onsets.
    stimuli : sequence of Stimulus
        Gives the stimuli of these names their sounds, durations and syllables.
    name : str
        The cell's name.
    unit : int, optional
        The cell's key in a TsGroup.
    columns : mapping, optional
        What a column of metadata means, as in `{"bout": "stimulus", "room": "ignore"}`.
    keep : mapping, optional
        The values that a trial or a cell must have, as in `{"drug": "saline"}`. The values of a
        Tsd are the column `value`.

    Returns
    -------
    Responses
    """
    nap = optional("pynapple")
    as_instance("the trials", trials, nap.IntervalSet)
    if not isinstance(spikes, nap.Ts | nap.Tsd | nap.TsGroup):
        raise InputError(f"the spikes are a {type(spikes).__name__}; give a Ts, Tsd or TsGroup")
    meanings = Meanings(columns, keep)
    times_s = _times_of_cell(spikes, unit, meanings)
    is_tsd = hasattr(type(spikes), "d")
    require_spikes("the spikes", [times_s], 1000, named=not is_tsd, whole_recording=True)
    metadata = _metadata_of(trials)
    outside = {}
    if OUTSIDE in metadata:
        outside = dict(zip(metadata["stimulus_onset"], metadata.pop(OUTSIDE), strict=True))
    starts, stops = _untrimmed(np.asarray(trials)).T
    table = Table.of("the trials", {"start": starts, "end": stops} | metadata, meanings)
    if not table.kept().rows:
        meanings.require_used("the trials")
    schedule = schedule_of(table)
    meanings.require_used("the trials")
    assert schedule.windows is not None
    if (support := stated_support_s(spikes)) is None:
        check_coverage("the trials", schedule.trials, [times_s])
    found = _while_recorded(schedule.cut(times_s), schedule.windows, support)
    for place, trial in enumerate(found):
        others_s = np.array(outside.get(trial.onset, "").split(), float) / 1000
        found[place] = replace(trial, times=np.concatenate([trial.times, others_s]))
    return _responses(found, 1000, stimuli, name)


def _split_at_intervals(responses: Responses) -> tuple[Responses, list[list[float]]]:
    """The spikes within the recordings, and each trial's others, which would distort its rate."""
    as_instance("the responses", responses, Responses)
    inside, outside = [], []
    for trains, intervals in zip(responses.spikes, responses.intervals_ms, strict=True):
        parts = [
            np.split(train, np.searchsorted(train, interval))
            for train, interval in zip(trains, intervals, strict=True)
        ]
        inside.append([within for _, within, _ in parts])
        outside += [[*before.tolist(), *after.tolist()] for before, _, after in parts]
    if count := sum(map(len, outside)):
        warn(
            f"{responses.name}: {count:,} spikes lie outside the time that their trials were "
            f"recorded, and are kept apart as {OUTSIDE}. Widen intervals_ms to count them."
        )
    intervals_ms = responses.intervals_ms
    return Responses(responses.stimuli, inside, intervals_ms=intervals_ms), outside


def _metadata_of(holder: Any) -> dict[str, list[Any]]:
    return {name: list(holder.get_info(name)) for name in holder.metadata_columns}


def _times_of_cell(spikes: Any, unit: int | None, meanings: Meanings) -> Floats:
    if type(spikes).__name__ == "TsGroup":
        keys, metadata = list(spikes.keys()), _metadata_of(spikes)
        metadata.pop("rate", None)  # pynapple's own.
        table = Table.of("the TsGroup", {"key": keys} | metadata, meanings)
        chosen = [
            kept and unit in (None, key) for key, kept in zip(keys, table.selected(), strict=True)
        ]
        if sum(chosen) != 1:
            raise InputError(
                f"the TsGroup has the cells {listed(list(map(str, keys)), 8)}, of which "
                f"{sum(chosen)} are asked for; pick one with unit="
            )
        account_for_rest(table.only(chosen), "", cells=[""], made_up=["key"])
        spikes = spikes[keys[chosen.index(True)]]
    elif unit is not None:
        raise InputError(f"unit is {unit!r}, but the spikes are no TsGroup; leave it out")
    if not hasattr(type(spikes), "d"):
        return np.asarray(spikes.t)
    # `TsGroup.to_tsd` gives each spike the number of its cell.
    table = Table.of("the Tsd", {"value": spikes.d}, meanings, row_word="spike")
    chosen = table.selected()
    account_for_rest(table.only(chosen), "", [""] * sum(chosen))
    return np.asarray(spikes.t)[chosen]


def _untrimmed(epochs: Floats) -> Floats:
    epochs = epochs.copy()
    touching = epochs[1:, 0] - epochs[:-1, 1] < _TRIMMED_S
    epochs[:-1, 1][touching] = epochs[1:, 0][touching]
    return epochs


def _while_recorded(trials: list[Trial], windows: Floats, support: Floats | None) -> list[Trial]:
    """Each trial's longest stretch within the spikes' time support."""
    stretches = np.array([[-np.inf, np.inf]]) if support is None else _untrimmed(support)
    edges = stretches.ravel()
    stretches = edges[(np.diff(edges, prepend=np.nan) != 0) & (np.diff(edges, append=np.nan) != 0)]
    found, n_cut = [], 0
    for trial, window in zip(trials, windows, strict=True):
        assert trial.recorded is not None
        own = np.clip(trial.recorded, *(window - trial.onset))
        parts = np.clip(stretches.reshape(-1, 2) - trial.onset, *own)
        start, stop = parts[np.diff(parts).argmax()]
        is_cut = stop - start < own[1] - own[0] - _TRIMMED_S
        n_cut += is_cut
        if stop - start > _TRIMMED_S:
            start, stop = np.round((start, stop) if is_cut else own, 9).tolist()
            found.append(replace(trial, recorded=(start, stop)))
    if not found:
        raise InputError("no trial lies in the spikes' time support; put both on one clock")
    if n_cut:
        warn(
            f"{n_cut} of {len(trials)} trials reach beyond the spikes' time support, and are cut "
            f"to it. That leaves {len(found)} trials."
        )
    return found


def _responses(
    trials: Sequence[Trial], to_ms: float, stimuli: Sequence[Stimulus], name: str
) -> Responses:
    groups = trials_by_stimulus(trials)
    given = {as_instance("a stimulus", each, Stimulus).name: each for each in stimuli}
    played, intervals, used = [], [], set()
    for key, group in groups.items():
        recorded = to_ms * np.array([trial.recorded for trial in group])
        stated = to_ms * np.array([trial.stimulus_duration or np.nan for trial in group])
        known = given.get(key) or given.get(group[0].sound or "")
        if known:
            used.add(known.name)
            stimulus = known if known.name == key else replace(known, name=key)
        else:
            longest_ms = recorded.max() if np.isnan(stated).all() else np.nanmax(stated)
            stimulus = Stimulus(key, round(float(longest_ms), 6))
        # What follows a sound that was stopped early is no response to the rest of it.
        stopped = stated < stimulus.duration_ms - _STOPPED_EARLY_MS
        recorded[stopped, 1] = np.minimum(recorded[stopped, 1], stated[stopped])
        if stopped.any():
            warn(
                f"{key} was stopped early in {stopped.sum()} trials, which are read as ending then."
            )
        played.append(stimulus)
        intervals.append(recorded)
    if unused := [each for each in given if each not in used]:
        note_unused("stimuli", "name", unused)
    spikes = [[to_ms * trial.times for trial in group] for group in groups.values()]
    return Responses(played, spikes, intervals_ms=intervals, name=name)
