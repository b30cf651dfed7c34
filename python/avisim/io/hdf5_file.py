"""Opens any HDF5 file, and tells one of our results from other people's files."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Literal

import h5py

from avisim.support.interrupts import stops_deferred

RESULT = "result.h5"


@contextmanager
def open_file(path: Path, mode: Literal["r", "w"]) -> Iterator[h5py.File]:
    # Stopped as it opens or closes, h5py keeps the file for longer than it is open.
    opened = ExitStack()
    try:
        with stops_deferred():
            # Through a Python file, a full disk is an OSError; HDF5's own driver can crash on that.
            raw = opened.enter_context(path.open("rb" if mode == "r" else "w+b"))
            file = opened.enter_context(h5py.File(raw, mode))
        yield file
    finally:
        with stops_deferred():
            opened.close()


def is_result(path: Path) -> bool:
    return (path / RESULT).is_file() or (path.suffix == ".h5" and path.is_file())
