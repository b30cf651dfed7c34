"""RFs from files: a table of Gabor parameters, or one matrix."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from avisim.checks import require_distinct
from avisim.errors import InputError, about
from avisim.io import PathLike
from avisim.io.names import printable
from avisim.io.tables import Table, column_key, find_table, read_matrix
from avisim.rf import GaborRF, MatrixRF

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


def read_rfs(path: PathLike) -> list[GaborRF] | list[MatrixRF]:
    """Reads a table with a Gabor RF a row, or one RF's (bands, lags) matrix as text or .npy."""
    path = Path(path)
    if path.suffix.lower() == ".npy":
        try:
            matrix = np.load(path, allow_pickle=False)
        except (OSError, ValueError, EOFError) as error:
            raise InputError(f"{path}: is not a NumPy array of numbers ({error})") from None
    elif table := find_table(path, _is_header):
        return _gabors_of(table)
    else:
        matrix = read_matrix(path)
    with about(path):
        return [MatrixRF(matrix, name=printable(path.stem))]


def _is_header(keys: Collection[str]) -> bool:
    headings = [
        column_key(name) for ours, (theirs, _) in _COLUMNS.items() for name in (ours, theirs)
    ]
    return sum(key in headings for key in keys) >= 2


def _gabors_of(table: Table) -> list[GaborRF]:
    headings = {}
    for ours, (theirs, _) in _COLUMNS.items():
        if heading := table.first_of([ours, theirs]):
            headings[ours] = heading
        elif ours in _REQUIRED:
            raise InputError(
                f"{table.path}: has no column {ours} (or {theirs}); a table of RFs needs "
                + ", ".join(_REQUIRED)
            )
    columns = {
        ours: values * (1 if heading == ours else _COLUMNS[ours][1])
        for (ours, heading), values in zip(
            headings.items(), table.numbers(list(headings.values())), strict=True
        )
    }
    names = table.texts_of_first(["name", "RF"])
    rfs = []
    for row, line in enumerate(table.lines):
        with about(f"{table.path}, line {line}"):
            fields = {ours: values[row] for ours, values in columns.items()}
            if headings["latency_ms"] == "Latency" and fields["latency_ms"] > 1000:
                raise InputError(
                    f"Latency is {fields['latency_ms'] / 1000:g}, and that heading means seconds; "
                    f"for ms use the headings {', '.join(_REQUIRED)}"
                )
            rfs.append(GaborRF(name=names[row] or str(row), **fields))
    with about(table.path):
        require_distinct("RFs", (rf.name for rf in rfs))
    return rfs
