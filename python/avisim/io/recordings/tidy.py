"""A table with a row for each spike."""

import math
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np

from avisim.errors import InputError, warn
from avisim.io.names import printable, sound_name
from avisim.io.recordings.records import Recording, Trial
from avisim.io.tables import Table, column_key, find_table, with_units

_TIMES = with_units(["time", "times", "spike time", "spike times", "spike", "t", "timestamp"])
_STIMULI = ["stimulus", "stim", "stim id", "stimulus id", "song", "sound", "file"]
_TRIALS = ["trial", "trial id", "trial number", "rep", "repeat", "repetition"]
_CELLS = ["cell", "cell id", "unit", "unit id", "neuron", "cluster"]

# Spike times by stimulus and trial.
_Trials = dict[str, dict[str, list[float]]]


def find_spike_table(path: Path) -> Table | None:
    others = {column_key(name) for name in [*_STIMULI, *_TRIALS, *_CELLS]}

    def is_header(keys: Collection[str]) -> bool:
        return any(key in _TIMES for key in keys) and any(key in others for key in keys)

    return find_table(path, is_header)


def read_tidy(table: Table) -> list[Recording]:
    """A row without a time stands for a silent trial."""
    path, time = table.path, table.first_of(_TIMES)
    assert time
    if not table.rows:
        raise InputError(f"{path}: has headings but no rows; give a row for each spike")
    if not table.first_of(_TRIALS):
        raise InputError(f"{path}: has no column trial; add one, even if it is all 0")
    (times,) = table.numbers([time], blank=math.nan)
    columns = [table.texts_of_first(names) for names in [["rf"], _CELLS, _STIMULI, _TRIALS]]
    for names, column in zip([_CELLS, _STIMULI, _TRIALS], columns[1:], strict=True):
        if table.first_of(names) and "" in column:
            line = table.lines[column.index("")]
            raise InputError(f"{path}, line {line}: names no {names[0]}; give one in every row")

    cells: dict[str, _Trials] = {}
    for rf, cell, stimulus, trial, value in zip(*columns, times.tolist(), strict=True):
        by_stimulus = cells.setdefault("/".join(filter(None, [rf, cell])), {})
        by_trial = by_stimulus.setdefault(sound_name(stimulus) or printable(path.stem), {})
        train = by_trial.setdefault(trial.removesuffix(".0"), [])
        if not math.isnan(value):
            train.append(value)
    if not np.isnan(times).any():
        _restore_silent_trials(path, cells)
    return [
        Recording(
            path,
            [
                Trial(stimulus, np.array(by_trial[trial], dtype=float))
                for stimulus, by_trial in by_stimulus.items()
                for trial in _in_order(by_trial)
            ],
            table.unit_of(time),
            name,
        )
        for name, by_stimulus in cells.items()
    ]


def _in_order(trials: Collection[str]) -> list[str]:
    return sorted(trials, key=int) if all(map(str.isdecimal, trials)) else list(trials)


def _restore_silent_trials(path: Path, cells: dict[str, _Trials]) -> None:
    """Where each stimulus numbers its trials afresh, a skipped number is a trial with no spike."""
    groups = [by_trial for by_stimulus in cells.values() for by_trial in by_stimulus.values()]
    if not all(trial.isdecimal() for by_trial in groups for trial in by_trial):
        return
    first = min(int(trial) for by_trial in groups for trial in by_trial)
    n_restored = 0
    for by_stimulus in cells.values():
        uses = Counter(int(trial) for by_trial in by_stimulus.values() for trial in by_trial)
        afresh = len(by_stimulus) == 1 or max(uses.values()) > 1
        if not afresh or len(uses) < (max(uses) - first) / 2:
            continue
        for by_trial in by_stimulus.values():
            present = set(map(int, by_trial))
            for number in set(range(first, max(present))) - present:
                by_trial[str(number)] = []
                n_restored += 1
    if n_restored:
        warn(
            f"{path}: skips {n_restored} trial numbers, which are read as silent trials. Silent "
            "trials at the end cannot be seen: give each a row with an empty time."
        )
