"""Builds the ICx cell that some settings describe."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from avisim.analyses.fields import changed_in
from avisim.analyses.icx.inputs import inputs_of
from avisim.analyses.icx.settings import IcxCellSettings
from avisim.analyses.key_values import assignments, cell_of
from avisim.analyses.model_arguments import OwnCells, names_own_cell, parts_of
from avisim.data.cable_cell import digest_of
from avisim.data.densities import densities_in
from avisim.data.morphology import REGIONS, Morphology, Site
from avisim.data.synapses import SynapseType
from avisim.errors import InputError, warn
from avisim.icx import tables
from avisim.icx.assembly import make_model, usual_preset
from avisim.icx.cell import add_spines
from avisim.icx.channels import Channels
from avisim.icx.files.toric_spine import read_toric_spine
from avisim.icx.iccl_neuron import IcclNeuron
from avisim.icx.model import Model
from avisim.icx.settings import OF_THE_CELL, Settings
from avisim.icx.toric import ToricSpine
from avisim.icx.unused_settings import OF_NEW_SPINES, OF_THE_BUILT_IN_CELL
from avisim.io.model_files import MODEL_SUFFIXES
from avisim.io.morphologies import read_morphology
from avisim.io.names import printable
from avisim.report.cable_cells import describe_cell
from avisim.store.cable_cells import stored_cell
from avisim.support.checks import as_instance
from avisim.support.rows import Rows

_ALSO_IN_A_PRESET = ["on", "arrangement", "spacing_um", "synapse", "tones_khz"]


def model_of(settings: IcxCellSettings, repeats: int = 1) -> tuple[str, Model]:
    """The name of its preset, and the model."""
    changes = {"seed": settings.seed} | assignments(settings.set)
    for name in changed_in(settings, IcxCellSettings):
        if name in _ALSO_IN_A_PRESET:
            if changes.get(name, value := getattr(settings, name)) != value:
                warn(f"The {name} in `set` does not count, since `{name}` itself is given.")
            changes[name] = value
    morphology, used = _morphology_of(settings), {}
    if morphology:
        if sizes := [name for name in OF_THE_BUILT_IN_CELL if name in changes]:
            raise InputError(f"{sizes[0]} shapes the built-in cell; leave it out with --morphology")
        if settings.spines_per_um is not None:
            spines = Settings().replace(**changes)
            morphology = add_spines(
                morphology,
                per_um=settings.spines_per_um,
                length=spines.spine_length,
                diam=spines.spine_diam,
                jitter=spines.jitter,
                seed=spines.seed,
            )
            used = {name: changes.pop(name) for name in OF_NEW_SPINES if name in changes}
    toric = _toric_spine_of(settings)
    cell, model_file = _own_cell_of(settings)
    preset = settings.preset or ("ampa_spine" if changes.get("on") == "spines" else None)
    # What suits a cell of the user's own is known only once its spines are.
    start = Settings.preset(preset or usual_preset(morphology, toric), **used)
    inputs = None
    if settings.inputs:
        timing = start.replace(**changes)
        inputs = inputs_of(settings.inputs, model_file, timing.seed, repeats, timing.duration_ms)
    chosen = start if cell is None else preset
    channels = _channels_of(settings)
    model = make_model(chosen, morphology, toric, None, changes, channels, cell, inputs)
    return preset or usual_preset(model.own.morphology if model.own else morphology, toric), model


def model_settings(settings: IcxCellSettings, preset: str, model: Model) -> dict[str, object]:
    """For the stored settings of a result."""
    shapes = {name: getattr(settings, name) for name in ["morphology", "toric"]}
    return {
        "preset": preset,
        **{
            name: shape and printable(str(shape) if isinstance(shape, Path) else shape.name)
            for name, shape in shapes.items()
        },
        **{
            name: getattr(settings, name)
            for name in ["scale", "diam", "spines_per_um", "toric_scale"]
        },
        **{
            name: value
            for name, value in dataclasses.asdict(model.settings).items()
            if not (model.own and name in OF_THE_CELL)
        },
        **({"cell": {"sha256": digest_of(model.own.cell)}} if model.own else {}),
        **({"channels": dataclasses.asdict(model.channels)} if model.channels else {}),
    }


def cell_summary(model: Model) -> dict[str, Any]:
    own = model.own.cell if model.own else None
    return {
        "cell": model.placement.morphology.name,
        "placement": model.placement.description,
        **({"description": describe_cell(own.name, own)} if own else {"ra": model.settings.ra}),
    }


def cell_data(model: Model) -> dict[str, object]:
    """A cell of the user's own, as `read_cell` finds it."""
    return {"cable_cells": {model.own.cell.name: stored_cell(model.own.cell)}} if model.own else {}


def synapse_rows(model: Model) -> Rows:
    """A cell of the user's own keeps its names, and ICcl neurons bring their best cues."""
    rows = [dict(row) for row in tables.synapse_rows(model)]
    is_varied = len({repr(each) for each in model.receptors}) > 1
    has_neurons = any(isinstance(each, IcclNeuron) for each in model.sources)
    for row, at, source, receptors in zip(
        rows, model.placement.synapses, model.sources, model.receptors, strict=True
    ):
        if model.own:
            number, x = model.own.place_of(Site(at.section, at.x))
            cable = model.own.cell.tree.cables[number]
            row |= {"section": cable.name, "x": cable.from_parent(x)}
        if has_neurons:
            row |= {name: getattr(source, name, None) for name in ["best_itd_us", "best_ild_db"]}
        if is_varied:
            row["synapse"] = " and ".join(_name_of(kind, model) for kind, _ in receptors)
    return rows


def _name_of(kind: SynapseType | int, model: Model) -> str:
    if isinstance(kind, SynapseType):
        return kind.mod.name + (f" at {kind.values['e']:g} mV" if "e" in kind.values else "")
    assert model.own
    return model.own.cell.placed[kind].name


def _own_cell_of(settings: IcxCellSettings) -> tuple[object, Path | None]:
    """And the file that builds it, if there is one."""
    if not isinstance(settings.cell, str | Path):
        return settings.cell, None
    if not names_own_cell(word := str(settings.cell)):
        return cell_of(word)[1], None
    name, cell = OwnCells().cell_of(word)
    path = parts_of(word)[0]
    return dataclasses.replace(cell, name=name), path if path.suffix in MODEL_SUFFIXES else None


def _channels_of(settings: IcxCellSettings) -> Channels | None:
    cell, given = settings.channels, settings.density
    if cell is None:
        if settings.channels_in or given:
            raise InputError("--channels-in and --density need --channels, such as phasic")
        return None
    return Channels(
        cell_of(cell)[1] if isinstance(cell, str) else cell,
        settings.channels_in or REGIONS,
        given if isinstance(given, Mapping) else densities_in(given),
    )


def _morphology_of(settings: IcxCellSettings) -> Morphology | None:
    if isinstance(settings.morphology, Path):
        return read_morphology(settings.morphology, scale=settings.scale, diam=settings.diam)
    if settings.morphology is None:
        if (settings.scale, settings.diam, settings.spines_per_um) != (None, None, None):
            raise InputError("--scale, --diam and --spines-per-um need --morphology")
        return None
    if (settings.scale, settings.diam) != (None, None):
        raise InputError("scale and diam say how to read a file; leave them out with a Morphology")
    return as_instance("the morphology", settings.morphology, Morphology)


def _toric_spine_of(settings: IcxCellSettings) -> ToricSpine | None:
    if isinstance(settings.toric, Path):
        return read_toric_spine(settings.toric, scale=settings.toric_scale)
    if settings.toric_scale != IcxCellSettings.toric_scale:
        warn("--toric-scale does not count, since no toric spine's file is read.")
    return None if settings.toric is None else as_instance("toric", settings.toric, ToricSpine)
