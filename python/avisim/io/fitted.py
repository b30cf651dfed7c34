"""The cells and cascades that `avisim fit` and `avisim infer` stored."""

from pathlib import Path

from avisim.cells import CMCell, cell_with
from avisim.checks import require_known
from avisim.errors import InputError, about, listed, warn
from avisim.infer.cascade import Cascade
from avisim.io import PathLike
from avisim.io.hdf5 import refusing_damage
from avisim.io.result import read_result


def read_cell(path: PathLike, cell: str | None = None) -> CMCell:
    """Opens the model cell that was fitted to current clamp, or inferred from spikes.

    Parameters
    ----------
    path : path
        A result of `avisim fit` or `avisim infer`.
    cell : str, optional
        The name of the recorded cell, if `avisim infer` ran on several.

    Returns
    -------
    CMCell
        The cell. If its fit was poor or doubtful, there is a warning.
    """
    found = read_result(path)
    if found.kind != "fit":
        return read_cascade(path, cell).cell
    if cell is not None:
        raise InputError(f"{path}: holds one cell, which has no name; leave out {cell!r}")
    with refusing_damage(path), about(path):
        poor, fitted = found.summary["poor"], cell_with(found.data["cell"])
    if poor:
        warn(f"{path}: this cell fits its recording poorly; see its report.")
    return fitted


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
        if cell is None and len(stored) > 1:
            raise InputError(
                f"holds several cells; name one of {listed(stored, 8)}, as in DIR:cell=NAME"
            )
        require_known("cell", name := cell or next(iter(stored)), stored)
    with refusing_damage(path), about(path):
        found = Cascade._restored(stored[name])
    if found.doubts:
        warn(f"{path}: this cascade is doubtful. {' '.join(found.doubts)}")
    return found
