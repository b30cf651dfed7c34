"""Finds the cells in a file or a folder, and reads each with its format's reader."""

import os
import re
from collections import Counter
from pathlib import Path

from avisim import limits
from avisim.errors import InputError, about, listed, warn
from avisim.io.hdf5 import RESULT
from avisim.io.labels import is_label_file
from avisim.io.names import printable, sound_name
from avisim.io.recordings.lines import is_prose, read_trial_lines
from avisim.io.recordings.nwb import read_nwb
from avisim.io.recordings.pprox import is_pprox, read_pprox
from avisim.io.recordings.records import Recording, Trial
from avisim.io.recordings.tidy import find_spike_table, read_tidy
from avisim.io.recordings.toe_lis import read_toe_lis
from avisim.io.text import read_text

_JSON = (".json", ".pprox")
_TEXT = (".txt", ".csv", ".tsv")


def find_recordings(path: Path) -> list[Recording]:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder; check the path")
    found = _in_folder(path, set()) if path.is_dir() else _in_file(path)
    if not found:
        raise InputError(
            f"{path}: holds no spikes; give a result of `avisim simulate`, an aa-2 cell, or "
            "NWB, toe_lis, pprox, tidy CSV or line-per-trial text files"
        )
    return found


def _in_file(path: Path) -> list[Recording]:
    if path.suffix.lower() in _JSON:
        return [read_pprox(path)]
    if path.suffix.lower() == ".nwb":
        return read_nwb(path)
    if path.suffix.lower() == ".toe_lis":
        return _toe_lis_cells(path, [path])
    if table := find_spike_table(path):
        return read_tidy(table)
    if is_prose(path):
        raise InputError(
            f"{path}: is not a list of spikes; give a line of times for each trial, or a table "
            "with the headings stimulus, trial and time_ms"
        )
    return [_line_cell(path, [path])]


def _in_folder(folder: Path, visited: set[Path], depth: int = 0) -> list[Recording]:
    with about(folder):
        limits.DATA_NESTING.require(depth)
    # Links can lead in a circle, and a result's tables are no recordings.
    if folder.resolve() in visited or (folder / RESULT).exists():
        return []
    visited.add(folder.resolve())
    entries = sorted((e for e in folder.iterdir() if e.name[0] != "."), key=_natural_order)
    folders = [entry for entry in entries if entry.is_dir()]
    if spike_files := [file for each in [folder, *folders] for file in _aa2_files(each)]:
        if any(map(_aa2_files, folders)) and not _holds_classes(folders):
            return [_aa2_cell(each, _aa2_files(each)) for each in folders if _aa2_files(each)]
        return [_aa2_cell(folder, spike_files)]

    found: list[Recording] = []
    toe_lis, lines = [], []
    for file in (entry for entry in entries if entry.is_file()):
        suffix = file.suffix.lower()
        if suffix in _JSON and is_pprox(file):
            found.append(read_pprox(file))
        elif suffix == ".nwb":
            found += read_nwb(file)
        elif suffix == ".toe_lis":
            toe_lis.append(file)
        elif suffix in _TEXT and not is_label_file(file):
            if table := find_spike_table(file):
                found += read_tidy(table)
            elif not is_prose(file):
                lines.append(file)
    if toe_lis:
        found += _toe_lis_cells(folder, toe_lis)
    if lines:
        found.append(_line_cell(folder, lines))
    return found + [cell for each in folders for cell in _in_folder(each, visited, depth + 1)]


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)]


def _line_cell(source: Path, files: list[Path]) -> Recording:
    trials = [
        Trial(sound_name(printable(file.stem)), train)
        for file in files
        for train in read_trial_lines(file)
    ]
    return Recording(source, trials, "ms")


def _toe_lis_cells(source: Path, files: list[Path]) -> list[Recording]:
    """What the files' names share, up to an underscore, is the cell's name and no stimulus's."""
    stems = [printable(file.stem) for file in files]
    common = os.path.commonprefix(stems)  # noqa: RUF071 (these are names, not paths)
    shared = common.rfind("_") + 1 if len(files) > 1 else 0
    units: dict[int, list[Trial]] = {}
    for file, stem in zip(files, stems, strict=True):
        for unit, trains in enumerate(read_toe_lis(file)):
            units.setdefault(unit, []).extend(Trial(stem[shared:], train) for train in trains)
    return [
        Recording(source, trials, "ms", f"unit {unit + 1}" if len(units) > 1 else "")
        for unit, trials in units.items()
    ]


def _aa2_files(folder: Path) -> list[Path]:
    files = (file for file in folder.iterdir() if re.fullmatch(r"spike\d+", file.name))
    return sorted(files, key=_natural_order)


def _holds_classes(folders: list[Path]) -> bool:
    """A cell's stimulus classes have different sounds, where cells side by side share theirs."""
    sounds = [{_aa2_sound(file) for file in _aa2_files(folder)} for folder in folders]
    return sum(map(len, sounds)) == len(set().union(*sounds))


def _aa2_sound(spike_file: Path) -> str:
    stim_file = spike_file.with_name(spike_file.name.replace("spike", "stim"))
    name = read_text(stim_file).strip() if stim_file.exists() else ""
    if not name:
        raise InputError(
            f"{stim_file}: is missing or empty; it must name {spike_file.name}'s sound"
        )
    return sound_name(name)


def _aa2_cell(folder: Path, spike_files: list[Path]) -> Recording:
    sounds = [_aa2_sound(file) for file in spike_files]
    if twice := [sound for sound, count in Counter(sounds).items() if count > 1]:
        warn(f"{folder}: the trials of songs listed twice or more are joined: {listed(twice)}.")
    trials = [
        Trial(sound, train)
        for sound, file in zip(sounds, spike_files, strict=True)
        for train in read_trial_lines(file)
    ]
    return Recording(folder, trials, "ms")
