"""A self-contained HTML page of chapters, tables and figures."""

import json
from pathlib import Path

import jinja2

from avisim import _core
from avisim.report.chapter import Page, shown
from avisim.report.citations import bibtex_of, cited_in, with_citations
from avisim.report.images import data_urls
from avisim.report.terms import terms_in


def html_of(page: Page) -> str:
    assert page.result
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["shown"] = shown
    texts = [text for each in page.chapters for text in each.texts()]
    return environment.get_template("page.html").render(
        title=page.title,
        lead=page.lead,
        chapters=page.chapters,
        urls=data_urls([figure for chapter in page.chapters for figure in chapter.figures]),
        terms=terms_in([page.title, page.lead, *texts, page.methods]),
        notes=page.result.summary["notes"],
        methods=with_citations(page.methods),
        references=cited_in(page.methods),
        bibtex=bibtex_of(page.methods, page.result.version),
        settings=json.dumps(page.result.settings, indent=1, ensure_ascii=False),
        version=_core.version(),
    )
