"""The chapter of a simulation's report on its reconstructed cell."""

from collections.abc import Sequence

import numpy as np

from avisim.analyses.simulate.body import WholeCell
from avisim.icx.placement import Synapse
from avisim.io.simulation import Trace
from avisim.report.page import Chapter
from avisim.report.sites import CellWithSites, SiteTrace, cell_with_sites, sites_figure


def whole_cell_figure(whole: WholeCell) -> CellWithSites:
    synapses = [Synapse(*each, 0) for each in whole.synapse_sites]
    return cell_with_sites(whole.body.mesh.morphology, synapses, whole.recorded_sites)


def whole_cell_chapter(
    whole: CellWithSites, description: str, traces: Sequence[Trace], start_ms: float
) -> Chapter:
    text = f"{description} The voltages are of the first trial of {traces[0].stimulus}."
    if len(whole["drawing"]["synapses"]):
        text += " Dots mark the synapses."
    figure = sites_figure(whole, list(map(_at_sites, traces)), start_ms)
    return Chapter("The reconstructed cell", text, [figure])


def _at_sites(trace: Trace) -> SiteTrace:
    others = () if trace.site_voltage_mv is None else trace.site_voltage_mv
    voltages_mv = np.array([trace.voltage_mv, *others])
    return {"label": trace.cell, "sample_ms": trace.sample_ms, "voltages_mv": voltages_mv}
