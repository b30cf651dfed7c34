"""A table with a row for each spike."""

import math
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from avisim.errors import InputError, listed, warn
from avisim.io.recordings import headings
from avisim.io.recordings.records import Reading, Recording, Trial
from avisim.io.recordings.rows import (
    Found,
    Key,
    SpikeRows,
    Spikes,
    read_continuous,
    read_trials,
)
from avisim.io.tables import Table, find_table
from avisim.io.text import NumberReader

_TIMES = frozenset(headings.SPIKE_TIMES)
_OTHERS = frozenset([*headings.STIMULI, *headings.TRIALS, *headings.CELLS])
# They show that "Spike times of each trial" is a title.
_PROSE = frozenset(["for", "of", "in", "by", "each", "per", "the"])


def find_spike_table(path: Path, reading: Reading) -> Table | None:
    def is_header(keys: Collection[str]) -> bool:
        if _TIMES.isdisjoint(keys) or any(key in _PROSE or key.isdecimal() for key in keys):
            return False
        # A continuous recording needs no column but the times.
        alone = reading.onsets and len(keys) > 1 and sum(key in _TIMES for key in keys) == 1
        return bool(alone) or not _OTHERS.isdisjoint(keys)

    return find_table(path, is_header, reading.meanings)


def read_tidy(table: Table, reading: Reading) -> list[Recording]:
    """A row without a time stands for a silent trial."""
    path = Path(table.path)
    time = table.first_of(headings.SPIKE_TIMES)
    assert time
    if not table.rows:
        raise InputError(f"{path}: has headings but no rows; give a row for each spike")
    spikes = _spikes_of(table, time)
    _require_not_counts(table, time, spikes)
    named = time not in headings.ANY_TIMES
    rows = SpikeRows(path, table, spikes, table.unit_of(time), "a table of spikes", named=named)
    if reading.onsets:
        return read_continuous(rows, reading, None)
    return read_single_spikes(rows, reading)


def read_single_spikes(rows: SpikeRows, reading: Reading) -> list[Recording]:
    """Rows that are spikes cannot show a silent trial, unless their author thought of it."""
    found = read_trials(rows, reading)
    if rows.spikes.counts.all():
        _restore_silent_trials(rows.source, found)
        _note_lacking_trials(rows.source, found)
    return replace(found, trials=_in_order(found.trials)).recordings()


def require_no_other_headings(path: Path, reading: Reading) -> None:
    """For a file that is not lines of times: it may be a table whose times have another name."""
    if table := find_table(
        path, lambda keys: len(_OTHERS.intersection(keys)) > 1, reading.meanings
    ):
        raise InputError(
            f"{path}: has the headings {listed(table.headings, 20)}; say which holds the spike "
            "times with --column NAME=time_ms or NAME=time_s (in Python, columns=)"
        )


def _require_not_counts(table: Table, time: str, spikes: Spikes) -> None:
    heading = table.heading_of(time)
    if time != "spikes" or table.meanings.of(heading) or not spikes.any_order:
        return
    others = [table.rows.columns[place] for place, key in enumerate(table.keys) if key in _OTHERS]
    n_trials = len(set(zip(*others, strict=True))) or 1
    if n_trials == len(table.rows) and not (spikes.times % 1).any():
        raise InputError(
            f"{table.path}: {heading!r} has one whole number a trial, and so seems to count "
            f"spikes; give each spike's time, or --column '{heading}=time_ms' if it is one"
        )


def _spikes_of(table: Table, time: str) -> Spikes:
    """pandas writes a trial's times as a list in brackets."""
    if not all(text[:1] + text[-1:] == "[]" for text in table.texts(time)):
        (times,) = table.numbers([time], blank=math.nan)
        return Spikes.one_a_row(times)
    read = NumberReader(table.path, [])
    lists = (re.findall(r"[^\s,]+", text[1:-1]) for text in table.texts(time))
    return Spikes.of(
        [
            np.array([read(cell, line, "a spike time") for cell in cells])
            for line, cells in zip(table.lines, lists, strict=True)
        ]
    )


def _is_number(trial: str) -> bool:
    return trial.isdecimal() and len(trial) < 10


def _in_order(trials: dict[Key, Trial]) -> dict[Key, Trial]:
    groups: dict[tuple[str, str], list[Key]] = {}
    for key in trials:
        groups.setdefault(key[:2], []).append(key)
    for keys in groups.values():
        if all(_is_number(key[2]) for key in keys):
            keys.sort(key=lambda key: int(key[2]))
    return {key: trials[key] for keys in groups.values() for key in keys}


def _restore_silent_trials(path: Path, found: Found) -> None:
    """Where each stimulus numbers its trials afresh, a skipped number is a trial with no spike."""
    keys = [*found.trials, *found.left_out]
    if not found.trials or not all(_is_number(key[2]) for key in keys):
        return
    first = min(int(key[2]) for key in keys)
    numbers: dict[str, dict[str, set[int]]] = {}
    for cell, stimulus, trial in keys:
        numbers.setdefault(cell, {}).setdefault(stimulus, set()).add(int(trial))
    sounds = {key[:2]: trial.sound for key, trial in found.trials.items()}
    n_restored = n_unknown = 0
    for cell, by_stimulus in numbers.items():
        uses = Counter(number for present in by_stimulus.values() for number in present)
        afresh = len(by_stimulus) == 1 or max(uses.values()) > 1
        if not afresh or len(uses) < (max(uses) - first) / 2:
            n_unknown += max(uses) - first + 1 - len(uses)
            continue
        for stimulus, present in by_stimulus.items():
            skipped = set(range(first, max(present))) - present
            for number in skipped if (cell, stimulus) in sounds else ():
                silent = Trial(stimulus, np.empty(0), sound=sounds[cell, stimulus])
                found.trials[cell, stimulus, str(number)] = silent
                n_restored += 1
    if n_restored:
        warn(
            f"{path}: skips {n_restored} trial numbers, which are read as silent trials. Silent "
            "trials at the end cannot be seen: give each a row with an empty time."
        )
    if n_unknown:
        warn(
            f"{path}: skips {n_unknown} trial numbers whose stimulus cannot be told. If those "
            "trials were silent, the rates are too high: give each a row with an empty time."
        )


def _note_lacking_trials(path: Path, found: Found) -> None:
    """Only the user knows whether such a cell was silent, or was not recorded."""
    by_cell: dict[str, set[tuple[str, str]]] = {cell: set() for cell, _, _ in found.trials}
    for cell, stimulus, trial in [*found.trials, *found.left_out]:
        by_cell.get(cell, set()).add((stimulus, trial))
    n_all = len(set().union(*by_cell.values()))
    if few := [f"{cell} has {len(each)}" for cell, each in by_cell.items() if len(each) < n_all]:
        warn(
            f"{path}: some cells lack trials that others have: of {n_all}, {listed(few, 10)}. They "
            "are read as not recorded then. If they were silent, their rates are too high: give "
            "each such trial a row with an empty time."
        )
