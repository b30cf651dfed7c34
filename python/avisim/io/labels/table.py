"""Labels under headings: Raven's, DAS's, and a lab's own."""

import math
from collections.abc import Collection, Sequence
from itertools import compress, pairwise
from pathlib import Path

import numpy as np

from avisim.errors import InputError, listed, warn
from avisim.io.column_meanings import Meanings, column_key
from avisim.io.labels.marks import TYPICAL_LENGTH_LIMIT, Mark, Marks
from avisim.io.names import sound_name
from avisim.io.tables import MISSING, SAMPLES, Table, find_table, with_units, words_of
from avisim.io.text import MS_PER_UNIT, looks_numeric
from avisim.io.unknown_columns import account_for_rest
from avisim.support.checks import Floats

_ONSETS = with_units(
    ["onset", "onsets", "start", "start time", "begin", "begin time", "tmin"], samples=True
)
_OFFSETS = with_units(
    ["offset", "offsets", "stop", "stop time", "end", "end time", "tmax"], samples=True
)
_DURATIONS = with_units(["duration", "dur", "length"], samples=True)
_SURE_LABELS = ["label", "labels", "syllable", "motif", "annotation", "species"]
_LABELS = [*_SURE_LABELS, "name", "type"]
_SOUNDS = ["file", "files", "filename", "begin file", "notated path", "sound", "song", "stimulus"]
_SHOWN = "onset_s, offset_s, duration_s (each also with ms or samples), label, sound"

LABEL_MEANINGS = frozenset(map(column_key, [*_ONSETS, *_OFFSETS, *_DURATIONS, *_LABELS, *_SOUNDS]))


def find_label_table(path: Path, meanings: Meanings) -> Table | None:
    return find_table(path, is_header, meanings)


def is_header(keys: Collection[str]) -> bool:
    return (
        any(key in _ONSETS for key in keys)
        and any(key in _OFFSETS or key in _DURATIONS for key in keys)
        and "trial" not in keys
    )


def lists_playbacks(table: Table) -> bool:
    """Whether it says when each stimulus was played, which has the headings of labels too.

    Playbacks follow one another on one clock, where each sound's labels start the clock again.
    """
    played = any(key.startswith(("stim", "playback")) for key in table.keys)
    if not (played or table.first_of(_SOUNDS)) or table.first_of(_SURE_LABELS) or _is_raven(table):
        return False
    try:
        onsets, offsets, _ = _times_of(table, math.nan)
    except InputError:
        return played
    sounds = table.texts_of_first(_SOUNDS)
    if table.first_of(_LABELS) and len(set(sounds)) < 2 and not played:
        return False
    return not _overlap([""] * len(sounds), onsets + 0.1 * (offsets - onsets), offsets)


def read_label_table(whole: Table, path: Path, own_sound: str) -> dict[str, Marks]:
    table = _without_declarations(whole.kept())
    if whole.rows and not any(whole.selected()):
        warn(f"{path}: none of its labels has the values that --keep asks for.")
    onsets, offsets, unit = _times_of(table)
    sounds = _sounds_of(table)
    if any(sounds) and "file offset s" in table and unit == "s":
        # Raven's times run on through a sequence of files.
        (within_file,) = table.numbers(["file offset s"])
        onsets, offsets = within_file, within_file + offsets - onsets
    if _is_raven(table):
        table.texts("selection")
        table.texts("view")
    labels = _labels_of(table)
    # Labels that do not overlap make one sequence, whatever else tells them apart.
    merged = not _is_raven(table) and _overlap(sounds, onsets, offsets)
    account_for_rest(table, _SHOWN, sounds if merged else None)

    stated = unit is not None
    if unit is None:
        unit = "ms" if table.rows and np.median(offsets - onsets) >= TYPICAL_LENGTH_LIMIT else "s"
        if unit == "s" and table.rows:
            warn(
                f"{path}: gives no unit, and by the syllables' lengths it is read as s. A heading "
                "such as onset_s would settle it."
            )
    found: dict[str, list[Mark]] = {} if table.rows else {own_sound: []}
    for line, sound, onset, offset, label in zip(
        table.lines, sounds, onsets.tolist(), offsets.tolist(), labels, strict=True
    ):
        found.setdefault(sound or own_sound, []).append(Mark(f"line {line}", onset, offset, label))
    return {sound: Marks(path, marks, unit, stated) for sound, marks in found.items()}


def _is_raven(table: Table) -> bool:
    return "selection" in table and "view" in table


def _without_declarations(table: Table) -> Table:
    """DAS gives each kind that the sound lacks a row with no start, and a stop of 0 or none."""
    if not all(name in table for name in ["name", "start seconds", "stop seconds"]):
        return table
    starts, stops = table.numbers(["start seconds", "stop seconds"], math.nan)
    declared = np.isnan(starts) & (np.isnan(stops) | (stops == 0))
    if names := list(compress(table.texts("name"), declared)):
        warn(f"{table.path}: the rows of {listed(names)} have no times, and are left out.")
    return table.only(~declared)


def _times_of(table: Table, blank: float | None = None) -> tuple[Floats, Floats, str | None]:
    onset = table.first_of(_ONSETS)
    end = table.first_of([*_OFFSETS, *_DURATIONS])
    assert onset and end
    onsets, ends = table.numbers([onset, end], blank)
    unit = table.unit_of(onset) or table.unit_of(end)
    if unit and (end_unit := table.unit_of(end) or unit) != unit:
        if SAMPLES in (unit, end_unit):
            raise InputError(
                f"{table.path}: {table.heading_of(onset)!r} and {table.heading_of(end)!r} have "
                "different units; give both in samples, or neither"
            )
        ends = ends * MS_PER_UNIT[end_unit] / MS_PER_UNIT[unit]
    return onsets, onsets + ends if end in _DURATIONS else ends, unit


def _sounds_of(table: Table) -> list[str]:
    """Under any heading, a column of sound files. Two of one name keep their paths."""
    files = [
        table.meanings.key_of(heading)
        for heading, texts in table.unread()
        if texts and all(sound_name(text) != text for text in texts)
    ]
    columns = table.identifiers(_SOUNDS if table.first_of(_SOUNDS) else files[:1]).values()
    texts = ["/".join(parts) for parts in zip(*columns, strict=True)] or [""] * len(table.rows)
    paths: dict[str, set[str]] = {}
    for text in set(texts):
        if "/" in text or "\\" in text:
            paths.setdefault(sound_name(text), set()).add(text)
    return [t if len(paths.get(sound_name(t), ())) > 1 else sound_name(t) for t in texts]


def _labels_of(table: Table) -> list[str]:
    if name := table.first_of(_LABELS):
        return table.texts(name)
    unread = {heading: texts for heading, texts in table.unread() if not table.meanings.of(heading)}
    named = [each for each in unread if {"label", "labels"} & set(words_of(each))]
    worded = [
        heading
        for heading, texts in unread.items()
        if not table.meanings.selects_by(heading)
        and any(text.lower() not in MISSING and not looks_numeric(text) for text in texts)
    ]
    if len(named) == 1:
        return table.texts(named[0])
    if len(worded) == 1 and column_key(worded[0]):
        warn(
            f"{table.path}: the column {worded[0]!r} is read as the syllables' labels. --column "
            f"'{worded[0]}=label' or '{worded[0]}=ignore' would settle it."
        )
        return table.texts(worded[0])
    if unread and table.rows:
        warn(
            f"{table.path}: has no column label, so no syllables count as repeats. If it is one of "
            f"{listed(unread, 8)}, say so with --column NAME=label (in Python, columns=)."
        )
    return [""] * len(table.rows)


def _overlap(sounds: Sequence[str], onsets: Floats, offsets: Floats) -> bool:
    spans = sorted(zip(sounds, onsets.tolist(), offsets.tolist(), strict=True))
    return any(a[0] == b[0] and b[1] < a[2] - 1e-9 for a, b in pairwise(spans))
