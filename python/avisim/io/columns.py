"""A table's rows, stored by column, since a list for each of a million rows takes 400 MB."""

from array import array
from collections.abc import Hashable, Iterable, Sequence
from itertools import compress
from typing import TypeVar

Row = tuple[int, list[str]]
_Value = TypeVar("_Value", bound=Hashable)
# A column with more values than this is a measurement, whose texts seldom recur.
_MOST_SHARED = 2**16


class Rows:
    """Each row's number and cells. A row that is too short is filled with empty cells."""

    def __init__(self, numbers: Sequence[int], columns: list[list[str]]) -> None:
        self.numbers, self.columns = numbers, columns

    @classmethod
    def of(cls, rows: Iterable[Row], width: int) -> "Rows":
        numbers = array("q")
        columns: list[list[str]] = [[] for _ in range(width)]
        seen: list[dict[str, str]] = [{} for _ in range(width)]
        for number, cells in rows:
            numbers.append(number)
            cells += [""] * (width - len(cells))
            for column, known, cell in zip(columns, seen, cells, strict=True):
                column.append(known.setdefault(cell, cell) if len(known) < _MOST_SHARED else cell)
        return cls(numbers, columns)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, row: int) -> Row:
        return self.numbers[row], [column[row] for column in self.columns]

    def only(self, chosen: Sequence[object]) -> "Rows":
        if len(chosen) == len(self) and all(chosen):
            return self
        columns = [list(compress(column, chosen)) for column in self.columns]
        return Rows(array("q", compress(self.numbers, chosen)), columns)


def shared(values: Iterable[_Value]) -> list[_Value]:
    """A list in which equal values are one object."""
    known: dict[_Value, _Value] = {}
    return [known.setdefault(value, value) for value in values]
