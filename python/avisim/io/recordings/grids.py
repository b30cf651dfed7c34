"""Which way a grid of numbers without headings holds its trials. Text and MAT files share it."""

import numpy as np
from numpy.typing import NDArray

from avisim.errors import InputError, warn
from avisim.io.recordings.trains import Doubt, doubt_of_values, even_step
from avisim.support.checks import Floats

_FEWEST_IN_A_COLUMN = 8
_FEWEST_ROWS = 3
_NAME_THE_COLUMNS = "name the columns, with such headings as cell, stimulus, trial and time_ms"


def trains_of_grid(subject: object, grid: Floats) -> list[Floats]:
    """A row is a trial, unless the numbers show otherwise. NaN stands for an empty place."""
    if grid.shape[1] == 1:
        times = grid[~np.isnan(grid)]
        if len(times) >= _FEWEST_IN_A_COLUMN and (np.diff(times) > 0).all():
            warn(f"{subject}: has one time a row, in rising order, and is read as a single trial.")
            return [times]
        if doubt := doubt_of_values([times]):
            doubt.tell(subject)
        elif len(times) == len(grid) >= 2 * _FEWEST_IN_A_COLUMN:
            warn(
                f"{subject}: has one number a row, and each is read as a trial with a single "
                "spike. If they are one trial's times, sort them."
            )
    if min(grid.shape) < 2:
        return without_gaps(grid)
    if doubt := doubt_of_grid(grid):
        doubt.tell(subject)
    grid = _without_column_numbers(subject, grid)
    if _counts_up(grid[:, 0]):
        warn(f"{subject}: the first column counts the rows, and is read as the trials' numbers.")
        grid = grid[:, 1:]
    if trains := _of_numbered_spikes(subject, grid):
        return trains
    grid = _without_zero_padding(subject, grid)
    rising = _rises(grid)
    if len(grid) >= _FEWEST_ROWS and not rising.all() and _rises(grid.T).all():
        warn(f"{subject}: the times rise down the columns, so each column is read as a trial.")
        return without_gaps(grid.T)
    if (~rising).sum() >= max(_FEWEST_ROWS, len(grid) / 2):
        warn(
            f"{subject}: most rows are not in rising order, but each is read as a trial's spike "
            f"times. If they are not, {_NAME_THE_COLUMNS}."
        )
    return without_gaps(grid)


def without_gaps(grid: Floats) -> list[Floats]:
    return [row[~np.isnan(row)] for row in grid]


def _rises(grid: Floats) -> NDArray[np.bool_]:
    """For each row, whether its values rise, with no empty place before the last."""
    empty = np.isnan(grid)
    faults = (np.diff(grid) <= 0) | (empty[:, :-1] & ~empty[:, 1:])
    return np.asarray(~faults.any(axis=1))


def _counts_up(values: Floats) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _without_column_numbers(subject: object, grid: Floats) -> Floats:
    """pandas heads unnamed columns with 0, 1, 2, and leaves a gap above its row numbers."""
    first = grid[0, 1:] if np.isnan(grid[0, 0]) else grid[0]
    if len(first) < _FEWEST_ROWS or not _counts_up(first):
        return grid
    warn(f"{subject}: the first row counts the columns, and is not read as spikes.")
    return grid[1:]


def doubt_of_grid(grid: Floats) -> Doubt | None:
    """Whether a full grid holds counts in bins, signals with their time axis, or waveforms."""
    grid = grid[1:] if np.isnan(grid[:1, :1]).any() else grid
    if min(grid.shape) < 2 or max(grid.shape) < _FEWEST_IN_A_COLUMN or np.isnan(grid).any():
        return None
    # Without padding, the zeros of a raster stand before its spikes as well as after.
    for inner in (grid, grid[1:], grid[:, 1:], grid[1:, 1:]):
        few = not (inner % 1).any() and inner.min() == 0 and inner.max() < _FEWEST_IN_A_COLUMN
        if few and (inner == 0).mean() > 0.5 and (inner is grid or min(inner.shape) > 1):
            return Doubt(f"seems to hold counts of spikes in bins, from 0 to {inner.max():g}")
    # Times rise one way or the other, perhaps after the trials' numbers.
    for rows in (grid, grid.T, grid[:, 1:], grid[1:], grid[1:].T):
        bare = _unpadded(rows)
        fired = bare[~np.isnan(bare[:, 0])]
        if rows.shape[1] > 1 and len(fired) and _rises(fired).mean() > 0.9:
            return None
    for word, (first, *others) in [("column", grid.T), ("row", grid)]:
        # A count from 0 or 1 may number the trials or the spikes.
        if even_step(first) and (not _counts_up(first) or _are_signals(others)):
            return Doubt(f"its first {word} rises in equal steps, so it seems to be a time axis")
    if grid.shape[1] < _FEWEST_IN_A_COLUMN and any(map(_are_labels, grid.T)):
        return None
    if doubt := doubt_of_values(list(grid)):
        return doubt if doubt.sure else None
    if _are_signals(list(grid.T)):
        return Doubt("its columns rise and fall, so they seem to be waveforms or rates")
    return None


def _are_signals(series: list[Floats]) -> bool:
    doubt = doubt_of_values(series)
    return bool(doubt and doubt.sure)


def _of_numbered_spikes(subject: object, grid: Floats) -> list[Floats]:
    """Full rows with a column of recurring whole numbers are spikes, and not trials."""
    grid = grid[~np.isnan(grid).all(axis=1)]
    # In two columns, a trial's number may stand alone for a silent trial.
    full = grid[:, :1] if grid.shape[1] == 2 else grid
    if len(grid) < _FEWEST_ROWS or grid.shape[1] < 2 or np.isnan(full).any():
        return []
    # A column of zeros, or of zeros and times, is padding.
    labels = [place for place, column in enumerate(grid.T) if _are_labels(column)]
    if not labels or (labels[0] > 0 and _is_zero_padded(grid) and grid.shape[1] > 2):
        return []
    if grid.shape[1] == 2 and len(labels) == 1:
        numbers, times = grid[:, labels[0]], grid[:, 1 - labels[0]]
        in_blocks = (np.diff(numbers) >= 0).all()
        if numbers.min() in (0, 1) and in_blocks and numbers.max() <= 2 * len(grid):
            warn(
                f"{subject}: column {labels[0] + 1} is read as each spike's trial, and the other "
                f"as its time. If they are something else, {_NAME_THE_COLUMNS}."
            )
            every = np.arange(numbers.min(), numbers.max() + 1)
            trains = np.split(times, np.searchsorted(numbers, every[1:]))
            return [train[~np.isnan(train)] for train in trains]
    raise InputError(
        f"{subject}: column {labels[0] + 1} repeats whole numbers, so a row seems to be a spike "
        f"and not a trial; {_NAME_THE_COLUMNS}"
    )


def _are_labels(column: Floats) -> bool:
    """A precise cell's first spike recurs too, but in few trials, and not at 0 or 1 ms."""
    n_distinct = len(np.unique(column))
    if (column % 1).any() or column.min() < 0 or n_distinct == len(column):
        return False
    return column.min() <= 1 or (len(column) >= 50 and n_distinct <= len(column) / 10)


def _is_zero_padded(grid: Floats) -> bool:
    zero = grid == 0
    return bool(zero[:, -1].any() and not (zero[:, 1:-1] & ~zero[:, 2:]).any())


def _unpadded(rows: Floats) -> Floats:
    padding = np.logical_and.accumulate(rows[:, ::-1] == 0, axis=1)[:, ::-1]
    return np.where(padding, np.nan, rows)


def _without_zero_padding(subject: object, grid: Floats) -> Floats:
    """MATLAB fills a growing matrix with zeros."""
    if np.isnan(grid).any() or (grid == 0).sum() < 1:
        return grid
    options = []
    for turned, rows in [(False, grid), (True, grid.T)]:
        bare = _unpadded(rows)
        if np.isnan(bare).any() and _rises(bare).all() and not _rises(rows).all():
            options.append(bare.T if turned else bare)
    if not options:
        return grid
    warn(f"{subject}: the zeros after a trial's last spike are read as padding.")
    return options[0]
