"""Inputs for a user's own cell, on which a validation can tell the models apart."""

import dataclasses
from collections.abc import Collection

from avisim.data.morphology import Morphology
from avisim.icx.input_groups import InputGroup
from avisim.icx.input_runs import Inputs
from avisim.icx.long_runs import Player
from avisim.icx.model import Model
from avisim.icx.subunits import subunits_of
from avisim.icx.training_input import training_trains

TELLING_INPUTS = InputGroup(48, cluster=4)
_FACTORS = (1, 2, 3, 4, 6, 8)
_TRIAL_MS, _PIECE_MS, _LEAST_HZ = 4000, 500, 4


def lacks_inputs(cell: object, chosen: Collection[str]) -> bool:
    """Whether it is a user's own, and the user has `chosen` no layout for the paper's inputs."""
    is_own = cell is not None and not isinstance(cell, Morphology)
    return is_own and not {"arrangement", "spacing_um"} & {*chosen}


def made_to_fire(model: Model, engine: str, threads: int | None) -> Model:
    """With a larger weight if that makes it fire, and else as it is."""
    if not model.own or {*model.own.cell.painted} <= {"pas"}:
        return model
    settings, inputs = model.settings, Inputs(model.settings, model.sources)
    subunits = subunits_of(model, "spines")
    trains = training_trains(subunits, inputs.rows, *inputs.range_hz, _TRIAL_MS, settings.seed)
    for factor in _FACTORS:
        weight = float(f"{factor * settings.weight:.2g}")
        tried = dataclasses.replace(model, settings=settings.replace(weight=weight))
        player = Player(tried, engine, threads, piece_ms=_PIECE_MS, lead_ms=0)
        if len(player.play([(trains, _TRIAL_MS)])[0].spikes_ms) >= _LEAST_HZ * _TRIAL_MS / 1000:
            note = f" It was raised to {weight:g} µS, so that the cell fires." * (factor > 1)
            description = model.placement.description + note
            return dataclasses.replace(
                tried, placement=model.placement._replace(description=description)
            )
    return model
