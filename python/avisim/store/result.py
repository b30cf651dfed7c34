"""The result of an analysis or a study: settings, a summary, tables, and what its figures show."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from avisim.io import PathLike
from avisim.io.csv_output import write_records
from avisim.io.hdf5_file import RESULT
from avisim.io.provenance import Inputs
from avisim.store import hdf5
from avisim.store.trees import read_tree, write_tree
from avisim.support.rows import Rows


@dataclass(frozen=True, eq=False)
class Result:
    """What a command stored.

    Attributes
    ----------
    kind : str
        The command, such as "glm" or "study coding".
    settings : dict
        Every setting of the run, with the command's own `arguments`.
    summary : dict
        The headline numbers and the `notes`, as in summary.json.
    tables : dict
        The rows of each CSV file.
    data : dict
        What the figures show.
    inputs : dict or None
        The size in `bytes` and the `sha256` hash of each file that the command read, by its path.
        It is None if the result has no such record.
    """

    kind: str
    settings: Mapping[str, Any] = field(repr=False)
    summary: Mapping[str, Any] = field(repr=False)
    tables: Mapping[str, Rows] = field(repr=False)
    data: Mapping[str, Any] = field(repr=False)
    inputs: Inputs | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        return f"<Result of {self.kind!r}: tables {list(self.tables)}>"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ResultInFolder(Result):
    """`version` is that of the release which made it."""

    folder: Path
    version: str


def read_result(path: PathLike) -> Result:
    """Opens any command's result folder.

    A simulation's spikes come from `read_simulation`, and a fitted model from `read_model`.

    Parameters
    ----------
    path : path
        The folder that the command's `-o` named.

    Returns
    -------
    Result
        The settings, the summary, the tables and the figures' data.
    """
    return _read(Path(path), None)


def read_for_report(folder: Path) -> ResultInFolder:
    """A report draws only a few cells, so the others' arrays stay on disk."""
    found = _read(folder, folder / RESULT if folder.is_dir() else folder)
    return ResultInFolder(
        **vars(found), folder=folder, version=found.summary.get("avisim_version", "")
    )


def _read(path: Path, mapped_from: Path | None) -> Result:
    with hdf5.open_result(path) as file:
        tables: Any = read_tree(file, "tables") if "tables" in file else {}
        data: Any = read_tree(file, "data", mapped_from) if "data" in file else {}
        settings, summary = (hdf5.read_json(file, name) for name in ["settings", "summary"])
        inputs = hdf5.read_json(file, "inputs") if "inputs" in file else None
        return Result(file.attrs["kind"], settings, summary, tables, data, inputs)


def write_result(folder: Path, found: Result) -> None:
    with hdf5.create_result(folder / RESULT, found.kind, found.settings) as file:
        hdf5.write_json(file, "summary", found.summary)
        if found.inputs is not None:
            hdf5.write_json(file, "inputs", found.inputs)
        write_tree(file, "tables", found.tables)
        write_tree(file, "data", found.data)
    for name, rows in found.tables.items():
        if rows:
            write_records(folder / f"{name}.csv", rows)
