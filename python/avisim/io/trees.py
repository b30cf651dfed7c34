"""Nested dicts and lists of numbers, text and arrays, in HDF5 and without pickle."""

import json
from typing import Any

import h5py
import numpy as np

_ARRAY = "$array"


def write_tree(parent: h5py.Group, name: str, tree: Any) -> None:
    """The tree is JSON, in which {"$array": [start, shape]} points into one flat dataset."""
    arrays: list[Any] = [np.empty(0)]
    size = 0

    def plain(value: object) -> object:
        nonlocal size
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"a {type(value).__name__} cannot be stored")
        arrays.append(value.ravel())
        size += value.size
        return {_ARRAY: [size - value.size, value.shape]}

    group = parent.create_group(name)
    group["tree"] = json.dumps(tree, default=plain, allow_nan=False)
    group["arrays"] = np.concatenate(arrays, dtype=np.float64)


def read_tree(parent: h5py.Group, name: str) -> Any:
    """Tuples come back as lists, and every array as float64."""
    flat = parent[name]["arrays"][()]

    def restored(fields: dict[str, Any]) -> Any:
        if list(fields) != [_ARRAY]:
            return fields
        start, shape = fields[_ARRAY]
        return flat[start : start + int(np.prod(shape))].reshape(shape)

    return json.loads(parent[name]["tree"][()], object_hook=restored)
