"""Finds the sounds and the labels that belong to named stimuli."""

import dataclasses
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from avisim.errors import InputError, listed, warn
from avisim.io.audio import read_sound, sound_files_in, sound_files_of
from avisim.io.labels import Labels, label_files_in, labels_from, read_labels
from avisim.io.names import printable
from avisim.responses import Stimulus
from avisim.sound import Sound

_SOUND_FOLDERS = {"all_stims", "stimuli", "stims", "sounds", "songs", "audio", "wav", "wavs"}
_LABEL_FOLDERS = {"labels", "annotations"}
# From aa-2's all_cells/CELL/conspecific up to the folder of all_stims.
_LEVELS_UP = 3
_LABEL_OVERRUN_MS = 50


class StimulusFinder:
    """Looks where it is told to, or else around the spikes. It reads each file once."""

    def __init__(self, sounds: Sequence[Path], labels: Sequence[Path]) -> None:
        self._given_sounds = [file for path in sounds for file in sound_files_of(path)]
        self._given_labels = read_labels(labels) if labels else None
        self._sounds: dict[Path, Sound] = {}

    def find(self, source: Path, names: Collection[str]) -> tuple[dict[str, Sound], Labels]:
        folder = (source if source.is_dir() else source.parent).absolute()
        nearby = [folder, *_folders_near(folder, _SOUND_FOLDERS)]
        files = self._given_sounds or [file for each in nearby for file in sound_files_in(each)]
        by_stem = {printable(file.stem): file for file in reversed(files)}
        sounds = {}
        for name in names:
            if stem := _match(name, by_stem):
                file = by_stem[stem]
                if file not in self._sounds:
                    self._sounds[file] = read_sound(file)
                sounds[name] = self._sounds[file]
        folders = [*{file.parent for file in self._given_sounds}, *nearby]
        folders += _folders_near(folder, _LABEL_FOLDERS)
        return sounds, _labels_for(names, self._given_labels, folders)


def with_labels(stimuli: Sequence[Stimulus], given: Sequence[Path]) -> list[Stimulus]:
    """Adds the given labels, or else those beside the sounds' files to the stimuli without any."""
    wanted = [stimulus for stimulus in stimuli if given or not stimulus.syllables]
    sources = [Path(s.sound.source) for s in wanted if s.sound and s.sound.source]
    labels = _labels_for(
        [stimulus.name for stimulus in wanted],
        read_labels(given) if given else None,
        sorted({source.parent for source in sources if source.is_file()}),
    )
    labelled = [
        dataclasses.replace(s, syllables=labels[s.name]) if s.name in labels else s for s in stimuli
    ]
    require_labels_fit(labelled)
    return labelled


def require_labels_fit(stimuli: Iterable[Stimulus]) -> None:
    for stimulus in stimuli:
        late = [s for s in stimulus.syllables if s.offset_ms > stimulus.duration_ms]
        if late and late[-1].offset_ms > stimulus.duration_ms + _LABEL_OVERRUN_MS:
            raise InputError(
                f"stimulus {stimulus.name!r}: lasts {stimulus.duration_ms:.0f} ms, but a label "
                f"ends at {late[-1].offset_ms:.0f} ms; check the labels' unit, and that they are "
                "its own"
            )


def _labels_for(names: Collection[str], given: Labels | None, folders: Iterable[Path]) -> Labels:
    labels = given
    if labels is None:
        files = [file for folder in dict.fromkeys(folders) for file in label_files_in(folder)]
        labels = labels_from(files, names)
    found = {name: labels[key] for name in names if (key := _match(name, labels))}
    if given is not None and not found:
        raise InputError(
            f"the labels are for {listed(labels)}, but the stimuli are {listed(names)}; name each "
            "label file after its sound"
        )
    if empty := [name for name, syllables in found.items() if not syllables]:
        warn(f"The label files of {listed(empty)} list no syllables.")
    return found


def _folders_near(folder: Path, names: Collection[str]) -> list[Path]:
    found = []
    for parent in [folder, *folder.resolve().parents[:_LEVELS_UP]]:
        spellings = [each for name in sorted(names) for each in (name, name.capitalize())]
        found += [parent / name for name in spellings if (parent / name).is_dir()]
    return found


def _match(name: str, known: Collection[str]) -> str | None:
    """The same name, or the only one that differs by case or by a prefix such as a cell's name."""
    if name in known:
        return name
    wanted = _folded(name)
    for close in (
        [key for key in known if _folded(key) == wanted],
        [key for key in known if wanted.endswith("_" + _folded(key)) and not key.isdecimal()],
    ):
        if len(close) == 1:
            return close[0]
    return None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).lower()
