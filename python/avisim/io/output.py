"""Writes results whole or not at all, and never over anything unasked."""

import filecmp
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from avisim.errors import InputError
from avisim.io.staging import ARRIVING, DISPLACED, STAGING, recover, staging_for
from avisim.support.interrupts import stops_deferred

SUMMARY, REPORT = "summary.json", "report.html"
# What a file browser leaves in a folder that it has shown.
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yields a scratch path, which becomes `path` if the block ends well."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give a file name")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: exists already; choose another name, or add --overwrite")
    target = path.absolute()
    with staging_for(target, target.parent, path) as staging:
        yield staging / path.name
        _flush(staging)
        (staging / path.name).replace(path)


@contextmanager
def new_folder(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yields a scratch folder, whose files become those of `path` if the block ends well."""
    require_free(path, overwrite)
    target = path.resolve()
    in_place = _is_filled_in_place(target)
    with staging_for(target, target if in_place else target.parent, path) as staging:
        fresh = staging / "new"
        fresh.mkdir()
        yield fresh
        _flush(fresh)
        # Again, because another run may have finished in the meantime.
        old_files = _replaceable_files(path, overwrite)
        if in_place:
            # The summary goes last, since it shows that the other files are ours.
            for file in sorted(old_files, key=lambda file: file.name == SUMMARY):
                (shutil.rmtree if file.is_dir() else Path.unlink)(file)
            fresh.rename(staging / ARRIVING)
            return
        if target.exists():
            target.rename(staging / DISPLACED)
        fresh.rename(target)


@contextmanager
def added_files(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yields a scratch folder, whose files join those of `path` if the block ends well."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path}: is a file; give a folder")
    target = path.resolve()
    recover(target)
    with staging_for(target, target if target.exists() else target.parent, path) as staging:
        fresh = staging / "new"
        fresh.mkdir()
        yield fresh
        _flush(fresh)
        for file in sorted(fresh.iterdir()):
            old = path / file.name
            if old.exists() and not (
                old.is_file() and (overwrite or filecmp.cmp(old, file, False))
            ):
                raise InputError(
                    f"{old}: exists already, and differs; choose another folder, or add --overwrite"
                )
        with stops_deferred():
            target.mkdir(exist_ok=True)
            for file in list(fresh.iterdir()):
                file.replace(target / file.name)


def require_free(path: Path, overwrite: bool) -> None:
    """Raises now what `new_folder` would raise after the work."""
    recover(path.resolve())
    _replaceable_files(path, overwrite)


def require_writable(path: Path) -> None:
    """Raises now if `new_folder` could not write there."""
    target = path.resolve()
    with staging_for(target, target if _is_filled_in_place(target) else target.parent, path):
        pass


def write_summary(folder: Path, summary: Mapping[str, object]) -> None:
    """Call it last: it lists the folder's files, which are all that --overwrite may replace."""
    files = sorted({SUMMARY, *(file.name for file in folder.iterdir())})
    (folder / SUMMARY).write_text(_as_json({**summary, "files": files}), encoding="utf-8")


def add_to_result(folder: Path, name: str, text: str) -> None:
    """The summary lists the file first, so that a stopped run leaves none that is foreign."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        summary["files"] = sorted({*summary["files"], name})
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder}: has no readable {SUMMARY}; give a whole result folder"
        ) from None
    for file, content in [(SUMMARY, _as_json(summary)), (name, text)]:
        with new_file(folder / file, overwrite=True) as scratch:
            scratch.write_text(content, encoding="utf-8")


def _as_json(summary: Mapping[str, object]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False, ensure_ascii=False) + "\n"


def _is_filled_in_place(target: Path) -> bool:
    """These folders cannot be renamed, or not without surprise, so they are filled file by file."""
    return target.is_dir() and (
        target.is_mount() or target == Path.cwd() or not os.access(target.parent, os.W_OK)
    )


def _replaceable_files(path: Path, overwrite: bool) -> list[Path]:
    if not path.exists():
        return []
    if not path.is_dir():
        raise InputError(f"{path}: is a file; give a new or empty folder")
    files = [
        file
        for file in path.iterdir()
        if not file.name.startswith(STAGING) and file.name not in _LITTER
    ]
    try:
        ours = set(json.loads((path / SUMMARY).read_text(encoding="utf-8"))["files"])
    except (OSError, ValueError, KeyError, TypeError):
        ours = set()
    if foreign := sorted(file.name for file in files if file.name not in ours):
        raise InputError(
            f"{path}: holds {foreign[0]!r}, which is no part of an avisim result; give a new or "
            "empty folder"
        )
    for inner in filter(Path.is_dir, files):
        _replaceable_files(inner, overwrite=True)  # A sweep's run.
    if files and not overwrite:
        raise InputError(f"{path}: holds a result; choose another folder, or add --overwrite")
    return files


def _flush(folder: Path) -> None:
    for path in filter(Path.is_file, folder.rglob("*")):
        with path.open("rb") as file:
            os.fsync(file.fileno())
