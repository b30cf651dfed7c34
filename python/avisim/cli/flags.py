"""Turns a settings class into flags, and parsed flags into settings."""

from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from dataclasses import MISSING
from pathlib import Path
from typing import Any, TypeVar

from avisim.analyses.fields import Field, fields_of
from avisim.analyses.settings import TASK_OPTIONS, RunOptions
from avisim.errors import InputError

T = TypeVar("T")
_UNITS = ("ms", "hz", "khz", "um", "us", "mv", "pa", "ns")
_LABELS = {int: "N", float: "X", str: "NAME", Path: "PATH"}


def add_command(commands: Any, name: str, purpose: str) -> ArgumentParser:
    # Abbreviations would stop working whenever a later release added a flag.
    description = purpose[0].upper() + purpose[1:] + "."
    return commands.add_parser(name, help=purpose, description=description, allow_abbrev=False)


def add_flags(parser: ArgumentParser, settings: type, names: Collection[str] | None = None) -> None:
    """A flag for each field, or for the named ones."""
    for field in fields_of(settings):
        if names is None or field.name in names:
            keywords = _keywords_of(field)
            if field.positional:
                parser.add_argument(field.name, **keywords)
            else:
                flag = "--" + field.name.replace("_", "-")
                parser.add_argument(*field.spellings, flag, dest=field.name, **keywords)


def add_output(parser: ArgumentParser, label: str = "DIR", required: bool = True) -> None:
    place = "folder" if label == "DIR" else "file"
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=required,
        metavar=label,
        help=f"the {place} that the result goes to",
    )
    add_flags(parser, RunOptions, ["overwrite", "no_report"] if label == "DIR" else ["overwrite"])
    parser.add_argument("--settings", metavar="TOML", help="a file with any of these arguments")


def add_pace(parser: ArgumentParser, threads: bool, tasks: bool) -> None:
    add_flags(parser, RunOptions, ["threads"] * threads + list(TASK_OPTIONS) * tasks)


def settings_in(args: Namespace, settings: type[T], **others: object) -> T:
    given = {field.name: getattr(args, field.name, None) for field in fields_of(settings)}
    values = {k: v for k, v in given.items() if v is not None and v != []} | others
    for field in fields_of(settings):
        if field.default is MISSING and field.name not in values:
            raise InputError(f"no {field.name} are given; name at least one after the command")
    return settings(**values)


def options_in(args: Namespace) -> RunOptions:
    earlier = getattr(args, "earlier_inputs", None)
    return settings_in(args, RunOptions, _notes=tuple(args.notes), _earlier_inputs=earlier)


def _keywords_of(field: Field) -> dict[str, Any]:
    keywords: dict[str, Any] = {"help": _help_of(field)}
    if field.kinds == (bool,):
        return keywords | {"action": "store_true"}
    # A value that may be a word is left as text, for the analysis to read.
    kind = str if str in field.kinds else field.kinds[-1]
    keywords["type"] = kind
    if field.choices:
        keywords["choices"] = list(field.choices)
    else:
        keywords["metavar"] = field.labels if len(field.labels) > 1 else _label_of(field, kind)
    if field.count == "+":
        # The default is filled in later, since argparse would add to it.
        many = {"nargs": "*"} if field.positional else {"nargs": "+", "action": "extend"}
        return keywords | many | {"default": []}
    if field.count:
        return keywords | {"nargs": field.count, "default": list(field.default)}
    if field.default is MISSING:
        return keywords
    return keywords | {"default": field.default} | ({"nargs": "?"} if field.positional else {})


def _label_of(field: Field, kind: type) -> str:
    if field.labels:
        return field.labels[0]
    if field.takes_mapping:
        return "NAME=VALUE"
    unit = field.name.rpartition("_")[2]
    return unit.upper() if unit in _UNITS else _LABELS[kind]


def _help_of(field: Field) -> str:
    text = field.description.removesuffix(".").replace("%", "%%")
    if not text[1:2].isupper():
        text = text[:1].lower() + text[1:]
    if field.default is False or field.default in (None, (), MISSING):
        return text
    values = field.default if field.count else [field.default]
    shown = (f"{each:g}" if isinstance(each, float) else str(each) for each in values)
    return f"{text} (default: {' '.join(shown)})"
