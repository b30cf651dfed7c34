"""The .not.mat files of evsonganaly."""

from pathlib import Path
from typing import Any

import numpy as np

from avisim.errors import InputError
from avisim.io.labels.marks import Mark, Marks
from avisim.io.matlab import read_mat
from avisim.io.unknown_columns import note_unused

_VARIABLES = ("onsets", "offsets", "labels")


def read_not_mat(path: Path) -> Marks:
    content = read_mat(path)
    if missing := [name for name in _VARIABLES if name not in content]:
        raise InputError(f"{path}: has no variable {missing[0]}; save onsets, offsets and labels")
    try:
        onsets, offsets = (np.asarray(content[name], float).ravel() for name in _VARIABLES[:2])
        labels = _labels_of(content["labels"])
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{path}: cannot be read as labels; save onsets and offsets as numbers, and labels as "
            "characters or a cell array of them"
        ) from None
    if not len(onsets) == len(offsets) == len(labels):
        raise InputError(
            f"{path}: has {len(onsets)} onsets, {len(offsets)} offsets and {len(labels)} labels; "
            "give one of each for every syllable"
        )
    # evsonganaly marks a syllable that nobody has named with a dash.
    marks = [
        Mark(f"syllable {count}", onset, offset, label.strip("- "))
        for count, (onset, offset, label) in enumerate(
            zip(onsets.tolist(), offsets.tolist(), labels, strict=True), 1
        )
    ]
    if marks and all(0 < mark.offset - mark.onset < 1 for mark in marks):
        raise InputError(
            f"{path}: no syllable lasts 1 ms, so its times look like seconds; save them in ms"
        )
    if others := [name for name in content if name not in _VARIABLES]:
        note_unused(path, "variable", others)
    return Marks(path, marks, "ms")


def _labels_of(value: Any) -> list[str]:
    """A row of characters, a cell array of texts, or the characters' codes."""
    if isinstance(value, str):
        return list(value)
    return [each if isinstance(each, str) else _character(each) for each in np.ravel(value)]


def _character(code: Any) -> str:
    if np.size(code) == 0:
        return ""
    number = int(np.asarray(code, float).item())
    return chr(number) if ord(" ") <= number <= ord("~") else str(number)
