"""Arguments that come from a TOML file or from an earlier result, and not from the keyboard."""

from argparse import Action, ArgumentParser, _SubParsersAction
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from avisim.errors import InputError
from avisim.io.nested import read_toml


def with_settings(parser: ArgumentParser, words: Sequence[str]) -> list[str]:
    """The words, with those that `--settings FILE` stands for in its place."""
    finder = ArgumentParser(prog="avisim", add_help=False, allow_abbrev=False)
    finder.add_argument("--settings", type=Path)
    found, typed = finder.parse_known_args(words)
    if found.settings is None:
        return list(words)
    return words_for(parser, typed, read_toml(found.settings), found.settings)


def words_for(
    parser: ArgumentParser, typed: Sequence[str], table: Mapping[str, Any], source: Path
) -> list[str]:
    """`typed` starts with the command. Its flags replace the table's, but for --set, which adds."""
    command, depth = command_parser(parser, typed)
    rest = list(typed[depth:])
    actions = {name: each for each in command._actions for name in _names_of(each)}
    given = {word.partition("=")[0] for word in rest}
    leading, flags = [], []
    for key, value in table.items():
        if (action := actions.get(key.lower().replace("-", "_"))) is None:
            raise InputError(
                f"{source}: has the unknown setting {key!r}; the known ones are "
                f"{', '.join(actions)}"
            )
        if not action.option_strings:
            leading += list(_texts_of(value)) if not rest or rest[0].startswith("-") else []
        elif action.dest == "set" or not given.intersection(action.option_strings):
            flags += _flag_words(action, value, f"{source}: {key}")
    n_own = next((i for i, word in enumerate(rest) if word.startswith("-")), len(rest))
    return [*typed[:depth], *leading, *rest[:n_own], *flags, *rest[n_own:]]


def command_parser(parser: ArgumentParser, words: Sequence[str]) -> tuple[ArgumentParser, int]:
    """The parser of the command that the words start with, and how many of them name it."""
    for depth, word in enumerate([*words, ""]):
        below = next((a.choices for a in parser._actions if isinstance(a, _SubParsersAction)), None)
        if below is None:
            return parser, depth
        if word not in below:
            raise InputError(f"unknown command {word!r}; the known ones are {', '.join(below)}")
        parser = below[word]
    raise AssertionError


def _names_of(action: Action) -> list[str]:
    return [] if action.dest in ("help", "settings") else [action.dest]


def _flag_words(action: Action, value: Any, subject: str) -> list[str]:
    flag = action.option_strings[-1]
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{subject} is {value!r}; give true or false")
        return [flag] * value
    texts = list(_texts_of(value))
    if action.choices or action.dest in ("engine", "preset"):
        texts = [text.lower() for text in texts]
    if isinstance(action.nargs, int):
        return [flag, *texts]
    if action.nargs is None and len(texts) > 1:
        raise InputError(f"{subject} is {value!r}; give one value")
    # In this form, a value may start with a dash.
    return [f"{flag}={text}" for text in texts]


def _texts_of(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        yield from (f"{name.lower()}={each}" for name, each in value.items())
    elif isinstance(value, list):
        yield from map(str, value)
    elif value is not None:
        yield str(value)
