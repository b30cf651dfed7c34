"""`avisim hoc`."""

from argparse import Namespace

from avisim.commands.specs import split_assignment
from avisim.io.text import looks_numeric
from avisim.nrn.script import run_script


def run(args: Namespace) -> str:
    variables: dict[str, float | str] = {}
    for name, text in map(split_assignment, args.define):
        variables[name] = float(text) if looks_numeric(text) and "," not in text else text
    run_script(args.script, variables)
    return ""
