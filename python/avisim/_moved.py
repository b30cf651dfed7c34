"""The earlier paths of modules, which stay importable because users' pickles name them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "analyses.cells": "analyses.cell_set",
    "analyses.model_words": "analyses.model_arguments",
    "analyses.simulate.body": "analyses.simulate.whole_cell",
    "analyses.simulate.body_figures": "analyses.simulate.whole_cell_report",
    "analyses.simulate.specs": "analyses.simulate.cell_arguments",
    "analyses.validate.in_time": "analyses.validate.summary",
    "analyses.words": "analyses.key_values",
    "cable_cell": "data.cable_cell",
    "cells": "data.cm_cell",
    "checks": "support.checks",
    "clamp.recording": "data.clamp_recording",
    "clamp.repeats": "data.clamp_repeats",
    "densities": "data.densities",
    "drive": "data.drive",
    "engines.body": "engines.channel_layout",
    "engines.icx": "icx.engine",
    "engines.icx_job": "icx.job",
    "engines.own_cell": "icx.live_model",
    "glm.judging": "glm.scores",
    "icx.idle": "icx.unused_settings",
    "icx.telling_inputs": "icx.validation_inputs",
    "interrupts": "support.interrupts",
    "io.binaural": "icx.files.binaural",
    "io.cells": "store.cell_sources",
    "io.checkpoints": "store.checkpoints",
    "io.clamp.beside": "io.clamp.current_files",
    "io.fitted": "store.fitted",
    "io.hdf5": "store.hdf5",
    "io.iccl_neurons": "icx.files.iccl_neurons",
    "io.iccl_recordings": "icx.files.iccl_recordings",
    "io.icx_recordings": "icx.files.recordings",
    "io.leftovers": "io.unknown_columns",
    "io.meanings": "io.column_meanings",
    "io.models": "store.models",
    "io.morphologies.toric": "icx.files.toric_spine",
    "io.reduced_cell": "icx.files.reduced_cell",
    "io.result": "store.result",
    "io.simulation": "store.simulation",
    "io.sofa": "icx.files.sofa",
    "io.spool": "store.spool",
    "io.stored_cells": "store.cable_cells",
    "io.stored_responses": "store.responses",
    "io.trees": "store.trees",
    "limits": "support.limits",
    "mesh": "data.mesh",
    "mesh_cells": "data.mesh_cells",
    "morphology": "data.morphology",
    "nrf.pool": "nrf.pooled_trials",
    "optional": "support.optional",
    "processes": "support.processes",
    "progress": "support.progress",
    "recipe": "data.recipe",
    "report.prediction_data": "encoding.drawn_prediction",
    "responses": "data.responses",
    "rf": "data.rf",
    "rows": "support.rows",
    "sound": "data.sound",
    "spikes": "data.spikes",
    "studies.frame": "studies.study_plan",
    "studies.inference.cells": "studies.inference.synthetic_cells",
    "synapses": "data.synapses",
    "units": "support.units",
}


class EarlierPaths:
    """An import hook that gives the very same module under its earlier path."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        is_moved = name.startswith("avisim.") and name.removeprefix("avisim.") in MOVED
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        sys.modules[name] = import_module(f"avisim.{MOVED[name.removeprefix('avisim.')]}")
