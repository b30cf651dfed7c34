"""Recorded responses of an ICx cell: a table of them, or the raw traces."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from avisim.checks import Floats
from avisim.errors import InputError, about, listed
from avisim.icx.fits import median_response
from avisim.io import PathLike
from avisim.io.tables import Table, column_key, find_table, with_units
from avisim.io.text import MS_PER_UNIT
from avisim.spikes import detect_spikes

_ITDS = ["itd_us", "itd"]
_STACKS = ["stack_mv", "both_mv", "all_mv", "stack", "both", "all"]
_VOLTAGES = ["voltage_mv", "v_mv", "vm_mv", "voltage", "v", "vm"]
_SPIKES = ["spikes", "spike_count", "count", "rate_hz"]
_TIMES = with_units(["time", "t"])
_TONE = re.compile(r"tone(\d)(mv)?")
_STACK = "stack"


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


def read_icx_recording(path: PathLike) -> IcxRecording:
    """Reads one of the tables of docs/formats.md: responses, spike counts, or raw traces."""
    path = Path(path)
    table = find_table(path, _is_header)
    if table is None or not table.rows:
        raise InputError(
            f"{path}: has no table of responses; give the columns itd_us, tone1_mv, tone2_mv and "
            "stack_mv; or voltage_mv and spikes; or itd_us, stimulus, trial, time_ms and voltage_mv"
        )
    if table.first_of(_TIMES):
        return _of_traces(table)
    if table.first_of(_SPIKES) and table.first_of(_VOLTAGES):
        voltage_mv, spikes = table.numbers(
            [_needed(table, _VOLTAGES), _needed(table, _SPIKES)], math.nan
        )
        _require_millivolts(path, voltage_mv)
        return IcxRecording(voltage_mv=voltage_mv, spikes=spikes)
    tones = sorted(filter(_TONE.fullmatch, table.keys))
    if len(tones) < 2:
        raise InputError(f"{path}: has {len(tones)} columns of tones; give tone1_mv and tone2_mv")
    itd_us, *columns = table.numbers(
        [_needed(table, _ITDS), *tones, _needed(table, _STACKS)], math.nan
    )
    _require_itds(table, itd_us)
    _require_millivolts(path, np.array(columns))
    itds = np.unique(itd_us)
    means = np.array([[_mean(column[itd_us == itd]) for itd in itds] for column in columns])
    return IcxRecording(itds, means[:-1], means[-1])


def _is_header(keys: Collection[str]) -> bool:
    known = {column_key(name) for name in [*_ITDS, *_STACKS, *_VOLTAGES, *_SPIKES]}
    return sum(key in known or bool(_TONE.fullmatch(key)) for key in keys) >= 2


def _needed(table: Table, names: list[str]) -> str:
    if name := table.first_of(names):
        return name
    raise InputError(f"{table.path}: has no column {names[0]}; add one")


def _require_itds(table: Table, itd_us: Floats) -> None:
    for row in np.flatnonzero(np.isnan(itd_us)):
        raise InputError(
            f"{table.path}, line {table.lines[row]}: has no ITD; give one in every row"
        )


def _require_millivolts(path: Path, values: Floats) -> None:
    peak = np.abs(values[~np.isnan(values)]).max(initial=0)
    if 0 < peak < 0.2 or peak > 1000:
        raise InputError(
            f"{path}: its voltages reach {peak:g}, which is unlikely in mV; convert them"
        )


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else math.nan


def _of_traces(table: Table) -> IcxRecording:
    time = _needed(table, _TIMES)
    itd_us, times, voltage_mv = table.numbers(
        [_needed(table, _ITDS), time, _needed(table, _VOLTAGES)]
    )
    times_ms = times * MS_PER_UNIT[table.unit_of(time) or "ms"]
    _require_millivolts(table.path, voltage_mv)
    stacks = {column_key(name) for name in _STACKS}
    names = [
        _STACK if column_key(n) in stacks else n for n in table.texts(_needed(table, ["stimulus"]))
    ]
    rows_by_trace: dict[tuple[str, float, str], list[int]] = {}
    for row, key in enumerate(
        zip(names, itd_us.tolist(), table.texts_of_first(["trial"]), strict=True)
    ):
        rows_by_trace.setdefault(key, []).append(row)

    found: dict[tuple[str, float], list[tuple[float, int]]] = {}
    for (name, itd, _), rows in rows_by_trace.items():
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
