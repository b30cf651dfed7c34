"""Avian auditory neurons in NEURON, from sound to spikes to what the spikes encode.

The names in `__all__` are the public face. Every module path below them is private.
"""

import sys
from importlib import import_module
from typing import Any

from avisim._moved import MOVED as _MOVED
from avisim._moved import EarlierPaths as _EarlierPaths
from avisim.analyses import ANALYSES as _ANALYSES

# First, since an earlier install may have left files at those paths.
sys.meta_path.insert(0, _EarlierPaths())

# Imported on first use, so that `import avisim` and `avisim --help` answer at once.
_NAMES_BY_MODULE = {
    "errors": ["AvisimError", "AvisimWarning", "InputError", "NeuronError"],
    "data.cm_cell": ["CMCell", "Gate"],
    "data.cable_cell": ["CableCell"],
    "engines.channel_layout": ["as_cable_cell"],
    "data.recipe": ["Recipe"],
    "data.sound": ["Sound", "Spectrogram", "Syllable", "demo_songs", "spectrogram", "white_noise"],
    "data.rf": ["GaborRF", "GammaRF", "MatrixRF", "draw_rfs"],
    "data.drive": ["convolve", "drive_current"],
    "data.responses": ["Responses", "Stimulus"],
    "data.spikes": ["detect_spikes"],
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
    "glm.scores": ["Evaluation"],
    "glm.mtf": ["lowpass_attenuation", "temporal_mtf"],
    "glm.posterior": ["Posterior"],
    "quadratic.estimator": ["QuadraticModel"],
    "quadratic.fits": ["QuadraticFit"],
    "quadratic.shapes": ["FeatureShape", "Shapes"],
    "nrf.estimator": ["NRF"],
    "nrf.model": ["HiddenUnit", "NRFScores"],
    "data.clamp_recording": ["ClampRecording"],
    "clamp.fit": ["CellFit", "fit_cell"],
    "clamp.scores": ["coincidence_factor"],
    "io.clamp": ["read_clamp"],
    "infer.cascade": ["Cascade"],
    "infer.inference": ["infer_cascade"],
    "store.fitted": ["read_cascade", "read_cell"],
    "store.cable_cells": ["write_cell"],
    "cli": ["run_command"],
    "io.convert": ["from_neo", "from_pynapple", "to_neo", "to_pynapple"],
    "io.recordings.nwb": ["write_nwb"],
    "store.models": ["read_model", "write_model"],
    "icx.files.reduced_cell": ["read_reduced_cell", "write_reduced_cell"],
    "store.result": ["Result", "read_result"],
    "store.cell_sources": ["read_cells", "read_responses"],
    "data.morphology": ["Morphology"],
    "io.morphologies": ["read_morphology"],
    "io.morphologies.swc": ["write_swc"],
    "icx.files.toric_spine": ["read_toric_spine"],
    "icx.files.iccl_neurons": ["read_iccl_neurons"],
    "icx.files.recordings": ["read_icx_recording"],
    "io.labels": ["read_labels"],
    "io.audio": ["read_sound", "read_sounds"],
    "icx.files.binaural": ["read_binaural"],
    "icx.files.sofa": ["read_sofa"],
    "io.rfs": ["read_rfs"],
    "store.simulation": ["read_simulation"],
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
    if name in _SUBPACKAGES or name in _MOVED:
        return import_module(f"avisim.{name}")
    if name in _MODULE_OF:
        return getattr(import_module(f"avisim.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module 'avisim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
