"""Avian auditory neurons in NEURON, from sound to spikes to what the spikes encode.

The names in `__all__` are the public face. Every module path below them is private.
"""

from importlib import import_module
from typing import Any

from avisim.analyses import ANALYSES as _ANALYSES

# Imported on first use, so that `import avisim` and `avisim --help` answer at once.
_NAMES_BY_MODULE = {
    "errors": ["AvisimError", "AvisimWarning", "InputError", "NeuronError"],
    "cells": ["CMCell", "Gate"],
    "cable_cell": ["CableCell"],
    "engines.body": ["as_cable_cell"],
    "recipe": ["Recipe"],
    "sound": ["Sound", "Spectrogram", "Syllable", "demo_songs", "spectrogram", "white_noise"],
    "rf": ["GaborRF", "GammaRF", "MatrixRF", "draw_rfs"],
    "drive": ["convolve", "drive_current"],
    "responses": ["Responses", "Stimulus"],
    "spikes": ["detect_spikes"],
    "engines.run": ["Simulation", "simulate"],
    "protocols.sounds": ["simulate_sounds"],
    "protocols.afferents": ["simulate_afferents"],
    "protocols.steps": ["StepResponses", "current_steps"],
    "coding.syllables": ["find_syllables"],
    "coding.rates": ["CodingMetrics", "coding_metrics", "syllable_rates"],
    "coding.timing": ["Predictor", "cc_norm", "coherence", "level_and_slope", "psth"],
    "coding.decoding": ["Decoding", "decode", "van_rossum"],
    "coding.population": ["PopulationDecoding", "decode_population"],
    "coding.response": ["ResponseMetrics", "response_metrics"],
    "encoding.properties": ["RFProperties", "rf_properties"],
    "encoding.splitting": ["split_responses"],
    "glm.estimator": ["GLM"],
    "glm.judging": ["Evaluation"],
    "glm.mtf": ["lowpass_attenuation", "temporal_mtf"],
    "glm.posterior": ["Posterior"],
    "quadratic.estimator": ["QuadraticModel"],
    "quadratic.fits": ["QuadraticFit"],
    "quadratic.shapes": ["FeatureShape", "Shapes"],
    "nrf.estimator": ["NRF"],
    "nrf.model": ["HiddenUnit", "NRFScores"],
    "clamp.recording": ["ClampRecording"],
    "clamp.fit": ["CellFit", "fit_cell"],
    "clamp.scores": ["coincidence_factor"],
    "io.clamp": ["read_clamp"],
    "infer.cascade": ["Cascade"],
    "infer.inference": ["infer_cascade"],
    "io.fitted": ["read_cascade", "read_cell"],
    "io.stored_cells": ["write_cell"],
    "cli": ["run_command"],
    "io.convert": ["from_neo", "from_pynapple", "to_neo", "to_pynapple"],
    "io.recordings.nwb": ["write_nwb"],
    "io.models": ["read_model", "write_model"],
    "io.reduced_cell": ["read_reduced_cell", "write_reduced_cell"],
    "io.result": ["Result", "read_result"],
    "io.cells": ["read_cells", "read_responses"],
    "morphology": ["Morphology"],
    "io.morphologies": ["read_morphology"],
    "io.morphologies.swc": ["write_swc"],
    "io.morphologies.toric": ["read_toric_spine"],
    "io.iccl_neurons": ["read_iccl_neurons"],
    "io.icx_recordings": ["read_icx_recording"],
    "io.labels": ["read_labels"],
    "io.audio": ["read_sound", "read_sounds"],
    "io.binaural": ["read_binaural"],
    "io.sofa": ["read_sofa"],
    "io.rfs": ["read_rfs"],
    "io.simulation": ["read_simulation"],
    "analyses.settings": ["RunOptions"],
    "analyses.result": ["AnalysisResult", "write_figures"],
    **{module: names for each in _ANALYSES for module, names in each.names_by_module().items()},
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
_SUBPACKAGES = ["icx", "nrn", "plot"]
__all__ = sorted([*_MODULE_OF, *_SUBPACKAGES])


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("avisim._core").version()
    if name in _SUBPACKAGES:
        return import_module(f"avisim.{name}")
    if name in _MODULE_OF:
        return getattr(import_module(f"avisim.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module 'avisim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
