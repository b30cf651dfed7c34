"""A stored result's report and figures, which can be made at any time after its run."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from avisim.analyses import analysis_named
from avisim.errors import InputError
from avisim.io.hdf5_file import RESULT
from avisim.io.output import REPORT, add_to_result, new_folder
from avisim.store.result import read_for_report

if TYPE_CHECKING:
    from avisim.report.chapter import Page


@contextmanager
def of_any_release(folder: Path) -> Iterator[None]:
    """For drawing a result that may be older than today's figures."""
    try:
        yield
    except KeyError as error:
        raise InputError(
            f"{folder}: lacks {error}, which today's figures need, so an older release made it; "
            "open its own report, or make it again with `avisim rerun`"
        ) from error


def add_reports(folder: Path, cores: int, overwrite: bool = False) -> None:
    """To a result, and to those inside it that have none, such as the runs of a sweep."""
    if (folder / REPORT).exists() and not overwrite:
        raise InputError(f"{folder / REPORT}: exists already; add --overwrite to make it again")
    for each in [*sorted(file.parent for file in folder.glob(f"[!.]*/{RESULT}")), folder]:
        if overwrite or not (each / REPORT).exists():
            add_to_result(each, REPORT, report_of(each, cores))


def report_of(folder: Path, cores: int) -> str:
    from avisim.report.images import drawing  # matplotlib is slow to import.
    from avisim.report.page import html_of

    with drawing(cores):
        return html_of(_page_of(folder))


def save_figures(folder: Path, path: Path, form: str, overwrite: bool) -> int:
    """Returns how many there are."""
    from avisim.report.images import drawing
    from avisim.report.paper import write_for_paper

    with new_folder(path, overwrite) as fresh, drawing(1):
        return write_for_paper(fresh, _page_of(folder), form)


def _page_of(folder: Path) -> "Page":
    from avisim.analyses.methods import methods_of
    from avisim.report.groups import group_chapters

    found = read_for_report(folder)
    if analysis_named(found.kind):
        module = f"analyses.{found.kind}.report"
    elif found.kind in ("inspect", "sweep"):
        module = f"commands.{found.kind}_report"
    elif study := re.fullmatch(r"study ([a-z]+)", found.kind):
        module = f"studies.{study[1]}.figures"
    else:
        raise InputError(f"{folder}: holds a {found.kind}, which has no report; give a result")
    page: Page = import_module(f"avisim.{module}").page_of(found)
    return page._replace(
        chapters=[*group_chapters(found), *page.chapters], methods=methods_of(found), result=found
    )
