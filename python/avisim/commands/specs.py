"""Turns the words of a command line into recipes, cells and RFs."""

import dataclasses
import os
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

from avisim.cells import CMCell
from avisim.checks import as_whole, field_names, require_distinct, require_known
from avisim.errors import InputError, about, warn
from avisim.io.rfs import read_rfs
from avisim.recipe import Recipe, paired_cells
from avisim.rf import EXAMPLE_RFS, RF, GammaRF, draw_rfs

_WORDS = {"none": None, "true": True, "false": False}
_NOISE_EXPONENTS = {"white": 0, "pink": 1, "red": 2}


def value_of(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return float(text)
    except ValueError:
        return text


def split_assignment(assignment: str) -> tuple[str, str]:
    name, equals, text = assignment.partition("=")
    if not equals:
        raise InputError(f"{assignment!r} sets nothing; write it as name=value")
    return name.strip(), text


def assignments(words: Iterable[str]) -> dict[str, Any]:
    """Reads name=value pairs, which commas may join. A `name` stays text."""
    pairs = [split_assignment(part) for word in words for part in word.split(",") if part]
    texts = dict(pairs)
    # They go on as keyword arguments, where these would collide with Python's own.
    for name in texts.keys() & {"self", "preset"}:
        raise InputError(f"{name!r} is no setting that can be changed here; leave it out")
    for name, text in pairs:
        if text != texts[name]:
            warn(f"`{name}={text}` does not count, since `{name}={texts[name]}` follows it.")
    return {name: text if name == "name" else value_of(text.strip()) for name, text in pairs}


def noise_changes(colour: str) -> dict[str, Any]:
    """What --noise stands for."""
    return {"snr": None} if colour == "none" else {"noise_exponent": _NOISE_EXPONENTS[colour]}


def recipe_of(args: Namespace) -> Recipe:
    colour = getattr(args, "noise", None)
    changes = assignments(args.set) | (noise_changes(colour) if colour else {})
    recipe = Recipe.preset(args.preset).replace(**changes)
    if recipe.snr is None and (idle := [name for name in changes if name.startswith("noise_")]):
        warn(f"There is no noise, since snr is none; so {' and '.join(idle)} cannot shape it.")
    return recipe


def cells_of(specs: Sequence[str], recipe: Recipe) -> dict[str, CMCell]:
    """A spec is tonic or phasic, and may go on as in phasic:g_klt=20,na_m.k=6,name=weak."""
    presets = paired_cells(recipe)
    cells = []
    for spec in specs:
        base, _, rest = spec.partition(":")
        require_known("cell", base, presets)
        with about(f"cell {spec!r}"):
            changes: dict[str, Any] = {}
            for path, value in assignments([rest]).items():
                gate, dot, field = path.partition(".")
                require_known("cell parameter", gate, [*field_names(CMCell), "name"])
                if gate in changes and not (dot and isinstance(changes[gate], dict)):
                    raise InputError(f"{gate} is set both whole and in parts; leave one out")
                changes[gate] = {**changes.get(gate, {}), field: value} if dot else value
            cells.append((changes.pop("name", spec), presets[base].replace(**changes)))
    require_distinct("cells", (name for name, _ in cells))
    return dict(cells)


def is_file(word: str | os.PathLike[str]) -> bool:
    """Path.is_file raises for a word that is too long to be a path."""
    return os.path.isfile(word)  # noqa: PTH113


def rfs_of(specs: Sequence[str], seed: int) -> list[RF]:
    return [rf for spec in specs for rf in _rfs_of(spec, seed)]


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
