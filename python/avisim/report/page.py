"""A self-contained HTML page of chapters, tables and figures."""

import json
from collections.abc import Sequence
from pathlib import Path

import jinja2

from avisim import _core
from avisim.io.result import Result
from avisim.io.simulation import StoredSimulation
from avisim.report.chapter import Chapter, shown
from avisim.report.groups import group_chapters
from avisim.report.images import data_urls
from avisim.report.terms import terms_in

REPORT = "report.html"


def write_page(
    folder: Path,
    found: Result | StoredSimulation,
    title: str,
    lead: str,
    chapters: Sequence[Chapter],
) -> None:
    if isinstance(found, Result):
        chapters = [*group_chapters(found), *chapters]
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
