"""Finds the cells in a file or a folder, and reads each with its format's reader."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from avisim.errors import InputError, about, listed, warn
from avisim.io.hdf5_file import RESULT
from avisim.io.labels import is_label_file
from avisim.io.names import printable
from avisim.io.recordings.aa2 import read_aa2_cells
from avisim.io.recordings.filenames import (
    cells_and_stimuli,
    ends_in_sound,
    natural_order,
    stimulus_of,
)
from avisim.io.recordings.kilosort import SPIKE_TIMES, read_kilosort
from avisim.io.recordings.lines import LINES, is_prose, read_session_times, read_trial_lines
from avisim.io.recordings.mat import has_spikes, read_mat_spikes
from avisim.io.recordings.nwb import read_nwb
from avisim.io.recordings.onsets import continuous_cells, find_onset_table, given_onset_table
from avisim.io.recordings.pprox import is_pprox, read_pprox
from avisim.io.recordings.records import Reading, Recording, Trial, common_unit
from avisim.io.recordings.tidy import find_spike_table, read_tidy, require_no_other_headings
from avisim.io.recordings.toe_lis import read_toe_lis
from avisim.support import limits

_JSON = (".json", ".pprox")
_TEXT = (".txt", ".csv", ".tsv")
_TOE_LIS = "toe_lis"
_ByFile = dict[Path, list[Recording]]


def find_recordings(path: Path, reading: Reading) -> list[Recording]:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder; check the path")
    if path.is_dir():
        found = _in_folder(path, reading, set())
    elif path.name == SPIKE_TIMES:
        found = read_kilosort(path.parent, reading)
    else:
        reading.files_used.add(path)
        found = _in_file(path, reading)
    if not found and not reading.files_used:
        raise InputError(
            f"{path}: holds no spikes; give a result of `avisim simulate`, a Kilosort, aa-2 or "
            "strflab folder, or NWB, MAT, toe_lis, pprox, CSV or text files"
        )
    return found


def note_unused_files(path: Path, used: Collection[Path]) -> None:
    """A folder of which nothing was used is named as a whole."""
    if not path.is_dir():
        return
    whole = {file.resolve() for file in used}
    reached = {parent for file in used for parent in file.parent.resolve().joinpath("_").parents}

    def unused(folder: Path, visited: frozenset[Path]) -> Iterator[str]:
        for entry in _entries_of(folder):
            name, target = printable(entry.relative_to(path).as_posix()), entry.resolve()
            if not entry.is_dir():
                yield from [] if target in whole else [name]
            elif target not in reached:
                yield f"{name}/"
            elif target not in visited:
                yield from unused(entry, visited | {target})

    if names := list(unused(path, frozenset([path.resolve()]))):
        warn(f"{path}: {listed(names, 20)} {'is' if len(names) == 1 else 'are'} not used.")


def _entries_of(folder: Path) -> list[Path]:
    return sorted((entry for entry in folder.iterdir() if entry.name[0] != "."), key=natural_order)


def _in_file(path: Path, reading: Reading) -> list[Recording]:
    suffix = path.suffix.lower()
    if suffix in _JSON:
        return read_pprox(path, reading)
    if suffix == ".nwb":
        return read_nwb(path, reading)
    if suffix == ".mat":
        return read_mat_spikes(path, reading)
    if suffix in (".npy", ".npz"):
        raise InputError(
            f"{path}: a NumPy file says nothing of its trials or its unit; give Kilosort's whole "
            "folder, a table with the headings trial and time_ms, or in Python av.Responses"
        )
    if suffix == ".toe_lis":
        return _toe_lis_cells(path)
    if table := find_spike_table(path, reading):
        return read_tidy(table, reading)
    try:
        return _line_cells(path, reading)
    except InputError:
        require_no_other_headings(path, reading)
        raise


def _line_cells(path: Path, reading: Reading) -> list[Recording]:
    if is_prose(path):
        raise InputError(
            f"{path}: is not a list of spikes; give a line of times for each trial, or a table "
            "with the headings stimulus, trial and time_ms. Say what other headings mean with "
            "--column NAME=MEANING (in Python, columns=)"
        )
    if reading.onsets:
        times, unit = read_session_times(path)
        table = given_onset_table(reading)
        return continuous_cells(path, {"": times}, unit, table, reading, LINES, named=False)
    trains, unit = read_trial_lines(path)
    trials = [Trial(stimulus_of(path), train) for train in trains]
    return [Recording(path, trials, unit or "ms", layout=LINES, named=False)]


def _toe_lis_cells(path: Path) -> list[Recording]:
    units = read_toe_lis(path)
    return [
        Recording(
            path,
            [Trial(stimulus_of(path), train) for train in trains],
            "ms",
            f"unit {number}" if len(units) > 1 else "",
            _TOE_LIS,
        )
        for number, trains in enumerate(units, 1)
    ]


def _in_folder(
    folder: Path, reading: Reading, visited: set[Path], depth: int = 0
) -> list[Recording]:
    with about(folder):
        limits.DATA_NESTING.require(depth)
    # Links can lead in a circle, and a result's tables are no recordings.
    if folder.resolve() in visited or (folder / RESULT).exists():
        return []
    visited.add(folder.resolve())
    if (folder / SPIKE_TIMES).exists():
        return read_kilosort(folder, reading)
    entries = _entries_of(folder)
    folders = [entry for entry in entries if entry.is_dir()]
    if found := read_aa2_cells(folder, folders, reading):
        return found

    files = [entry for entry in entries if entry.is_file()]
    chosen = [file for file in files if _holds_spikes(file, reading)]
    # A MAT file beside other recordings is mostly a copy of them, or holds something else.
    chosen = chosen or [file for file in files if has_spikes(file, reading.meanings)]
    reading.files_used.update(chosen)
    found = _joined_by_cell(folder, {file: _in_file(file, reading) for file in chosen}, reading)
    return found + [
        cell for each in folders for cell in _in_folder(each, reading, visited, depth + 1)
    ]


def _holds_spikes(file: Path, reading: Reading) -> bool:
    suffix = file.suffix.lower()
    if suffix not in _TEXT:
        return suffix in (".nwb", ".toe_lis") or (suffix in _JSON and is_pprox(file))
    if (reading.onsets and file.resolve() == reading.onsets.resolve()) or is_label_file(
        file, reading.meanings
    ):
        return False
    if find_spike_table(file, reading):
        return True
    return not is_prose(file) and not find_onset_table(file, reading)


def _joined_by_cell(folder: Path, by_file: _ByFile, reading: Reading) -> list[Recording]:
    """Files that are named after their stimuli make up cells together."""
    by_layout: dict[str, _ByFile] = {}
    found = []
    for file, cells in by_file.items():
        stimuli = {trial.stimulus for cell in cells for trial in cell.trials}
        if stimuli == {stimulus_of(file)} and not reading.onsets:
            by_layout.setdefault(cells[0].layout, {})[file] = cells
        else:
            found += cells
    for layout, group in by_layout.items():
        sounds = reading.sounds_near(folder)
        # A table or a MAT file may as well be named after its cell.
        if layout in (LINES, _TOE_LIS) or all(ends_in_sound(file, sounds) for file in group):
            found += _cells_of_files(folder, group, sounds, drop_shared=layout == _TOE_LIS)
        else:
            found += [cell for cells in group.values() for cell in cells]
    return found


def _cells_of_files(
    folder: Path, by_file: _ByFile, sounds: Collection[str], drop_shared: bool
) -> list[Recording]:
    parts: dict[str, list[Recording]] = {}
    for (cell, stimulus), units in zip(
        cells_and_stimuli(folder, list(by_file), sounds, drop_shared), by_file.values(), strict=True
    ):
        for unit in units:
            trials = [replace(trial, stimulus=stimulus, sound=None) for trial in unit.trials]
            name = "/".join(filter(None, [cell, unit.name]))
            parts.setdefault(name, []).append(replace(unit, trials=trials))
    if "" in parts and len(parts) > 1:
        raise InputError(
            f"{parts[''][0].source}: holds one unit, where other files here hold several, so it "
            "cannot be matched to them; move it to a folder of its own"
        )
    for each in parts.values():
        uses = Counter(part.trials[0].stimulus for part in each)
        if twice := [part.source.name for part in each if uses[part.trials[0].stimulus] > 1]:
            warn(f"{folder}: the trials of {listed(twice, 6)} are joined, as they share a name.")
    return [
        replace(
            each[0],
            source=folder,
            trials=[trial for part in each for trial in part.trials],
            unit=common_unit({part.source: part.unit for part in each}),
            name=name,
        )
        for name, each in parts.items()
    ]
