"""The report of `avisim inspect`, on spikes, on current clamp or on a model."""

from avisim.commands import inspect_clamp_report, inspect_spikes_report
from avisim.report.chapter import Chapter, Page
from avisim.store.result import Result


def page_of(found: Result) -> Page:
    if "mechanisms" in found.tables:
        chapters = [Chapter("Mechanisms", table=found.tables["mechanisms"])]
        return Page("Your cell", found.summary["description"], chapters)
    return (inspect_clamp_report if "panels" in found.data else inspect_spikes_report).page_of(
        found
    )
