"""Which rows of a text file make a sweep."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avisim.errors import about, listed, warn
from avisim.io.clamp.columns.clock import clock_of
from avisim.io.clamp.columns.headings import LABELS, Column, names_a_sweep
from avisim.io.clamp.columns.rows import Rows, is_blank
from avisim.io.clamp.traces import clock_unit_for
from avisim.io.tables import SAMPLES
from avisim.io.text import MS_PER_UNIT
from avisim.support.checks import Floats

# Blank lines that come more often than this only space the rows out.
_FEWEST_ROWS = 10


class Timing(NamedTuple):
    """The rows of each sweep, and what a column of times says of them."""

    pieces: list[slice]
    sample_ms: float | None = None
    starts_ms: Sequence[float] = ()
    guessed_clock: str = ""
    heading: str = ""


def labelled_stretches(rows: Rows, columns: Sequence[Column]) -> list[slice]:
    """Between changes of sweep or cell. Rows whose labels take turns are first sorted by them."""
    places = [k for k, each in enumerate(columns) if each.kind in LABELS]
    for k in places:
        # A spreadsheet may label only the first row of each.
        given = np.where(np.isnan(rows.table[:, k]), 0, np.arange(len(rows.table)))
        rows.table[:, k] = np.nan_to_num(rows.table[np.maximum.accumulate(given), k], nan=-1)

    def changes() -> list[int]:
        return (1 + np.flatnonzero(np.diff(rows.table[:, places], axis=0).any(axis=1))).tolist()

    if len(changes()) > len(rows.table) / _FEWEST_ROWS:
        rows.table = rows.table[np.lexsort(rows.table[:, places[::-1]].T)]
        del rows.borders[:]
    return _between(changes(), len(rows.table))


def timing_without_clock(
    path: Path, rows: Rows, stretches: list[slice], sample_ms: float | None
) -> Timing:
    borders = _borders_of(rows) - {each.start for each in stretches}
    if borders and len(stretches) == 1:
        stretches = _between(sorted(borders), len(rows.table))
        emptied = any(is_blank(line) for _, row, line in rows.remarks if row in borders)
        if emptied or not (_are_equal(stretches) or borders <= _announced(rows)):
            lengths = listed([f"{each.stop - each.start:,}" for each in stretches], 5)
            warn(f"{path}: lines without samples part it into sweeps of {lengths} samples.")
    elif borders:
        stretches = _between(sorted(borders | {x.start for x in stretches[1:]}), len(rows.table))
        warn(f"{path}: lines without samples part some of its sweeps in two.")
    return Timing(stretches, sample_ms)


def timing_by_clock(
    path: Path,
    rows: Rows,
    stretches: list[slice],
    column: Column,
    times: Floats,
    sample_ms: float | None,
) -> Timing:
    """A blank line or a comment parts a running clock only where it seems to end a sweep."""
    borders = _borders_of(rows)
    regular = _are_equal(_between(sorted(borders), len(times)))
    ends = (borders if regular else borders & _announced(rows)) | {x.start for x in stretches[1:]}
    with about(path):
        step, pieces, jumps, uneven = clock_of(times, _between(sorted(ends), len(times)))
    if unmarked := [f"{times[row - 1]:g} to {times[row]:g}" for row in jumps if row not in borders]:
        warn(f"{path}: {column.heading} jumps from {listed(unmarked)}, where a new sweep begins.")
    if uneven:
        warn(
            f"{path}: the sweep that starts at sample {listed([f'{row + 1:,}' for row in uneven])} "
            "is left out, since its times are uneven, or have another step than the others'."
        )
    if column.unit == SAMPLES:
        return Timing(pieces, sample_ms and sample_ms * step, heading=column.heading)
    guess = "" if column.unit else clock_unit_for(step)
    factor = MS_PER_UNIT[column.unit or guess]
    if sample_ms and guess:
        factor, guess = sample_ms / step, ""
    starts_ms = [factor * float(times[each.start]) for each in pieces]
    return Timing(pieces, float(f"{factor * step:.12g}"), starts_ms, guess, column.heading)


def _between(cuts: Sequence[int], n_rows: int) -> list[slice]:
    return [slice(*each) for each in pairwise([0, *cuts, n_rows])]


def _borders_of(rows: Rows) -> set[int]:
    borders = np.unique(rows.borders)
    if len(borders) > 2 + len(rows.table) / _FEWEST_ROWS:
        return set()
    return {int(row) for row in borders} - {0, len(rows.table)}


def _announced(rows: Rows) -> set[int]:
    """The rows after a line such as "# sweep 2"."""
    return {row for _, row, line in rows.remarks if names_a_sweep(line)}


def _are_equal(stretches: Sequence[slice]) -> bool:
    return len({each.stop - each.start for each in stretches}) == 1
