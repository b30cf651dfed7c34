"""pprox: JSON with an array of trials, in seconds."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from avisim.errors import InputError, about, warn
from avisim.io.column_meanings import Meanings
from avisim.io.nested import read_json
from avisim.io.recordings.records import Reading, Recording, as_times
from avisim.io.recordings.rows import SpikeRows, Spikes, read_trials
from avisim.io.tables import Table, unit_in
from avisim.io.text import MS_PER_UNIT, read_text
from avisim.io.unknown_columns import note_unused
from avisim.support.checks import Floats, as_finite

# These place a trial in the whole recording or name the schema, and move nothing within a trial.
_PLACES = ("offset", "index", "$schema")
_Fields = dict[str, Any]


def is_pprox(path: Path) -> bool:
    return path.suffix.lower() == ".pprox" or '"pprox"' in read_text(path)


def read_pprox(path: Path, reading: Reading) -> list[Recording]:
    """A key of the whole file counts as a key of each trial that lacks it."""
    content = read_json(path)
    if isinstance(content, list) or (isinstance(content, dict) and "events" in content):
        content = {"pprox": content if isinstance(content, list) else [content]}
    entries = content.pop("pprox", None) if isinstance(content, dict) else None
    if not isinstance(entries, list) or not entries:
        raise InputError(f"{path}: has no trials; give an array of them under the key 'pprox'")
    rows: list[_Fields] = []
    spikes: list[Floats] = []
    numbers: list[int] = []
    for number, entry in enumerate(entries):
        with about(f"{path}, trial {number}"):
            for fields, events in _rows_of(entry, content, reading.meanings):
                rows.append(fields)
                spikes.append(events)
                numbers.append(number)
    unit = _take_unit(path, rows)
    if any([row.pop("recording", None) for row in rows]):  # noqa: C419 (every row must lose it)
        note_unused(path, "key", ["recording"])
    keys = dict.fromkeys(key for row in rows for key in row)
    columns: dict[str, list[Any]] = {key: [row.get(key) for row in rows] for key in keys}
    table = Table.of(path, columns or {"index": numbers}, reading.meanings, "key", "trial", numbers)
    trials, times = list(map(str, numbers)), Spikes.of(spikes)
    found = read_trials(
        SpikeRows(path, table, times, unit, "pprox", trials, ["index"], one_clock=True), reading
    )
    cells = found.recordings()
    if len({key[0] for key in [*found.trials, *found.left_out]}) == 1:
        return [replace(cell, name="") for cell in cells]
    # Marks that name cells leave a cell out of the trials in which it was silent.
    if len(rows) > len(entries) and len({len(cell.trials) for cell in cells}) > 1:
        warn(f"{path}: a cell has only the trials in which it fired, so its rates may be too high.")
    return cells


def _rows_of(entry: Any, shared: _Fields, meanings: Meanings) -> list[tuple[_Fields, Floats]]:
    """One row, or with `marks` a row for each spike."""
    if not isinstance(entry, dict) or "events" not in entry:
        raise InputError("has no 'events'; give an array of times, which may be empty")
    fields = {
        key: value
        for key, value in (shared | entry).items()
        if key not in _PLACES or meanings.of(key) or meanings.selects_by(key)
    }
    events = as_times("'events'", fields.pop("events"))
    marks = fields.pop("marks", None) or {}
    if isinstance(played := fields.get("stimulus"), dict):
        played = dict(played)
        if name := played.pop("name", None):
            fields["stimulus"] = name
        else:
            del fields["stimulus"]
        fields |= _interval_of(played, "stimulus_on", "stimulus_off")
        fields |= {f"stimulus.{key}": value for key, value in played.items()}
    fields |= _interval_of(fields, "start", "stop")
    fields = {key: _plain(value) for key, value in fields.items()}
    if not isinstance(marks, dict) or any(
        not isinstance(each, list) or len(each) != len(events) for each in marks.values()
    ):
        raise InputError("its 'marks' do not match its 'events'; give each a value for each event")
    if not marks or not len(events):
        return [(fields, events)]
    return [
        (
            fields | {f"marks.{key}": _plain(each[i]) for key, each in marks.items()},
            events[i : i + 1],
        )
        for i in range(len(events))
    ]


def _interval_of(fields: _Fields, start: str, stop: str) -> _Fields:
    if (interval := fields.pop("interval", None)) is None:
        return {}
    times = as_finite("'interval'", interval, 1).tolist()
    if len(times) != 2 or times[1] <= times[0]:
        raise InputError(f"'interval' is {times}; give a start and a later stop")
    return {start: times[0], stop: times[1]}


def _plain(value: Any) -> Any:
    """The specification writes a quantity as a map of its value and its units."""
    if isinstance(value, dict):
        return value["value"] if value.keys() == {"value", "units"} else json.dumps(value)
    return value


def _take_unit(path: Path, rows: list[_Fields]) -> str:
    """Older files state their unit, which need not be the specification's seconds."""
    stated = {unit_in(f"time {row.get('units', 's')}") for row in rows}
    if stated == {None}:
        return "s"
    if len(stated) > 1 or not stated <= MS_PER_UNIT.keys():
        raise InputError(f"{path}: its 'units' differ, or are samples; give all times in seconds")
    for row in rows:
        row.pop("units", None)
    return str(stated.pop())
