"""Other people's delimited tables."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from avisim.checks import Floats
from avisim.errors import InputError, warn
from avisim.io.csv_output import FORMULA_STARTS
from avisim.io.text import NumberReader, is_comment, looks_numeric, read_lines

# The comma is late because it may be a decimal mark; None splits at white space.
_SEPARATORS = ["\t", ";", "|", ",", None]
_MISSING = ("", "nan", "na", "n/a")
_TOTALS = ("total", "totals", "grandtotal")

_TIME_UNITS = {"ms": "ms", "msec": "ms", "s": "s", "sec": "s", "secs": "s", "seconds": "s"}

Row = tuple[int, list[str]]


def column_key(name: str) -> str:
    """Makes "Latency (ms)" and "latency_ms" the same."""
    return re.sub(r"[\W_]+", "", name.lower().replace("µ", "u").replace("μ", "u"))


def with_units(names: Iterable[str]) -> list[str]:
    """The column keys of these names of times, with each spelling of a unit and with none."""
    return [column_key(name) + unit for name in names for unit in [*_TIME_UNITS, ""]]


@dataclass(frozen=True)
class Table:
    path: Path
    headings: list[str]
    rows: list[Row]

    @property
    def keys(self) -> list[str]:
        return [column_key(heading) for heading in self.headings]

    def unit_of(self, name: str) -> str | None:
        """ "ms" or "s", if the heading ends in one, as "Time (s)" does and "onsets" does not."""
        words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", self._heading_of(name))
        return _TIME_UNITS.get(words[-1].lower()) if len(words) > 1 else None

    def texts_of_first(self, names: Iterable[str]) -> list[str]:
        """Empty texts if the table has none of these columns."""
        name = self.first_of(names)
        return self.texts(name) if name else [""] * len(self.rows)

    def __contains__(self, name: str) -> bool:
        return column_key(name) in self.keys

    def first_of(self, names: Iterable[str]) -> str | None:
        return next((name for name in names if name in self), None)

    @property
    def lines(self) -> list[int]:
        return [line for line, _ in self.rows]

    def _heading_of(self, name: str) -> str:
        return self.headings[self.keys.index(column_key(name))]

    def _cells(self, name: str) -> list[str]:
        key = column_key(name)
        if self.keys.count(key) > 1:
            raise InputError(f"{self.path}: has two columns named {name!r}; remove one")
        place = self.keys.index(key)
        return [cells[place] if place < len(cells) else "" for _, cells in self.rows]

    def texts(self, name: str) -> list[str]:
        return [
            cell[1:] if cell[:1] == "'" and cell[1:].startswith(FORMULA_STARTS) else cell
            for cell in self._cells(name)
        ]

    def numbers(self, names: Sequence[str], blank: float | None = None) -> list[Floats]:
        """The columns share a decimal mark. A missing value is an error unless `blank` is given."""
        columns = [self._cells(name) for name in names]
        read = NumberReader(self.path, (cell for column in columns for cell in column))
        return [
            np.array(
                [
                    blank
                    if blank is not None and cell.lower() in _MISSING
                    else read(cell, line, heading)
                    for line, cell in zip(self.lines, column, strict=True)
                ],
                dtype=float,
            )
            for heading, column in zip(map(self._heading_of, names), columns, strict=True)
        ]


def find_table(path: Path, is_header: Callable[[Collection[str]], bool]) -> Table | None:
    """Finds the header, under any titles, as the first row whose column keys pass the test."""
    lines = read_lines(path)
    for separator in _SEPARATORS:
        for start, line in enumerate(lines[:100]):
            for _, header in _split(path, [line.lstrip("# ")], separator, start):
                if is_header([column_key(cell) for cell in header]):
                    rows = list(_split(path, lines[start + 1 :], separator, start + 1))
                    body = [row for row in rows if row[1] != header]
                    _require_no_wider(path, body, len(header))
                    return Table(path, header, _without_total(path, body))
    return None


def read_matrix(path: Path) -> Floats:
    """A grid of numbers, under any titles."""
    lines = read_lines(path)
    for separator in _SEPARATORS:
        rows = list(_split(path, lines, separator, 0))
        numeric = [len(cells) > 1 and all(map(looks_numeric, cells)) for _, cells in rows]
        if any(numeric):
            break
    else:
        raise InputError(f"{path}: has no row of two or more numbers")
    first = numeric.index(True)
    # A row with some numbers in it is damaged data, and no title.
    while first > 0 and sum(map(looks_numeric, rows[first - 1][1])) > len(rows[first][1]) / 3:
        first -= 1
    rows = rows[first:]
    read = NumberReader(path, (cell for _, cells in rows for cell in cells))
    for line, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"{path}, line {line}: has {len(cells)} values where line {rows[0][0]} has "
                f"{len(rows[0][1])}; make the rows the same length"
            )
    return np.array([[read(cell, line, "a value") for cell in cells] for line, cells in rows])


def _split(path: Path, lines: list[str], separator: str | None, skipped: int) -> Iterator[Row]:
    """Leaves out empty rows, comments, and empty cells at the end of a row."""
    if separator is None:
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=separator or " ", skipinitialspace=True
    )
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (is_comment(cells[0]) and not any(map(looks_numeric, cells[1:]))):
                yield skipped + reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {skipped + reader.line_num}: {error}; check its quotes"
        ) from None


def _without_total(path: Path, rows: list[Row]) -> list[Row]:
    firsts = [cells[0] for _, cells in rows]
    if len(rows) < 3 or column_key(firsts[-1]) not in _TOTALS or firsts.count(firsts[-1]) > 1:
        return rows
    warn(f"{path}, line {rows[-1][0]}: is taken for a row of totals, and left out.")
    return rows[:-1]


def _require_no_wider(path: Path, rows: list[Row], width: int) -> None:
    for line, cells in rows:
        if len(cells) > width:
            raise InputError(
                f"{path}, line {line}: has {len(cells)} values under {width} headings; quote any "
                "value that holds the separator, and write decimals with a point"
            )
