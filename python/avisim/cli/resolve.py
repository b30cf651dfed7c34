"""A command's arguments: what is typed, over what a settings file says, over the defaults."""

from argparse import ArgumentParser, Namespace, _AppendAction, _SubParsersAction
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from avisim.cli.conflicts import merged
from avisim.cli.stored import arguments_in
from avisim.errors import InputError
from avisim.io.nested import read_toml


def resolved(parser: ArgumentParser, words: Sequence[str]) -> Namespace:
    """Beside the arguments it has `notes`, on whatever was given and does not count."""
    finder = ArgumentParser(prog="avisim", add_help=False, allow_abbrev=False)
    finder.add_argument("--settings", type=Path)
    found, others = finder.parse_known_args(words)
    source = found.settings
    command, depth = command_parser(parser, others)
    if source is None or _commands_below(command):
        parser.parse_args(others)  # It shows the help, or the usage if the command is not whole.
    with _nothing_required(command):
        blank = Namespace(**{action.dest: None for action in command._actions})
        parsed = vars(command.parse_args(others[depth:], blank))
    typed = {name: value for name, value in parsed.items() if value not in (None, [])}
    stored = arguments_in(command, read_toml(source), source) if source else {}
    arguments, notes = merged(stored, typed, source)
    args = completed(parser, others[:depth], arguments | {"settings": source}, source)
    args.notes = [*_repeated_flags(command, words), *notes]
    return args


def completed(
    parser: ArgumentParser,
    names: Sequence[str],
    arguments: Mapping[str, object],
    source: Path | None,
) -> Namespace:
    """The arguments of the command with these names, and the defaults of the others."""
    command, _ = command_parser(parser, names)
    for needed in [
        *([each] for each in command._actions if each.required and each.nargs != "*"),
        *(group._group_actions for group in command._mutually_exclusive_groups if group.required),
    ]:
        if not any(arguments.get(action.dest) for action in needed):
            wanted = " or ".join(action.dest for action in needed)
            raise InputError(f"{source}: gives no {wanted}; add it there, or type it")
    with _nothing_required(command):
        return Namespace(**vars(parser.parse_args(names)) | dict(arguments))


def command_parser(parser: ArgumentParser, words: Sequence[str]) -> tuple[ArgumentParser, int]:
    """The parser of the command that the words start with, and how many of them name it."""
    depth = 0
    while depth < len(words) and words[depth] in (below := _commands_below(parser)):
        parser, depth = below[words[depth]], depth + 1
    return parser, depth


def _commands_below(parser: ArgumentParser) -> dict[str, ArgumentParser]:
    return next((a.choices for a in parser._actions if isinstance(a, _SubParsersAction)), {})


@contextmanager
def _nothing_required(command: ArgumentParser) -> Iterator[None]:
    """What is not typed may still come from a file. The usage stays as it was."""
    command.usage = command.usage or command.format_usage().removeprefix("usage: ").rstrip()
    parts: list[Any] = [*command._actions, *command._mutually_exclusive_groups]
    required = [part for part in parts if part.required]
    try:
        for part in required:
            part.required = False
        yield
    finally:
        for part in required:
            part.required = True


def _repeated_flags(command: ArgumentParser, words: Sequence[str]) -> Iterator[str]:
    single = {
        flag: action.option_strings[-1]
        for action in command._actions
        for flag in action.option_strings
        if action.nargs != 0 and not isinstance(action, _AppendAction)
    }
    counts = Counter(single.get(word.partition("=")[0]) for word in words)
    for flag, count in counts.items():
        if flag and count > 1:
            yield f"{flag} is given {count} times, and only the last counts."
