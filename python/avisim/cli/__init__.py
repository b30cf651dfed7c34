"""The `avisim` command: parses, calls one function, prints."""

import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from avisim.cli.parser import build_parser
from avisim.cli.rerun import words_of_rerun
from avisim.cli.stored import with_settings
from avisim.errors import AvisimError


def main(argv: Sequence[str] | None = None) -> int:
    # A scheduler's request to stop cleans up as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        parser = build_parser()
        args = parser.parse_args(with_settings(parser, sys.argv[1:] if argv is None else argv))
        if args.command == "rerun":
            args = parser.parse_args(words_of_rerun(parser, args))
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
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
