"""The numbers in a text file of samples, and the lines that stand above and between them."""

import csv
import math
import re
from array import array
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avisim.errors import InputError
from avisim.io.text import LARGEST, NumberReader, is_comment, lines_of, looks_numeric
from avisim.support.checks import Floats

# The comma is last because it may be a decimal mark; None splits at white space.
SEPARATORS = ["\t", ";", "|", None, ","]
_MISSING = re.compile(r"(?i)[+-]?(nan?|inf(inity)?)|n/a|null|none|-*|#(n/a|\S*[!?])")
_SAMPLE_LINES, _LINES_AT_ONCE = 50, 256
_LONGEST_REMARK = 300


class Layout(NamedTuple):
    """`above` are the lines before the samples, `first` the cells of the line after those."""

    separator: str | None
    above: list[str]
    first: list[str]
    numeric: set[int]


@dataclass
class Rows:
    """A row for each sample, in which NaN is missing, and a label is its place in `labels`.

    `borders` are the rows that follow a line without a sample. `remarks` has the words of each
    such line, with its number and the next row. `faults` tells each column's first gap.
    """

    table: Floats = field(default_factory=lambda: np.empty((0, 0)))
    labels: dict[str, int] = field(default_factory=dict)
    borders: "array[int]" = field(default_factory=lambda: array("q"))
    remarks: list[tuple[int, int, str]] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"')


def cells_of(line: str, separator: str | None) -> list[str]:
    if separator is None:
        cells = re.findall(r'"[^"]*"|\S+(?:\s++[(\[][^()\[\]]*[)\]])?', line)
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip().strip("\"'") for cell in cells]


def layout_of(path: Path, text: str) -> Layout:
    """The middle of the file shows what a line of samples looks like, where a title could not."""
    middle = text.rfind("\n", 0, len(text) // 2) + 1
    sample = list(islice(filter(_is_filled, _lines_from(text, middle)), _SAMPLE_LINES))
    separator = _separator_of(sample, text)
    split = [cells_of(line, separator) for line in sample]
    counts = Counter(k for cells in split for k, cell in enumerate(cells) if looks_numeric(cell))
    numeric = {k for k, count in counts.items() if 2 * count >= max(counts.values())}

    def is_data(cells: Sequence[str]) -> bool:
        own = [cells[k] for k in numeric if k < len(cells)]
        # pandas heads columns without names with their numbers.
        counted = len(cells) > 1 and all(cell == str(k) for k, cell in enumerate(cells))
        fits = all(looks_numeric(cell) or _MISSING.fullmatch(cell) for cell in own)
        return fits and len(own) == len(numeric) and any(x.strip("-") for x in own) and not counted

    above: list[str] = []
    start, first = 0, None
    for line in lines_of(text) if numeric else ():
        if _is_filled(line):
            cells = cells_of(line, separator)
            # A title may hold numbers too, but not on two lines in a row.
            if first and is_data(cells):
                numeric |= {k for k, cell in enumerate(first) if looks_numeric(cell)}
                return Layout(separator, above[:start], first, numeric)
            start, first = len(above), cells if is_data(cells) else None
        above.append(line)
    raise InputError(f"{path}: holds no columns of numbers; give a sample on each line")


def rows_in(
    path: Path, text: str, layout: Layout, used: Sequence[int], labels: Collection[int], width: int
) -> Rows:
    """Of the columns in `used`, of which those in `labels` may hold words."""
    start = sum(len(line) + 1 for line in layout.above)
    reader = _Reader(path, layout, used, labels, width, _number_reader(path, text, start, layout))
    lines, n = _lines_from(text, start), len(layout.above) + 1
    while chunk := list(islice(lines, _LINES_AT_ONCE)):
        if not reader.add_plain(chunk):
            for k, line in enumerate(chunk):
                reader.add_line(line, n + k)
        n += len(chunk)
    reader.rows.table = np.frombuffer(reader.values).reshape(-1, len(used))
    return reader.rows


@dataclass
class _Reader:
    path: Path
    layout: Layout
    used: Sequence[int]
    labels: Collection[int]
    width: int
    number: NumberReader
    rows: Rows = field(default_factory=Rows)
    values: "array[float]" = field(default_factory=lambda: array("d"))

    def add_plain(self, lines: list[str]) -> bool:
        """The quick way, if these lines hold nothing but finite numbers and labels."""
        separator, joined = self.layout.separator, "\n".join(lines)
        n_cells = joined.count(separator) + len(lines) if separator else len(joined.split())
        if n_cells != len(lines) * len(self.layout.first) or "#" in joined or not all(lines):
            return False
        with suppress(ValueError):
            table = np.loadtxt(
                lines if joined.strip() else ["?"],
                delimiter=separator,
                usecols=self.used,
                converters=dict.fromkeys(self.labels, self._label),
                comments=None,
                quotechar='"',
                encoding=None,
                ndmin=2,
            )
            if len(table) == len(lines) and np.abs(table).max() <= LARGEST:
                self.values.frombytes(table.tobytes())
                return True
        return False

    def add_line(self, line: str, n: int) -> None:
        """The slow way, which reads every spelling of a number, and names the line with none."""
        cells = cells_of(line, self.layout.separator) if _is_filled(line) else []
        own = [cells[k] if k < len(cells) else "" for k in self.used]
        samples = [cell for k, cell in zip(self.used, own, strict=True) if k not in self.labels]
        titled = samples[0][:1].isalpha() and not _MISSING.fullmatch(samples[0])
        worded = not any(
            looks_numeric(each) or (each.strip("-") and _MISSING.fullmatch(each))
            for each in samples
        )
        if titled or worded:
            row = len(self.values) // len(self.used)
            self.rows.borders.append(row)
            if line.strip():
                self.rows.remarks.append((n, row, line.strip()[:_LONGEST_REMARK]))
            return
        unequal = (
            f"line {n}: has {len(cells)} values where the first has {len(self.layout.first)}; "
            "give traces of equal length"
        )
        if any(map(looks_numeric, cells[self.width :])):
            raise InputError(f"{self.path}, {unequal}")
        if not self.layout.separator and len(cells) <= self.used[-1]:
            # Between spaces, nothing shows which value is lacking.
            cells, own = [], [""] * len(own)
        for k, cell in zip(self.used, own, strict=True):
            if k in self.labels:
                self.values.append(self._label(cell))
            elif looks_numeric(cell):
                self.values.append(self.number(cell, n, "a sample"))
            else:
                self.values.append(math.nan)
                if k not in self.rows.faults:
                    unread = f"line {n}: a sample is {cell[:60]!r}; give a finite number"
                    self.rows.faults[k] = unread if k < len(cells) else unequal

    def _label(self, cell: str) -> float:
        known, word = self.rows.labels, cell.strip()
        return known.setdefault(word, len(known)) if word else math.nan


def _lines_from(text: str, start: int) -> Iterator[str]:
    while start < len(text):
        end = text.find("\n", start + 2**16)
        end = len(text) - text.endswith("\n") if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def _is_filled(line: str) -> bool:
    return not is_blank(line) and not is_comment(line)


def _separator_of(sample: Sequence[str], text: str) -> str | None:
    def share_of_numbers(separator: str | None) -> float:
        lines = [line for line in sample if not separator or separator in line]
        cells = [cell for line in lines for cell in cells_of(line, separator)]
        good = sum(looks_numeric(cell) or bool(_MISSING.fullmatch(cell)) for cell in cells)
        return good / len(cells) if 2 * len(lines) > len(sample) and cells else 0

    separator = max(SEPARATORS, key=share_of_numbers)
    if separator is None and share_of_numbers(",") >= share_of_numbers(None):
        # Only the headings tell two columns of whole numbers from one with decimal commas.
        top = islice(filter(_is_filled, lines_of(text)), _SAMPLE_LINES)
        titles = [line for line in top if not all(map(looks_numeric, line.split()))]
        return "," if titles and "," in titles[-1] else None
    return separator if share_of_numbers(separator) else None


def _number_reader(path: Path, text: str, start: int, layout: Layout) -> NumberReader:
    """It learns the decimal mark from the first lines, and from some throughout the file."""
    marked = re.compile(r"\d[.,]\d" if layout.separator != "," else r'\d\.\d|\d,\d+"')
    lines = list(islice(_lines_from(text, start), _SAMPLE_LINES))
    place = start
    while found := marked.search(text, place):
        end = text.find("\n", found.end()) % (len(text) + 1)
        lines.append(text[text.rfind("\n", 0, found.start()) + 1 : end])
        place = end + len(text) // _SAMPLE_LINES
    split = (cells_of(line, layout.separator) for line in lines if _is_filled(line))
    return NumberReader(path, [cell for cells in split for cell in cells])
