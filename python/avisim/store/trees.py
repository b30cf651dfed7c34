"""Nested dicts and lists of numbers, text and arrays, in HDF5 and without pickle."""

import math
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from avisim.store.hdf5 import CHECKSUM, read_checked, read_json, write_json

_ARRAY = "$array"
_VALUES_AT_ONCE = 2**20
# An array of this size that stands in several places of a tree is stored and read once.
_LARGE = 2**12


def write_tree(parent: h5py.Group, name: str, tree: Any) -> None:
    """The tree is JSON, in which {"$array": [start, shape]} points into one flat dataset."""
    arrays: list[Any] = [np.empty(0)]
    size = 0
    starts: dict[int, tuple[int, object]] = {}

    def plain(value: object) -> object:
        nonlocal size
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"a {type(value).__name__} cannot be stored")
        if value.size < _LARGE or id(value) not in starts:
            starts[id(value)] = size, value
            arrays.append(value.ravel())
            size += value.size
        return {_ARRAY: [starts[id(value)][0], value.shape]}

    group = parent.create_group(name)
    write_json(group, "tree", tree, plain)
    flat = group.create_dataset("arrays", (size,), np.float64)
    # In pieces, since the arrays of many cells may be too large to copy.
    start, first, stop, checksum = 0, 0, 0, 0
    for last, array in enumerate(arrays, 1):
        stop += array.size
        if stop - start > _VALUES_AT_ONCE or last == len(arrays):
            flat[start:stop] = piece = np.concatenate(arrays[first:last], dtype=np.float64)
            start, first, checksum = stop, last, zlib.crc32(piece.data, checksum)
    flat.attrs[CHECKSUM] = checksum


def read_tree(parent: h5py.Group, name: str, mapped_from: Path | None = None) -> Any:
    """Tuples come back as lists, and every array as float64.

    Given the file's path, large arrays stay on disk until they are used.
    """
    stored = parent[name]["arrays"]
    mapped = None
    if mapped_from and stored.size > _VALUES_AT_ONCE:
        with suppress(OSError):  # Some file systems cannot map.
            mapped = np.memmap(mapped_from, np.float64, "c", stored.id.get_offset(), stored.shape)
    flat = read_checked(stored) if mapped is None else np.asarray(mapped)
    large: dict[int, object] = {}

    def restored(fields: dict[str, Any]) -> Any:
        if list(fields) != [_ARRAY]:
            return fields
        start, shape = fields[_ARRAY]
        if math.prod(shape) < _LARGE or start not in large:
            array = flat[start : start + math.prod(shape)].reshape(shape)
            # A view would keep all the others in memory.
            array = array.copy() if mapped is None else array
            if array.size < _LARGE:
                return array
            large[start] = array
        return large[start]

    return read_json(parent[name], "tree", restored)
