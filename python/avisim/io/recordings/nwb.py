"""NWB: a table of units, and a table of intervals that names each trial's stimulus."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from avisim import _core
from avisim.data.responses import Responses
from avisim.errors import InputError, about, listed, warn
from avisim.io import PathLike
from avisim.io.column_meanings import Meanings, as_text
from avisim.io.output import new_file
from avisim.io.provenance import note_input
from avisim.io.recordings import headings
from avisim.io.recordings.clocks import check_coverage
from avisim.io.recordings.onsets import continuous_cells, given_onset_table, in_seconds
from avisim.io.recordings.records import Reading, Recording, Trial, as_times
from avisim.io.sessions import COLUMNS, schedule_of, session_of
from avisim.io.tables import SAMPLES, Table
from avisim.io.unknown_columns import account_for_rest, note_unused
from avisim.support.checks import Floats
from avisim.support.optional import optional

_Columns = dict[str, list[Any]]
_INVALID = "invalid_times"
_ALWAYS = np.array([[-np.inf, np.inf]])


@dataclass(frozen=True)
class _Content:
    """What is read of a file. `others` names the rest."""

    units: _Columns
    spikes: list[Any]
    observed: list[Any]
    intervals: dict[str, _Columns]
    others: list[str]


def read_nwb(path: Path, reading: Reading) -> list[Recording]:
    content = _content_of(path)
    invalid = _windows_of(content.intervals.pop(_INVALID, {}))
    units = Table.of(path, content.units, reading.meanings, "units column", "unit")
    wanted = units.only(units.selected())
    named = wanted.identifiers(["unit_name", "cell"]).values() or [
        [f"unit {number}" for number in wanted.texts("id")]
    ]
    names = ["/".join(parts) for parts in zip(*named, strict=True)]
    facts = account_for_rest(wanted, "cell", cells=names, made_up=["id"])
    with about(path):
        times = {f"row {row}": as_times("spike_times", content.spikes[row]) for row in wanted.lines}
    unit = reading.unit or "s"
    unit_s = reading.seconds_per(unit, path)
    last_s = unit_s * max((each.max(initial=0) for each in times.values()), default=0)

    def scale_of(what: str, times: Floats) -> float:
        """NWB's times are in s. A lab that broke this for its spikes may have done so for all."""
        if unit == "s" or not len(times) or not np.median(times) > last_s:
            return 1
        warn(f"{path}: its {what} lie beyond the spikes in s, so they too are read as {unit}.")
        return unit_s

    observed = [content.observed[row].reshape(-1, 2) for row in wanted.lines]
    stops = np.array([each.max() for each in observed if each.size and np.isfinite(each).all()])
    # A unit may be observed for longer than it fires, but not ten times as long.
    scale = scale_of("obs_intervals", stops / 10)
    observed = [scale * each for each in observed]
    if reading.onsets:
        cells = continuous_cells(path, times, "s", given_onset_table(reading), reading, "NWB")
    else:
        name, columns = _take_trials(path, content.intervals, reading.meanings)
        scale = scale_of(name, _windows_of(columns)[:, 0])
        table = Table.of(f"{path}, {name}", columns, reading.meanings)
        sample_s = unit_s if unit == SAMPLES else None
        schedule = schedule_of(table, "s" if scale == 1 else unit, sample_s, made_up=["epoch"])
        onsets = schedule.onsets and f"{schedule.onsets} in {name}"
        times_s = list(in_seconds(path, times, unit_s).values())
        if times_s:
            check_coverage(path, _while_observed(schedule.trials, observed), times_s)
        read_as = f"{unit}, as given" if reading.unit else ""
        cells = [
            Recording(path, schedule.cut(each), "s", "", "NWB", onsets, each, read_as)
            for each in times_s
        ]
    if others := [*(f"intervals/{name}" for name in content.intervals), *content.others]:
        note_unused(path, "part", others)
    return [
        replace(cell, name=name, facts=facts[name], observed=_trusted(each, scale * invalid))
        for cell, name, each in zip(cells, names, observed, strict=True)
    ]


def _content_of(path: Path) -> _Content:
    pynwb = optional("pynwb")
    note_input(path)
    try:
        with pynwb.NWBHDF5IO(path, "r") as store:
            file = store.read()
            units = file.units
            if units is None or "spike_times" not in units.colnames:
                raise InputError(f"{path}: has no units with spike_times; sort the spikes first")
            rows = range(len(units))
            plain = [
                name for name in units.colnames if name not in ("spike_times", "obs_intervals")
            ]
            return _Content(
                {"id": list(units.id[:])} | {name: _values_of(units[name]) for name in plain},
                [np.asarray(units["spike_times"][row]) for row in rows],
                [
                    np.asarray(units["obs_intervals"][row]) if "obs_intervals" in units else _ALWAYS
                    for row in rows
                ],
                {
                    name: {column: _values_of(table[column]) for column in table.colnames}
                    for name, table in file.intervals.items()
                },
                [
                    f"{group}/{name}"
                    for group in ("acquisition", "stimulus", "stimulus_template", "processing")
                    for name in getattr(file, group)
                ],
            )
    except InputError:
        raise
    except Exception as error:  # HDMF and h5py raise many kinds for a damaged file.
        raise InputError(
            f"{path}: is not a whole NWB file ({error}); copy or export it again"
        ) from None


def _values_of(column: Any) -> list[Any]:
    """A value for each row. Waveforms are left on the disk, and references become names."""
    if hasattr(column, "target"):
        values, ends = _values_of(column.target), [0, *map(int, column.data[:])]
        return [values[first:last] for first, last in pairwise(ends)]
    if hasattr(column, "table"):
        keys = [Meanings().key_of(name) for name in column.table.colnames]
        known = [key for key in [*headings.PRESENTED, "name"] if key in keys]
        if known:
            names = _values_of(column.table[column.table.colnames[keys.index(known[0])]])
            return [names[row] for row in column.data[:]]
    if len(getattr(column.data, "shape", ())) > 1:
        return [None] * len(column.data)
    values = [
        getattr(each, "timeseries", each) for each in column[:] if not hasattr(column, "table")
    ]
    return [getattr(each, "name", each) for each in values] or list(column.data[:])


def _take_trials(
    path: Path, intervals: dict[str, _Columns], meanings: Meanings
) -> tuple[str, _Columns]:
    """Removes from `intervals` the table of what was played, and the epochs if they serve."""
    name = _choose_table(path, intervals, meanings)
    columns = intervals.pop(name)
    epochs = intervals.get("epochs", {})
    if "tags" in epochs and "epoch" not in columns:
        starts, stops = _windows_of(intervals.pop("epochs")).T
        columns["epoch"] = [
            " ".join(
                as_text(epochs["tags"][row]) for row in np.flatnonzero((starts <= t) & (t < stops))
            )
            for t in columns["start_time"]
        ]
    return name, columns


def _choose_table(path: Path, intervals: dict[str, _Columns], meanings: Meanings) -> str:
    def has(name: str, usual: list[str]) -> bool:
        return not set(usual).isdisjoint(map(meanings.key_of, intervals[name]))

    names = list(intervals)
    if meanings.selects_by("table"):
        chosen = meanings.selected("table", names)
        names = [name for name, wanted in zip(names, chosen, strict=True) if wanted]
    named = [name for name in names if has(name, headings.PRESENTED)]
    # Trials that give no onsets may each hold a presentation from another table.
    if "trials" in (named or names) and (len(named) < 2 or has("trials", headings.ONSETS)):
        return "trials"
    if len(named or names) == 1:
        return (named or names)[0]
    if not intervals:
        raise InputError(
            f"{path}: has no table of trials; add one, or give a table with the headings stimulus "
            "and onset_s to --onsets (in Python, onsets=)"
        )
    raise InputError(
        f"{path}: has the tables {listed(named or list(intervals), 20)}; choose the one of the "
        "stimuli with --keep table=NAME (in Python, keep=)"
    )


def _windows_of(columns: _Columns) -> Floats:
    return np.array([columns.get("start_time", []), columns.get("stop_time", [])], float).T


def _while_observed(trials: list[Trial], observed: list[Floats]) -> list[Trial]:
    """The others are left out, with a note of their own."""
    edges = np.concatenate(observed)
    first, last = edges.min(initial=np.inf), edges.max(initial=-np.inf)
    return [trial for trial in trials if first <= (trial.onset or 0) < last] or trials


def _trusted(observed: Floats, invalid: Floats) -> Floats | None:
    """The stretches in which a unit was observed, less those that the file calls invalid."""
    if np.array_equal(observed, _ALWAYS) and not len(invalid):
        return None
    stretches: list[list[float]] = []
    for start, stop in sorted(observed.tolist()):
        if stretches and start <= stretches[-1][1] + 1e-6:
            stretches[-1][1] = max(stop, stretches[-1][1])
        else:
            stretches.append([start, stop])
    for begin, end in invalid.tolist():
        parts = [p for a, b in stretches for p in ([a, min(b, begin)], [max(a, end), b])]
        stretches = [part for part in parts if part[0] < part[1]]
    return np.array(stretches, float).reshape(-1, 2)


def write_nwb(path: PathLike, responses: Responses, *, overwrite: bool = False) -> None:
    """Writes spikes as NWB.

    The trials are laid end to end, and the sounds are named but not included. This needs pynwb.

    Parameters
    ----------
    path : path
        The file to write.
    responses : Responses
        The cell, which becomes the file's one unit.
    overwrite : bool
        Whether to replace a file that is already there.
    """
    pynwb = optional("pynwb")
    times_s, rows = session_of(responses)
    about_it = (
        f"Responses written by avisim {_core.version()}. The trials' order and spacing are "
        "arbitrary."
    )
    file = pynwb.NWBFile(
        session_description=about_it, identifier=str(uuid4()), session_start_time=datetime.now(UTC)
    )
    for name, meaning in COLUMNS.items():
        file.add_trial_column(name, meaning)
    for row in rows:
        file.add_trial(**row)
    file.add_unit_column("unit_name", "the cell's name")
    file.add_unit(spike_times=times_s, unit_name=responses.name)
    with new_file(Path(path), overwrite) as scratch, pynwb.NWBHDF5IO(scratch, "w") as store:
        store.write(file)
