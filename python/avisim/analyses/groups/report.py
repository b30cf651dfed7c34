"""The report of `avisim groups`. Its chapters are those that every report with groups has."""

from avisim.report.chapter import Page, counted
from avisim.store.result import Result


def page_of(found: Result) -> Page:
    lead = (
        f"This compares {counted(len(found.tables['cells']), 'cell')} by "
        f"{' and by '.join(found.settings['by'])}."
    )
    return Page("Groups of cells", lead, [])
