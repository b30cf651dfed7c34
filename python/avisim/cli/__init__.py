"""The `avisim` command: parses, calls one function, prints."""

import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from avisim.cli.parser import build_parser
from avisim.cli.rerun import arguments_of_rerun
from avisim.cli.resolve import resolved
from avisim.cli.sweep import runs_of
from avisim.errors import AvisimError, InputError
from avisim.interrupts import stoppable


def main(argv: Sequence[str] | None = None) -> int:
    try:
        with stoppable():
            args = _parsed(sys.argv[1:] if argv is None else argv)
            if text := _run(args):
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

    Parameters
    ----------
    words : str or sequence
        What you would type after `avisim`, as one string or word by word. It must have `-o DIR`.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where a study or a sweep runs its tasks.

    Returns
    -------
    Result
        What the command stored, as `read_result` gives it.
    """
    try:
        args = _parsed(
            shlex.split(words) if isinstance(words, str) else [str(word) for word in words]
        )
    except SystemExit:
        raise InputError(f"{words!r} is not a whole command; see the usage above") from None
    if args.command in ("hoc", "info", "mechanisms", "spectrogram"):
        raise InputError(f"`avisim {args.command}` writes no result folder; run it from a shell")
    if args.output is None:
        raise InputError(f"`avisim {args.command}` gives a result only with -o DIR; add that")
    if executor is not None:
        if "scheduler" not in args:
            raise InputError(f"`avisim {args.command}` takes no executor; studies and sweeps do")
        args.scheduler = executor
    _run(args)
    return import_module("avisim.io.result").read_result(args.output)


def _run(args: Namespace) -> Any:
    return import_module("avisim.commands.arguments").run_with(args)


def _parsed(words: Sequence[str]) -> Namespace:
    parser = build_parser()
    args = resolved(parser, words)
    if args.command == "rerun":
        args = arguments_of_rerun(parser, args)
    if args.command == "sweep":
        args.runs = runs_of(parser, args)
    return args
