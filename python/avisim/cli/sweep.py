"""`avisim sweep`, which stands for one command with each mix of some values."""

import itertools
import math
import re
import shlex
from argparse import ArgumentParser, Namespace

from avisim.analyses import ANALYSES
from avisim.cli.flags import options_in, settings_in
from avisim.cli.resolve import resolved
from avisim.commands.variables import SweptRun, idle_variables, label_of
from avisim.errors import InputError, about

_MOST_RUNS = 10_000


def runs_of(parser: ArgumentParser, args: Namespace) -> list[SweptRun]:
    """Each run's values and settings. All are parsed before any starts."""
    try:
        words = shlex.split(args.run)
    except ValueError as error:
        raise InputError(
            f"the command {args.run!r} cannot be read ({error}); check its quotes"
        ) from None
    swept = {analysis.name: analysis for analysis in ANALYSES}
    if not words or words[0] not in swept:
        raise InputError(f"the command is {args.run!r}; start it with one of {', '.join(swept)}")
    varied = _varied_in(args)
    slot = re.compile("|".join(re.escape(f"{{{name}}}") for name in varied))
    if any(word.partition("=")[0] in ("-o", "--output") for word in words):
        args.notes.append(
            "The command's own -o does not count; each run's folder is in the sweep's."
        )
    else:
        words.insert(1, "--output=unset")

    def run_of(values: dict[str, str]) -> SweptRun:
        filled = [slot.sub(lambda found: values[found[0][1:-1]], word) for word in words]
        with about(label_of(values)):
            try:
                own = resolved(parser, filled)
            except SystemExit:
                raise InputError("that makes no whole command; see the usage above") from None
            if own.no_report:
                raise InputError("has --no-report; give that to the sweep, outside the quotes")
            settings = settings_in(own, swept[own.command].settings_class())
            return SweptRun(values, swept[own.command], settings, options_in(own), own.settings)

    mixes = itertools.product(*varied.values())
    runs = [run_of(dict(zip(varied, mix, strict=True))) for mix in mixes]
    arguments = [(run.values, repr((run.settings, run.options.threads))) for run in runs]
    for name in idle_variables(arguments):
        raise InputError(
            f"{{{name}}} changes no argument of {args.run!r}, so the runs would be the same; take "
            "out whatever overrides it"
        )
    return runs


def _varied_in(args: Namespace) -> dict[str, list[str]]:
    varied: dict[str, list[str]] = {}
    for name, _, values in (each.partition("=") for each in args.vary):
        if not values or name in varied or f"{{{name}}}" not in args.run:
            raise InputError(
                f"--vary {name} needs values, as in {name}=1,2, once; and {{{name}}} in the command"
            )
        varied[name] = values.split(",")
        if len(set(varied[name])) < len(varied[name]):
            args.notes.append(f"--vary {name} repeats a value, so some runs are the same.")
    n_runs = math.prod(map(len, varied.values())) if varied else 0
    if not 1 <= n_runs <= _MOST_RUNS:
        raise InputError(f"--vary gives {n_runs} runs; give from 1 to {_MOST_RUNS}")
    return varied
