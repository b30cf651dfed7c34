"""The `avisim` command: parses, calls one function, prints."""

import atexit
import gc
import os
import shlex
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from avisim.cli.dispatch import WITHOUT_A_RESULT, dispatch
from avisim.cli.parser import build_parser
from avisim.cli.rerun import arguments_of_rerun
from avisim.cli.resolve import resolved
from avisim.errors import AvisimError, InputError
from avisim.support.interrupts import stoppable


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        _tune_own_process()
    try:
        with stoppable():
            if text := dispatch(*_parsed(sys.argv[1:] if argv is None else argv)):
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
        Where the command runs its tasks, such as the cells of an analysis or the runs of a sweep.

    Returns
    -------
    Result
        What the command stored, as `read_result` gives it.
    """
    try:
        parser, args = _parsed(
            shlex.split(words) if isinstance(words, str) else [str(word) for word in words]
        )
    except SystemExit:
        raise InputError(f"{words!r} is not a whole command; see the usage above") from None
    if args.command in WITHOUT_A_RESULT:
        raise InputError(f"`avisim {args.command}` writes no result folder; run it from a shell")
    if args.output is None:
        raise InputError(f"`avisim {args.command}` gives a result only with -o DIR; add that")
    if executor is not None:
        if "scheduler" not in args:
            raise InputError(f"`avisim {args.command}` runs as one task, so it takes no executor")
        args.scheduler = executor
    dispatch(parser, args)
    return import_module("avisim.store.result").read_result(args.output)


def _tune_own_process() -> None:
    """Imports and figures make many objects and little garbage, so a search for it is mostly
    wasted. NumPy gets only small matrices here, over which its threads would just spin."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def _parsed(words: Sequence[str]) -> tuple[ArgumentParser, Namespace]:
    parser = build_parser()
    args = resolved(parser, words)
    return parser, arguments_of_rerun(parser, args) if args.command == "rerun" else args
