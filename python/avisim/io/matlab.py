"""MATLAB files of every version, as plain Python values.

A number or a matrix is an array with MATLAB's shape, and text is a str. A cell array is an array
of objects, a single struct is a dict, and a struct array is an array of dicts. Each variable is
read by itself, and one that cannot be is `Opaque`, so that it costs no other.
"""

import io
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from avisim.errors import InputError, about
from avisim.io.provenance import note_input
from avisim.support import limits

_HEADER_BYTES = 128
# A sparse matrix is made dense only if it fills one place in so many, as padded times may.
_MOST_EMPTY = 16


@dataclass(frozen=True)
class Opaque:
    """What is not read, such as a table or a string array. `kind` and `cure` are for messages."""

    kind: str
    cure: str = "save it as numbers, cells or a struct (see cellstr and table2struct)"
    shape: tuple[int, ...] = ()


def read_mat(path: Path) -> dict[str, Any]:
    """The variables, by name."""
    import h5py

    note_input(path)
    with about(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            if h5py.is_hdf5(path):
                with h5py.File(path, "r") as file:
                    names = [name for name in file if name[0] != "#"]
                    return {name: _tried(partial(_of_member, file, name, 0)) for name in names}
            with path.open("rb") as stream:
                return dict(_read_before_7_3(stream, path.stat().st_size))
        except InputError:
            raise
        except Exception as error:  # SciPy and h5py raise many kinds for a damaged file.
            raise InputError(
                f"cannot be read as a MAT file ({error}); copy it again, or save it anew"
            ) from None


def _tried(read: Callable[[], Any]) -> Any:
    try:
        return read()
    except InputError:
        raise
    except Exception as error:  # SciPy and h5py raise many kinds for what they do not know.
        return Opaque(f"not readable ({error})", "copy the file again, or save it anew")


def _object(kind: str) -> Opaque:
    return Opaque(f"a MATLAB {kind or 'object'}, which only MATLAB can open")


def _read_before_7_3(file: BinaryIO, size: int) -> Iterator[tuple[str, Any]]:
    """SciPy calls every object "None", so of a whole file it would keep only the last."""
    from scipy.io.matlab import matfile_version

    if matfile_version(file)[0] != 1:
        yield from _loaded(file).items()
        return
    file.seek(0)
    header, count = file.read(_HEADER_BYTES), 0
    while tag := file.read(8):
        count += 1
        n_bytes = int.from_bytes(tag[4:], "little" if header.endswith(b"IM") else "big")
        if len(tag) < 8 or not 0 < n_bytes <= size - file.tell():
            raise ValueError(f"it breaks off in its variable {count}")
        alone = io.BytesIO(header + tag + file.read(n_bytes))
        found = _tried(partial(_loaded, alone))
        yield from [(_name_in(alone), found)] if isinstance(found, Opaque) else found.items()


def _name_in(file: BinaryIO) -> str:
    """If not even that can be read, the file is damaged."""
    from scipy.io import whosmat

    return str(whosmat(file)[0][0])


def _loaded(file: BinaryIO) -> dict[str, Any]:
    from scipy.io import loadmat

    found = {}
    for name, value in loadmat(file).items():
        if type(value).__name__ == "MatlabOpaque" and name == "None":
            # SciPy keeps such a variable's name in its first field.
            name = value[0][0].decode()
        if not name.startswith("__"):
            found[name] = _of_scipy(value, 0)
    return found


def _of_scipy(value: Any, depth: int) -> Any:
    limits.DATA_NESTING.require(depth)
    if hasattr(value, "toarray"):
        return _too_sparse(value.shape, value.nnz) or _dense(value)
    if value is None:  # A struct without fields.
        return {}
    if type(value) is not np.ndarray:
        has_class = type(value).__name__ == "MatlabOpaque" and len(value.dtype) == 4
        return _object(value[0][2].decode() if has_class else "")
    if value.dtype.kind == "U":
        return _text_of(value.ravel().tolist())
    if value.dtype.names:
        names = value.dtype.names
        structs = [
            {name: _of_scipy(each[name], depth + 1) for name in names} for each in value.flat
        ]
        return structs[0] if len(structs) == 1 else cells_of(structs, value.shape)
    if value.dtype.kind == "O":
        return cells_of([_of_scipy(each, depth + 1) for each in value.flat], value.shape)
    return value


def _of_member(group: Any, name: str, depth: int) -> Any:
    return _of_hdf5(group[name], depth)


def _of_hdf5(node: Any, depth: int) -> Any:
    """Version 7.3 stores each array transposed, and each cell behind a reference."""
    limits.DATA_NESTING.require(depth)
    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if node.attrs.get("MATLAB_object_decode") or kind == "function_handle":
        return _object(kind)
    if "MATLAB_sparse" in node.attrs:
        return _of_sparse(node)
    if not hasattr(node, "shape"):
        return _of_struct(node, depth)
    if node.attrs.get("MATLAB_empty"):
        return "" if kind == "char" else np.empty((0, 0), object if kind == "cell" else float)
    if node.size > limits.MAT_VALUES.most:
        # Most likely the raw recording, which is left on the disk.
        kind = f"larger than the limit of {limits.MAT_VALUES.most:,} values"
        return Opaque(kind, limits.MAT_VALUES.cure, node.shape[::-1])
    values = np.atleast_2d(node[()]).T
    if values.dtype.kind == "O":
        return cells_of(
            [_of_hdf5(node.file[each], depth + 1) for each in values.flat], values.shape
        )
    if kind == "char":
        return _text_of(
            [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in values]
        )
    return values


def _of_struct(group: Any, depth: int) -> Any:
    fields = {name: _tried(partial(_of_member, group, name, depth + 1)) for name in group}
    # The fields of a struct array are bare arrays of references, where a cell has its class.
    if not fields or not all(
        "MATLAB_class" not in group[name].attrs and getattr(value, "dtype", None) == np.dtype("O")
        for name, value in fields.items()
    ):
        return fields
    shape = next(iter(fields.values())).shape
    places = range(math.prod(shape))
    return cells_of([{name: each.flat[i] for name, each in fields.items()} for i in places], shape)


def _of_sparse(group: Any) -> Any:
    from scipy.sparse import csc_array

    shape = int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1
    if left := _too_sparse(shape, len(group.get("data", ()))):
        return left
    parts: list[Any] = [group[name][()] if name in group else [] for name in ("data", "ir", "jc")]
    return _dense(csc_array(tuple(parts), shape))


def _dense(matrix: Any) -> Any:
    # SciPy trusts the indices, and a damaged one would write outside the array.
    matrix = matrix.tocsc()
    matrix.check_format()
    return matrix.toarray()


def _too_sparse(shape: tuple[int, int], n_given: int) -> Opaque | None:
    if math.prod(shape) <= _MOST_EMPTY * (n_given + 1):
        return None
    return Opaque(
        f"a sparse matrix of {shape[0]:,} by {shape[1]:,}, such as holds counts of spikes in bins",
        "give each spike's time and trial in two vectors (see find)",
        shape,
    )


def _text_of(rows: list[str]) -> Any:
    """A matrix of characters is a column of names, padded with spaces."""
    if len(rows) > 1:
        return cells_of([row.rstrip() for row in rows], (len(rows), 1))
    return "".join(rows)


def cells_of(values: list[Any], shape: tuple[int, ...] = (-1,)) -> Any:
    cells = np.empty(len(values), object)
    for place, value in enumerate(values):
        cells[place] = value
    return cells.reshape(shape)
