"""Opens the cells and cascades that avisim stored."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from avisim.data.cm_cell import cell_with
from avisim.errors import InputError, about, listed, warn
from avisim.infer.cascade import Cascade
from avisim.io import PathLike
from avisim.store.cable_cells import restored_cell
from avisim.store.hdf5 import refusing_damage
from avisim.store.result import read_result
from avisim.support.checks import require_known


def read_cell(path: PathLike, cell: str | None = None, *, trust: bool = False) -> Any:
    """Opens a model cell that was written, fitted to current clamp, or inferred from spikes.

    Parameters
    ----------
    path : path
        A file from `write_cell`, a result of `avisim fit` or `avisim infer`, or one of `avisim
        simulate`, `icx` or `validate` that ran a model of your own.
    cell : str, optional
        The cell's name, if there are several.
    trust : bool
        Whether NEURON may compile and run the C code in the cell's mod files. Opening a cell runs
        nothing either way.

    Returns
    -------
    CMCell or CableCell
        The cell. If its fit was poor or doubtful, there is a warning.
    """
    path, cell = fit_within(path, cell)
    found = read_result(path)
    if found.kind == "fit" and found.summary.get("poor"):
        warn(f"{path}: this cell fits its recording poorly; see its report.")
    if stored := found.data.get("cable_cells"):
        with refusing_damage(path), about(path):
            return restored_cell(_chosen(stored, cell), trust)
    if found.kind != "fit":
        return read_cascade(path, cell).cell
    if cell is not None:
        raise InputError(f"{path}: holds one cell, which has no name; leave out {cell!r}")
    with refusing_damage(path), about(path):
        return cell_with(found.data["cell"])


def fit_within(path: PathLike, cell: str | None) -> tuple[PathLike, str | None]:
    """In a fit of many cells, the folder of that one, where it needs no name."""
    if not (folders := read_result(path).data.get("folders")):
        return path, cell
    with refusing_damage(path), about(path):
        own = Path(_chosen(folders, cell)).name
    return (Path(path).parent if Path(path).is_file() else Path(path)) / own, None


def read_cascade(path: PathLike, cell: str | None = None) -> Cascade:
    """Opens a cascade that was inferred from spikes.

    Parameters
    ----------
    path : path
        A result of `avisim infer`.
    cell : str, optional
        The cell whose cascade to open. It must be named if there are several.

    Returns
    -------
    Cascade
        The cascade. If it has doubts, there is a warning.
    """
    stored = read_result(path).data.get("cascades")
    with about(Path(path)):
        if not stored:
            raise InputError(
                "holds no cell or cascade; give a result of `avisim fit` or `avisim infer`"
            )
        chosen = _chosen(stored, cell)
    with refusing_damage(path), about(path):
        found = Cascade._restored(chosen)
    if found.doubts:
        warn(f"{path}: this cascade is doubtful. {' '.join(found.doubts)}")
    return found


def _chosen(stored: Mapping[str, Any], cell: str | None) -> Any:
    if cell is None and len(stored) > 1:
        raise InputError(
            f"holds several cells; name one of {listed(stored, 8)}, as in DIR:cell=NAME"
        )
    require_known("cell", name := cell or next(iter(stored)), stored)
    return stored[name]
