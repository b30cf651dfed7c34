"""CRCNS aa-2 and strflab: spikeN has a line a trial. stimN names its sound."""

import re
from collections import Counter
from pathlib import Path

from avisim.errors import InputError, listed, warn
from avisim.io.names import SOUND_SUFFIXES, absolute, printable, sound_name
from avisim.io.recordings.filenames import natural_order
from avisim.io.recordings.lines import read_trial_lines
from avisim.io.recordings.records import Reading, Recording, Trial, common_unit
from avisim.io.text import read_text

# The kinds of sound in the CRCNS sets.
_CLASSES = {"conspecific", "flatrip", "songrip"}
# In those sets, the cells 4_A and 4_B of one bird were recorded at once.
_CELL = re.compile(r"(?P<bird>[a-z]+\d{4})_(?P<session>\d+)(?:_[A-Z])?")
_AREA = re.compile(r"(?!all_)(?P<area>.+)_cells")


def read_aa2_cells(folder: Path, folders: list[Path], reading: Reading) -> list[Recording]:
    """Empty if neither the folder nor the `folders` in it have this layout."""
    holders = [each for each in folders if _spike_files(each)]
    if holders and not _are_classes(holders):
        holders = [each for each in [folder, *holders] if _spike_files(each)]
        return [_cell_of(each, _spike_files(each), reading) for each in holders]
    if len(holders) > 1 and not {each.name for each in holders} <= _CLASSES:
        warn(
            f"{folder}: {listed([each.name for each in holders])} share no sound, and are read as "
            "one cell. If they are several, give one at a time."
        )
    files = [file for each in [folder, *holders] for file in _spike_files(each)]
    return [_cell_of(folder, files, reading)] if files else []


def _spike_files(folder: Path) -> list[Path]:
    files = (file for file in folder.iterdir() if re.fullmatch(r"spike\d+", file.name))
    return sorted(files, key=natural_order)


def _partner(spike_file: Path, word: str) -> Path:
    return spike_file.with_name(spike_file.name.replace("spike", word))


def _are_classes(folders: list[Path]) -> bool:
    """A cell's stimulus classes have different sounds, where cells side by side share theirs."""
    files = [_spike_files(folder) for folder in folders]
    # strflab numbers its sounds afresh in each folder, so their names tell nothing.
    if not all(_partner(file, "stim").exists() for each in files for file in each):
        return False
    sounds = [set(map(_sound_of, each)) for each in files]
    return sum(map(len, sounds)) == len(set().union(*sounds))


def _sound_of(spike_file: Path) -> str:
    stim_file = _partner(spike_file, "stim")
    if stim_file.exists():
        if name := read_text(stim_file).strip():
            return sound_name(name)
    elif any(
        file.suffix.lower() in SOUND_SUFFIXES
        for file in stim_file.parent.glob(f"{stim_file.name}.*")
    ):
        return stim_file.name
    raise InputError(
        f"{stim_file}: is missing or empty; name {spike_file.name}'s sound in it, or put that "
        f"sound here as {stim_file.name}.wav"
    )


def _cell_of(folder: Path, spike_files: list[Path], reading: Reading) -> Recording:
    sounds = list(map(_sound_of, spike_files))
    if twice := [sound for sound, count in Counter(sounds).items() if count > 1]:
        warn(f"{folder}: the trials of songs listed twice or more are joined: {listed(twice)}.")
    trials, units = [], {}
    for sound, file in zip(sounds, spike_files, strict=True):
        if (interval := _partner(file, "interval")).exists():
            raise InputError(
                f"{interval}: may say when the sound starts, and is not understood; move such "
                "files away, and give --onset-ms unless the spikes count from the sound's start"
            )
        trains, unit = read_trial_lines(file)
        kind = "" if file.parent == folder else printable(file.parent.name)
        trials += [Trial(sound, train, kind=kind) for train in trains]
        units[file] = unit or "ms"
        reading.files_used |= {file, _partner(file, "stim")}
    layout = "CRCNS aa-2" if _partner(spike_files[0], "stim").exists() else "strflab"
    place = absolute(folder)
    named = [_AREA.fullmatch(printable(place.parent.name)), _CELL.fullmatch(place.name)]
    facts = {name: value for each in named if each for name, value in each.groupdict().items()}
    return Recording(folder, trials, common_unit(units), layout=layout, facts=facts)
