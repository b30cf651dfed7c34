"""Current clamp as columns of text."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avisim.errors import InputError, listed, warn
from avisim.io.clamp.columns.choice import check_remarks, headed_columns, used_columns
from avisim.io.clamp.columns.headings import (
    LABELS,
    SIGNALS,
    Column,
    is_density,
    step_stated,
    units_stated,
)
from avisim.io.clamp.columns.rows import Rows, layout_of, rows_in
from avisim.io.clamp.columns.sweeps import (
    Timing,
    labelled_stretches,
    timing_by_clock,
    timing_without_clock,
)
from avisim.io.clamp.traces import (
    MV_PER_UNIT,
    PA_PER_UNIT,
    VOLTAGE_CLAMP,
    Trace,
    commonest_step,
    kind_of,
    same_step,
)
from avisim.io.text import MS_PER_UNIT, is_comment, read_text
from avisim.io.unknown_columns import note_unused
from avisim.support.checks import Floats

# What a cell's voltage and current stay under, in V and A.
_LARGEST = {"V": 1, "A": 1e-6}
_RESTING_MV = -110, -30


class _Signal(NamedTuple):
    column: Column
    values: Floats
    timing: Timing
    # Where it first lacks a value, if the file is damaged.
    fault: str


def read_columns(path: Path) -> list[Trace]:
    """A trace for each channel of each cell."""
    used, rows, comments = _table_in(path)
    stretches = labelled_stretches(rows, list(used.values()))
    values = dict(zip(used, rows.table.T, strict=True))
    used = _with_units(path, used, values, units_stated(comments))
    timings = _timings_of(path, used, values, rows, stretches, step_stated(comments))
    channels = defaultdict(list)
    damaged = bool(rows.faults) and _is_damaged(values, timings)
    for k, (clock, timing) in timings.items():
        fault = (rows.faults.get(k) or rows.faults.get(clock, "")) if damaged else ""
        channels[used[k].kind, used[k].channel].append(_Signal(used[k], values[k], timing, fault))
    groups = sorted(
        channels.values(), key=lambda x: (x[0].column.is_command, x[0].column.channel[:1])
    )
    if sum(not each[0].column.kind for each in groups) > 2:
        raise InputError(
            f"{path}: has {len(groups)} columns without headings that say what they hold; name "
            "them, as in time_ms, voltage_mv and current_pa"
        )
    cells = [values[k] for k, each in used.items() if each.kind == "cell"]
    return _traces_of(_in_order_of_sweeps(groups), cells, list(rows.labels))


def _table_in(path: Path) -> tuple[dict[int, Column], Rows, list[str]]:
    """The columns that are read, by their places; their rows; and the file's comments."""
    text = read_text(path, unzip=True)
    layout = layout_of(path, text)
    columns, titles, layout = headed_columns(path, layout)
    if columns:
        used = used_columns(path, columns, layout)
    else:
        used = {k: Column(f"column {k + 1}", channel=(k,)) for k in sorted(layout.numeric)}
        if worded := [str(k + 1) for k, cell in enumerate(layout.first) if cell and k not in used]:
            note_unused(path, "column", worded)
    labels = [k for k, each in used.items() if each.kind in LABELS]
    rows = rows_in(path, text, layout, list(used), labels, max(len(columns), len(layout.first)))
    if len(rows.table) < 2:
        raise InputError(f"{path}: holds no columns of numbers under its headings; check them")
    check_remarks(path, rows, columns, layout)
    if not columns and len(used) > 1 and _is_like_times(rows.table[:, 0], len(used)):
        used[min(used)] = used[min(used)]._replace(kind="time")
    comments = titles + [line for _, _, line in rows.remarks if is_comment(line)]
    return used, rows, list(dict.fromkeys(comments))


def _is_damaged(values: Mapping[int, Floats], timings: Mapping[int, tuple[int, Timing]]) -> bool:
    """Whether a row lacks only some values. One without any signal is a gap, or padding."""
    missing = np.isnan([values[k] for k in timings])
    untimed = np.isnan([values[clock] for clock, _ in timings.values() if clock >= 0]).any(axis=0)
    return bool(((missing.any(axis=0) | untimed) & ~missing.all(axis=0)).any())


def _is_like_times(values: Floats, n_columns: int) -> bool:
    """Rounded times may stand still, but so does a current, if there is no other."""
    changes = np.diff(values)
    rising = changes > 0 if n_columns == 2 else changes >= 0
    return bool(rising.mean() > 0.9 and (changes > 0).mean() > 0.01 and (values > 0).any())


def _with_units(
    path: Path,
    used: Mapping[int, Column],
    values: Mapping[int, Floats],
    stated: Mapping[str, list[str]],
) -> dict[int, Column]:
    """A column whose heading has no unit takes that of a comment."""
    found = dict(used)
    unnamed = [k for k, each in used.items() if not each.kind]
    if stated.keys() & set(SIGNALS) and len({used[k].channel for k in unnamed}) in (1, 2):
        factor = MV_PER_UNIT[stated.get("voltage", ["mV"])[0]]
        usual_mv = {k: factor * np.median(np.nan_to_num(values[k])) for k in unnamed}
        like = {k: _RESTING_MV[0] < usual_mv[k] < _RESTING_MV[1] for k in unnamed}
        kinds = {k: "voltage" if like[k] else "current" for k in unnamed}
        if len(set(kinds.values())) == 2 or set(kinds.values()) <= stated.keys():
            found |= {k: used[k]._replace(kind=kind) for k, kind in kinds.items()}
    for k, column in found.items():
        letter, units = column.may_be_unit, stated.get(column.kind or "", [])
        if column.unit or column.odd_unit:
            continue
        if letter and not (np.abs(values[k]) > _LARGEST.get(letter, 0)).any():
            found[k] = column._replace(unit=letter)
        elif len(units) == 1 and (kind_of(units[0]) or units[0] in MS_PER_UNIT):
            found[k] = column._replace(unit=units[0])
        elif units:
            found[k] = column._replace(odd_unit=" or ".join(units))
    return found


def _timings_of(
    path: Path,
    used: Mapping[int, Column],
    values: Mapping[int, Floats],
    rows: Rows,
    stretches: list[slice],
    sample_ms: float | None,
) -> dict[int, tuple[int, Timing]]:
    """For each signal, the place of its clock and what that says."""
    signals = [k for k, each in used.items() if each.kind in (None, *SIGNALS)]
    times = [k for k, each in used.items() if each.kind == "time"]
    # One such as the time of the stimulus stays the same throughout a sweep.
    clocks = [k for k in times if (np.diff(values[k]) > 0).sum() >= len(stretches) + 2] or times[:1]
    by_numbers = {used[k].numbers: k for k in clocks if used[k].numbers}
    own, before = {}, clocks[0] if clocks else -1
    for k in sorted([*clocks, *signals]):
        before = k if used[k].kind == "time" else before
        own[k] = by_numbers.get(used[k].numbers, before)
    timings = {
        k: timing_by_clock(path, rows, stretches, used[k], values[k], sample_ms)
        if k >= 0
        else timing_without_clock(path, rows, stretches, sample_ms)
        for k in dict.fromkeys(own[k] for k in signals)
    }
    if unused := [used[k].heading for k in times if k not in timings]:
        note_unused(path, "column", unused)
    for k in signals:
        # The times of a shorter sweep end with it.
        untimed = np.isnan(values[own[k]]) if own[k] in rows.faults else np.zeros(0, bool)
        if untimed.any() and (len(timings) == 1 or not np.isnan(values[k][untimed]).all()):
            warn(f"{path}: rows without a time are left out ({rows.faults[own[k]]}).")
            break
    first = timings[own[signals[0]]]
    if sample_ms and first.sample_ms and not same_step(sample_ms, first.sample_ms):
        warn(f"{path}: says that it is sampled every {sample_ms:g} ms, but its times are used.")
    return {k: (own[k], timings[own[k]]) for k in signals}


def _in_order_of_sweeps(groups: Sequence[list[_Signal]]) -> list[list[_Signal]]:
    """The numbers in the headings say which current is whose, where they can."""
    longest = max(groups, key=lambda x: (x[0].column.kind == "voltage", len(x)))
    numbers = [each.column.numbers for each in longest]
    ordered = []
    for group in groups:
        own = {each.column.numbers: each for each in group}
        first = group[0]
        if len(own) == len(group) > 1 and own.keys() <= set(numbers):
            lacking = first._replace(values=np.broadcast_to(np.nan, first.values.shape))
            ordered.append([own.get(each, lacking) for each in numbers])
        elif len(group) == 1 and first.column.kind == "current" and len(first.timing.pieces) > 1:
            ordered.append(group * len(longest))
        else:
            ordered.append(group)
    return ordered


def _traces_of(
    groups: Sequence[list[_Signal]], cells: Sequence[Floats], labels: Sequence[str]
) -> list[Trace]:
    def cell_at(row: int) -> str:
        return " ".join(labels[int(each[row])] for each in cells if each[row] >= 0)

    traces = []
    for group in groups:
        by_cell = defaultdict(list)
        for signal in group:
            for k, piece in enumerate(signal.timing.pieces):
                by_cell[cell_at(piece.start)].append((signal, k))
        for cell, sweeps in by_cell.items():
            trace = _trace_of(sweeps)
            own_name = f"cell {cell}" if len(groups) <= 2 else f"{trace.name} of cell {cell}"
            traces.append(trace._replace(name=own_name) if len(by_cell) > 1 else trace)
    commands = [each.name for each in traces if each.is_command]
    measured = any(map(_is_measured, traces))
    if commands and measured:
        note = f"{listed(commands)} is a command, and serves only to check the measured current."
        return [x._replace(notes=[*x.notes, note]) if _is_measured(x) else x for x in traces]
    return traces


def _is_measured(trace: Trace) -> bool:
    return trace.kind == "current" and not trace.is_command


def _trace_of(sweeps: Sequence[tuple[_Signal, int]]) -> Trace:
    """Each sweep is a signal, and the number of one of its pieces."""
    steps_ms = [signal.timing.sample_ms or 0 for signal, _ in sweeps]
    step_ms, notes = commonest_step(steps_ms), []
    fits = [same_step(each, step_ms) for each in steps_ms]
    if odd := {x.timing.heading: 0 for (x, _), fit in zip(sweeps, fits, strict=True) if not fit}:
        notes.append(f"{listed(odd)} has another step than the rest, so its sweeps are left out.")
    sweeps = [each for each, fit in zip(sweeps, fits, strict=True) if fit]
    first, columns = sweeps[0][0], list({id(x): x.column for x, _ in sweeps}.values())
    column, headings = first.column, dict.fromkeys(each.heading for each in columns)
    name = column.signal or listed(headings)
    if len(columns) > 1 and column.kind == "voltage" and not column.names_a_sweep:
        notes.append(
            f"the columns {name} are read as sweeps of one cell. If they are of several, head them "
            "as in cell 1 Vm and cell 2 Vm."
        )
    refusal = VOLTAGE_CLAMP if column.is_command and column.kind == "voltage" else ""
    factors = {**MV_PER_UNIT, **PA_PER_UNIT, "": 1.0}
    if len({bool(each.unit) for each in columns}) > 1:
        refusal = f"only some of the columns {name} have a unit; give each its own"
    for odd_unit in dict.fromkeys(filter(None, (each.odd_unit for each in columns))):
        if is_density(odd_unit):
            refusal = f"its current is a density ({odd_unit}); give the whole cell's, as in pA"
        notes.append(f"{name} is said to be in {odd_unit}, which is not used. Check its unit.")
    # Where there are other sweeps, only the damaged one is lost.
    if first.fault and (len(sweeps) == 1 or np.isnan(first.values).all()):
        refusal = refusal or first.fault
    found = []
    for signal, k in sweeps:
        values, factor = signal.values[signal.timing.pieces[k]], factors[signal.column.unit or ""]
        same = signal.column.unit == column.unit
        found.append(values if same else values * (factor / factors[column.unit or ""]))
    timed = all(signal.timing.starts_ms for signal, _ in sweeps)
    return Trace(
        name,
        column.kind,
        column.unit,
        found,
        step_ms or None,
        starts_ms=[signal.timing.starts_ms[k] for signal, k in sweeps] if timed else (),
        is_command=column.is_command and column.kind == "current",
        notes=notes,
        refusal=refusal,
        labels=[x.column.heading for x, _ in sweeps] if len(headings) == len(sweeps) > 1 else (),
        guessed_clock=first.timing.guessed_clock,
    )
