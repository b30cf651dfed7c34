"""Settings classes, whose fields are also a command's flags. --help needs this, so it is light.

A field's type gives its flag's type, and the first paragraph about it in the class's docstring is
the help. `Annotated[..., "NAME"]` says what the help calls its value, and `"--word"` there gives
the flag another spelling, which the help puts first.
"""

import dataclasses
import inspect
import math
import numbers
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, ForwardRef, Literal, Union, get_args, get_origin

from avisim.errors import InputError

# Names with their values: a mapping, or words such as "snr=2".
Assignments = Mapping[str, object] | Sequence[str]
Plain = str | int | float | None
# Settings as a result stores them, and as `avisim rerun` reads them back.
Arguments = dict[str, Plain | list[Plain]]

_HEADING = "Parameters\n----------\n"
_WANTED = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a path",
}


@dataclasses.dataclass(frozen=True)
class Field:
    """`kinds` are the plain types of one value, and `count` is "+" for any number of values."""

    name: str
    default: Any
    description: str
    positional: bool
    kinds: tuple[type, ...]
    choices: tuple[str, ...]
    count: int | Literal["+"] | None
    labels: tuple[str, ...]
    spellings: tuple[str, ...]
    takes_mapping: bool
    takes_objects: bool

    def checked(self, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.takes_mapping and isinstance(value, Mapping):
            return dict(value)
        if self.count is None:
            return self._checked_one(value)
        # A single number with a unit claims to be iterable, and is not.
        several = isinstance(value, Iterable) and getattr(value, "shape", None) != ()
        values = tuple(value) if several and not isinstance(value, str | Mapping) else (value,)
        if self.count not in ("+", len(values)):
            raise InputError(f"{self.name} is {value!r:.200}; give {self.count} values")
        return tuple(map(self._checked_one, values)) or self.default

    def _checked_one(self, value: Any) -> Any:
        if self.choices:
            if not (isinstance(value, str) and value in self.choices):
                raise InputError(f"{self.name} is {value!r}; give one of {', '.join(self.choices)}")
            return value
        if Path in self.kinds and isinstance(value, str | os.PathLike):
            return Path(value)
        if isinstance(value, str | bool):
            if (str if isinstance(value, str) else bool) in self.kinds:
                return value
        elif isinstance(value, numbers.Real):
            if int in self.kinds and value % 1 == 0:
                return math.trunc(value)
            if float in self.kinds:
                return float(value)
        elif self.takes_objects and value is not None:
            return value  # The analysis knows its class, which is too heavy to import here.
        elif float in self.kinds:
            from avisim.support.checks import as_number  # It converts a number that carries a unit.

            return as_number(self.name, value)
        wanted = " or ".join(_WANTED[kind] for kind in self.kinds)
        raise InputError(f"{self.name} is {value!r:.200}; give {wanted}")


@dataclasses.dataclass(frozen=True)
class Settings:
    """Checks each field's type. The analysis checks what the values mean."""

    def __init_subclass__(cls) -> None:
        inherited = "".join(_parameters_in(base.__doc__) for base in cls.__bases__)
        cls.__doc__ = inspect.cleandoc(cls.__doc__ or "").replace(_HEADING, _HEADING + inherited)

    def __post_init__(self) -> None:
        for field in fields_of(type(self)):
            object.__setattr__(self, field.name, field.checked(getattr(self, field.name)))


def fields_of(settings: type) -> Sequence[Field]:
    return _fields_of(settings)


@cache
def _fields_of(settings: Any) -> Sequence[Field]:
    entries = re.findall(
        r"^(\w+)(?: :.*)?\n((?: +\S.*\n)+)", _parameters_in(settings.__doc__), re.M
    )
    descriptions = {name: " ".join(text.split()) for name, text in entries}
    return [
        _field_of(each, descriptions.get(each.name, ""))
        for each in dataclasses.fields(settings)
        if not each.name.startswith("_")
    ]


def changed_in(settings: Settings, kind: type) -> list[str]:
    """The fields of `kind`, which is their class or a base of it, that are not at their default."""
    return [each.name for each in fields_of(kind) if getattr(settings, each.name) != each.default]


def arguments_of(settings: Settings) -> Arguments:
    """Leaves out what no flag could say, such as a Responses. An empty list means the default."""
    from avisim.io.names import printable

    arguments: Arguments = {}
    for field in fields_of(type(settings)):
        value = getattr(settings, field.name)
        values = [value] if field.count is None else value
        if field.takes_mapping and isinstance(value, Mapping):
            values = list(_words_of(value, repeated=field.name == "keep"))
        elif field.count == "+" and value == field.default:
            values = []
        if all(isinstance(each, Plain | Path) for each in values):
            # A flag whose value may be a word, as a rank may, gives numbers as text too.
            as_text = Path | str | int if str in field.kinds else Path
            plain = [printable(str(v)) if isinstance(v, as_text) else v for v in values]
            arguments[field.name] = plain if field.count else plain[0]
    return arguments


def default_arguments(settings: type) -> Arguments:
    return {
        each.name: [] if each.count == "+" else list(each.default) if each.count else each.default
        for each in fields_of(settings)
        if each.default is not dataclasses.MISSING
    }


def _words_of(assignments: Mapping[str, object], repeated: bool) -> Iterator[object]:
    for name, given in assignments.items():
        for value in given if repeated and isinstance(given, list | tuple) else [given]:
            yield f"{name}={value}" if isinstance(value, Plain | numbers.Real) else (name, value)


def _parameters_in(docstring: str | None) -> str:
    rest = (docstring or "").partition(_HEADING)[2]
    return re.split(r"\n\n\w+\n-+\n", rest)[0] + "\n" if rest else ""


def _field_of(field: dataclasses.Field[Any], description: str) -> Field:
    declared, *labels = (
        get_args(field.type) if get_origin(field.type) is Annotated else [field.type]
    )
    members = _members_of(declared)
    takes_mapping = any(get_origin(each) is Mapping for each in members)
    count: int | Literal["+"] | None = None
    for each in list(members):
        if get_origin(each) in (Sequence, tuple):
            count = "+" if get_origin(each) is Sequence else len(get_args(each))
            members = _members_of(get_args(each)[0])
    choices = [word for each in members if get_origin(each) is Literal for word in get_args(each)]
    if any(get_origin(each) is os.PathLike for each in members):
        members = [Path if each is str else each for each in members]
    return Field(
        field.name,
        field.default,
        description,
        not field.kw_only,
        tuple(kind for kind in _WANTED if kind in members) or (str,),
        tuple(choices),
        count,
        tuple(each for each in map(str, labels) if not each.startswith("--")),
        tuple(each for each in map(str, labels) if each.startswith("--")),
        takes_mapping,
        any(isinstance(each, ForwardRef | str) for each in members),
    )


def _members_of(declared: Any) -> list[Any]:
    return list(get_args(declared)) if get_origin(declared) in (Union, UnionType) else [declared]
