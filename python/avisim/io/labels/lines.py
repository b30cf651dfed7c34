"""Labels as lines of onset, offset and label, without headings: Audacity's and TIMIT's."""

import re
from pathlib import Path

from avisim.errors import InputError, warn
from avisim.io.labels.marks import Mark, Marks
from avisim.io.tables import SAMPLES
from avisim.io.text import NumberReader, as_number_or_nan, is_comment, looks_numeric, read_lines

TIMIT_SUFFIXES = (".phn", ".wrd")


def read_label_lines(path: Path) -> Marks:
    lines = read_lines(path)
    rows = _rows(lines)
    if not rows and any(line.strip() for line in lines):
        raise InputError(
            f"{path}: has no labels; give lines of onset, offset and label in seconds, or a table "
            "with the headings onset_s, offset_s and label, or say what yours mean with --column "
            "NAME=onset_s NAME=offset_s NAME=label (in Python, columns=)"
        )
    read = NumberReader(path, (cell for _, cells in rows for cell in cells[:2]))
    marks = []
    for line, cells in rows:
        onset, offset, label = [*cells, "", ""][:3]
        times = read(onset, line, "the onset"), read(offset, line, "the offset")
        marks.append(Mark(f"line {line}", *times, label))
    _note_rest(path, lines, rows)
    # Audacity writes decimals even for whole seconds, so numbers that have them count no samples.
    if not all(cell.isdecimal() for _, cells in rows for cell in cells[:2]):
        return Marks(path, marks, "s")
    if path.suffix.lower() in TIMIT_SUFFIXES:
        return Marks(path, marks, SAMPLES)
    return Marks(path, marks, "s", stated=False)


def _note_rest(path: Path, lines: list[str], rows: list[tuple[int, list[str]]]) -> None:
    above = [line for line in lines[: rows[0][0] - 1] if line.strip(",; \t")] if rows else []
    if above and not is_comment(above[-1]):
        warn(
            f"{path}: the line {above[-1][:60]!r} is taken for a title, and the lines below for "
            "onset, offset and label. If it has headings, explain them with --column NAME=MEANING."
        )
    if any(line.startswith("\\") for line in lines):
        warn(f"{path}: the labels' frequency ranges are not used.")
    if any("\t" in cell for _, cells in rows for cell in cells[2:]):
        warn(f"{path}: has over three columns, and all from the third on are read as the label.")


def _separator_of(line: str) -> str:
    """Audacity writes tabs, but a spreadsheet may have saved the file since."""
    return "," if re.match(r"[^\s;]*\.\d*,", line) else r"\s*;\s*|\s+"


def _rows(lines: list[str]) -> list[tuple[int, list[str]]]:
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


def looks_like_labels(lines: list[str]) -> bool:
    """Lines of spike times differ: they vary in length, and each starts the clock again."""
    rows = [cells for _, cells in _rows(lines)]
    if not rows or not all(len(cells) > 1 and all(map(looks_numeric, cells[:2])) for cells in rows):
        return False
    labels = [cells[2] for cells in rows if len(cells) > 2 and cells[2].strip(";, ")]
    numeric = [label for label in labels if all(map(looks_numeric, _words(label)))]
    if len(numeric) < len(labels) / 2:
        return not all(_words(label.lower())[-1] == "nan" for label in set(labels) - set(numeric))
    times = [as_number_or_nan(cell) for cells in rows for cell in cells[:2]]
    return (
        all(len(_words(label)) == 1 for label in labels)
        and times == sorted(times)
        and all(line.count("\t") == 2 for line in lines if line.strip())
    )
