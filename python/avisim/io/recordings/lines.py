"""Text with a line of spike times for each trial."""

import re
from pathlib import Path

import numpy as np

from avisim.checks import Floats
from avisim.errors import InputError, warn
from avisim.io.text import NumberReader, is_comment, looks_numeric, read_lines

_FEWEST_IN_A_COLUMN = 8


def read_trial_lines(path: Path) -> list[Floats]:
    """A blank line is a silent trial. Comments, and titles above the first number, are not."""
    numbered = [
        (number, line.replace('"', "").strip())
        for number, line in enumerate(read_lines(path), 1)
        if not is_comment(line)
    ]
    titles = {number: line for number, line in _before_first_number(numbered) if _is_title(line)}
    for number, line in titles.items():
        if sum(map(looks_numeric, words := line.split())) > len(words) / 2:
            warn(f"{path}, line {number}: starts with {words[0]!r}, and is taken for a title.")
    numbered = [row for row in numbered if row[0] not in titles]
    if not numbered:
        raise InputError(f"{path}: has no trials; give a line of times, or a blank one, for each")
    separator = _separator_of(path, numbered)
    rows = [(number, _cells_of(line, separator)) for number, line in numbered]
    read = NumberReader(path, (cell for _, cells in rows for cell in cells))
    trains = [
        np.array([read(cell, number, "a spike time") for cell in cells], dtype=float)
        for number, cells in rows
    ]
    times = np.concatenate(trains)
    one_a_line = len(times) >= _FEWEST_IN_A_COLUMN and max(map(len, trains)) == 1
    if one_a_line and (np.diff(times) > 0).all():
        warn(f"{path}: has one time a line, in rising order, and is read as a single trial.")
        return [times]
    return trains


def is_prose(path: Path) -> bool:
    """Whether most lines start with a word, as those of a README or a table of names do."""
    lines = [line.strip() for line in read_lines(path) if line.strip()[:1] not in ("", "#")]
    words = sum(map(_is_title, lines))
    return words > 0 and words >= 0.6 * len(lines)


def _is_title(line: str) -> bool:
    first = next((cell for cell in re.split(r'[\s;,|"]+', line) if cell), "")
    return bool(first) and not looks_numeric(first) and first.lower() != "nan"


def _before_first_number(numbered: list[tuple[int, str]]) -> list[tuple[int, str]]:
    for place, (_, line) in enumerate(numbered):
        if line.strip(",;|") and not _is_title(line):
            return numbered[:place]
    return numbered


def _separator_of(path: Path, numbered: list[tuple[int, str]]) -> str:
    """Commas part the times unless something else does; they then mark decimals."""
    text = "\n".join(line for _, line in numbered)
    if re.search(r"[;|]|\d[ \t]+[^\s,]", text):
        return r"[\s;|]+|,(?=\s|$)"
    pairs = [row for row in numbered if re.fullmatch(r"-?\d+,\d+", row[1])]
    if pairs and "." not in text and all(line.count(",") < 2 for _, line in numbered):
        raise InputError(
            f"{path}, line {pairs[0][0]}: {pairs[0][1]!r} may be one time or two; write decimals "
            "with a point, and part the times with spaces"
        )
    return r"[\s,]+"


def _cells_of(line: str, separator: str) -> list[str]:
    cells = [cell for cell in re.split(separator, line) if cell]
    # A matrix pads its shorter rows.
    while cells and cells[-1].lower() == "nan":
        cells.pop()
    return cells
