"""Recorded responses of an ICx cell: a table of them, or the raw traces."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from avisim.data.spikes import detect_spikes
from avisim.errors import InputError, about, listed
from avisim.icx.fits import median_response
from avisim.io import PathLike
from avisim.io.column_meanings import Columns, Keep, Meanings, column_key
from avisim.io.row_filter import kept_rows
from avisim.io.tables import Table, find_table, with_units, words_of
from avisim.io.text import MS_PER_UNIT
from avisim.io.unknown_columns import Keys, account_for_rest, named_like_time, note_unused
from avisim.support.checks import Floats

ITDS = with_units(["itd"])
_STACKS = ["stack_mv", "both_mv", "all_mv", "stack", "both", "all"]
_VOLTAGES = ["voltage_mv", "v_mv", "vm_mv", "voltage", "v", "vm"]
_SPIKES = ["spikes", "spike_count", "count", "rate_hz"]
_TIMES = with_units(["time", "t"])
_TONES = [[f"tone{number}_mv", f"tone{number}"] for number in range(10)]
_ALL_TONES = [name for names in _TONES for name in names]
TRIALS = [
    word + end for word in ["trial", "repeat", "rep", "sweep"] for end in ["", "id", "number"]
]
_STACK = "stack"
_CELL_WORDS = frozenset(["cell", "neuron", "unit"])
_MEANINGS = frozenset(
    map(
        column_key,
        [*ITDS, *_STACKS, *_VOLTAGES, *_SPIKES, *_TIMES, *_ALL_TONES, *TRIALS, "stimulus"],
    )
)
_SHOWN = (
    "itd_us, tone1_mv, tone2_mv, tone3_mv, stack_mv, voltage_mv, spikes, stimulus, trial, time_ms"
)
_SAY = "or say which it is with --column NAME=MEANING (in Python, columns=)"


@dataclass(frozen=True, eq=False)
class IcxRecording:
    """Means over repeats, in mV, with NaN where one is missing. What the file lacks is None.

    `tones` is (tones, ITDs). `voltage_mv` and `spikes` pair a response with its spike count.
    """

    itd_us: Floats | None = None
    tones: Floats | None = None
    stack: Floats | None = None
    voltage_mv: Floats | None = None
    spikes: Floats | None = None


def read_icx_recording(
    path: PathLike, *, columns: Columns | None = None, keep: Keep | None = None
) -> IcxRecording:
    """Reads one ICx cell's responses, spike counts or raw traces from a table.

    docs/formats.md lists the headings.

    Parameters
    ----------
    path : path
        The table.
    columns : mapping, optional
        What its headings mean, as in ``{"delay": "itd_us", "run": "trial"}``.
    keep : mapping, optional
        Reads only the rows with these values, as in ``{"neuron": "n1"}``.

    Returns
    -------
    IcxRecording
        The means over repeats, in mV.
    """
    path = Path(path)
    meanings = Meanings(columns, keep)
    meanings.require_known(_MEANINGS, _SHOWN)
    whole = find_table(path, _is_header, meanings)
    if whole is None or not whole.rows:
        raise InputError(
            f"{path}: has no table of responses; give the columns itd_us, tone1_mv, tone2_mv and "
            "stack_mv; or voltage_mv and spikes; or itd_us, stimulus, trial, time_ms and "
            "voltage_mv; or say what yours mean with --column NAME=MEANING (in Python, columns=)"
        )
    table = kept_rows(whole)
    if table.first_of(_TIMES) and table.first_of(_VOLTAGES):
        recording = _of_traces(table)
    elif table.first_of(_SPIKES) and table.first_of(_VOLTAGES):
        recording = _of_spike_counts(table)
    else:
        recording = _of_responses(table)
    meanings.require_used(path)
    return recording


def _is_header(keys: Collection[str]) -> bool:
    known = {column_key(name) for name in [*ITDS, *_STACKS, *_VOLTAGES, *_SPIKES, *_ALL_TONES]}
    return sum(key in known for key in keys) >= 2


def _of_spike_counts(table: Table) -> IcxRecording:
    voltage_mv, spikes = table.numbers([needed(table, _VOLTAGES), needed(table, _SPIKES)], math.nan)
    _require_millivolts(table.path, voltage_mv)
    # One curve relates spikes to voltage, whichever stimulus gave them.
    of_stimuli = [*ITDS, *_STACKS, *_ALL_TONES, *TRIALS, "stimulus"]
    if unused := [heading for key in of_stimuli for heading in table.identifiers([key])]:
        note_unused(table.path, "column", unused)
    _account_for_rest(table, [0] * len(table.rows))
    return IcxRecording(voltage_mv=voltage_mv, spikes=spikes)


def _of_responses(table: Table) -> IcxRecording:
    tones = [name for names in _TONES if (name := table.first_of(names))]
    if len(tones) < 2:
        raise InputError(
            f"{table.path}: has {len(tones)} columns of tones; give tone1_mv and tone2_mv, {_SAY}"
        )
    itd_us = itds_of(table)
    columns = table.numbers([*tones, needed(table, _STACKS)], math.nan)
    _require_millivolts(table.path, np.array(columns))
    table.identifiers(TRIALS)
    _account_for_rest(table, itd_us.tolist())
    itds = np.unique(itd_us)
    means = np.array([[_mean(column[itd_us == itd]) for itd in itds] for column in columns])
    return IcxRecording(itds, means[:-1], means[-1])


def _account_for_rest(table: Table, pools: Keys, traces: Keys | None = None) -> None:
    """Cells 1 and 2 look just like repeats 1 and 2, so only a column of trials may count those."""
    for heading, texts in table.unread():
        values = list(dict.fromkeys(texts))
        if len(values) < 2 or table.meanings.selects_by(heading):
            continue
        is_cell = not _CELL_WORDS.isdisjoint(words_of(heading)[:1])
        counts = set(values) <= set(map(str, range(len(values) + 1)))
        in_every_pool = len(set(zip(pools, texts, strict=True))) == len(set(pools)) * len(values)
        if is_cell or (
            counts and in_every_pool and len(set(pools)) > 1 and not _within(texts, traces)
        ):
            raise InputError(
                f"{table.path}: the column {heading!r} splits the data into groups "
                f"({listed(values)}), which would be averaged; read one with --keep "
                f"'{heading}={values[0]}', or say that they are repeats with --column "
                f"'{heading}=trial' (in Python, keep= and columns=)"
            )
    account_for_rest(
        table, _SHOWN, pools, trials=traces, could_be_onset=named_like_time if traces else None
    )


def _within(texts: list[str], traces: Keys | None) -> bool:
    """Whether the column changes along a trace, as a sample's number does."""
    return traces is not None and len(set(zip(traces, texts, strict=True))) > len(set(traces))


def needed(table: Table, names: list[str]) -> str:
    if name := table.first_of(names):
        return name
    raise InputError(f"{table.path}: has no column {names[0]}; add one, {_SAY}")


def itds_of(table: Table) -> Floats:
    name = needed(table, ["itd_us", *ITDS])
    (itds,) = table.numbers([name], math.nan)
    for row in np.flatnonzero(np.isnan(itds)):
        raise InputError(f"{table.where(int(row))}: has no ITD; give one in every row")
    itd_us = itds * round(1000 * MS_PER_UNIT[table.unit_of(name) or "us"])
    if 0 < np.abs(itd_us).max() < 2:
        raise InputError(
            f"{table.path}: its ITDs reach {np.abs(itd_us).max():g}, which is unlikely in µs; give "
            f"their unit, as with --column '{table.heading_of(name)}=itd_ms' (in Python, columns=)"
        )
    return itd_us


def _require_millivolts(path: Path | str, values: Floats) -> None:
    peak = np.abs(values[~np.isnan(values)]).max(initial=0)
    if 0 < peak < 0.2 or peak > 1000:
        raise InputError(
            f"{path}: its voltages reach {peak:g}, which is unlikely in mV; convert them"
        )


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else math.nan


def _of_traces(table: Table) -> IcxRecording:
    time = needed(table, _TIMES)
    itd_us = itds_of(table)
    times, voltage_mv = table.numbers([time, needed(table, _VOLTAGES)])
    times_ms = times * MS_PER_UNIT[table.unit_of(time) or "ms"]
    _require_millivolts(table.path, voltage_mv)
    stacks = {column_key(name) for name in _STACKS}
    names = [
        _STACK if column_key(n) in stacks else n for n in table.texts(needed(table, ["stimulus"]))
    ]
    pools = list(zip(names, itd_us.tolist(), strict=True))
    traces = list(zip(pools, *table.identifiers(TRIALS).values(), strict=True))
    _account_for_rest(table, pools, traces)
    rows_by_trace: dict[tuple[Any, ...], list[int]] = {}
    for row, key in enumerate(traces):
        rows_by_trace.setdefault(key, []).append(row)

    found: dict[tuple[str, float], list[tuple[float, int]]] = {}
    for ((name, itd), *_), rows in rows_by_trace.items():
        with about(f"{table.path}, the trace from line {table.rows[rows[0]][0]}"):
            order = np.array(rows)[np.argsort(times_ms[rows], kind="stable")]
            if not np.diff(times_ms[order]).all():
                raise InputError("has a time twice; tell its repeats apart with a column trial")
            response = median_response(times_ms[order], voltage_mv[order])
            n_spikes = len(detect_spikes(voltage_mv[order][times_ms[order] >= 0], 1))
        found.setdefault((name, itd), []).append((response, n_spikes))
    tones = sorted(set(names) - {_STACK})
    if _STACK not in names or len(tones) < 2:
        raise InputError(
            f"{table.path}: has the stimuli {listed(sorted(set(names)), 6)}; give two or more "
            "tones, and one named stack"
        )
    means = {key: np.mean(trials, axis=0) for key, trials in found.items()}
    itds = np.unique(itd_us)
    grid = np.array(
        [[means.get((n, itd), [math.nan])[0] for itd in itds] for n in [*tones, _STACK]]
    )
    responses, spikes = np.array(list(means.values())).T
    if not spikes.any():
        return IcxRecording(itds, grid[:-1], grid[-1])
    return IcxRecording(itds, grid[:-1], grid[-1], responses, spikes)
