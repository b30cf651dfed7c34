"""Cells from a table whose rows hold spikes: one each, or a trial's. Several formats use it."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from avisim.errors import InputError, warn
from avisim.io.column_meanings import column_key, comparable, fact_name
from avisim.io.columns import shared
from avisim.io.names import printable, sound_name
from avisim.io.recordings import headings
from avisim.io.recordings.onsets import continuous_cells, given_onset_table
from avisim.io.recordings.records import Reading, Recording, Trial
from avisim.io.recordings.trains import FEWEST_TO_JUDGE, shared_step
from avisim.io.tables import SAMPLES, Table, unit_in, words_of
from avisim.io.text import looks_numeric
from avisim.io.unknown_columns import account_for_rest, named_like_time
from avisim.support.checks import Floats

# A cell, a stimulus and a trial.
Key = tuple[str, str, str]
_Group = TypeVar("_Group", bound=Hashable)
_Facts = dict[Hashable, dict[str, str]]
_Places = NDArray[np.intp]
_MEANING_OF = {
    headings.ONSETS[0]: "onset",
    headings.OFFSETS[0]: "offset",
    headings.DURATIONS[0]: "duration",
    headings.STARTS[0]: "start",
    headings.STOPS[0]: "stop",
}
_RATES = ["fs", "sample_rate", "sampling_rate", "sample_rate_hz", "sampling_rate_hz"]


class Spikes(NamedTuple):
    """All the times, row after row, and how many each row has."""

    times: Floats
    counts: _Places

    @classmethod
    def of(cls, trains: Sequence[Floats]) -> "Spikes":
        return cls(np.concatenate([np.empty(0), *trains]), np.array(list(map(len, trains)), int))

    @classmethod
    def one_a_row(cls, times: Floats) -> "Spikes":
        """NaN stands for a row without a spike."""
        given = ~np.isnan(times)
        return cls(times[given], given.astype(int))

    @property
    def any_order(self) -> bool:
        """Where a row is a spike, their order means nothing."""
        return bool(self.counts.max(initial=0) <= 1)

    def trains(self, members: Sequence[_Places], chosen: Sequence[bool]) -> list[Floats]:
        """For each group of rows, the times of those that are chosen."""
        group_of = np.full(len(self.counts), len(members))
        for group, rows in enumerate(members):
            group_of[rows] = group
        group_of[~np.array(chosen, bool)] = len(members)
        places = _places_by_code(np.repeat(group_of, self.counts), len(members))
        return [self.times[each] for each in places]


@dataclass(frozen=True)
class SpikeRows:
    """`spikes` has the times of each of the table's rows, in `unit`, which is None if unstated.

    `trials` tells the rows' trials apart where the format does so itself. `made_up` are columns
    that the reader added. With `one_clock`, the format counts all of a trial's times alike.
    `named` says that the times are called spikes.
    """

    source: Path
    table: Table
    spikes: Spikes
    unit: str | None
    layout: str
    trials: Sequence[str] | None = None
    made_up: Collection[str] = ()
    one_clock: bool = False
    named: bool = True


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
    places = np.flatnonzero(chosen)
    members = {cell: places[each] for cell, each in _rows_by(cells).items()}
    times = dict(zip(members, rows.spikes.trains(list(members.values()), chosen), strict=True))
    if needless := [*table.identifiers(headings.STIMULI), *table.identifiers(headings.TRIALS)]:
        warn(f"{rows.source}: the onsets give the trials, in place of {' and '.join(needless)}.")
    rate_hz = _rate_in(table) if (reading.unit or rows.unit) == SAMPLES else None
    _require_no_samples(rows, list(times.values()))
    facts = account_for_rest(table, "cell, time", cells, cells=cells, made_up=rows.made_up)
    if not times:
        return []
    found = continuous_cells(
        rows.source,
        times,
        rows.unit,
        onsets or given_onset_table(reading),
        reading,
        rows.layout,
        rate_hz,
        named=rows.named,
        any_order=rows.spikes.any_order,
    )
    facts = _with_identifiers(facts, table, cells)
    return [replace(each, facts=facts[each.name]) for each in found]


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
    keys = shared((c, s, t) for c, (s, _), t in zip(cells, stimuli, trials, strict=True))
    chosen = table.selected()
    members, left_out = _rows_by_trial(keys, chosen)
    for key, each in members.items():
        if named and not key[1]:
            raise InputError(f"{table.where(each[0])}: names no stimulus; give one in every row")

    trains = rows.spikes.trains(list(members.values()), chosen)
    clock = _Clock(rows, reading, list(members.values()), trains)
    _require_no_samples(rows, trains)
    kept = table.only(chosen)
    kept_keys = list(compress(keys, chosen))
    facts = account_for_rest(
        kept,
        headings.SHOWN,
        shared(key[:2] for key in kept_keys),
        trials=kept_keys,
        cells=[key[0] for key in kept_keys],
        could_be_onset=None if clock.onset_heading else clock.could_be_onset,
        made_up=rows.made_up,
    )
    found = {
        key: clock.trial(place, *stimuli[each[0]])
        for place, (key, each) in enumerate(members.items())
    }
    facts = _with_identifiers(facts, kept, [key[0] for key in kept_keys])

    def recording(cell: str, own: list[Trial]) -> Recording:
        return replace(clock.recording(rows, cell, own), facts=facts.get(cell, {}))

    return Found(found, left_out, recording)


def _with_identifiers(facts: _Facts, table: Table, cells: Sequence[str]) -> _Facts:
    """A column that helps to name the cells, as their bird does, is a fact about them too."""
    for heading, texts in table.identifiers(headings.CELLS).items():
        if column_key(heading) not in headings.CELLS:
            for cell, text in dict(zip(cells, texts, strict=True)).items():
                facts[cell][fact_name(heading)] = text
    return facts


def _joined(
    table: Table, usual: Sequence[str], required: bool = True, plain: Callable[[str], str] = str
) -> list[str] | None:
    columns = table.identifiers(usual)
    for texts in columns.values():
        if required and "" in texts:
            raise InputError(
                f"{table.where(texts.index(''))}: names no {usual[0]}; give one in every row"
            )
    names = shared(map("/".join, zip(*columns.values(), strict=True)))
    forms = {name: plain(name) for name in set(names)}
    return [forms[name] for name in names] if columns else None


def _cells_of(table: Table) -> list[str]:
    cells = _joined(table, headings.CELLS) or [""] * len(table.rows)
    # `avisim simulate` writes a column of RFs.
    pairs = zip(table.texts_of_first(["rf"]), cells, strict=True)
    return shared(f"{rf}/{cell}" if rf and cell else rf or cell for rf, cell in pairs)


def _places_by_code(codes: _Places, n_codes: int) -> list[_Places]:
    ends = np.cumsum(np.bincount(codes, minlength=n_codes))[:n_codes]
    return np.split(np.argsort(codes, kind="stable"), ends)[:n_codes]


def _rows_by(groups: Iterable[_Group]) -> dict[_Group, _Places]:
    codes: dict[_Group, int] = {}
    of_rows = np.fromiter((codes.setdefault(each, len(codes)) for each in groups), np.intp)
    return dict(zip(codes, _places_by_code(of_rows, len(codes)), strict=True))


def _require_no_samples(rows: SpikeRows, trains: list[Floats]) -> None:
    """A table of a signal, or of counts in bins, has a row for each of evenly spaced times."""
    if rows.named or not rows.spikes.any_order or not shared_step(trains, FEWEST_TO_JUDGE):
        return
    for heading, texts in rows.table.unread():
        of_spikes = heading in rows.made_up or {"amp", "amplitude"} & {*words_of(heading)}
        if not of_spikes and len(set(texts)) > 1 and all(map(looks_numeric, filter(None, texts))):
            raise InputError(
                f"{rows.source}: its times rise in equal steps, so they seem to be the time axis "
                f"of {heading!r}; give each spike's time, or name them spike_time_ms or "
                "spike_time_s if they are spikes"
            )


def _rows_by_trial(keys: list[Key], chosen: list[bool]) -> tuple[dict[Key, _Places], set[Key]]:
    """If `keep` picks spikes within trials, a trial that it empties is a silent one."""
    members, wanted = _rows_by(keys), np.array(chosen, bool)
    n_chosen = {key: np.count_nonzero(wanted[rows]) for key, rows in members.items()}
    emptied = {key for key, count in n_chosen.items() if not count}
    if any(0 < n_chosen[key] < len(rows) for key, rows in members.items()):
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
        self, rows: SpikeRows, reading: Reading, members: list[_Places], trains: list[Floats]
    ) -> None:
        self._table, self._reading, self._members = rows.table, reading, members
        self._unit, self._trains = reading.unit or rows.unit, trains
        self._overridden = rows.unit not in (None, self._unit)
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
            rows.source,
            trials,
            unit,
            name,
            rows.layout,
            self.onset_heading,
            read_as=read_as,
            named=rows.named,
            any_order=rows.spikes.any_order,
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
        texts = next((texts for own, texts in table.unread() if own == heading), [])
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
        elif not own and self._overridden:
            warn(
                f"{table.path}: {heading!r} states no unit, and is read in {self._unit}, as "
                f"--unit says of the spikes. If it has another, state that as in "
                f"--column '{heading}={_MEANING_OF[usual[0]]}_s'."
            )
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
