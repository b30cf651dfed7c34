"""Text without named columns, which mostly has a line of spike times for each trial."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from avisim.errors import InputError, listed, warn
from avisim.io.recordings.grids import doubt_of_grid, trains_of_grid, without_gaps
from avisim.io.recordings.headings import TRIAL_WORDS
from avisim.io.recordings.trains import doubt_of_values
from avisim.io.tables import unit_in, words_of
from avisim.io.text import NumberReader, is_comment, looks_numeric, read_lines
from avisim.support.checks import Floats

LINES = "lines of times"
_Lines = list[tuple[int, str]]
_NOTICES = re.compile(r"readme|licen[cs]e|changelog", re.IGNORECASE)
_TIME_WORDS = {"time", "times", "spike", "spikes", "unit", "units", "timestamps"}
# Padding a ragged file into a grid must not take much more memory than its numbers.
_MOST_PLACES = 50_000_000


@dataclass(frozen=True)
class _Text:
    """`above` are the titles and comments over the numbers."""

    above: _Lines
    lines: _Lines
    unit: str | None


def read_trial_lines(path: Path) -> tuple[list[Floats], str | None]:
    """The trains, and the unit if a title states it. A blank line is a silent trial."""
    text = _text_of(path)
    if not text.lines:
        raise InputError(f"{path}: has no trials; give a line of times, or a blank one, for each")
    if text.above and not text.lines[0][1]:
        warn(
            f"{path}, line {text.lines[0][0]}: is blank, and is read as a silent trial. Remove it "
            "if it only sets off the heading."
        )
    grid = _grid_of(path, text.lines)
    if text.above and min(grid.shape) > 1 and (doubt := doubt_of_grid(grid)):
        doubt.tell(path)
    if text.above and _heads_trials(path, *text.above[-1], grid):
        return without_gaps(grid.T), text.unit
    return trains_of_grid(path, grid), text.unit


def read_session_times(path: Path) -> tuple[Floats, str | None]:
    """One cell's spikes on the clock of a whole recording, and their unit if it is stated."""
    text = _text_of(path)
    grid = _grid_of(path, text.lines)
    times = grid[~np.isnan(grid)]
    for place in np.flatnonzero(np.diff(times) < 0):
        if doubt := doubt_of_values([times]) if min(grid.shape) == 1 else doubt_of_grid(grid):
            doubt.tell(path)
        raise InputError(
            f"{path}: goes back from {times[place]:g} to {times[place + 1]:g}, so it is not one "
            "cell on one clock; leave out --onsets, or give a table with the headings cell and "
            "time_s"
        )
    return times, text.unit


def is_prose(path: Path) -> bool:
    """Whether most lines hold words, as those of a README or a table of names do."""
    lines = [line.strip() for line in read_lines(path) if line.strip()[:1] not in ("", "#")]
    n_wordy = sum(_is_title(line) or _is_sentence(line) for line in lines)
    return n_wordy > 0 and (n_wordy >= 0.6 * len(lines) or bool(_NOTICES.match(path.name)))


def _is_sentence(line: str) -> bool:
    """It may start with a number, as in a list of papers."""
    words = line.split(maxsplit=20)[:20]
    n_words = sum(word[0].isalpha() and word.lower() != "nan" for word in words)
    return n_words > max(2, len(words) / 2)


def _text_of(path: Path) -> _Text:
    above: _Lines = []
    lines: _Lines = []
    between: list[tuple[int, str]] = []
    begun = False
    for number, raw in enumerate(read_lines(path), 1):
        line = raw.replace('"', "").strip(" ")
        if is_comment(line):
            (between if begun else above).append((number, line.lstrip("# \t")))
        elif not begun and _is_title(line):
            above.append((number, line))
            words = re.findall(r"[^\s;,|]+", line)
            n_words = sum(not looks_numeric(word) for word in words)
            if n_words < len(words) / 2 or (n_words <= 2 and re.search(r"\d\.\d+\W*$", line)):
                warn(f"{path}, line {number}: starts with {words[0]!r}, and is taken for a title.")
        else:
            lines.append((number, line if line.strip() else ""))
            begun = begun or bool(line.strip(",;| \t"))
    _account_for_comments(path, above, between, lines)
    units = [unit for _, line in above if (unit := _unit_in_title(line))]
    return _Text(above, lines, units[-1] if units else None)


def _account_for_comments(path: Path, above: _Lines, between: _Lines, lines: _Lines) -> None:
    """Comments that begin alike and each head some lines are most likely stimuli or cells."""
    if not between:
        return
    heads = [*above[-1:], *(row for row in between if row[0] < lines[-1][0])]
    first_words = {word for _, line in heads for word in words_of(line)[:1]}
    if len(heads) > 1 and len(first_words) == 1:
        ends = [*(number for number, _ in heads), lines[-1][0] + 1]
        if first_words <= {*TRIAL_WORDS} and all(b - a <= 2 for a, b in pairwise(ends)):
            return
        raise InputError(
            f"{path}: the comments {listed([repr(line) for _, line in heads])} part its lines into "
            "groups, which would be merged; give each a file, or make a table with a row a spike"
        )
    warn(f"{path}, line {between[0][0]}: the comment {between[0][1]!r} is not used.")


def _unit_in_title(line: str) -> str | None:
    """As in "Spike times (s)", but not in "Times of a song of 2 s"."""
    words = words_of(line)
    if re.search(r"\d\s*[^\W\d]+\W*$", line) or (len(words) > 1 and _TIME_WORDS.isdisjoint(words)):
        return None
    return unit_in(f"time {line}")


def _heads_trials(path: Path, number: int, line: str, grid: Floats) -> bool:
    """Whether the line names a trial above each column. Other headings must be explained."""
    cells = re.split(r"\s*[\t;|,]\s*", line.strip(",;| \t"))
    if len(cells) == 1:
        cells = re.findall(r"\S+(?: \d+\b| [(\[]\S+)?", line)
    words = [words_of(cell) for cell in cells]
    if len(cells) > 1 and all(each[:1] and each[0] in TRIAL_WORDS for each in words):
        if len(cells) != grid.shape[1]:
            raise InputError(
                f"{path}, line {number}: heads {len(cells)} trials, over {grid.shape[1]} columns; "
                "give each column a heading and a value, which may be NaN"
            )
        if np.isnan(grid).any() and not re.search(r"[\t;|,]", line):
            raise InputError(
                f"{path}: has a column for each trial, but spaces cannot show which ones have "
                "ended; part the columns with commas or tabs"
            )
        return True
    numbered_alike = len({tuple(each) for each in words}) == 1
    is_full = len(grid) > 1 and not np.isnan(grid).any()
    if 1 < len(cells) == grid.shape[1] and all(words) and (numbered_alike or is_full):
        if numbered_alike and {*words[0][:1]} <= {"spike", "var", "v", "x", "t", "time"}:
            return False
        raise InputError(
            f"{path}, line {number}: has the headings {listed(cells, 8)}; say which hold the trial "
            f"and the time, as in --column '{cells[0]}=trial' '{cells[-1]}=time_ms' (in Python, "
            "columns=). If each line is a trial, remove that line; if each column is, head them "
            "trial 1, trial 2 and so on"
        )
    return False


def _is_title(line: str) -> bool:
    first = next((cell for cell in re.split(r'[\s;,|"]+', line) if cell), "")
    return bool(first) and not looks_numeric(first) and first.lower() != "nan"


def _grid_of(path: Path, lines: _Lines) -> Floats:
    separator = _separator_of(path, lines)
    rows = [(number, _cells_of(line, separator)) for number, line in lines]
    width = max((len(cells) for _, cells in rows), default=0)
    if width * len(rows) > _MOST_PLACES:
        raise InputError(
            f"{path}: has {len(rows):,} lines of up to {width:,} values, which is too many; give a "
            "table with a row for each spike"
        )
    read = NumberReader(path, (cell for _, cells in rows for cell in cells))
    grid = np.full((len(rows), width), math.nan)
    for row, (number, cells) in zip(grid, rows, strict=True):
        row[: len(cells)] = [
            read(cell, number, "a spike time") if cell else math.nan for cell in cells
        ]
    return grid


def _separator_of(path: Path, lines: _Lines) -> str:
    """Commas part the times unless something else does; they then mark decimals."""
    text = "\n".join(line for _, line in lines)
    if re.search(r"[;|]|\d[ \t]+[^\s,]", text):
        return r" *(?:[\t;|]|,(?=\s|$))[^\S\t]*|[^\S\t]+"
    pairs = [row for row in lines if re.fullmatch(r"-?\d+,\d+", row[1].strip())]
    if pairs and "." not in text and all(line.count(",") < 2 for _, line in lines):
        raise InputError(
            f"{path}, line {pairs[0][0]}: {pairs[0][1]!r} may be one time or two; write decimals "
            "with a point, and part the times with spaces"
        )
    return r"\s*,\s*|\s+"


def _cells_of(line: str, separator: str) -> list[str]:
    """An empty place keeps its column. A matrix pads its shorter rows with NaN."""
    cells = ["" if cell.lower() == "nan" else cell for cell in re.split(separator, line)]
    while cells and not cells[-1]:
        cells.pop()
    return cells
