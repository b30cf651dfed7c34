"""The page that the studies' reports share."""

from collections import Counter
from collections.abc import Sequence

from avisim.report.chapter import Chapter, Page
from avisim.store.result import Result


def study_page(found: Result, title: str, lead: str, chapters: Sequence[Chapter]) -> Page:
    findings = found.summary["findings"]
    counts = Counter(finding["verdict"] for finding in findings)
    table = [
        {
            "finding": finding["name"],
            "verdict": finding["verdict"],
            "the paper": finding["paper"],
            "here (95% interval)": finding["ours"],
            "test": finding["statistic"],
            "it would fail for": finding["control"],
        }
        for finding in findings
    ]
    lead = (
        f"Of this study's {len(findings)} findings, {counts['holds']} hold, {counts['fails']} fail "
        f"and {counts['untested']} are untested. {lead}"
    )
    text = (
        "A finding fails only if the data contradict the paper, and is untested if they cannot "
        "decide. The p-values are not corrected for the number of findings."
    )
    if found.settings["quick"]:
        lead += " This is the quick size, so weak effects may stay untested for lack of data."
    opening = Chapter("Findings", text, table=table, scrolls=False)
    return Page(title, lead, [opening, *chapters])
