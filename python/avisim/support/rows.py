"""Picking from tables that are lists of dicts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from avisim.support.checks import Floats, defined

Row = Mapping[str, Any]
Rows = Sequence[Row]


def rows_by_cell(tables: Iterable[tuple[str, Rows]]) -> Rows:
    """Joins each cell's rows, with its name as the first column."""
    return [{"cell": name, **row} for name, rows in tables for row in rows]


def where(rows: Rows, **wanted: object) -> Rows:
    return [row for row in rows if all(row.get(key) == value for key, value in wanted.items())]


def column(rows: Rows, name: str, **wanted: object) -> Floats:
    """An undefined value is NaN."""
    return np.array([row[name] for row in where(rows, **wanted)], dtype=float)


def levels(rows: Rows, name: str) -> list[Any]:
    """The distinct values, in their first order."""
    return list(dict.fromkeys(row[name] for row in rows))


def mean_and_error(values: Floats) -> tuple[float, float]:
    """The mean of the defined values, and its standard error."""
    kept = values[~np.isnan(values)]
    error = kept.std(ddof=1) / np.sqrt(len(kept)) if len(kept) > 1 else np.nan
    return float(kept.mean()) if len(kept) else np.nan, float(error)


def mean_of_defined(rows: Rows, name: str) -> float | None:
    return defined(mean_and_error(column(rows, name))[0])
