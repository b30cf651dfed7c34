"""Trials from Neo's segments, whose annotations, events and epochs are read as a table."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from avisim.errors import InputError, listed, warn
from avisim.io.column_meanings import Meanings, as_text
from avisim.io.recordings import headings
from avisim.io.recordings.records import Trial
from avisim.io.recordings.trains import require_spikes
from avisim.io.tables import SAMPLES, Table
from avisim.io.text import MS_PER_UNIT, as_number_or_nan
from avisim.io.unknown_columns import account_for_rest, named_like_time, note_unused
from avisim.support.checks import Floats, as_floats, as_whole
from avisim.support.units import in_unit, recorded_span_ms

# The annotations of `to_neo`. A segment with the first has its onset at 0.
RECORDED, OUTSIDE = "recorded_ms", "spikes_outside_ms"
_SOURCE = "the segments"
_LABELS = [f"{word} label" for word in ["stimulus", "stim", "song", "sound"]]
# Less than any sample, and more than the rounding of a late time.
_SAME_MS = 1e-4


def trials_of_segments(
    segments: Sequence[Any], unit: int | str | None, meanings: Meanings
) -> list[Trial]:
    """A trial, in ms, for each segment that the user's `keep` asks for."""
    trains = _trains_of(segments, unit)
    spans = np.array([recorded_span_ms(train) for train in trains], float)
    fields = _Fields(segments, trains, spans)
    whole = Table.of(_SOURCE, fields.columns, meanings, "annotation", "segment")
    chosen = whole.selected()
    table = whole.only(chosen)
    stimuli = headings.stimuli_of(table, [*headings.PRESENTED, *_LABELS])
    if stimuli is None:
        raise InputError(
            f"{_SOURCE}: have no annotation stimulus (they have "
            f"{listed(table.headings, 20) or 'none'}); add it, or name yours with "
            "columns={NAME: 'stimulus'}. Cut a whole recording into trials first, with "
            "neo.utils.cut_segment_by_epoch"
        )
    if not table.rows:
        meanings.require_used(_SOURCE)
        raise InputError(f"{_SOURCE}: none has all that keep asks for; ask for less")
    ours = all(RECORDED in segment.annotations for segment in segments)
    one_clock = not ours and _on_one_clock(spans)
    segments, trains = (list(compress(each, chosen)) for each in (segments, trains))
    spans = spans[chosen]

    given = fields.times_ms(table, headings.ONSETS)
    onsets = np.zeros(len(spans)) if given is None else _within_trials(table, given, spans)
    if given is None and one_clock:
        onsets = spans[:, 0]
    offsets = fields.times_ms(table, headings.OFFSETS)
    durations = fields.times_ms(table, headings.DURATIONS)
    if offsets is not None:
        durations = offsets - (onsets if given is None else given)

    def could_be_onset(heading: str, values: Floats) -> bool:
        return heading in fields.timed or named_like_time(heading, np.nan_to_num(values))

    table.identifiers(headings.TRIALS)
    _take_repetitions(table, spans, fields.timed)
    account_for_rest(
        table,
        "stimulus, trial, onset, offset, duration",
        [name for name, _ in stimuli],
        cells=[""] * len(stimuli),
        could_be_onset=could_be_onset if given is None else None,
    )
    if given is None and one_clock:
        warn(
            f"{_SOURCE}: are on the clock of a whole recording, and give no onsets, so each "
            "stimulus is taken to start with its segment."
        )
    elif given is None and not ours and spans[:, 0].min() > 0:
        warn(f"{_SOURCE}: all start after time 0, which is taken for the stimulus's onset.")

    trials = []
    as_given: dict[str, list[Floats]] = {}
    for row, times_ms in enumerate(_spikes_of(trains, meanings)):
        name, sound = stimuli[row]
        if not name or math.isnan(onsets[row]):
            raise InputError(
                f"{table.where(row)}: has no stimulus or no onset; give it both, or leave it out"
            )
        as_given.setdefault(name, []).append(times_ms)
        notes = segments[row].annotations
        # The released `to_neo` stretched a train beyond its recording.
        recorded = np.clip(notes.get(RECORDED, spans[row]), *spans[row])
        times_ms = np.concatenate([times_ms, np.ravel(notes.get(OUTSIDE, []))])
        start, stop = np.round(recorded - onsets[row], 6).tolist()
        duration = durations[row] if durations is not None and durations[row] > 0 else None
        # To a nanosecond, which undoes the rounding of a late onset's sum.
        times_ms = np.round(times_ms - onsets[row], 6) if onsets[row] else times_ms
        trials.append(Trial(name, times_ms, (start, stop), duration, sound=sound))
    for name, own in as_given.items():
        require_spikes(f"{_SOURCE}, {name}", own, 1, named=True)
    return trials


def _trains_of(segments: Sequence[Any], unit: int | str | None) -> list[Any]:
    names = [[train.name for train in segment.spiketrains] for segment in segments]
    if isinstance(unit, str):
        for number, each in enumerate(names):
            if each.count(unit) != 1:
                raise InputError(
                    f"segment {number} has {each.count(unit)} trains named {unit!r}; give each "
                    "segment one, even if it is empty"
                )
        places = [each.index(unit) for each in names]
    else:
        place = as_whole("unit", unit or 0)
        for number, each in enumerate(names):
            if place >= len(each):
                raise InputError(f"segment {number} has no train number {place}; give it one")
            moved = each[place] != names[0][place] and names[0][place] in each
            if moved or len(each) != len(names[0]):
                raise InputError(
                    f"segments 0 and {number} have different trains, or another order of them; "
                    "give each the same, or name the train with unit="
                )
        if unit is None and len(names[0]) > 1:
            warn(
                f"{_SOURCE}: have {len(names[0])} trains each. The first is read; unit= picks one."
            )
        places = [place] * len(names)
    trains = [each.spiketrains[place] for each, place in zip(segments, places, strict=True)]
    # A lazy reader gives proxies.
    return [train.load() if hasattr(train, "load") else train for train in trains]


def _spikes_of(trains: Sequence[Any], meanings: Meanings) -> list[Floats]:
    """A train's array annotations may tell several cells' spikes apart."""
    times = [as_floats("a spike train", train, 1, "ms") for train in trains]
    names = dict.fromkeys(name for train in trains for name in train.array_annotations)
    if not names:
        return times
    columns = {
        name: [
            value
            for train in trains
            for value in train.array_annotations.get(name, [None] * len(train))
        ]
        for name in names
    }
    table = Table.of("the trains", columns, meanings, "array annotation", "spike")
    chosen = np.array(table.selected(), bool)
    account_for_rest(table.only(chosen), "", [""] * int(chosen.sum()))
    by_train = np.split(chosen, np.cumsum([len(each) for each in times])[:-1])
    return [each[kept] for each, kept in zip(times, by_train, strict=True)]


def _take_repetitions(table: Table, spans: Floats, timed: Collection[str]) -> None:
    """Marks as read what only repeats the trials' ends and lengths, or counts the trials."""
    known_ms = [*spans.T, spans[:, 1] - spans[:, 0]]
    for heading, texts in table.unread():
        # `add_epoch` labels its epochs NAME_0, NAME_1 and so on.
        start = heading.removesuffix(" label") + "_"
        numbered = all(text.startswith(start) and text[len(start) :].isdigit() for text in texts)
        times_ms = np.array([as_number_or_nan(text) for text in texts])
        same = any(np.allclose(times_ms, each, rtol=0, atol=_SAME_MS) for each in known_ms)
        if (numbered and len(set(texts)) == len(texts)) or (heading in timed and same):
            table.identifiers([heading])


def _on_one_clock(spans: Floats) -> bool:
    """Trials that each count from their own onset share a start, or have a moment in common."""
    if len(spans) == 1:
        return bool(spans[0, 0] > 0)
    distinct = len(np.unique(spans[:, 0])) == len(spans)
    return distinct and bool(spans[:, 0].max() >= spans[:, 1].min() - _SAME_MS)


def _within_trials(table: Table, onsets: Floats, spans: Floats) -> Floats:
    starts, stops = spans.T
    heading = table.heading_of(table.first_of(headings.ONSETS) or "")
    outside = (onsets < starts - _SAME_MS) | (onsets >= stops)
    if outside.any() and _on_one_clock(spans) and ((onsets >= 0) & (onsets < stops - starts)).all():
        warn(f"{_SOURCE}: {heading!r} is read as counting from each segment's start.")
        return starts + onsets
    for row in np.flatnonzero((onsets < 2 * starts - stops) | (onsets >= stops)).tolist():
        raise InputError(
            f"{table.where(row)}: {heading!r} is {onsets[row]:g} ms, outside its train from "
            f"{starts[row]:g} to {stops[row]:g} ms; put both on one clock (reset_time moves no "
            f"annotation), or give columns={{{heading!r}: 'ignore'}}"
        )
    return onsets


class _Fields:
    """What the segments say of themselves, as columns. The `timed` ones are in ms."""

    def __init__(self, segments: Sequence[Any], trains: Sequence[Any], spans: Floats) -> None:
        self._unused: dict[str, None] = {}
        rows: list[dict[str, object]] = [{} for _ in segments]
        for row, segment, train in zip(rows, segments, trains, strict=True):
            _add(row, segment.annotations, "segment")
            _add(row, train.annotations, "train")
            for kind in ["analogsignals", "irregularlysampledsignals", "imagesequences"]:
                self._unused |= dict.fromkeys(s.name or kind for s in getattr(segment, kind))
        self._add_marks(rows, segments, spans)
        if self._unused:
            note_unused(_SOURCE, "object", list(self._unused))
        names = dict.fromkeys(name for row in rows for name in row)
        self.timed: set[str] = set()
        self.columns = {
            name: [self._plain(name, row.get(name)) for row in rows]
            for name in names
            if name not in (RECORDED, OUTSIDE)
        }

    def times_ms(self, table: Table, usual: Sequence[str]) -> Floats | None:
        if not (name := table.first_of(usual)):
            return None
        heading, (values,) = table.heading_of(name), table.numbers([name], math.nan)
        unit = "ms" if heading in self.timed else table.unit_of(name)
        if unit in (None, SAMPLES) and np.nan_to_num(values).any():
            raise InputError(
                f"{_SOURCE}: {heading!r} has no unit of time; give it as a quantity, or state it "
                f"as in columns={{{heading!r}: 'onset_s'}}"
            )
        return values * MS_PER_UNIT.get(unit or "", 1)

    def _plain(self, name: str, value: Any) -> Any:
        if not hasattr(value, "rescale"):
            return value
        try:
            in_ms = in_unit(name, value, "ms")
        except InputError:
            return value.magnitude
        self.timed.add(name)
        return np.round(in_ms, 6)

    def _add_marks(
        self, rows: list[dict[str, object]], segments: Sequence[Any], spans: Floats
    ) -> None:
        """Events and epochs give columns where a name, or else a label, comes once a segment."""
        marks = [_marks_of(*pair) for pair in zip(segments, spans[:, 1], strict=True)]
        several = {
            name for each in marks for name, n in Counter(m[0] for m in each).items() if n > 1
        }
        counts = [Counter(mark[:2] for mark in each) for each in marks]
        for row, each in zip(rows, marks, strict=True):
            for name, label, times, annotations in each:
                if name not in several:
                    _add(row, annotations | ({f"{name} label": label} if label else {}), name)
                elif label and all(count[name, label] == 1 for count in counts):
                    name = label
                else:
                    self._unused[name] = None
                    continue
                _add(row, {f"{name} {word}": time for word, time in times.items()}, name)


def _marks_of(
    segment: Any, stop_ms: float
) -> list[tuple[str, str, dict[str, object], dict[str, object]]]:
    """The name, label, times and annotations of each event and epoch."""
    marks = []
    for kind, holders in [("event", segment.events), ("epoch", segment.epochs)]:
        for holder in (each.load() if hasattr(each, "load") else each for each in holders):
            # Neo's slices include their end, where the next trial may start.
            for place in np.flatnonzero(in_unit(kind, holder.times, "ms") < stop_ms - _SAME_MS):
                times = {"time": holder.times[place]}
                if kind == "epoch":
                    times = {"start": holder.times[place], "duration": holder.durations[place]}
                label = str(holder.labels[place]) if len(holder.labels) else ""
                notes = {name: values[place] for name, values in holder.array_annotations.items()}
                marks.append((str(holder.name or kind), label, times, holder.annotations | notes))
    return marks


def _add(row: dict[str, object], fields: Mapping[str, object], owner: str) -> None:
    """A field whose name is taken by another value gets its owner's name in front."""
    for name, value in fields.items():
        clashes = name in row and as_text(row[name]) != as_text(value)
        row[f"{owner} {name}" if clashes else name] = value
