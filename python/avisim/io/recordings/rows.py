"""Cells from a table whose rows hold spikes: one each, or a trial's. Several formats use it."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from avisim.checks import Floats
from avisim.errors import InputError, warn
from avisim.io.leftovers import account_for_rest, named_like_time
from avisim.io.meanings import comparable
from avisim.io.names import printable, sound_name
from avisim.io.recordings import headings
from avisim.io.recordings.onsets import continuous_cells, given_onset_table
from avisim.io.recordings.records import Reading, Recording, Trial
from avisim.io.tables import SAMPLES, Table, unit_in

# A cell, a stimulus and a trial.
Key = tuple[str, str, str]
_RATES = ["fs", "sample_rate", "sampling_rate", "sample_rate_hz", "sampling_rate_hz"]


@dataclass(frozen=True)
class SpikeRows:
    """`spikes` has the times of each of the table's rows, in `unit`, which is None if unstated.

    `trials` tells the rows' trials apart where the format does so itself. `made_up` are columns
    that the reader added. With `one_clock`, the format counts all of a trial's times alike.
    """

    source: Path
    table: Table
    spikes: Sequence[Sequence[float] | Floats]
    unit: str | None
    layout: str
    trials: Sequence[str] | None = None
    made_up: Collection[str] = ()
    one_clock: bool = False


@dataclass(frozen=True)
class Found:
    """`left_out` are the trials that the user's `keep` removed."""

    trials: dict[Key, Trial]
    left_out: set[Key]
    recording: Callable[[str, list[Trial]], Recording]

    def recordings(self) -> list[Recording]:
        by_cell: dict[str, list[Trial]] = {}
        for (cell, _, _), trial in self.trials.items():
            by_cell.setdefault(cell, []).append(trial)
        return [self.recording(cell, trials) for cell, trials in by_cell.items()]


def read_continuous(rows: SpikeRows, reading: Reading, onsets: Table | None) -> list[Recording]:
    """The rows' times are on the clock of a whole recording, which `onsets` divides into trials."""
    chosen = rows.table.selected()
    table = rows.table.only(chosen)
    cells = _cells_of(table)
    times: dict[str, list[float]] = {}
    for cell, spikes in zip(cells, compress(rows.spikes, chosen), strict=True):
        times.setdefault(cell, []).extend(spikes)
    if needless := [*table.identifiers(headings.STIMULI), *table.identifiers(headings.TRIALS)]:
        warn(f"{rows.source}: the onsets give the trials, in place of {' and '.join(needless)}.")
    rate_hz = _rate_in(table) if (reading.unit or rows.unit) == SAMPLES else None
    account_for_rest(table, "cell, time", cells, cells=cells, made_up=rows.made_up)
    if not times:
        return []
    return continuous_cells(
        rows.source,
        {cell: np.array(each, float) for cell, each in times.items()},
        rows.unit,
        onsets or given_onset_table(reading),
        reading,
        rows.layout,
        rate_hz,
    )


def read_trials(rows: SpikeRows, reading: Reading) -> Found:
    table = rows.table
    stimuli = headings.stimuli_of(table, headings.STIMULI)
    named = stimuli is not None
    stimuli = stimuli or [(sound_name(printable(rows.source.stem)),) * 2] * len(table.rows)
    numbers = _joined(table, headings.TRIALS, required=rows.trials is None, plain=comparable)
    trials = numbers if rows.trials is None else rows.trials
    if trials is None:
        raise InputError(
            f"{table.path}: has no column trial; add one, even if it is all 0, or name yours with "
            "--column NAME=trial. If the times are on the clock of a whole recording, give --onsets"
        )
    cells = _cells_of(table)
    keys = [(c, s, t) for c, (s, _), t in zip(cells, stimuli, trials, strict=True)]
    chosen = table.selected()
    members, left_out = _rows_by_trial(keys, chosen)
    for key, (row, *_) in members.items():
        if named and not key[1]:
            raise InputError(f"{table.where(row)}: names no stimulus; give one in every row")

    trains = [
        np.array([t for row in each if chosen[row] for t in rows.spikes[row]], float)
        for each in members.values()
    ]
    clock = _Clock(rows, reading, list(members.values()), trains)
    kept = table.only(chosen)
    kept_keys = list(compress(keys, chosen))
    account_for_rest(
        kept,
        headings.SHOWN,
        [key[:2] for key in kept_keys],
        trials=kept_keys,
        cells=[key[0] for key in kept_keys],
        could_be_onset=None if clock.onset_heading else clock.could_be_onset,
        made_up=rows.made_up,
    )
    found = {
        key: clock.trial(place, *stimuli[each[0]])
        for place, (key, each) in enumerate(members.items())
    }
    return Found(found, left_out, partial(clock.recording, rows))


def _joined(
    table: Table, usual: Sequence[str], required: bool = True, plain: Callable[[str], str] = str
) -> list[str] | None:
    columns = table.identifiers(usual)
    for texts in columns.values():
        if required and "" in texts:
            raise InputError(
                f"{table.where(texts.index(''))}: names no {usual[0]}; give one in every row"
            )
    names = ["/".join(parts) for parts in zip(*columns.values(), strict=True)]
    forms = {name: plain(name) for name in set(names)}
    return [forms[name] for name in names] if columns else None


def _cells_of(table: Table) -> list[str]:
    cells = _joined(table, headings.CELLS) or [""] * len(table.rows)
    # `avisim simulate` writes a column of RFs.
    pairs = zip(table.texts_of_first(["rf"]), cells, strict=True)
    return [f"{rf}/{cell}" if rf and cell else rf or cell for rf, cell in pairs]


def _rows_by_trial(keys: list[Key], chosen: list[bool]) -> tuple[dict[Key, list[int]], set[Key]]:
    """If `keep` picks spikes within trials, a trial that it empties is a silent one."""
    members: dict[Key, list[int]] = {}
    for row, key in enumerate(keys):
        members.setdefault(key, []).append(row)
    emptied = {key for key, rows in members.items() if not any(chosen[row] for row in rows)}
    if any(len({chosen[row] for row in rows}) > 1 for rows in members.values()):
        cells = {key[0] for key in members.keys() - emptied}
        emptied = {key for key in emptied if key[0] not in cells}
    return {key: rows for key, rows in members.items() if key not in emptied}, emptied


def _rate_in(table: Table) -> float | None:
    if not (name := table.first_of(_RATES)) or not table.rows:
        return None
    (rates,) = table.numbers([name])
    if np.ptp(rates) or not rates[0] > 0:
        raise InputError(f"{table.path}: {table.heading_of(name)!r} must be one rate above 0")
    return float(rates[0])


class _Clock:
    """Each trial's onset, duration, start and stop, in the unit of its spikes."""

    def __init__(
        self, rows: SpikeRows, reading: Reading, members: list[list[int]], trains: list[Floats]
    ) -> None:
        self._table, self._reading, self._members = rows.table, reading, members
        self._unit, self._trains = reading.unit or rows.unit, trains
        self._times = np.concatenate([np.empty(0), *trains])
        self._rate_hz = _rate_in(self._table) if self._unit == SAMPLES else None
        self._require_not_samples()
        self.onset_heading = ""
        self._onsets = np.zeros(len(trains))
        self._durations = self._per_trial(headings.DURATIONS)
        self._read_onsets(rows.one_clock)
        self._read_windows(rows.one_clock)

    def trial(self, place: int, stimulus: str, sound: str) -> Trial:
        scale = self._seconds_per(SAMPLES) if self._unit == SAMPLES else 1
        onset, duration = self._onsets[place], self._durations[place]
        start, stop = (scale * (self._windows[place] - onset)).tolist()
        # To a nanosecond at the least, which undoes the rounding of a late onset's sum.
        times = np.round(self._trains[place] - onset, 9) if onset else self._trains[place]
        return Trial(
            stimulus,
            scale * times,
            None if math.isnan(start + stop) else (round(start, 9), round(stop, 9)),
            scale * duration if duration > 0 else None,
            scale * onset if self.onset_heading else None,
            sound,
        )

    def recording(self, rows: SpikeRows, name: str, trials: list[Trial]) -> Recording:
        unit, read_as = rows.unit, ""
        if self._unit == SAMPLES:
            unit, read_as = "s", f"samples at {1 / self._seconds_per(SAMPLES):g} Hz"
        return Recording(
            rows.source, trials, unit, name, rows.layout, self.onset_heading, read_as=read_as
        )

    def could_be_onset(self, heading: str, values: Floats) -> bool:
        """A time far beyond every spike is on another clock, and so moves none of them."""
        values, own = values[~np.isnan(values)], unit_in(heading)
        scale = 0.001 if self._unit == "s" else 1
        if own and self._unit and SAMPLES not in (own, self._unit):
            scale = self._seconds_per(own) / self._seconds_per(self._unit)
        in_reach = scale * np.abs(values).max() <= 10 * np.abs(self._times).max(initial=0)
        return bool(in_reach) and named_like_time(heading, values)

    def _seconds_per(self, unit: str) -> float:
        return self._reading.seconds_per(unit, self._table.path, self._rate_hz)

    def _require_not_samples(self) -> None:
        rate = self._table.first_of(_RATES)
        if rate and not self._unit and len(self._times) and not (self._times % 1).any():
            raise InputError(
                f"{self._table.path}: has whole times without a unit, and the rate "
                f"{self._table.heading_of(rate)!r}; say which they are with --unit samples or "
                "--unit ms (in Python, unit=)"
            )

    def _per_trial(self, usual: Sequence[str]) -> Floats:
        """NaN for each trial if there is no such column, or it describes single spikes."""
        table, absent = self._table, np.full(len(self._members), math.nan)
        if not (name := table.first_of(usual)):
            return absent
        heading = table.heading_of(name)
        texts = dict(table.unread()).get(heading, [])
        for each in self._members if texts else ():
            if len({texts[row] for row in each} - {""}) > 1:
                if table.meanings.of(heading) or usual is headings.ONSETS:
                    raise InputError(
                        f"{table.where(each[-1])}: {heading!r} changes within a trial; give each "
                        f"presentation its own trial number, or --column '{heading}=ignore'"
                    )
                return absent
        (values,) = table.numbers([name], math.nan)
        if (own := table.unit_of(name)) and own != self._unit:
            if not self._unit:
                raise InputError(
                    f"{table.path}: {heading!r} has a unit, but the spike times have none; give "
                    "theirs with --unit (in Python, unit=)"
                )
            values = values * (self._seconds_per(own) / self._seconds_per(self._unit))
        return np.array([np.fmax.reduce(values[each]) for each in self._members], float)

    def _read_onsets(self, one_clock: bool) -> None:
        table = self._table
        if not (name := table.first_of(headings.ONSETS)):
            return
        heading, onsets = table.heading_of(name), self._per_trial(headings.ONSETS)
        for place in np.flatnonzero(np.isnan(onsets)):
            if len(self._trains[place]):
                raise InputError(
                    f"{table.where(self._members[place][0])}: has no {heading!r}, which others "
                    "have; give one for every trial"
                )
        stated = self._per_trial(headings.OFFSETS) - onsets
        self._durations = np.where(np.isnan(stated), self._durations, stated)
        self.onset_heading = heading
        if not one_clock and not table.meanings.of(heading):
            lags = np.abs(self._times - self._of_each_spike(onsets))
            if len(lags) and np.median(lags) > 2 * np.abs(self._times).max():
                warn(
                    f"{table.path}: {heading!r} is on another clock than the spikes, which are "
                    "read as counting from the onset already."
                )
                return
            warn(
                f"{table.path}: {heading!r} is taken off the spike times. If they count from the "
                f"onset already, give --column '{heading}=ignore'."
            )
        self._onsets = np.nan_to_num(onsets)

    def _read_windows(self, one_clock: bool) -> None:
        table = self._table
        self._windows = np.full((len(self._trains), 2), math.nan)
        if not (table.first_of(headings.STARTS) and table.first_of(headings.STOPS)):
            return
        starts, stops = self._per_trial(headings.STARTS), self._per_trial(headings.STOPS)
        for place in np.flatnonzero(stops <= starts):
            raise InputError(
                f"{table.where(self._members[place][0])}: runs from {starts[place]:g} to "
                f"{stops[place]:g}; give a start and a later stop"
            )
        early = self._times < self._of_each_spike(starts)
        outside = early | (self._times > self._of_each_spike(stops))
        if outside.sum() > len(outside) / 2:
            name = table.first_of(headings.STARTS) or ""
            if one_clock:
                raise InputError(
                    f"{table.path}: most spikes lie outside their trials' intervals; give both on "
                    "one clock"
                )
            warn(
                f"{table.path}: {table.heading_of(name)!r} and the stops are not on the spikes' "
                "clock, and are not used."
            )
            return
        self._windows = np.column_stack([starts, stops])
        follow = np.sort(starts)[1:] >= np.sort(stops)[:-1] - 1e-6
        if not self.onset_heading and len(np.unique(starts)) > 1 and follow.all():
            warn(
                f"{table.path}: the trials follow one another on one clock, and give no onsets, so "
                "each stimulus is taken to start with its trial."
            )
            self._onsets, self.onset_heading = starts, "the trials' starts"

    def _of_each_spike(self, values: Floats) -> Floats:
        return np.repeat(values, [len(train) for train in self._trains])
