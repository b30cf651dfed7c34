"""`avisim rerun`, which stands for the command that made a result."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from avisim.cli import options
from avisim.cli.stored import words_for
from avisim.errors import InputError


def add_rerun(commands: Any) -> None:
    parser = options.add_command(commands, "rerun", "run the command that made a result again")
    parser.add_argument("result", type=Path, metavar="RESULT", help="a folder that avisim wrote")
    options.add_output(parser)


def words_of_rerun(parser: ArgumentParser, args: Namespace) -> list[str]:
    from avisim.io.result import read_result

    earlier = read_result(args.result)
    if "arguments" not in earlier.settings:
        raise InputError(f"{args.result}: holds no command's arguments; give a command's result")
    typed = [*earlier.kind.split(), f"--output={args.output}", *["--overwrite"] * args.overwrite]
    stored = dict(earlier.settings["arguments"])
    if stored.get("test"):
        del stored["test_share"]  # The two exclude each other, and this one is only the default.
    return words_for(parser, typed, stored, args.result)
