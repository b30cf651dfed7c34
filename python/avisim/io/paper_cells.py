"""A paper's own results for each of its model cells."""

import math
from collections.abc import Collection, Sequence
from pathlib import Path

from avisim.data.recipe import PAIRED_CELLS
from avisim.errors import InputError, listed, warn
from avisim.io.column_meanings import column_key
from avisim.io.tables import Table, find_table
from avisim.io.unknown_columns import account_for_rest
from avisim.support.rows import Rows

# Each of our columns, with its heading in Bjoring & Meliza's table.
_LABELS = {"rf": "RF", "cell": "Model"}
_METRICS = {
    "rate_hz": "AvgRate",
    "mi": "MI",
    "total_entropy": "Total",
    "noise_entropy": "Noise",
    "selectivity": "Selectivity",
}
_COLUMNS = _LABELS | _METRICS
_KEYS = {column_key(name) for names in _COLUMNS.items() for name in names}
_NEEDED = f"the table needs the headings {', '.join(_COLUMNS.values())}"


def read_paper_cells(path: Path, rf_names: Sequence[str]) -> Rows:
    """The tonic and then the phasic cell of each of these RFs, under our own column names."""
    table = find_table(path, _is_header)
    if table is None:
        raise InputError(f"{path}: is not a table of a paper's cells; {_NEEDED}")
    rfs, kinds = (table.texts(_heading_of(table, name)) for name in _LABELS)
    columns = table.numbers([_heading_of(table, name) for name in _METRICS], blank=math.nan)
    found: dict[tuple[str, str], dict[str, float | None]] = {}
    for row, (rf, kind, *values) in enumerate(zip(rfs, kinds, *columns, strict=True)):
        if kind.lower() not in PAIRED_CELLS:
            raise InputError(f"{table.where(row)}: the model is {kind!r}; give tonic or phasic")
        if (rf, kind.lower()) in found:
            raise InputError(f"{table.where(row)}: repeats the {kind} cell of RF {rf!r}; keep one")
        found[rf, kind.lower()] = {
            name: None if math.isnan(value) else float(value)
            for name, value in zip(_METRICS, values, strict=True)
        }
    account_for_rest(table, "", cells=table.lines)
    wanted = [(rf, cell) for rf in rf_names for cell in PAIRED_CELLS]
    if lacking := [f"{rf}/{cell}" for rf, cell in wanted if (rf, cell) not in found]:
        raise InputError(
            f"{path}: has no row for the cells {listed(lacking)}; give --rfs the table of RFs that "
            f"these results come from, with the same names ({listed(dict.fromkeys(rfs)) or 'none'})"
        )
    if unused := [rf for rf in dict.fromkeys(rfs) if rf not in rf_names]:
        warn(f"{path}: the rows of the RFs {listed(unused)} are not used, since --rfs lacks them.")
    if gaps := [f"{rf}/{cell}" for rf, cell in wanted if None in found[rf, cell].values()]:
        warn(f"{path}: some values of {listed(gaps)} are missing, and the tests leave them out.")
    return [{"rf": rf, "cell": cell, **found[rf, cell]} for rf, cell in wanted]


def _is_header(keys: Collection[str]) -> bool:
    return len(_KEYS.intersection(keys)) >= 4


def _heading_of(table: Table, name: str) -> str:
    if heading := table.first_of([name, _COLUMNS[name]]):
        return heading
    raise InputError(f"{table.path}: has no column {_COLUMNS[name]} (or {name}); {_NEEDED}")
