"""Turns the words that name cells and receptive fields into those."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from avisim.analyses.key_values import assignments, cell_of, cell_words, value_of
from avisim.analyses.model_arguments import OwnCells, names_own_cell
from avisim.analyses.simulate.settings import SimulateSettings
from avisim.data.recipe import PAIRED_CELLS, Recipe
from avisim.data.rf import EXAMPLE_RFS, RF, GammaRF, draw_rfs
from avisim.engines.trials import AnyCell
from avisim.errors import InputError, about, warn
from avisim.io.names import is_file, is_folder
from avisim.io.rfs import read_rfs
from avisim.store.result import read_result
from avisim.support.checks import as_whole, field_names, require_distinct, require_known

if TYPE_CHECKING:
    from avisim.infer.cascade import Cascade


def cells_of(specs: Mapping[str, AnyCell] | Sequence[str], recipe: Recipe) -> dict[str, AnyCell]:
    if isinstance(specs, Mapping):
        return dict(specs)
    own = OwnCells()
    cells = [own.cell_of(spec) if names_own_cell(spec) else cell_of(spec, recipe) for spec in specs]
    require_distinct("cells", (name for name, _ in cells))
    return dict(cells)


def cascade_in(settings: SimulateSettings) -> "Cascade | None":
    """A cell that was inferred from spikes brings its RF and recipe, unless others are given."""
    words = [] if isinstance(settings.cell, Mapping) else list(map(cell_words, settings.cell))
    for base, recorded, _ in words:
        if base not in PAIRED_CELLS and is_folder(base) and read_result(base).kind == "infer":
            from avisim.store.fitted import read_cascade  # It is slow to import.

            if len(words) == 1 and settings.preset == SimulateSettings.preset:
                return read_cascade(base, recorded)
            warn(f"{base}: gives its cell alone, since there are other cells or another preset.")
    return None


def rfs_of(specs: Sequence[str | RF], seed: int) -> list[RF]:
    return [
        rf for spec in specs for rf in (_rfs_of(spec, seed) if isinstance(spec, str) else [spec])
    ]


def _rfs_of(spec: str, seed: int) -> Sequence[RF]:
    named: dict[str, RF] = {**EXAMPLE_RFS, "gamma": GammaRF()}
    base, _, rest = spec.partition(":")
    if base in named:
        return [_changed(named[base], rest, spec)]
    if base == "draw":
        return draw_rfs(as_whole("the N of draw:N", value_of(rest or "60"), 1, 100_000), seed=seed)
    if is_file(spec):
        return read_rfs(spec)
    file, _, choice = spec.rpartition(":")
    if not is_file(file):
        raise InputError(
            f"unknown RF {spec!r}; the known ones are {', '.join(named)}, or give draw:N or a file"
        )
    rfs: dict[str, RF] = {rf.name: rf for rf in read_rfs(file)}
    if "=" in choice:
        return [_changed(rf, choice, rf.name) for rf in rfs.values()]
    with about(file):
        for name in choice.split(","):
            require_known("RF", name, rfs)
    return [rfs[name] for name in choice.split(",")]


def _changed(rf: RF, settings: str, name: str) -> RF:
    with about(f"RF {name!r}"):
        changes = assignments([settings])
        for field in changes:
            require_known("RF parameter", field, field_names(rf))
        return dataclasses.replace(rf, **{"name": name, **changes})
