"""A self-contained HTML page of chapters, tables and figures."""

import json
import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from avisim import _core
from avisim.io.result import Result
from avisim.io.simulation import StoredSimulation
from avisim.report.images import data_urls
from avisim.report.terms import terms_in
from avisim.rows import Rows

REPORT = "report.html"


@dataclass(frozen=True)
class Chapter:
    """`table` is rows that map a heading to a value."""

    title: str
    text: str = ""
    figures: Sequence[Figure] = ()
    table: Sequence[Mapping[str, object]] = field(default_factory=list)
    scrolls: bool = True

    def texts(self) -> Iterator[str]:
        yield from (self.title, self.text, *(self.table[0] if self.table else ()))
        for row in self.table:
            yield from (value for value in row.values() if isinstance(value, str))
        for figure in self.figures:
            for axes in figure.axes:
                yield from (axes.get_title(), axes.get_xlabel(), axes.get_ylabel())


def write_page(
    folder: Path,
    found: Result | StoredSimulation,
    title: str,
    lead: str,
    chapters: Sequence[Chapter],
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["shown"] = shown
    page = environment.get_template("page.html").render(
        title=title,
        lead=lead,
        chapters=chapters,
        urls=data_urls([figure for chapter in chapters for figure in chapter.figures]),
        terms=terms_in([title, lead, *(text for each in chapters for text in each.texts())]),
        notes=found.summary["notes"],
        settings=json.dumps(found.settings, indent=1, ensure_ascii=False),
        version=_core.version(),
    )
    (folder / REPORT).write_text(page, encoding="utf-8")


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
