"""Current clamp as columns of text."""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from avisim.checks import Floats
from avisim.errors import InputError, warn
from avisim.io.clamp.traces import Trace, kind_of, unit_named
from avisim.io.leftovers import note_unused
from avisim.io.tables import unit_in, words_of
from avisim.io.text import MS_PER_UNIT, NumberReader, is_comment, looks_numeric, read_text

_KINDS = {
    "time": {"t", "time", "times"},
    "sweep": {"sweep", "episode", "trial", "repeat"},
    "current": {"i", "im", "iinj", "current", "stim", "stimulus", "command", "cmd"},
    "voltage": {"v", "vm", "voltage", "potential"},
}
_UNIT_AT_THE_END = re.compile(r"(?:^|[\W_])([a-zA-Zµμ]+)\W*$")
_DAMAGED = re.compile(r"(?i)[+-]?(nan?|inf(inity)?)|n/a|#.*")
_UNEVEN = 0.01


def read_columns(path: Path) -> list[Trace]:
    headings, table = _table_in(path)
    columns = list(table.T)
    if not headings:
        return _unnamed_traces(path, columns)
    units = [_unit_of(heading) for heading in headings]
    kinds = [kind_of(unit) or _kind_named(h) for h, unit in zip(headings, units, strict=True)]
    sweep_of = columns[kinds.index("sweep")] if "sweep" in kinds else np.zeros(len(table))
    sweeps = [np.flatnonzero(sweep_of == each) for each in dict.fromkeys(sweep_of.tolist())]
    sample_ms = None
    if "time" in kinds:
        place = kinds.index("time")
        if "sweep" not in kinds:
            sweeps = np.split(sweeps[0], 1 + np.flatnonzero(np.diff(columns[place]) < 0))
        step = _step_of(path, [columns[place][rows] for rows in sweeps])
        sample_ms = _in_ms(path, step, unit_in(headings[place]))
    traces = []
    for kind in ("voltage", "current"):
        if places := [k for k, each in enumerate(kinds) if each == kind]:
            name = ", ".join(headings[k] for k in places)
            if len({units[k] for k in places}) > 1:
                raise InputError(f"{path}: the columns {name} differ in unit; give them one")
            if len(places) > 1:
                warn(f"{path}: the columns {name} are read as sweeps of one cell.")
            found = [columns[k][rows] for k in places for rows in sweeps]
            traces.append(Trace(name, kind, units[places[0]], found, sample_ms))
    return traces


def _table_in(path: Path) -> tuple[list[str], Floats]:
    lines = read_text(path, unzip=True).split("\n")
    rows = [
        (n, line) for n, line in enumerate(lines, 1) if line.strip(" \t,;") and not is_comment(line)
    ]
    last = rows[-1][1] if rows else ""
    separator = next((each for each in "\t;,|" if each in last.strip()), None)
    # A single column with decimal commas has no separator.
    if separator == "," and all(looks_numeric(line) or "," not in line for _, line in rows[:50]):
        separator = None

    def cells_of(line: str) -> list[str]:
        if separator is None:
            return re.sub(r"\s+(?=[(\[])", "", line).replace('"', "").split()
        cells = next(
            csv.reader([line.rstrip(f" {separator}")], delimiter=separator, skipinitialspace=True)
        )
        return [cell.strip() for cell in cells]

    def is_data(line: str) -> bool:
        numeric = [looks_numeric(c) or _DAMAGED.fullmatch(c) is not None for c in cells_of(line)]
        return 2 * sum(numeric) >= len(numeric) > 0

    # A title may hold numbers too, but only an Axon text file's does on two lines in a row.
    starts = range(2 if last and rows[0][1].startswith("ATF") else 0, len(rows) - 1)
    first = next((k for k in starts if is_data(rows[k][1]) and is_data(rows[k + 1][1])), None)
    if first is None:
        raise InputError(f"{path}: holds no columns of numbers; give a sample on each line")
    width, before = len(cells_of(rows[first][1])), lines[: rows[first][0] - 1]
    above = [line.lstrip("# ") for line in before if line.strip(" \t,;")]
    named = (cells_of(line) for line in reversed(above))
    headings = next((c for c in named if len(c) == width and any(map(_kind_named, c))), [])
    if not headings and first and not is_data(rows[first - 1][1]):
        warn(
            f"{path}: {rows[first - 1][1][:60]!r} names no time, voltage or current, so it is not "
            "used."
        )
    rows, used = rows[first:], [k for k, each in enumerate(headings) if _kind_named(each)]
    if used and len(used) < width:
        note_unused(path, "column", [each for each in headings if not _kind_named(each)])
    else:
        with suppress(ValueError):
            text = io.StringIO("\n".join(line for _, line in rows))
            table = np.loadtxt(text, delimiter=separator, ndmin=2, comments=None)
            if np.isfinite(table).all():
                return headings if used else [], table
    split = [(n, cells_of(line)) for n, line in rows]
    return [headings[k] for k in used], _numbers_in(path, split, used or range(width))


def _numbers_in(path: Path, rows: list[tuple[int, list[str]]], used: Sequence[int]) -> Floats:
    """The slow way, which reads every spelling of a number, and names the line that has none."""
    for n, cells in rows:
        if not used[-1] < len(cells) or (len(cells) > len(rows[0][1]) and looks_numeric(cells[-1])):
            raise InputError(
                f"{path}, line {n}: has {len(cells)} values where the first has {len(rows[0][1])}; "
                "give traces of equal length"
            )
    number = NumberReader(path, (cells[k] for _, cells in rows for k in used))
    return np.array([[number(cells[k], n, "a sample") for k in used] for n, cells in rows])


def _unit_of(heading: str) -> str | None:
    """A heading that is just "V" names the voltage, and not its unit."""
    found = _UNIT_AT_THE_END.search(heading)
    bare = found and len(found[1]) == 1 and not (found[1].isupper() and found.start(1))
    return unit_named(found[1]) if found and not bare else None


def _kind_named(heading: str) -> str | None:
    words = set(words_of(heading))
    named = (kind for kind, names in _KINDS.items() if words & names)
    return kind_of(_unit_of(heading)) or next(named, None)


def _unnamed_traces(path: Path, columns: list[Floats]) -> list[Trace]:
    sample_ms = None
    if len(columns) > 1 and (np.diff(columns[0]) > 0).all():
        sample_ms = _in_ms(path, _step_of(path, [columns.pop(0)]), None)
    if len(columns) > 2:
        raise InputError(
            f"{path}: has {len(columns)} columns without headings; name them, as in time_ms, "
            "voltage_mv and current_pa"
        )
    return [
        Trace(f"column {k}", None, None, [each], sample_ms) for k, each in enumerate(columns, 1)
    ]


def _step_of(path: Path, sweeps: list[Floats]) -> float:
    longest = max(sweeps, key=len)
    step = float(np.ptp(longest)) / max(len(longest) - 1, 1)
    for times in sweeps:
        # Rounded times pass, but no gap does.
        off = np.abs(times - times[0] - step * np.arange(len(times))).max()
        if not step or off > (0.5 - _UNEVEN) * step:
            raise InputError(f"{path}: its times are not evenly spaced; resample the recording")
    return float(f"{step:.9g}")


def _in_ms(path: Path, step: float, unit: str | None) -> float:
    if unit not in MS_PER_UNIT:
        # No amplifier samples slower than 1 kHz or faster than 200 kHz.
        unit = "s" if step <= 0.001 else "ms" if step <= 1 else "us"
        warn(f"{path}: its times have no unit, and are read as {unit}.")
    return step * MS_PER_UNIT[unit]
