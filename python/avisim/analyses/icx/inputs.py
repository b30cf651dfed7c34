"""Turns the words of --inputs, such as drawn:40,synapse=gaba,where=soma, into groups of inputs."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from avisim.analyses.key_values import assignments, section_and_x, split_assignment, value_of
from avisim.analyses.model_arguments import parts_of
from avisim.errors import InputError, about, gathered_notes, listed, warn
from avisim.icx.files.iccl_neurons import holds_iccl_neurons, read_iccl_neurons
from avisim.icx.iccl_neuron import draw_inputs
from avisim.icx.input_groups import InputGroup
from avisim.io.model_files import synapse_file
from avisim.io.names import is_file, is_folder
from avisim.support.checks import Floats, as_whole, require_known

_OF_A_GROUP = ("synapse", "weight", "where", "distance_um", "cluster")
_OF_DRAWING = ("band_khz", "best_itd_us", "best_ild_db", "itd_scatter_us", "ild_scatter_db", "seed")
_OF_TRAINS = ("each", "stimulus", "unit")
_RANGES = ("band_khz", "distance_um")
_TEXTS = ("synapse", "where", "stimulus")
_OF_THE_SYNAPSE = "synapse."


def inputs_of(
    given: Iterable[object], model_file: Path | None, seed: int, repeats: int, duration_ms: float
) -> list[object]:
    """What is no word stays as it is. Each word draws from a seed of its own."""
    inputs = []
    for number, each in enumerate(given):
        if isinstance(each, str | os.PathLike):
            with about(f"the inputs {str(each)!r}"):
                each = _group_of(str(each), model_file, seed + number, repeats, duration_ms)
        inputs.append(each)
    return inputs


def _group_of(
    word: str, model_file: Path | None, seed: int, repeats: int, duration_ms: float
) -> InputGroup:
    path, parts = parts_of(word)
    is_made = str(path) in ("drawn", "tones") and bool(parts) and "=" not in parts[0]
    if not (is_made or is_file(path) or is_folder(path)):
        raise InputError(
            "no such file or folder; check the path, or write the inputs as in drawn:200, "
            "drawn:40,synapse=gaba, tones:24 or FILE:where=soma"
        )
    options = _options_in(parts[is_made:])
    values = {
        name.removeprefix(_OF_THE_SYNAPSE): options.pop(name)
        for name in list(options)
        if name.startswith(_OF_THE_SYNAPSE)
    }
    of_group = {name: options.pop(name) for name in _OF_A_GROUP if name in options}

    def allow(known: Sequence[str]) -> None:
        for name in options:
            require_known("setting", name, [*_OF_A_GROUP, f"{_OF_THE_SYNAPSE}NAME", *known])

    inputs: Sequence[Any] | int
    if is_made:
        inputs = as_whole("their number", value_of(parts[0]), 1)
        allow(_OF_DRAWING if str(path) == "drawn" else ())
        if str(path) == "drawn":
            inputs = draw_inputs(inputs, **{"seed": seed} | options)
    elif holds_iccl_neurons(path):
        allow(())
        inputs = read_iccl_neurons(path)
    else:
        allow(_OF_TRAINS)
        inputs = _trains_in(path, repeats, duration_ms, **options)
    if "synapse" in of_group:
        of_group["synapse"] = synapse_file(of_group["synapse"], model_file) or of_group["synapse"]
    if "where" in of_group:
        of_group["where"] = _places_in(of_group["where"])
    return InputGroup(inputs, values=values, **of_group)


def _options_in(parts: Sequence[str]) -> dict[str, Any]:
    options = assignments(parts)
    for name, text in map(split_assignment, parts):
        if name in _TEXTS:
            options[name] = text
        elif name in _RANGES:
            options[name] = ends = list(map(value_of, text.split(":")))
            if list(map(type, ends)) != [float, float]:
                raise InputError(f"{name} is {text!r}; give its two ends, as in {name}=5:7")
    return options


def _places_in(text: str) -> list[str] | list[tuple[str, float]]:
    words = text.split("+")
    return list(map(section_and_x, words)) if ":" in text else words


def _trains_in(
    path: Path,
    repeats: int,
    duration_ms: float,
    each: str = "cell",
    stimulus: str | None = None,
    unit: str | None = None,
) -> list[Floats] | list[list[Floats]]:
    from avisim.store.cell_sources import read_cells  # It is slow to import.

    require_known("value of each", each, ["cell", "trial"])
    with gathered_notes(printed=False) as notes:
        found = read_cells(path, unit=unit, duration_ms=duration_ms)
    for note in notes:
        if "no audio was found" not in note:  # Trains need none.
            warn(note)
    cells, n_early = [], 0
    for name, cell in found.items():
        names = [one.name for one in cell.stimuli]
        if stimulus not in names and (stimulus or len(names) > 1):
            raise InputError(f"{name} heard {listed(names, 6)}; choose one with stimulus=NAME")
        trials = cell.spikes[names.index(stimulus) if stimulus else 0]
        n_early += sum(int((train < 0).sum()) for train in trials)
        cells.append([train[train >= 0] for train in trials])
    if n_early:
        warn(f"{path}: {n_early} spikes come before the onset, and are left out.")
    if each == "trial":
        return [train for trials in cells for train in trials]
    cure = "With each=trial, every trial is an input."
    if few := [len(trials) for trials in cells if 1 < len(trials) < repeats]:
        raise InputError(
            f"a cell has {min(few)} trials for {repeats} repeats; give --repeats {min(few)}. {cure}"
        )
    if (most := max(map(len, cells))) > repeats:
        warn(f"{path}: the repeats use {repeats} of a cell's {most} trials. {cure}")
    return [trials[:repeats] for trials in cells]
