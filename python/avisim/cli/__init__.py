"""The `avisim` command: parses, calls one function, prints."""

import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from avisim.cli.parser import build_parser
from avisim.cli.rerun import words_of_rerun
from avisim.cli.stored import with_settings
from avisim.cli.sweep import runs_of
from avisim.errors import AvisimError, InputError
from avisim.interrupts import stoppable


def main(argv: Sequence[str] | None = None) -> int:
    try:
        with stoppable():
            args = _parsed(sys.argv[1:] if argv is None else argv)
            if text := import_module(f"avisim.commands.{args.command}").run(args):
                print(text)
    except (AvisimError, OSError) as error:
        print(f"avisim: error: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("avisim: error: out of memory; use fewer or shorter inputs", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\navisim: stopped", file=sys.stderr)
        return 130
    return 0


def run_command(
    words: str | Sequence[str | os.PathLike[str] | float], *, executor: Any = None
) -> Any:
    """Runs a command that writes a result folder, and returns that Result.

    A study or a sweep runs its tasks on `executor`, which is any of `concurrent.futures`.
    """
    try:
        args = _parsed(
            shlex.split(words) if isinstance(words, str) else [str(word) for word in words]
        )
    except SystemExit:
        raise InputError(f"{words!r} is not a whole command; see the usage above") from None
    if args.command in ("hoc", "info", "spectrogram"):
        raise InputError(f"`avisim {args.command}` writes no result folder; run it from a shell")
    if executor is not None:
        if "scheduler" not in args:
            raise InputError(f"`avisim {args.command}` takes no executor; studies and sweeps do")
        args.scheduler = executor
    import_module(f"avisim.commands.{args.command}").run(args)
    return import_module("avisim.io.result").read_result(args.output)


def _parsed(words: Sequence[str]) -> Namespace:
    parser = build_parser()
    args = parser.parse_args(with_settings(parser, words))
    if args.command == "rerun":
        args = parser.parse_args(words_of_rerun(parser, args))
    if args.command == "sweep":
        args.runs = runs_of(parser, args)
    return args
