"""A report's figures, numbers and methods, as the files that a paper needs."""

import re
from pathlib import Path
from typing import Any

import matplotlib

from avisim.io.csv_output import write_records
from avisim.io.output import write_summary
from avisim.report.chapter import Page
from avisim.report.citations import bibtex_of, cited_in, with_citations
from avisim.report.drawn_numbers import numbers_in
from avisim.support.progress import progress_bar

_LONGEST_NAME = 50
# A journal's editor must be able to change the text, which matplotlib would turn into outlines.
_EDITABLE: Any = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "avisim"}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def write_for_paper(folder: Path, page: Page, form: str) -> int:
    """Returns the number of figures."""
    assert page.result
    figures = [(chapter, figure) for chapter in page.chapters for figure in chapter.figures]
    captions = []
    with (
        matplotlib.rc_context(_EDITABLE),
        progress_bar(len(figures), "figures", "figure") as report,
    ):
        for number, (chapter, figure) in enumerate(figures, 1):
            words = "-".join(re.findall("[a-z0-9]+", chapter.title.lower()))
            name = f"{number:02}-{words}"[:_LONGEST_NAME].rstrip("-")
            figure.savefig(folder / f"{name}.{form}", dpi=300, metadata=_UNDATED[form])
            if rows := list(numbers_in(figure)):
                write_records(folder / f"{name}.csv", rows)
            captions.append(
                {"file": f"{name}.{form}", "title": chapter.title, "text": chapter.text}
            )
            report(number)
    references = "".join(f"\n{paper}\n" for paper in cited_in(page.methods).values())
    (folder / "methods.txt").write_text(f"{with_citations(page.methods)}\n{references}", "utf-8")
    (folder / "references.bib").write_text(bibtex_of(page.methods, page.result.version), "utf-8")
    write_summary(folder, {"command": "figures", "figures": captions})
    return len(figures)
