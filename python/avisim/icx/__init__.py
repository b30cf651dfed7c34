"""Barn owl ICx cells: their shapes, their synapses, and how they combine tones."""

from avisim.icx.cell import add_spines, spiny_cell
from avisim.icx.circuit import Circuit
from avisim.icx.fits import CurveFit, StackFit, Verdict, fit_spiking, fit_stack, response_mv
from avisim.icx.layers import LayerFits, LayerModel, fit_layers
from avisim.icx.placement import Synapse
from avisim.icx.protocol import ToneStack, tone_stack
from avisim.icx.resistance import resistances_mohm
from avisim.icx.settings import Settings
from avisim.icx.toric import ToricSpine, add_toric_spines, ring_spine
from avisim.icx.tuning import ItdTuning, itd_tuning
from avisim.icx.validation import Validation, validate

__all__ = [
    "Circuit",
    "CurveFit",
    "ItdTuning",
    "LayerFits",
    "LayerModel",
    "Settings",
    "StackFit",
    "Synapse",
    "ToneStack",
    "ToricSpine",
    "Validation",
    "Verdict",
    "add_spines",
    "add_toric_spines",
    "fit_layers",
    "fit_spiking",
    "fit_stack",
    "itd_tuning",
    "resistances_mohm",
    "response_mv",
    "ring_spine",
    "spiny_cell",
    "tone_stack",
    "validate",
]
