"""RFs from files: a table of Gabor parameters, or one matrix."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from avisim.data.rf import GaborRF, MatrixRF
from avisim.errors import InputError, about
from avisim.io import PathLike
from avisim.io.column_meanings import Columns, Keep, Meanings, column_key
from avisim.io.names import printable
from avisim.io.provenance import note_input
from avisim.io.row_filter import kept_rows
from avisim.io.tables import Table, find_table, read_matrix
from avisim.io.unknown_columns import account_for_rest
from avisim.support.checks import require_distinct

# Each of our columns, with its heading in Fehrman et al.'s table and the factor from their units.
_REQUIRED = {
    "latency_ms": ("Latency", 1000),
    "freq_hz": ("Freq", 1),
    "sigma_t_ms": ("SigmaT", 1000),
    "omega_t_hz": ("OmegaT", 1),
    "sigma_f_hz": ("SigmaF", 1),
    "omega_f_per_khz": ("OmegaF", 1000),
}
_COLUMNS = _REQUIRED | {"phase_t": ("Pt", 1), "phase_f": ("Pf", 1), "amplitude": ("Amplitude", 1)}
_KEYS = {column_key(name) for ours, (theirs, _) in _COLUMNS.items() for name in (ours, theirs)}
_NAMES = ["name", "rf"]


def read_rfs(
    path: PathLike, *, columns: Columns | None = None, keep: Keep | None = None
) -> list[GaborRF] | list[MatrixRF]:
    """Reads a table with a Gabor RF a row, or one RF's (bands, lags) matrix as text or .npy.

    Parameters
    ----------
    path : path
        The file. docs/formats.md lists a table's headings.
    columns : mapping, optional
        What a table's headings mean, as in ``{"best frequency": "freq_hz"}``.
    keep : mapping, optional
        Reads only the rows with these values, as in ``{"area": "CM"}``.

    Returns
    -------
    list of GaborRF, or list of one MatrixRF
        In the file's order.
    """
    path = Path(path)
    meanings = Meanings(columns, keep)
    meanings.require_known({*_KEYS, *_NAMES}, ", ".join(["name", *_COLUMNS]))
    is_npy = path.suffix.lower() == ".npy"
    if not is_npy and (table := find_table(path, _is_header, meanings)):
        rfs = _gabors_of(table)
        meanings.require_used(path)
        return rfs
    meanings.require_used(path)
    matrix = _read_npy(path) if is_npy else read_matrix(path)
    with about(path):
        return [MatrixRF(matrix, name=printable(path.stem))]


def _read_npy(path: Path) -> Any:
    note_input(path)
    try:
        return np.load(path, allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{path}: is not a NumPy array of numbers ({error})") from None


def _is_header(keys: Collection[str]) -> bool:
    return sum(key in _KEYS for key in keys) >= 2


def _gabors_of(whole: Table) -> list[GaborRF]:
    table = kept_rows(whole)
    headings = {}
    for ours, (theirs, _) in _COLUMNS.items():
        if heading := table.first_of([ours, theirs]):
            headings[ours] = heading
        elif ours in _REQUIRED:
            raise InputError(
                f"{table.path}: has no column {ours} (or {theirs}); a table of RFs needs "
                + ", ".join(_REQUIRED)
                + "; rename yours, or give read_rfs columns="
            )
    columns = {
        ours: values * (1 if heading == ours else _COLUMNS[ours][1])
        for (ours, heading), values in zip(
            headings.items(), table.numbers(list(headings.values())), strict=True
        )
    }
    names = table.texts_of_first(_NAMES)
    account_for_rest(
        table, ", ".join(["name", *_COLUMNS]), cells=names if all(names) else table.lines
    )
    # An RF's name keys its noise, so its number must not depend on which rows are kept.
    numbers = {line: str(row) for row, line in enumerate(whole.lines)}
    rfs = []
    for row, line in enumerate(table.lines):
        with about(f"{table.path}, line {line}"):
            fields = {ours: values[row] for ours, values in columns.items()}
            if headings["latency_ms"] == "Latency" and fields["latency_ms"] > 1000:
                raise InputError(
                    f"Latency is {fields['latency_ms'] / 1000:g}, and that heading means seconds; "
                    f"for ms use the headings {', '.join(_REQUIRED)}"
                )
            rfs.append(GaborRF(name=names[row] or numbers[line], **fields))
    with about(table.path):
        require_distinct("RFs", (rf.name for rf in rfs))
    return rfs
