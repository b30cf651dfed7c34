"""Syllable labels: Audacity, Raven, CSV and evsonganaly's .not.mat."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np

from avisim.errors import InputError, warn
from avisim.io import PathLike, as_paths
from avisim.io.names import printable, sound_name
from avisim.io.tables import Table, column_key, find_table, with_units
from avisim.io.text import MS_PER_UNIT, NumberReader, is_comment, looks_numeric, read_lines
from avisim.sound import Syllable

Labels = dict[str, tuple[Syllable, ...]]
# Where it stands, its sound, and the syllable.
_Entry = tuple[str, str, Syllable]

_ONSETS = with_units(["onset", "onsets", "start", "start time", "begin", "begin time", "tmin"])
_OFFSETS = with_units(["offset", "offsets", "stop", "stop time", "end", "end time", "tmax"])
_LABELS = ["label", "labels", "syllable", "motif", "annotation", "species", "name", "type"]
_SOUNDS = ["file", "files", "filename", "begin file", "notated path", "sound", "song", "stimulus"]
_SILENCE = {"sil", "silence"}
_SUFFIXES = (".txt", ".csv", ".tsv", ".not.mat")
_ENDING = re.compile(
    r"(\.wav|\.flac|\.cbin)?(\.not|\.Table\.\d+\.selections|[._-](audacity|labels?))?\.\w+$", re.I
)
# No syllable or motif lasts as many seconds, or as few ms.
_TYPICAL_LENGTH_LIMIT = 5


def read_labels(paths: PathLike | Iterable[PathLike]) -> Labels:
    """The syllables in label files, or in folders of them, by the name of their sound.

    A table may name its sounds in a column. Otherwise a file is named after its sound, and then
    comes before a table that lists the same sound.
    """
    files = []
    for path in as_paths(paths):
        found = label_files_in(path) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: holds no label files; give Audacity, Raven, CSV or .not.mat")
        files += found
    return labels_from(files)


def labels_from(files: Iterable[Path], wanted: Collection[str] | None = None) -> Labels:
    """With `wanted`, a table is read only if no sound has a file of its own to make it needless."""
    by_file = []
    covered: set[str] = set()
    for file in sorted(files, key=lambda file: _own_sound(file) not in (wanted or ())):
        if wanted is not None and covered >= set(wanted):
            break
        by_file.append((_own_sound(file), _read_file(file)))
        covered |= set(by_file[-1][1])
    labels: Labels = {}
    for own, found in by_file:
        labels = found | labels
        if own in found:
            labels[own] = found[own]
    return labels


def label_files_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if is_label_file(file))


def is_label_file(path: Path) -> bool:
    name = path.name.lower()
    if name.startswith(".") or not name.endswith(_SUFFIXES) or not path.is_file():
        return False
    if name.endswith(".mat"):
        return True
    try:
        lines = read_lines(path)
    except InputError:
        return False
    headings = (map(column_key, re.split(r"[\t;,|]", line)) for line in lines[:20])
    return any(_is_header(list(keys)) for keys in headings) or _looks_like_audacity(lines)


def _own_sound(path: Path) -> str:
    return printable(_ENDING.sub("", path.name))


def _is_header(keys: Collection[str]) -> bool:
    return (
        any(key in _ONSETS for key in keys)
        and any(key in _OFFSETS for key in keys)
        and "trial" not in keys
    )


def _read_file(path: Path) -> Labels:
    if path.suffix.lower() == ".mat":
        entries = _read_not_mat(path)
    elif table := find_table(path, _is_header):
        entries = _read_table(table)
    else:
        entries = _read_audacity(path)
    found: dict[str, set[Syllable]] = {} if entries else {_own_sound(path): set()}
    n_points = 0
    for place, sound, syllable in entries:
        if not -np.inf < syllable.onset_ms <= syllable.offset_ms < np.inf:
            raise InputError(
                f"{path}, {place}: runs from {syllable.onset_ms:g} to {syllable.offset_ms:g} ms; "
                "give an onset and a later offset"
            )
        # A set, since Raven lists a selection once for each view.
        syllables = found.setdefault(sound or _own_sound(path), set())
        if syllable.onset_ms == syllable.offset_ms:
            n_points += 1
        elif syllable.label.lower() not in _SILENCE:
            syllables.add(syllable)
    if n_points:
        warn(f"{path}: {n_points} labels mark a moment and not a stretch, and are left out.")
    return {sound: tuple(sorted(syllables)) for sound, syllables in found.items()}


def _read_table(table: Table) -> list[_Entry]:
    onset, offset = table.first_of(_ONSETS), table.first_of(_OFFSETS)
    assert onset and offset
    onsets, offsets = table.numbers([onset, offset])
    if not table.rows:
        return []
    unit = table.unit_of(onset) or table.unit_of(offset)
    if unit is None:
        unit = "s" if np.median(offsets - onsets) < _TYPICAL_LENGTH_LIMIT else "ms"
        warn(
            f"{table.path}: gives no unit, and by the syllables' lengths it is read as {unit}. A "
            "heading such as onset_ms or onset_s would settle it."
        )
    scale = MS_PER_UNIT[unit]
    return [
        (f"line {line}", sound_name(sound), Syllable(scale * start, scale * stop, label))
        for line, sound, start, stop, label in zip(
            table.lines,
            table.texts_of_first(_SOUNDS),
            onsets.tolist(),
            offsets.tolist(),
            table.texts_of_first(_LABELS),
            strict=True,
        )
    ]


def _separator_of(line: str) -> str:
    """Audacity writes tabs, but a spreadsheet may have saved the file since."""
    return "," if re.match(r"[^\s;]*\.\d*,", line) else r"\s*;\s*|\s+"


def _audacity_rows(lines: list[str]) -> list[tuple[int, list[str]]]:
    """Leaves out titles, and the lines that give a label's frequencies."""
    plain = [line.replace('"', "").strip() for line in lines]
    rows = [
        (number, [cell.strip() for cell in re.split(_separator_of(line), line, maxsplit=2)])
        for number, line in enumerate(plain, 1)
        if line.strip(",;") and not line.startswith("\\") and not is_comment(line)
    ]

    def is_data(number: int, cells: list[str]) -> bool:
        # A title has no offset, so with one this is a label whose onset is damaged.
        return any(map(looks_numeric, [cells[0], *plain[number - 1].split("\t")[1:2]]))

    first = next((i for i, row in enumerate(rows) if is_data(*row)), len(rows))
    return rows[first:]


def _words(text: str) -> list[str]:
    return re.split(r"[\s;,]+", text.strip(";, "))


def _looks_like_audacity(lines: list[str]) -> bool:
    """Lines of spike times differ: they vary in length, and each starts the clock again."""
    rows = [cells for _, cells in _audacity_rows(lines)]
    if not rows or not all(len(cells) > 1 and all(map(looks_numeric, cells[:2])) for cells in rows):
        return False
    labels = [cells[2] for cells in rows if len(cells) > 2 and cells[2].strip(";, ")]
    numeric = [label for label in labels if all(map(looks_numeric, _words(label)))]
    if len(numeric) < len(labels) / 2:
        return not all(_words(label.lower())[-1] == "nan" for label in set(labels) - set(numeric))
    times = [float(cell.replace(",", ".")) for cells in rows for cell in cells[:2]]
    return (
        all(len(_words(label)) == 1 for label in labels)
        and times == sorted(times)
        and all(line.count("\t") == 2 for line in lines if line.strip())
    )


def _read_audacity(path: Path) -> list[_Entry]:
    lines = read_lines(path)
    rows = _audacity_rows(lines)
    if not rows and any(line.strip() for line in lines):
        raise InputError(
            f"{path}: has no labels; give lines of onset, offset and label in seconds, or a table "
            "with the headings onset_s, offset_s and label"
        )
    read = NumberReader(path, (cell for _, cells in rows for cell in cells[:2]))
    entries = []
    for line, cells in rows:
        onset, offset, label = [*cells, "", ""][:3]
        times_ms = 1000 * read(onset, line, "the onset"), 1000 * read(offset, line, "the offset")
        entries.append((f"line {line}", "", Syllable(*times_ms, label)))
    return entries


def _read_not_mat(path: Path) -> list[_Entry]:
    from scipy.io import loadmat

    try:
        with path.open("rb") as file:
            content = loadmat(file, variable_names=["onsets", "offsets", "labels"])
        onsets, offsets = (content[key].astype(float).ravel() for key in ["onsets", "offsets"])
        labels = "".join(map(str, content["labels"].ravel()))
        rows = list(zip(onsets.tolist(), offsets.tolist(), labels, strict=True))
    except Exception as error:  # SciPy raises many kinds for a damaged file.
        raise InputError(
            f"{path}: cannot be read ({error}); give a MAT file of version 7 or less with onsets, "
            "offsets and a label for each"
        ) from None
    # evsonganaly marks a syllable that nobody has named with a dash.
    return [
        (f"syllable {count}", "", Syllable(onset, offset, label.strip("- ")))
        for count, (onset, offset, label) in enumerate(rows, 1)
    ]
