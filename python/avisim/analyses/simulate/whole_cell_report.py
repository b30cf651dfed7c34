"""The chapters of a simulation's report on a reconstructed cell, or on a user's own."""

from collections.abc import Sequence

import numpy as np

from avisim.analyses.simulate.own_cells import OwnCell
from avisim.report import panels
from avisim.report.chapter import Chapter
from avisim.report.site_data import CellWithSites, SiteTrace
from avisim.report.sites import draw_site_voltages, sites_figure
from avisim.store.simulation import Trace


def whole_cell_chapter(
    whole: CellWithSites, description: str, traces: Sequence[Trace], start_ms: float
) -> Chapter:
    text = f"{description} The voltages are of the first trial of {traces[0].stimulus}."
    if len(whole["drawing"]["synapses"]):
        text += " Dots mark the synapses."
    figure = sites_figure(whole, list(map(_at_sites, traces)), start_ms)
    return Chapter("The reconstructed cell", text, [figure])


def own_cell_chapter(name: str, own: OwnCell, traces: Sequence[Trace], start_ms: float) -> Chapter:
    figures = []
    if own["sites"] and traces:
        figure, _ = panels.split(1, 1, max(3, 1.2 * (1 + len(own["sites"]))))
        draw_site_voltages(figure, own["sites"], list(map(_at_sites, traces)), start_ms)
        figures.append(figure)
    return Chapter(f"Your cell: {name}", own["description"], figures, table=own["mechanisms"])


def _at_sites(trace: Trace) -> SiteTrace:
    others = () if trace.site_voltage_mv is None else trace.site_voltage_mv
    voltages_mv = np.array([trace.voltage_mv, *others])
    return {"label": trace.cell, "sample_ms": trace.sample_ms, "voltages_mv": voltages_mv}
