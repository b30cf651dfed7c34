"""The cell and the stimulus in a file's name, where a folder has a file for each stimulus."""

import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from avisim.errors import listed, warn
from avisim.io.names import printable, sound_name
from avisim.io.recordings.headings import CELL_WORDS

# A cell, which is empty if the folder holds one, and a stimulus.
Named = tuple[str, str]
_SEPARATORS = "_-. "
_CELL = re.compile(rf"(?<![a-z])(?:{'|'.join(CELL_WORDS)})[_ -]?\d+(?:_\d+(?=_.))*", re.IGNORECASE)


def natural_order(path: Path) -> list[str]:
    """Puts spike2 before spike10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)]


def stimulus_of(file: Path) -> str:
    return sound_name(printable(file.stem))


def cells_and_stimuli(
    folder: Path, files: Sequence[Path], sounds: Collection[str], drop_shared: bool = False
) -> list[Named]:
    """With `drop_shared`, what the names of one cell's files share is no part of a stimulus's."""
    names = list(map(stimulus_of, files))
    by_sounds = _split_at_sounds(names, sounds)
    split = by_sounds or _split_at_cell_words(names)
    if len(cells := dict.fromkeys(cell for cell, _ in split)) > 1 and all(cells):
        warn(f"{folder}: by their names, the files are read as the cells {listed(cells, 10)}.")
        return split
    if drop_shared and by_sounds and len(cells) == 1:
        return [("", stimulus) for _, stimulus in by_sounds]
    if not by_sounds:
        _note_recurring_ends(folder, names)
    common = os.path.commonprefix(names)  # noqa: RUF071 (these are names, not paths)
    shared = common.rfind("_") + 1 if drop_shared and len(files) > 1 else 0
    return [("", name[shared:] or name) for name in names]


def ends_in_sound(file: Path, sounds: Collection[str]) -> bool:
    return _before_sound(stimulus_of(file), sounds) is not None


def _before_sound(name: str, sounds: Collection[str]) -> str | None:
    """What stands before the longest sound's name that ends this one."""
    starts = [0, *(place + 1 for place, letter in enumerate(name) if letter in _SEPARATORS)]
    return next((name[:start] for start in starts if name[start:] in sounds), None)


def _split_at_sounds(names: list[str], sounds: Collection[str]) -> list[Named]:
    """A stimulus without a sound, such as silence, follows a cell's name that the others show."""
    found = [_before_sound(name, sounds) for name in names]
    known = sorted({each for each in found if each is not None}, key=len, reverse=True)
    split = []
    for name, own in zip(names, found, strict=True):
        prefix = own if own is not None else next(filter(name.startswith, known), None)
        if prefix is None:
            return []
        split.append((prefix.rstrip(_SEPARATORS), name[len(prefix) :] or name))
    return split


def _split_at_cell_words(names: list[str]) -> list[Named]:
    split = []
    for name in names:
        if not (found := _CELL.search(name)):
            return []
        before, after = name[: found.start()], name[found.end() :].strip(_SEPARATORS)
        if after:
            split.append((name[: found.end()], after))
        else:
            split.append((found[0], before.strip(_SEPARATORS) or name))
    return split


def _note_recurring_ends(folder: Path, names: list[str]) -> None:
    ends = [name.rpartition("_")[2] for name in names]
    if len(set(names)) / 2 >= len(set(ends)) > 1:
        warn(
            f"{folder}: {listed(names, 4)} are read as stimuli of one cell. If they are several "
            "cells, give --sounds, or a folder for each cell."
        )
