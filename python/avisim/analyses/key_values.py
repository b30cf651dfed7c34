"""Reads settings that are written as words, such as snr=2."""

from collections.abc import Iterable, Mapping
from typing import Any

from avisim.data.cm_cell import CMCell
from avisim.data.morphology import Morphology, Site
from avisim.data.recipe import PAIRED_CELLS, Recipe, as_recipe, paired_cells
from avisim.errors import InputError, about, warn
from avisim.io.names import is_folder
from avisim.support.checks import field_names, require_known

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


def assignments(words: Mapping[str, object] | Iterable[str]) -> dict[str, Any]:
    """Reads name=value pairs, which commas may join. A `name` stays text."""
    if isinstance(words, Mapping):
        found = dict(words)
    else:
        pairs = [split_assignment(part) for word in words for part in word.split(",") if part]
        texts = dict(pairs)
        for name, text in pairs:
            if text != texts[name]:
                warn(f"`{name}={text}` does not count, since `{name}={texts[name]}` follows it.")
        found = {name: text if name == "name" else value_of(text.strip()) for name, text in pairs}
    # They go on as keyword arguments, where these would collide with Python's own.
    for name in found.keys() & {"self", "preset"}:
        raise InputError(f"{name!r} is no setting that can be changed here; leave it out")
    return found


def noise_changes(colour: str) -> dict[str, float | None]:
    """What --noise stands for."""
    return {"snr": None} if colour == "none" else {"noise_exponent": _NOISE_EXPONENTS[colour]}


def recipe_of(
    preset: Recipe | str, words: Mapping[str, object] | Iterable[str], noise: str | None = None
) -> Recipe:
    changes = assignments(words)
    for name, value in (noise_changes(noise) if noise else {}).items():
        if changes.get(name, value) != value:
            warn(f"The {name} in `set` does not count, since `noise` is given.")
        changes[name] = value
    recipe = as_recipe(preset).replace(**changes)
    if recipe.snr is None and (idle := [name for name in changes if name.startswith("noise_")]):
        warn(f"There is no noise, since snr is none; so {' and '.join(idle)} cannot shape it.")
    return recipe


def cell_words(spec: str) -> tuple[str, str | None, dict[str, Any]]:
    """The preset or folder, the recorded cell that is named in a folder, and the changes."""
    base, _, rest = (spec, "", "") if is_folder(spec) else spec.partition(":")
    parts = rest.split(",")
    named = [part for part in parts if part.startswith("cell=") and base not in PAIRED_CELLS]
    with about(f"cell {spec!r}"):
        changes = assignments(part for part in parts if part not in named)
    return base, named[-1].removeprefix("cell=") if named else None, changes


def cell_of(spec: str, recipe: Recipe | None = None) -> tuple[str, CMCell]:
    """The name and the cell of tonic, phasic or a fit's folder, with any changes.

    Those are written as in phasic:g_klt=20,na_m.k=6,name=weak.
    """
    presets = paired_cells(recipe or Recipe())
    base, recorded, given = cell_words(spec)
    if base.endswith((".py", ".hoc")) and not is_folder(base):
        raise InputError(f"{base}: is a model of your own; here, give a CM cell")
    if base in presets or not is_folder(base):
        require_known("cell", base, presets)
        start = presets[base]
    else:
        from avisim.store.fitted import read_cell  # It is slow to import.

        start = read_cell(base, recorded)
        if not isinstance(start, CMCell):
            raise InputError(f"{base}: holds a model of your own; here, give a CM cell")
    with about(f"cell {spec!r}"):
        changes: dict[str, Any] = {}
        for path, value in given.items():
            gate, dot, field = path.partition(".")
            require_known("cell parameter", gate, [*field_names(CMCell), "name"])
            if gate in changes and not (dot and isinstance(changes[gate], dict)):
                raise InputError(f"{gate} is set both whole and in parts; leave one out")
            changes[gate] = {**changes.get(gate, {}), field: value} if dot else value
        return changes.pop("name", spec), start.replace(**changes)


def section_and_x(word: str) -> tuple[str, float]:
    section, colon, text = word.rpartition(":")
    try:
        return (section, float(text)) if colon else (word, 0.5)
    except ValueError:
        raise InputError(f"the site {word!r} cannot be read; write it as in soma:0.5") from None


def site_of(morphology: Morphology, word: str) -> Site:
    return morphology.site(*section_and_x(word))
