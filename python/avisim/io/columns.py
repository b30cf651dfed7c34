"""A table's rows, stored by column, since a list for each of a million rows takes 400 MB."""

from array import array
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, compress, islice
from typing import TypeVar

Row = tuple[int, list[str]]
_Item = TypeVar("_Item")
_Value = TypeVar("_Value", bound=Hashable)
_BLOCK = 1024
# A column with more values than this is a measurement, whose texts seldom recur.
_MOST_SHARED = 2**16


class _Packed:
    """Texts joined in blocks, since a str takes 50 bytes more than its letters. None has a NUL."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self.blocks = list(map("\0".join, _blocks_of(texts)))

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split("\0") for block in self.blocks)

    def __getitem__(self, row: int) -> str:
        return self.blocks[row // _BLOCK].split("\0")[row % _BLOCK]


class Rows:
    """Each row's number and cells."""

    def __init__(self, numbers: Sequence[int], columns: Sequence[list[str] | _Packed]) -> None:
        self.numbers, self.columns = numbers, columns

    @classmethod
    def of(cls, rows: Iterable[Row], width: int) -> "Rows":
        """From a text file. A row that is too short is filled with empty cells."""
        numbers, columns = array("q"), [_Packed() for _ in range(width)]
        for block in _blocks_of(rows):
            numbers.extend(number for number, _ in block)
            filled = (cells + [""] * (width - len(cells)) for _, cells in block)
            for column, texts in zip(columns, zip(*filled, strict=True), strict=True):
                column.blocks.append("\0".join(texts))
        return cls(numbers, columns)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, row: int) -> Row:
        return self.numbers[row], [column[row % len(self)] for column in self.columns]

    def only(self, chosen: Sequence[object]) -> "Rows":
        if len(chosen) == len(self) and all(chosen):
            return self
        columns = [type(column)(compress(column, chosen)) for column in self.columns]
        return Rows(array("q", compress(self.numbers, chosen)), columns)


def shared(values: Iterable[_Value]) -> list[_Value]:
    """A list in which equal values are one object, unless there are very many kinds."""
    known: dict[_Value, _Value] = {}
    return [
        known.setdefault(value, value) if len(known) < _MOST_SHARED else known.get(value, value)
        for value in values
    ]


def _blocks_of(values: Iterable[_Item]) -> Iterator[list[_Item]]:
    left = iter(values)
    while block := list(islice(left, _BLOCK)):
        yield block
