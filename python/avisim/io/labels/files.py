"""Which files hold labels, and which of them serves each sound."""

import re
from collections.abc import Callable, Sequence
from copy import deepcopy
from itertools import islice
from pathlib import Path

from avisim.data.sound import Sound, Syllable
from avisim.errors import InputError, gathered_notes, warn
from avisim.io.column_meanings import Meanings
from avisim.io.labels.lines import TIMIT_SUFFIXES, looks_like_labels, read_label_lines
from avisim.io.labels.marks import Marks
from avisim.io.labels.not_mat import read_not_mat
from avisim.io.labels.table import find_label_table, is_header, lists_playbacks, read_label_table
from avisim.io.labels.textgrid import read_textgrid
from avisim.io.names import LABEL_SUFFIXES, printable, sound_name
from avisim.io.text import lines_of, read_text

_ENDING = re.compile(
    r"(\.not|\.Table\.\d+\.selections|[._-](audacity|labels?|annotations?))?\.\w+$", re.I
)
_SAME_MS = 0.5
# Every table near the sounds is tried, and some have millions of rows.
_LINES_TO_JUDGE = 1000
LABELS, PLAYBACKS = "labels", "playbacks"


def is_label_file(path: Path, meanings: Meanings | None = None) -> bool:
    return kind_of(path, meanings) == LABELS


def kind_of(path: Path, meanings: Meanings | None = None) -> str | None:
    """Whether a file that was merely found holds LABELS, a table of PLAYBACKS, or neither."""
    name = path.name.lower()
    if name.startswith(".") or not name.endswith(LABEL_SUFFIXES) or not path.is_file():
        return None
    if name.endswith((".mat", ".textgrid", *TIMIT_SUFFIXES)):
        return LABELS
    # A look at a file must not count as a use of what the user said.
    meanings = deepcopy(meanings) or Meanings()
    with gathered_notes(printed=False):
        try:
            lines = list(islice(lines_of(read_text(path)), _LINES_TO_JUDGE))
        except InputError:
            return None
        firsts = list(filter(meanings.may_head, lines[:20]))
        headings = (re.split(r"[\t;,|]", line) for line in firsts)
        spaced = (line.split() for line in firsts)
        if not any(is_header(list(map(meanings.key_of, each))) for each in [*headings, *spaced]):
            return LABELS if looks_like_labels(lines) else None
        try:
            table = find_label_table(path, meanings)
            return PLAYBACKS if table and lists_playbacks(table) else LABELS
        except InputError:
            return LABELS


def label_files_of(path: Path, meanings: Meanings) -> list[Path]:
    """A file that the user gave, or those in a folder."""
    if not path.is_dir():
        if not path.is_file():
            raise InputError(f"{path}: no such file or folder; check the path")
        return [path]
    files = sorted(file for file in path.iterdir() if is_label_file(file, meanings))
    if not files:
        raise InputError(
            f"{path}: holds no label files; give Audacity, Raven, Praat, TIMIT, CSV or .not.mat"
        )
    return files


def own_sound(path: Path) -> str:
    """The sound that a label file is named after."""
    return sound_name(printable(_ENDING.sub("", path.name)))


def may_name_sounds(path: Path) -> bool:
    """Whether it may be a table, which can hold the labels of any sound."""
    return path.suffix.lower() not in (".mat", ".textgrid", *TIMIT_SUFFIXES)


def read_marks(path: Path, meanings: Meanings) -> dict[str, Marks]:
    """By the name of their sound."""
    if path.suffix.lower() == ".mat":
        return {own_sound(path): read_not_mat(path)}
    if path.suffix.lower() == ".textgrid":
        return {own_sound(path): read_textgrid(path, meanings)}
    if table := find_label_table(path, meanings):
        return read_label_table(table, path, own_sound(path))
    return {own_sound(path): read_label_lines(path)}


def choose_syllables(
    name: str,
    offers: Sequence[Marks],
    find_sound: Callable[[], Sound | None],
    rate_hz: float | None = None,
) -> tuple[Syllable, ...]:
    """From the first file that is named after the sound, or else the first table."""
    first, *others = sorted(offers, key=lambda marks: own_sound(marks.path) != name)
    syllables = first.syllables(find_sound, rate_hz)
    for other in others:
        try:
            with gathered_notes(printed=False):
                same = _are_same(syllables, other.syllables(find_sound, rate_hz))
        except InputError:
            same = False
        if not same:
            warn(
                f"{other.path}: its labels of {name} are not used, since they differ from those in "
                f"{first.path}. To use them, give only this file as the labels."
            )
    return syllables


def _are_same(ours: Sequence[Syllable], theirs: Sequence[Syllable]) -> bool:
    return len(ours) == len(theirs) and all(
        a.label == b.label
        and max(abs(a.onset_ms - b.onset_ms), abs(a.offset_ms - b.offset_ms)) < _SAME_MS
        for a, b in zip(ours, theirs, strict=True)
    )
