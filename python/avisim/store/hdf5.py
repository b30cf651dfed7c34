"""result.h5: what every command's file shares. docs/stored-formats.md gives the layout."""

import json
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from avisim import _core
from avisim.errors import AvisimError, InputError
from avisim.io import PathLike
from avisim.io.hdf5_file import RESULT, open_file
from avisim.io.provenance import note_input

FORMAT_VERSION = 1
CHECKSUM = "crc32"


@contextmanager
def create_result(path: Path, kind: str, settings: Mapping[str, object]) -> Iterator[h5py.File]:
    with open_file(path, "w") as file:
        file.attrs.update(
            format="avisim-result",
            format_version=FORMAT_VERSION,
            avisim_version=_core.version(),
            kind=kind,
            seed=settings["seed"],
        )
        write_json(file, "settings", settings)
        yield file


@contextmanager
def open_result(path: Path, kind: str | None = None) -> Iterator[h5py.File]:
    """`path` is a result folder or its result.h5. `kind` is the command that must have made it."""
    if path.is_dir():
        path = path / RESULT
    if not path.is_file():
        raise InputError(f"{path}: no such file; give a folder that avisim has written")
    note_input(path)
    with refusing_damage(path), open_file(path, "r") as file:
        if file.attrs.get("format") != "avisim-result":
            raise InputError(f"{path}: is not an avisim result; give one")
        if file.attrs["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path}: has format version {file.attrs['format_version']}, and this avisim "
                f"reads up to {FORMAT_VERSION}; upgrade avisim"
            )
        if kind not in (None, file.attrs["kind"]):
            raise InputError(
                f"{path}: comes from `avisim {file.attrs['kind']}`; give a result of "
                f"`avisim {kind}`"
            )
        yield file


@contextmanager
def refusing_damage(path: PathLike) -> Iterator[None]:
    """For a block that only reads a stored result, or makes objects of what it held."""
    try:
        yield
    except AvisimError:
        raise
    except (OSError, LookupError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{path}: is damaged ({error!s:.200}); copy it or run it again") from None


def write_json(
    group: h5py.Group, name: str, value: object, plain: Callable[[object], object] | None = None
) -> None:
    group[name] = text = json.dumps(value, default=plain, allow_nan=False)
    group[name].attrs[CHECKSUM] = zlib.crc32(text.encode())


def read_json(group: h5py.Group, name: str, restored: Callable[[Any], Any] | None = None) -> Any:
    return json.loads(read_checked(group[name]), object_hook=restored)


def read_checked(dataset: h5py.Dataset) -> Any:
    """A changed digit would still be a number. Older results have no checksums."""
    content = dataset[()]
    if CHECKSUM in dataset.attrs and dataset.attrs[CHECKSUM] != zlib.crc32(content):
        raise ValueError(f"{dataset.name} has changed since it was written")
    return content


def append_group(parent: h5py.Group, collection: str, **attributes: object) -> h5py.Group:
    """Members are numbered, so that a user's name never becomes part of a path."""
    members = parent.require_group(collection)
    group = members.create_group(str(len(members)))
    group.attrs.update(attributes)
    return group


def groups_of(parent: h5py.Group, collection: str) -> list[h5py.Group]:
    members = parent.get(collection, {})
    return [members[str(i)] for i in range(len(members))]
