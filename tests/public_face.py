"""Everything public in Python and on the command line, as one line each.

`python tests/public_face.py > tests/python/fixtures/released.txt` records a release's.
"""

import argparse
import dataclasses
import functools
import inspect
import re
from collections.abc import Iterator

import avisim
from avisim.cli.parser import build_parser


def public_names() -> Iterator[tuple[str, object]]:
    for name in avisim.__all__:
        value = getattr(avisim, name)
        if inspect.ismodule(value):
            yield from ((f"{name}.{inner}", getattr(value, inner)) for inner in value.__all__)
        else:
            yield name, value


def commands(parser=None) -> Iterator[argparse.ArgumentParser]:
    parser = parser or build_parser()
    below = [a for a in parser._actions if isinstance(a, argparse._SubParsersAction)]
    if not below:
        yield parser
    for each in below[0].choices.values() if below else ():
        yield from commands(each)


def internal_fields(kind: object) -> set[str]:
    """Those of a dataclass that only avisim makes, and that names its public ones."""
    if not hasattr(kind, "_PUBLIC_FIELDS"):
        return set()
    return {field.name for field in dataclasses.fields(kind)} - {*kind._PUBLIC_FIELDS}


def members(kind: type) -> list[str]:
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [name for base in kind.__mro__ if "avisim" in base.__module__ for name in vars(base)]
    names = [name for name in dict.fromkeys(fields + own) if name not in internal_fields(kind)]
    return [name for name in names if not name.startswith("_")]


def _arguments(name: str, function: object) -> Iterator[str]:
    if not callable(function) or isinstance(function, functools.cached_property):
        return
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return
    for place, each in enumerate(parameters):
        if each.name != "self" and not each.name.startswith("_"):
            where = "by name" if each.kind >= each.KEYWORD_ONLY else f"at {place}"
            yield f"{name}({each.name}) {where}{', optional' * (each.default is not each.empty)}"


def lines() -> Iterator[str]:
    for name, value in public_names():
        yield name
        yield from () if internal_fields(value) else _arguments(name, value)
        for member in members(value) if inspect.isclass(value) else ():
            yield f"{name}.{member}"
            if inspect.isroutine(method := getattr(value, member, None)):
                yield from _arguments(f"{name}.{member}", method)
    for command in commands():
        for action in command._actions:
            for flag in action.option_strings or [action.dest.upper()]:
                yield re.sub(r"\s+", " ", f"{command.prog} {flag}")


if __name__ == "__main__":
    print(*lines(), sep="\n")
