"""The chapters of a report, and how their numbers are written."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from avisim.store.result import ResultInFolder
from avisim.support.rows import Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Chapter:
    """`table` is rows that map a heading to a value."""

    title: str
    text: str = ""
    figures: Sequence["Figure"] = ()
    table: Sequence[Mapping[str, object]] = field(default_factory=list)
    scrolls: bool = True

    def texts(self) -> Iterator[str]:
        yield from (self.title, self.text, *(self.table[0] if self.table else ()))
        for row in self.table:
            yield from (value for value in row.values() if isinstance(value, str))
        for figure in self.figures:
            for axes in figure.axes:
                yield from (axes.get_title(), axes.get_xlabel(), axes.get_ylabel())


class Page(NamedTuple):
    """A command's report gives the first three. The others are added in one way for all."""

    title: str
    lead: str
    chapters: Sequence[Chapter]
    methods: str = ""
    result: ResultInFolder | None = None


def shown(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "undefined"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
    return str(value)


def shown_median(rows: Sequence[Mapping[str, Any]], name: str) -> str:
    """Of the rows in which that value is defined."""
    values = [row[name] for row in rows if shown(row.get(name)) != shown(None)]
    return shown(float(statistics.median(values)) if values else None)


def counted(n: int, noun: str, plural: str = "") -> str:
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def headed(rows: Rows, headings: Mapping[str, str]) -> Rows:
    """The columns that have a heading, under it."""
    return [{label: row[key] for key, label in headings.items() if key in row} for row in rows]
