"""The result of `avisim simulate` in words, and what its figures need."""

from typing import TypedDict

from avisim.analyses.simulate.whole_cell import WholeCell
from avisim.icx.placement import Synapse
from avisim.report.chapter import counted
from avisim.report.site_data import CellWithSites, cell_with_sites
from avisim.support.rows import Row


class Check(TypedDict):
    """How the spikes of some trials agree with those of the same trials in NEURON."""

    trials: int
    spikes: int
    matched: int
    tolerance_ms: float
    neuron_spikes: int
    share: float


def describe_check(check: Check) -> str:
    opening = f"NEURON repeated {counted(check['trials'], 'trial')}"
    if not check["spikes"] and not check["neuron_spikes"]:
        return f"{opening}, and neither run has a spike in them."
    return (
        f"{opening}: {check['matched']} spikes agree within {check['tolerance_ms']} ms, of "
        f"{check['spikes']} here and {check['neuron_spikes']} there ({check['share']:.1%})."
    )


def describe_gain(row: Row) -> str:
    return f"{row['cell']}: {row['rate_hz']:.3g} Hz at a current gain of {row['current_gain']:g}"


def whole_cell_figure(whole: WholeCell) -> CellWithSites:
    synapses = [Synapse(*each, 0) for each in whole.synapse_sites]
    return cell_with_sites(whole.layout.mesh.morphology, synapses, whole.recorded_sites)
