"""`avisim sweep`, which stands for one command with each mix of some values."""

import itertools
import shlex
from argparse import ArgumentParser, Namespace
from typing import Any

from avisim.cli import options
from avisim.cli.stored import with_settings
from avisim.errors import InputError, about

_SWEPT = ("simulate", "coding", "glm", "quadratic", "icx", "validate")
_MOST_RUNS = 10_000


def add_sweep(commands: Any) -> None:
    parser = options.add_command(commands, "sweep", "run a command with each mix of some values")
    parser.add_argument(
        "run", metavar="COMMAND", help='in quotes, as in "icx --set spine_diam={d}"'
    )
    options.add_list(parser, "--vary", "NAME=VALUES", "what stands for {NAME}, as in d=0.1,0.2,0.5")
    options.add_output(parser)
    options.add_workers(parser)


def runs_of(parser: ArgumentParser, args: Namespace) -> list[tuple[dict[str, str], Namespace]]:
    """Each run's values and arguments. All are parsed before any starts."""
    try:
        words = shlex.split(args.run)
    except ValueError as error:
        raise InputError(
            f"the command {args.run!r} cannot be read ({error}); check its quotes"
        ) from None
    if not words or words[0] not in _SWEPT:
        raise InputError(f"the command is {args.run!r}; start it with one of {', '.join(_SWEPT)}")
    varied: dict[str, list[str]] = {}
    n_runs = 1
    for name, _, values in (each.partition("=") for each in args.vary):
        if not values or name in varied or f"{{{name}}}" not in args.run:
            raise InputError(
                f"--vary {name} needs values, as in {name}=1,2, once; and {{{name}}} in the command"
            )
        varied[name] = values.split(",")
        n_runs *= len(varied[name])
    if not varied or n_runs > _MOST_RUNS:
        raise InputError(f"--vary gives {n_runs * bool(varied)} runs; give from 1 to {_MOST_RUNS}")
    runs = []
    for mix in itertools.product(*varied.values()):
        values, filled = dict(zip(varied, mix, strict=True)), words
        for name, value in values.items():
            filled = [word.replace(f"{{{name}}}", value) for word in filled]
        with about(shlex.join(filled)):
            runs.append(
                (values, parser.parse_args(with_settings(parser, [*filled, "-o", "unset"])))
            )
    return runs
