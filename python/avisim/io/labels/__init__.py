"""Syllable labels, with a module for each kind of file."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from avisim.data.sound import Sound, Syllable
from avisim.errors import joined_notes, warn
from avisim.io import PathLike, as_paths
from avisim.io.audio import note_left_out, read_sound, sound_files_in
from avisim.io.column_meanings import Columns, Keep, Meanings
from avisim.io.labels.files import choose_syllables, label_files_of, read_marks
from avisim.io.labels.files import is_label_file as is_label_file
from avisim.io.labels.marks import Marks
from avisim.io.labels.table import LABEL_MEANINGS as LABEL_MEANINGS
from avisim.io.names import printable
from avisim.support.checks import as_positive

Labels = dict[str, tuple[Syllable, ...]]


def read_labels(
    paths: PathLike | Iterable[PathLike],
    *,
    columns: Columns | None = None,
    keep: Keep | None = None,
    sample_rate_hz: float | None = None,
) -> Labels:
    """The syllables in label files, or in folders of them, by the name of their sound.

    A table may name its sounds in a column. Otherwise a file is named after its sound, and then
    comes before a table that lists the same sound. docs/formats.md lists the formats.

    Parameters
    ----------
    paths : path or iterable of paths
        Label files, or folders of them.
    columns : mapping, optional
        What a table's headings mean, as in ``{"t0": "onset_ms", "call": "label"}``.
    keep : mapping, optional
        Reads only the rows with these values. ``{"tier": "notes"}`` chooses a TextGrid's tier.
    sample_rate_hz : float, optional
        For labels that count samples. By default it is the rate of the sound beside them.

    Returns
    -------
    dict of str to tuple of Syllable
        Each sound's syllables in order of onset, in ms.
    """
    meanings = Meanings(columns, keep)
    meanings.require_known(LABEL_MEANINGS, "onset, offset, duration, label, sound")
    if sample_rate_hz is not None:
        sample_rate_hz = as_positive("sample_rate_hz", sample_rate_hz)
    given = as_paths(paths)
    files = [file for path in given for file in label_files_of(path, meanings)]
    offers: dict[str, list[Marks]] = {}
    with joined_notes(1):
        for file in files:
            for name, marks in read_marks(file, meanings).items():
                offers.setdefault(name, []).append(marks)
        labels = {
            name: choose_syllables(name, each, partial(_sound_beside, name, each), sample_rate_hz)
            for name, each in offers.items()
        }
    every = [marks for each in offers.values() for marks in each]
    if sample_rate_hz and not any(marks.may_count_samples() for marks in every):
        warn("sample_rate_hz is not used, since none of the labels count samples.")
    meanings.require_used(", ".join(map(str, given)))
    for folder in filter(Path.is_dir, given):
        note_left_out(folder, [*files, *sound_files_in(folder)], "labels")
    return labels


def _sound_beside(name: str, offers: list[Marks]) -> Sound | None:
    files = (file for marks in offers for file in sound_files_in(marks.path.parent))
    return next((read_sound(file) for file in files if printable(file.stem) == name), None)
