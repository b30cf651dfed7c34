"""toe_lis: a number a line, in ms. It lists units, then trials, then each unit's block."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from avisim.errors import InputError, warn
from avisim.io.text import NumberReader, read_lines
from avisim.support.checks import Floats


def read_toe_lis(path: Path) -> list[list[Floats]]:
    """The trains of each unit."""
    rows = [(number, line) for number, line in enumerate(read_lines(path), 1) if line.strip()]
    read = NumberReader(path, (line for _, line in rows))
    left: Iterator[tuple[int, str]] = iter(rows)

    def take(what: str) -> tuple[int, float]:
        for number, line in left:
            return number, read(line, number, what)
        raise InputError(f"{path}: ends where {what} should be; copy it again")

    def count(what: str, least: int = 0) -> int:
        number, value = take(what)
        if not value.is_integer() or not least <= value <= len(rows):
            raise InputError(
                f"{path}, line {number}: {what} is {value:g}, which this file cannot hold; it may "
                "be truncated, or not toe_lis"
            )
        return int(value)

    n_units, n_trials = count("the number of units", 1), count("the number of trials", 1)
    pointers = [take("a unit's first line") for _ in range(n_units)]
    units = []
    first_line = 3 + n_units
    for number, pointer in pointers:
        if pointer != first_line:
            warn(
                f"{path}, line {number}: puts a unit at line {pointer:g}, but by the counts it is "
                f"at line {first_line}. The counts are followed."
            )
        counts = [count("a trial's number of spikes") for _ in range(n_trials)]
        first_line += n_trials + sum(counts)
        units.append([np.array([take("a spike time")[1] for _ in range(n)]) for n in counts])
    for number, _ in left:
        raise InputError(
            f"{path}, line {number}: comes after the last spike that the counts allow for; mend "
            "the counts"
        )
    return units
