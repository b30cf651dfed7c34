"""`avisim hoc`."""

from collections.abc import Sequence
from pathlib import Path

from avisim.analyses.key_values import split_assignment
from avisim.io.text import looks_numeric
from avisim.nrn.script import run_script


def run_hoc(script: Path, definitions: Sequence[str]) -> None:
    variables: dict[str, float | str] = {}
    for name, text in map(split_assignment, definitions):
        variables[name] = float(text) if looks_numeric(text) and "," not in text else text
    run_script(script, variables)
