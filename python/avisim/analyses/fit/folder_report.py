"""The report of `avisim fit` on many cells."""

from avisim.analyses.features.report import failure_chapters
from avisim.report.chapter import Chapter, Page, counted
from avisim.store.result import Result

_CM_UNITS = "Capacitances are in pF, conductances in nS, and potentials in mV."


def page_of(stored: Result) -> Page:
    rows = stored.tables["cells"]
    verdicts = [
        {"cell": row["cell"], "folder": row["folder"], "fit": " ".join(lines)}
        for row, lines in zip(rows, stored.data["lines"].values(), strict=True)
    ]
    # In a CM cell, a gate's parameters have a dot in their names.
    is_cm = "c_m" in rows[0]
    shown = [k for k in rows[0] if f"{k}_status" in rows[0] and not (is_cm and "." in k)]
    chapters = [
        Chapter("Fits", "Each cell's folder has its own report, with its traces.", table=verdicts),
        Chapter(
            "Parameters",
            (_CM_UNITS if is_cm else "The units are NEURON's.")
            + " cells.csv has every parameter with its range, and whether the data bind it.",
            table=[{key: row.get(key) for key in ["cell", *shown]} for row in rows],
        ),
        *failure_chapters(stored),
    ]
    n_poor = sum(bool(row["poor"]) for row in rows)
    lead = f"Of {counted(len(rows), 'fit')}, {n_poor} {'is' if n_poor == 1 else 'are'} poor."
    return Page("Cells fitted to current clamp", lead, chapters)
