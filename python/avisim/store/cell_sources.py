"""Responses from any source: a simulation's result, or recordings with their sounds and labels."""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from avisim.data.responses import Responses
from avisim.errors import InputError, about, listed, warn, with_joined_notes
from avisim.io import PathLike, as_paths
from avisim.io.column_meanings import Columns, Keep, Meanings
from avisim.io.hdf5_file import is_result
from avisim.io.kinds import of_kinds
from avisim.io.labels import LABEL_MEANINGS
from avisim.io.names import printable
from avisim.io.recordings import headings
from avisim.io.recordings.assembly import CellWithNotes, assemble, note_alike
from avisim.io.recordings.layout import find_recordings, note_unused_files
from avisim.io.recordings.records import Reading, Recording
from avisim.io.stimuli import StimulusFinder, with_labels
from avisim.io.tables import SAMPLES
from avisim.io.text import MS_PER_UNIT
from avisim.store.simulation import read_simulation
from avisim.support.checks import as_duration_ms, as_positive, as_time_ms, require_known

_Paths = PathLike | Iterable[PathLike]


def read_cells(
    path: PathLike,
    *,
    sounds: _Paths = (),
    labels: _Paths = (),
    unit: str | None = None,
    duration_ms: float | None = None,
    columns: Columns | None = None,
    keep: Keep | None = None,
    onsets: PathLike | None = None,
    onset_ms: float | None = None,
    sample_rate_hz: float | None = None,
    kind: str | Sequence[str] = (),
) -> dict[str, Responses]:
    """Every cell in a file, in a folder and below it, or in a result of `avisim simulate`.

    Each column, key and file is used, named in a warning, or refused. docs/spike-formats.md
    describes the formats, and `avisim inspect` shows how yours is read.

    Parameters
    ----------
    path
        The file or folder.
    sounds, labels
        Files or folders with the stimuli's sounds and syllable labels. By default they are looked
        for near the spikes.
    unit
        The unit of the spike times, in place of the format's: "ms", "s", "us" or "samples".
    duration_ms
        The length of the stimuli that have no sound.
    columns
        What a column, key or variable means, as in ``{"bird": "cell", "gain": "ignore"}``.
    keep
        The value, or the values, that a row must have to be read, as in ``{"group": "good"}``.
    onsets
        A table of when each stimulus was played, for spikes on the clock of a whole recording.
    onset_ms
        When the stimulus starts in every trial, for times that count from the trial's start.
    sample_rate_hz
        The rate of times that count samples, where no file states it.
    kind
        Read only these kinds of sound. A kind is named after the folder of its spikes or sounds,
        or is defined by its stimuli's names, as in "song=bos*".

    Returns
    -------
    dict
        The `Responses` of each cell, by its name.
    """
    reading = reading_of(unit, duration_ms, columns, keep, onsets, onset_ms, sample_rate_hz)
    kinds = [kind] if isinstance(kind, str) else list(kind)
    found = each_understood(Path(path), as_paths(sounds), as_paths(labels), reading)
    return {
        cell.responses.name: cell.responses for cell in with_joined_notes(of_kinds(found, kinds))
    }


def read_responses(path: PathLike, cell: str | None = None, **options: Any) -> Responses:
    """One cell, which must be named if there are several.

    Parameters
    ----------
    path : path
        A file or folder of spikes, or a result of `avisim simulate`.
    cell : str, optional
        The cell's name, as `read_cells` gives it.
    **options
        Any keywords of `read_cells`, such as `sounds` or `unit`.

    Returns
    -------
    Responses
        The cell's spikes, in ms from each stimulus's onset.
    """
    cells = read_cells(path, **options)
    if cell is None and len(cells) > 1:
        raise InputError(f"{path}: holds several cells; name one of {listed(cells, 8)}")
    if cell is not None:
        with about(path):
            require_known("cell", cell, cells)
    return cells[cell or next(iter(cells))]


def reading_of(
    unit: str | None,
    duration_ms: float | None,
    columns: Columns | None,
    keep: Keep | None,
    onsets: PathLike | None,
    onset_ms: float | None,
    sample_rate_hz: float | None,
) -> Reading:
    """Checks the arguments of `read_cells`."""
    if unit is not None:
        require_known("unit", unit, [*MS_PER_UNIT, SAMPLES])
    meanings = Meanings(columns, keep)
    meanings.require_known({*headings.ALL, *LABEL_MEANINGS}, f"{headings.SHOWN}, label")
    return Reading(
        meanings,
        unit,
        None if onsets is None else Path(onsets),
        None if sample_rate_hz is None else as_positive("sample_rate_hz", sample_rate_hz, "Hz"),
        None if duration_ms is None else as_duration_ms("duration_ms", duration_ms),
        None if onset_ms is None else as_time_ms("onset_ms", onset_ms),
    )


def each_understood(
    path: Path, sounds: list[Path], labels: list[Path], reading: Reading
) -> Iterator[CellWithNotes]:
    """One cell at a time, with its sounds. Read to the end, where the last checks and notes are."""
    return with_joined_notes(_each_cell(path, sounds, labels, reading))


def _each_cell(
    path: Path, sounds: list[Path], labels: list[Path], reading: Reading
) -> Iterator[CellWithNotes]:
    if is_result(path):
        yield from _simulated(path, sounds, labels, reading)
        return
    finder = StimulusFinder(sounds, labels, reading.meanings, not_labels=reading.files_used)
    reading.sounds_near = finder.sound_names
    recordings = find_recordings(path, reading)
    cells = []

    def note(name: str, text: str) -> None:
        warn(f"{name}: {text}")

    for name, recording in zip(_names_of(recordings), recordings, strict=True):
        if cell := assemble(recording, name, reading, finder, partial(note, name)):
            cells.append(name)
            yield cell
    note_alike("cells", cells, warn)
    reading.require_used(path)
    if not cells:
        raise InputError(f"{path}: no trial of any cell is left; check --keep, and the notes")
    finder.note_unused()
    note_unused_files(path, {*reading.files_used, *finder.files_read})


def _simulated(
    path: Path, sounds: list[Path], labels: list[Path], reading: Reading
) -> list[CellWithNotes]:
    of_times = [reading.unit, reading.duration_ms, reading.onsets, reading.onset_ms]
    if sounds or reading.sample_rate_hz or any(each is not None for each in of_times):
        raise InputError(f"{path}: a result has its own sounds and times; give only labels")
    population = read_simulation(path)
    stimuli = with_labels(next(iter(population.values())).stimuli, labels, reading.meanings)
    reading.require_used(path)
    return [
        CellWithNotes(
            cell.with_stimuli(stimuli),
            str(path),
            "a simulation",
            "ms",
            "stored",
            {"rf": rf, "model": model},
        )
        for (rf, model), cell in population.items()
    ]


def _names_of(recordings: list[Recording]) -> list[str]:
    """The file's or folder's name, or as much of its path as tells the cells apart."""
    if not recordings:
        return []
    sources = [Path(os.path.abspath(each.source)) for each in recordings]  # noqa: PTH100
    own = [each.name for each in recordings]
    short = [source.name if source.is_dir() else source.stem for source in sources]
    shared = os.path.commonpath([source.parent for source in sources])
    long = [source.relative_to(shared).as_posix() for source in sources]
    for prefixes in ([""] * len(own), short, long):
        names = [
            printable("/".join(filter(None, pair))) for pair in zip(prefixes, own, strict=True)
        ]
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"{name} ({count})" for count, name in enumerate(names, 1)]
