"""Other people's tables."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from avisim.errors import InputError, warn
from avisim.io.column_meanings import Meanings, as_text
from avisim.io.column_meanings import column_key as column_key
from avisim.io.columns import Row, Rows, shared
from avisim.io.csv_output import FORMULA_STARTS
from avisim.io.text import NumberReader, is_comment, lines_of, looks_numeric, read_lines, read_text
from avisim.support import limits
from avisim.support.checks import Floats

# The comma is late because it may be a decimal mark; None splits at white space.
_SEPARATORS = ["\t", ";", "|", ",", None]
MISSING = ("", "nan", "na", "n/a")
_TOTALS = ("total", "totals", "grandtotal")
_MOST_TITLES = 100
_LONGEST_HEADER = 100_000

SAMPLES = "samples"
_TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        "ms": ["ms", "msec", "milliseconds"],
        "s": ["s", "sec", "secs", "second", "seconds"],
        "us": ["us", "usec", "microseconds"],
        SAMPLES: ["samples", "sample", "samp"],
    }.items()
    for spelling in spellings
}


def words_of(heading: str) -> list[str]:
    """Splits "stimOnset (ms)" into stim, onset and ms."""
    plain = heading.replace("µ", "u").replace("μ", "u")
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", plain)]


def unit_in(heading: str) -> str | None:
    """The unit of time that a heading ends in, as "Time (s)" does and "onsets" does not."""
    words = words_of(heading)
    return _TIME_UNITS.get(words[-1]) if len(words) > 1 else None


def with_units(names: Iterable[str], samples: bool = False) -> list[str]:
    """The column keys of these names of times, with each spelling of a unit and with none."""
    spellings = [each for each, unit in _TIME_UNITS.items() if samples or unit != SAMPLES]
    return [column_key(name) + unit for name in names for unit in [*spellings, ""]]


@dataclass(frozen=True)
class Table:
    """Named columns, from text or from any other format.

    A column answers to the meaning that the user gave it, or else to its heading. The table
    remembers which ones were read, and each reader ends with `leftovers.account_for_rest`.
    `column_word` and `row_word` are what messages call a column and a row.
    """

    path: Path | str
    headings: list[str]
    rows: Rows
    meanings: Meanings = field(default_factory=Meanings)
    column_word: str = "column"
    row_word: str = "line"
    _taken: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.meanings.see(self.headings)

    @classmethod
    def of(
        cls,
        source: Path | str,
        columns: Mapping[str, Iterable[object]],
        meanings: Meanings,
        column_word: str = "column",
        row_word: str = "row",
        numbers: Sequence[int] | None = None,
    ) -> "Table":
        """From equally long columns of values. Without `numbers`, its rows count from 0."""
        texts = [shared(map(as_text, column)) for column in columns.values()]
        (length,) = set(map(len, texts)) or {0}
        rows = Rows(range(length) if numbers is None else numbers, texts)
        return cls(source, list(columns), rows, meanings, column_word, row_word)

    @cached_property
    def keys(self) -> list[str]:
        return [self.meanings.key_of(heading) for heading in self.headings]

    def __contains__(self, name: str) -> bool:
        return column_key(name) in self.keys

    def first_of(self, names: Iterable[str]) -> str | None:
        """The first of these that the user gave as a meaning, or else that is a heading."""
        present = [name for name in names if name in self]
        return min(present, key=lambda name: not self._is_said(self._place_of(name)), default=None)

    def heading_of(self, name: str) -> str:
        return self.headings[self._place_of(name)]

    def unit_of(self, name: str) -> str | None:
        """The unit of time in the column's meaning, or else in its heading."""
        heading = self.heading_of(name)
        return unit_in(self.meanings.of(heading) or "") or unit_in(heading)

    @property
    def lines(self) -> Sequence[int]:
        return self.rows.numbers

    def where(self, row: int) -> str:
        return f"{self.path}, {self.row_word} {self.lines[row]}"

    def texts(self, name: str) -> list[str]:
        return self._take(self._only_place_of(name))

    def texts_of_first(self, names: Iterable[str]) -> list[str]:
        """Empty texts if the table has none of these columns."""
        name = self.first_of(names)
        return self.texts(name) if name else [""] * len(self.rows)

    def identifiers(self, names: Sequence[str]) -> dict[str, list[str]]:
        """By heading: the first of these columns, and every one that the user gave this meaning.

        Together they name one thing, as a bird and a unit name a cell.
        """
        keys = list(map(column_key, names))
        places = [place for key in keys for place, own in enumerate(self.keys) if own == key]
        usual = [place for place in places if not self._is_said(place)]
        if len(usual) > 1 and self.keys[usual[0]] == self.keys[usual[1]]:
            self._refuse_twice(usual[:2])
        chosen = sorted({*usual[:1], *filter(self._is_said, places)})
        return {self.headings[place]: self._take(place) for place in chosen}

    def numbers(self, names: Sequence[str], blank: float | None = None) -> list[Floats]:
        """The columns share a decimal mark. A missing value is an error unless `blank` is given."""
        columns = [self.texts(name) for name in names]
        read = NumberReader(self.path, (cell for each in columns for cell in each), self.row_word)
        return [
            np.fromiter(
                (
                    blank
                    if blank is not None and cell.lower() in MISSING
                    else read(cell, line, heading)
                    for line, cell in zip(self.lines, column, strict=True)
                ),
                dtype=float,
            )
            for heading, column in zip(map(self.heading_of, names), columns, strict=True)
        ]

    def selected(self) -> list[bool]:
        """For each row, whether the user's `keep` asks for it."""
        chosen = [
            self.meanings.selected(heading, self._texts_at(place))
            for place, heading in enumerate(self.headings)
            if self.meanings.selects_by(heading)
        ]
        return list(map(all, zip(*chosen, strict=True))) if chosen else [True] * len(self.rows)

    def only(self, chosen: Iterable[object]) -> "Table":
        """These rows. What is read from either table counts as read from both."""
        return replace(self, rows=self.rows.only(list(chosen)))

    def kept(self) -> "Table":
        """The rows that the user's `keep` asks for, which may be none."""
        return self.only(self.selected())

    def unread(self) -> Iterator[tuple[str, list[str]]]:
        """The heading and texts of each column that was neither read nor said to be ignored."""
        return (
            (heading, self._texts_at(place))
            for place, heading in enumerate(self.headings)
            if place not in self._taken and (self.keys[place] or not self._is_said(place))
        )

    def _is_said(self, place: int) -> bool:
        return self.meanings.of(self.headings[place]) is not None

    def _places_of(self, name: str) -> list[int]:
        places = [place for place, key in enumerate(self.keys) if key == column_key(name)]
        return list(filter(self._is_said, places)) or places

    def _place_of(self, name: str) -> int:
        return self._places_of(name)[0]

    def _only_place_of(self, name: str) -> int:
        first, *others = self._places_of(name)
        if others:
            self._refuse_twice([first, others[0]])
        return first

    def _refuse_twice(self, places: list[int]) -> None:
        one, other = (self.headings[place] for place in places)
        if self._is_said(places[0]):
            raise InputError(f"{self.path}: {one!r} and {other!r} have one meaning; ignore one")
        raise InputError(f"{self.path}: has two {self.column_word}s named {one!r}; remove one")

    def _take(self, place: int) -> list[str]:
        self._taken.add(place)
        self.meanings.use(self.headings[place])
        return self._texts_at(place)

    def _texts_at(self, place: int) -> list[str]:
        return shared(
            cell[1:] if cell[:1] == "'" and cell[1:].startswith(FORMULA_STARTS) else cell
            for cell in self.rows.columns[place]
        )


@contextmanager
def _long_cells() -> Iterator[None]:
    """A cell may list all of a trial's spikes. The limit is that of the whole process."""
    usual = csv.field_size_limit(limits.TEXT_BYTES.most)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


@_long_cells()
def find_table(
    path: Path, is_header: Callable[[Collection[str]], bool], meanings: Meanings | None = None
) -> Table | None:
    """Finds the header, under any titles, as the first row whose column keys pass the test."""
    meanings = Meanings() if meanings is None else meanings
    text = read_text(path)
    firsts = [
        (start, line.lstrip("# "))
        for start, line in enumerate(islice(lines_of(text), _MOST_TITLES))
        if len(line) <= _LONGEST_HEADER and meanings.may_head(line)
    ]
    for separator in _SEPARATORS:
        for start, line in firsts:
            for _, header in _split(path, [line], separator, start):
                headings = [cell or f"column {place}" for place, cell in enumerate(header, 1)]
                if is_header(list(map(meanings.key_of, headings))):
                    below = islice(lines_of(text), start + 1, None)
                    body = _body(path, _split(path, below, separator, start + 1), header)
                    rows = _without_total(path, Rows.of(body, len(header)))
                    return Table(path, headings, rows, meanings)
    return None


@_long_cells()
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


def _split(path: Path, lines: Iterable[str], separator: str | None, skipped: int) -> Iterator[Row]:
    """Leaves out empty rows, comments, and empty cells at the end of a row."""
    if separator is None:
        lines = (line.replace("\t", " ").strip() for line in lines)
    # No text holds a NUL, so it marks the end.
    ended = chain((line + "\n" for line in lines), ["\0"])
    reader = csv.reader(ended, delimiter=separator or " ", skipinitialspace=True)
    first = 1
    try:
        for row in reader:
            last = reader.line_num
            if row and row[-1].endswith("\0"):
                row[-1], last = row[-1][:-1], last - 1
                if "\n" in row[-1].strip():
                    raise InputError(
                        f"{path}, line {skipped + first}: opens a quote that is never closed, and "
                        "so takes in the rows below; close it, or remove it"
                    )
            first = last + 1
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (is_comment(cells[0]) and not any(map(looks_numeric, cells[1:]))):
                yield skipped + last, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {skipped + reader.line_num}: {error}; check its quotes"
        ) from None


def _without_total(path: Path, rows: Rows) -> Rows:
    firsts = shared(rows.columns[0])
    if len(rows) < 3 or column_key(firsts[-1]) not in _TOTALS or firsts.count(firsts[-1]) > 1:
        return rows
    warn(f"{path}, line {rows.numbers[-1]}: is taken for a row of totals, and left out.")
    return rows.only([True] * (len(rows) - 1))


def _body(path: Path, rows: Iterable[Row], header: list[str]) -> Iterator[Row]:
    """Without repeats of the header."""
    for line, cells in rows:
        if len(cells) > len(header):
            raise InputError(
                f"{path}, line {line}: has {len(cells)} values under {len(header)} headings; quote "
                "any value that holds the separator, and write decimals with a point"
            )
        if cells != header:
            yield line, cells
