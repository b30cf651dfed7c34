"""MATLAB files of every version, as plain Python values.

A number or a matrix is an array with MATLAB's shape, and text is a str. A cell array is an array
of objects, a single struct is a dict, and a struct array is an array of dicts.
"""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from avisim import limits
from avisim.errors import InputError, about
from avisim.io.provenance import note_input


@dataclass(frozen=True)
class Opaque:
    """An object that only MATLAB can open, such as a table or a string array."""

    kind: str


def read_mat(path: Path) -> dict[str, Any]:
    """The variables, by name."""
    import h5py

    note_input(path)
    with about(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            if h5py.is_hdf5(path):
                with h5py.File(path, "r") as file:
                    return {name: _of_hdf5(file[name], 0) for name in file if name[0] != "#"}
            return _read_before_7_3(path)
        except InputError:
            raise
        except Exception as error:  # SciPy and h5py raise many kinds for a damaged file.
            raise InputError(
                f"cannot be read as a MAT file ({error}); copy it again, or save it anew"
            ) from None


def _read_before_7_3(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    with path.open("rb") as file:
        content = loadmat(file)
    found = {}
    for name, value in content.items():
        if type(value).__name__ == "MatlabOpaque" and name == "None":
            # SciPy keeps such a variable's name in its first field.
            name = value[0][0].decode()
        if not name.startswith("__"):
            found[name] = _of_scipy(value, 0)
    return found


def _of_scipy(value: Any, depth: int) -> Any:
    limits.DATA_NESTING.require(depth)
    if hasattr(value, "toarray"):
        return value.toarray()
    if type(value) is not np.ndarray:
        return Opaque("MATLAB object")
    if value.dtype.kind == "U":
        return _text_of(value.ravel().tolist())
    if value.dtype.names:
        names = value.dtype.names
        structs = [
            {name: _of_scipy(each[name], depth + 1) for name in names} for each in value.flat
        ]
        return structs[0] if len(structs) == 1 else _cells(structs, value.shape)
    if value.dtype.kind == "O":
        return _cells([_of_scipy(each, depth + 1) for each in value.flat], value.shape)
    return value


def _of_hdf5(node: Any, depth: int) -> Any:
    """Version 7.3 stores each array transposed, and each cell behind a reference."""
    limits.DATA_NESTING.require(depth)
    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if node.attrs.get("MATLAB_object_decode") or kind == "function_handle":
        return Opaque(f"MATLAB {kind}")
    if "MATLAB_sparse" in node.attrs:
        return _of_sparse(node)
    if not hasattr(node, "shape"):
        return _of_struct(node, depth)
    if node.attrs.get("MATLAB_empty"):
        return "" if kind == "char" else np.empty((0, 0), object if kind == "cell" else float)
    values = np.atleast_2d(node[()]).T
    if values.dtype.kind == "O":
        return _cells([_of_hdf5(node.file[each], depth + 1) for each in values.flat], values.shape)
    if kind == "char":
        return _text_of([row.astype("<u2").tobytes().decode("utf-16-le") for row in values])
    return values


def _of_struct(group: Any, depth: int) -> Any:
    fields = {name: _of_hdf5(group[name], depth + 1) for name in group}
    # The fields of a struct array are bare arrays of references, where a cell has its class.
    if not fields or not all(
        "MATLAB_class" not in group[name].attrs and getattr(value, "dtype", None) == np.dtype("O")
        for name, value in fields.items()
    ):
        return fields
    shape = next(iter(fields.values())).shape
    places = range(math.prod(shape))
    return _cells([{name: each.flat[i] for name, each in fields.items()} for i in places], shape)


def _of_sparse(group: Any) -> Any:
    from scipy.sparse import csc_array

    parts: list[Any] = [group[name][()] if name in group else [] for name in ("data", "ir", "jc")]
    shape = int(group.attrs["MATLAB_sparse"]), len(parts[2]) - 1
    return csc_array(tuple(parts), shape).toarray()


def _text_of(rows: list[str]) -> Any:
    """A matrix of characters is a column of names, padded with spaces."""
    if len(rows) > 1:
        return _cells([row.rstrip() for row in rows], (len(rows), 1))
    return "".join(rows)


def _cells(values: list[Any], shape: tuple[int, ...]) -> Any:
    cells = np.empty(len(values), object)
    for place, value in enumerate(values):
        cells[place] = value
    return cells.reshape(shape)
