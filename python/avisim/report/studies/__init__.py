"""The studies' reports: a module for each, and the page that they share."""

from collections.abc import Sequence
from pathlib import Path

from avisim.io.result import Result
from avisim.report.page import Chapter, write_page


def write_study_page(
    folder: Path, found: Result, title: str, lead: str, chapters: Sequence[Chapter]
) -> None:
    findings = found.summary["findings"]
    n_held = sum(finding["holds"] for finding in findings)
    table = [
        {
            "finding": finding["name"],
            "holds": finding["holds"],
            "the paper": finding["paper"],
            "here": finding["ours"],
            "test": finding["statistic"],
        }
        for finding in findings
    ]
    text = (
        f"{n_held} of {len(findings)} hold. Where there is a test, a finding holds if the effect "
        "has the stated sign at p < 0.05, uncorrected."
    )
    if found.settings["quick"]:
        lead += " This is the quick size, so weak effects may fail for lack of data."
    opening = Chapter("Findings", text, table=table, scrolls=False)
    write_page(folder, found, title, lead, [opening, *chapters])
