"""The report of `avisim study inference`."""

from matplotlib.figure import Figure

from avisim.plot.axes import MODEL_COLOUR, log_x
from avisim.report import panels
from avisim.report.chapter import Chapter, Page, headed
from avisim.store.result import Result
from avisim.studies.inference.findings import errors_ns
from avisim.studies.inference.synthetic_cells import RIGHT
from avisim.studies.page import study_page
from avisim.support.rows import Rows, column, where

_HEADINGS = {
    "kind": "synthetic cells",
    "n_songs": "songs",
    "n": "cells",
    "n_spikes": "spikes",
    "bias_ns": "bias of gKLT (nS)",
    "largest_error_ns": "largest error (nS)",
    "error_ns": "error of gKLT (nS)",
    "width_ns": "width of its 90% interval (nS)",
    "rf_cosine": "RF's cosine with the truth",
    "misfit": "misfit",
    "n_flagged": "flagged",
}


def page_of(found: Result) -> Page:
    tables = found.tables
    chapters = [
        Chapter(
            "Cells of the right form",
            "Each point is a synthetic cell, with its 90% interval. Orange ones were flagged. "
            f"{len(tables['refused'])} runs had too few spikes for any result.",
            [_recovery_figure(where(tables["cells"], kind=RIGHT))],
        ),
        Chapter(
            "The amount of data",
            "The numbers are medians.",
            table=headed(tables["amounts"], _HEADINGS),
        ),
        Chapter(
            "Cells of another form",
            "A flagged result starts with a warning. The danger is a large bias that is not "
            "flagged.",
            table=headed(tables["departures"], _HEADINGS),
        ),
    ]
    lead = (
        "How well do spikes alone reveal a cell's receptive field (RF) and its low-threshold "
        "potassium conductance (gKLT)? Here the cells are synthetic, so the truth is known."
    )
    return study_page(found, "Inference from spikes", lead, chapters)


def _recovery_figure(rows: Rows) -> Figure:
    figure, ((klt, capacitance, amount),) = panels.grid(1, 3, 3.4)
    whole = where(rows, n_songs=max((row["n_songs"] for row in rows), default=0))
    for axes, name, label in [
        (klt, "g_klt", "gKLT (nS)"),
        (capacitance, "c_m", "capacitance (pF)"),
    ]:
        for flagged, colour in {False: "0.2", True: MODEL_COLOUR}.items():
            keys = f"true_{name}", name, f"{name}_low_90", f"{name}_high_90"
            true, found, low, high = (column(whole, key, flagged=flagged) for key in keys)
            axes.vlines(true, low, high, color=colour, linewidth=0.6)
            axes.plot(true, found, ".", color=colour)
        axes.set(xlabel=f"true {label}", ylabel=f"inferred {label}")
        panels.draw_diagonal(axes)
    amount.plot(column(rows, "n_spikes"), errors_ns(rows), ".", color="0.2")
    if rows:
        log_x(amount)
    amount.set(xlabel="spikes", ylabel="error of gKLT (nS)")
    return figure
