"""Finds a text file's headings, and decides which of its columns are read as what."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from avisim.errors import InputError, listed, warn
from avisim.io.clamp.columns.headings import (
    LABELS,
    SIGNALS,
    Column,
    column_named,
    is_unit,
    names_a_sweep,
)
from avisim.io.clamp.columns.rows import SEPARATORS, Layout, Rows, cells_of, is_blank
from avisim.io.text import is_comment
from avisim.io.unknown_columns import note_unused

_MOST_TITLES = 200
_LONGEST_HEADING = 200


def headed_columns(path: Path, layout: Layout) -> tuple[list[Column], list[str], Layout]:
    """A column for each heading, the titles above them, and a layout that starts right below."""
    filled = [k for k, line in enumerate(layout.above) if not is_blank(line)]
    near = sorted({*filled[:_MOST_TITLES], *filled[-_MOST_TITLES:]}, reverse=True)
    names: list[str] = []
    units: list[str] = []
    start = end = 0
    best = 0, True
    for rank, place in enumerate(near):
        line = layout.above[place]
        cells = _heading_cells(line, layout, nearest=rank == bool(units))
        if _is_row_of_units(cells):
            if not units and not names:
                units, start, end = cells, place, place + 1
        elif (merit := (sum(map(_is_heading, cells)), not is_comment(line))) > best:
            names, start, best = cells, place, merit
            end = end if units else place + 1
    if not names and not units:
        if near and not is_comment(last := layout.above[near[0]]):
            warn(f"{path}: {last[:60]!r} names no time, voltage or current, so it is not used.")
        return [], layout.above, layout
    units += [""] * (len(names) - len(units))
    columns = [
        column_named(f"{name} ({unit.strip('()[]{} ')})" if is_unit(unit) else name)
        for name, unit in zip(names, units, strict=False)
    ]
    if not names:
        # Alone, "V" may be the name as well as the unit.
        volts = column_named("V")._replace(may_be_unit="V")
        columns = [volts if unit == "V" else column_named(f"({unit})") for unit in units]
    above = layout.above
    return _with_axon_signals(columns, layout), above[:start], layout._replace(above=above[:end])


def used_columns(path: Path, columns: Sequence[Column], layout: Layout) -> dict[int, Column]:
    """By their places. A signal of unknown kind is read only where a named one is lacking."""
    sure = {each.kind for each in columns if not each.is_vague}
    used = {
        k: each
        for k, each in enumerate(columns)
        if each.kind
        and not (each.is_vague and each.kind in sure)
        and (k in layout.numeric or (each.kind != "time" and not each.is_vague))
    }
    kinds = {each.kind for each in used.values()}
    others = {k: columns[k] for k in sorted(layout.numeric) if k < len(columns) and k not in used}
    if "voltage" not in kinds:
        numbered = {k: each for k, each in others.items() if each.names_a_sweep}
        if numbered and "current" in kinds:
            names = listed([each.heading for each in numbered.values()])
            warn(f"{path}: names no voltage, so {names} is read as that.")
            used |= {k: each._replace(kind="voltage") for k, each in numbered.items()}
        elif "current" not in kinds:
            used |= numbered or {k: x for k, x in others.items() if x.heading and not x.kind}
    # A first column without a heading numbers the rows.
    unused = [
        each.heading or f"column {k + 1}"
        for k, each in enumerate(columns)
        if k not in used and (each.heading or (k and k in layout.numeric))
    ]
    if unused:
        note_unused(path, "column", unused)
    if all(each.kind in ("time", *LABELS) for each in used.values()):
        raise InputError(
            f"{path}: holds no voltage or current; head them as in voltage_mv and current_pa"
        )
    return dict(sorted(used.items()))


def check_remarks(path: Path, rows: Rows, columns: Sequence[Column], layout: Layout) -> None:
    """Headings may come again between sweeps, but must then mean the same."""
    odd = []
    for n, _, line in rows.remarks:
        cells = _heading_cells(line, layout, nearest=False)
        again = list(map(column_named, cells))
        is_heading = sum(each.kind in SIGNALS for each in again) >= min(2, len(again) or 1)
        pairs = [(x, y) for x, y in zip(columns, again, strict=False) if x.kind and y.kind]
        # A comment counts only if it has the same names, since it may be a sentence.
        counts = not is_comment(line) or {x.channel for x in again} == {x.channel for x in columns}
        if (
            is_heading
            and counts
            and any(x.kind != y.kind or (y.unit and x.unit and x.unit != y.unit) for x, y in pairs)
        ):
            raise InputError(
                f"{path}, line {n}: heads the columns differently from the top of the file; give "
                "all sweeps the same columns and units, or put each in a file of its own"
            )
        known = (
            is_heading or is_comment(line) or names_a_sweep(line) or is_blank(line.replace("-", ""))
        )
        if not known and not _is_row_of_units(cells) and not any(x.kind for _, x in pairs):
            odd.append(f"line {n} ({line[:40]!r})")
    if odd:
        warn(f"{path}: {listed(odd)} holds no sample, and is not used.")


def _heading_cells(line: str, layout: Layout, nearest: bool) -> list[str]:
    """A cell for each column, or none. NumPy's headings need not have the numbers' separator."""
    bare, width = line.lstrip("#% "), _filled_width(layout.first)
    own = cells_of(bare, layout.separator)
    if layout.separator and len(own) == len(layout.first):
        return [cell[:_LONGEST_HEADING] for cell in own]
    cells = []
    for separator in [layout.separator, *SEPARATORS] if width > 1 else []:
        split = cells_of(bare if separator else bare.replace(" in ", "_in_"), separator)
        # A sentence may have as many words as there are columns.
        if _filled_width(split) == width and (separator or sum(map(_is_heading, split)) > 1):
            cells = split
            break
    if width == 1:
        worded = not is_comment(line) and column_named(bare[:_LONGEST_HEADING]).unit
        cells = [bare.strip('" ')] if worded else own if len(own) == 1 else []
    if not cells and nearest and not is_comment(line):
        # R does not head its rows' names, and a last column may be empty in the first row.
        if len(own) == width - 1 and layout.first[0] == "1":
            cells = ["", *own]
        elif layout.separator and len(own) > len(layout.first):
            cells = own
    if len(cells) == 1 and re.search(r"(?<![\w#])[-+]?\d|[:=]", cells[0]):
        return []  # A remark, such as "holding current: -50 pA".
    return [cell[:_LONGEST_HEADING] for cell in cells]


def _is_heading(cell: str) -> bool:
    column = column_named(cell[:_LONGEST_HEADING])
    numbered = bool(column.numbers) and names_a_sweep(column.heading)
    return column.kind in ("time", *SIGNALS) or numbered or is_unit(cell)


def _filled_width(cells: Sequence[str]) -> int:
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def _is_row_of_units(cells: Sequence[str]) -> bool:
    others = [cell for cell in cells if cell.strip("-") and not is_unit(cell)]
    n_units = sum(map(is_unit, cells))
    named = any(column_named(cell).kind in ("time", *SIGNALS) for cell in others)
    return not named and (n_units > 1 or n_units > len(others))


def _with_axon_signals(columns: list[Column], layout: Layout) -> list[Column]:
    """An Axon text file heads a column with its sweep, and names its channel in a line above."""
    line = next((each for each in layout.above if each.lstrip('"').startswith("Signals=")), "")
    signals = cells_of(line, layout.separator)[1:]
    counts: Counter[tuple[str, str]] = Counter()
    for k, signal in enumerate(signals[: len(columns) - 1], 1):
        own, named = columns[k], column_named(signal[:_LONGEST_HEADING])
        counts[signal, own.heading] += 1
        columns[k] = own._replace(
            kind=own.kind or (named.kind if named.kind in SIGNALS else None),
            is_command=named.is_command,
            channel=(0, signal, counts[signal, own.heading]),
            signal=signal,
        )
    return columns
