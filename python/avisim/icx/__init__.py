"""Barn owl ICx cells: their shapes, their synapses, and how they combine tones."""

from avisim.icx.cell import add_spines, resistances_mohm, spiny_cell
from avisim.icx.fits import CurveFit, StackFit, Verdict, fit_spiking, fit_stack, response_mv
from avisim.icx.placement import Synapse
from avisim.icx.protocol import ToneStack, tone_stack
from avisim.icx.settings import Settings
from avisim.icx.toric import ToricSpine, add_toric_spines, ring_spine

__all__ = [
    "CurveFit",
    "Settings",
    "StackFit",
    "Synapse",
    "ToneStack",
    "ToricSpine",
    "Verdict",
    "add_spines",
    "add_toric_spines",
    "fit_spiking",
    "fit_stack",
    "resistances_mohm",
    "response_mv",
    "ring_spine",
    "spiny_cell",
    "tone_stack",
]
