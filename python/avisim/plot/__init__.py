"""Figures of avisim's objects. Each function draws on one matplotlib Axes, and returns it."""

from avisim.plot.cell_groups import groups
from avisim.plot.clamp import fi_curve, phase_plane, sweeps
from avisim.plot.decoding import accuracy, confusion
from avisim.plot.fields import eigenvalues, feature, history, rf
from avisim.plot.icx import itd_curves, morphology, stack_fit, subunits
from avisim.plot.maps import response_map
from avisim.plot.sounds import spectrogram
from avisim.plot.spikes import psth, raster, voltage

__all__ = [
    "accuracy",
    "confusion",
    "eigenvalues",
    "feature",
    "fi_curve",
    "groups",
    "history",
    "itd_curves",
    "morphology",
    "phase_plane",
    "psth",
    "raster",
    "response_map",
    "rf",
    "spectrogram",
    "stack_fit",
    "subunits",
    "sweeps",
    "voltage",
]
