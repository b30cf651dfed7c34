"""Finds the sounds and the labels that belong to named stimuli."""

import dataclasses
import filecmp
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from weakref import WeakValueDictionary

from avisim.data.responses import Stimulus
from avisim.data.sound import Sound, Syllable
from avisim.errors import InputError, joined_notes, listed, warn
from avisim.io.audio import note_left_out, read_sound, sound_files_in, sound_files_of
from avisim.io.column_meanings import Meanings
from avisim.io.labels import Labels
from avisim.io.labels.files import (
    LABELS,
    PLAYBACKS,
    choose_syllables,
    kind_of,
    label_files_of,
    may_name_sounds,
    own_sound,
    read_marks,
)
from avisim.io.labels.marks import OVERRUN_MS, Marks
from avisim.io.names import USUAL_SOUND_SUFFIXES, absolute, printable, sound_name

_SOUND_FOLDERS = {"all_stims", "stimuli", "stims", "sounds", "songs", "audio", "wav", "wavs"}
_LABEL_FOLDERS = {"labels", "annotations"}
# From aa-2's all_cells/CELL/conspecific up to the folder of all_stims.
_LEVELS_UP = 3


class StimulusFinder:
    """Looks where it is told to, or else around the spikes.

    It holds only the last cell's sounds, and reads no file again while its sound is in use.

    `not_labels` are files with another use, such as a table of onsets. It may grow until `find`.
    """

    def __init__(
        self,
        sounds: Sequence[Path],
        labels: Sequence[Path],
        meanings: Meanings | None = None,
        not_labels: Collection[Path] = (),
    ) -> None:
        sounds = [each for path in sounds for each in _with_sounds(path)]
        self._given_folders = list(filter(Path.is_dir, sounds))
        self._given = list(dict.fromkeys(absolute(f) for p in sounds for f in sound_files_of(p)))
        self._labels = _LabelFinder(labels, meanings, not_labels)
        self._sounds_in = cache(sound_files_in)
        self._by_name = lru_cache(1)(self._sounds_by_name)
        self._considered = set(self._given)
        self._sounds: WeakValueDictionary[Path, Sound] = WeakValueDictionary()
        self._last_sounds: dict[str, Sound] = {}
        self._used: set[Path] = set()
        self._said: set[str] = set()

    @property
    def files_read(self) -> set[Path]:
        """Every file of sound or labels that was read or considered, by its absolute path."""
        return self._considered | self._labels.considered

    def sound_names(self, source: Path) -> list[str]:
        """The names of the sounds that `find` could match. None is read."""
        return list(self._by_name(_folder_of(source)))

    def find(self, source: Path, names: Collection[str]) -> tuple[dict[str, Sound], Labels]:
        by_name = self._by_name(_folder_of(source))
        self._considered.update(file for files in by_name.values() for file in files)
        matches = _matches(names, by_name, "sound", self._said)
        sounds = {}
        for name, key in matches.items():
            file = self._one_of(by_name[key], name)
            sounds[name] = self._sounds[file] = self._sounds.get(file) or read_sound(file)
            self._used.add(file)
        self._last_sounds = sounds
        folder = _folder_of(source)
        folders = [*(file.parent for file in self._given), folder]
        folders += _folders_near(folder, _SOUND_FOLDERS) + _folders_near(folder, _LABEL_FOLDERS)
        folders += [by_name[key][0].parent for key in matches.values()]
        return sounds, self._labels.find(names, sounds, folders)

    def note_unused(self) -> None:
        """Call this once, after the last `find`."""
        if unused := [file.name for file in self._given if file not in self._used]:
            warn(f"No stimulus uses the sounds {listed(list(map(printable, unused)), 8)}.")
        for folder in self._given_folders:
            note_left_out(folder, [*self.files_read, *self._labels.not_labels], "sounds")
        self._labels.note_unused(self.files_read)

    def _sounds_by_name(self, folder: Path) -> dict[str, list[Path]]:
        """A folder of sounds may have a folder for each kind, whose sounds come after its own."""
        if self._given:
            return _by_name(self._given)
        files = list(self._sounds_in(folder))
        for near in dict.fromkeys(_folders_near(folder, _SOUND_FOLDERS)):
            own = self._sounds_in(near)
            stems = {file.stem for file in own}
            below = (file for each in _folders_in(near) for file in self._sounds_in(each))
            files += [*own, *(file for file in below if file.stem not in stems)]
        return _by_name(dict.fromkeys(files))

    def _one_of(self, files: list[Path], name: str) -> Path:
        """Of the sounds with one name, that whose path ends most like the stimulus's name."""
        likeness = [_shared_ending(file, name) for file in files]
        first, *others = (f for f, n in zip(files, likeness, strict=True) if n == max(likeness))
        for other in others:
            if filecmp.cmp(first, other, shallow=False):
                continue
            if self._given and other.parent != first.parent:
                raise InputError(
                    f"the stimulus {name!r} could be {first} or {other}, which differ; give only "
                    "the one that was played, or name the stimuli by their paths"
                )
            note = f"{first} is read, and not {other} of the same name. --sounds can choose."
            _warn_once(printable(note), self._said)
        return first


class _LabelFinder:
    def __init__(
        self, given: Sequence[Path], meanings: Meanings | None, not_labels: Collection[Path] = ()
    ) -> None:
        meanings = Meanings() if meanings is None else meanings
        self._given_folders = list(filter(Path.is_dir, given))
        self._given = list(
            dict.fromkeys(absolute(f) for p in given for f in label_files_of(p, meanings))
        )
        self.not_labels = not_labels
        self.considered = set(self._given)
        self._kind_of = cache(partial(kind_of, meanings=meanings))
        self._labels_in = cache(self._label_files_in)
        self._read = cache(partial(read_marks, meanings=meanings))
        self._offered = dict.fromkeys(map(own_sound, self._given))
        self._used: set[str] = set()
        self._said: set[str] = set()
        self._chosen: dict[object, tuple[Syllable, ...]] = {}

    def find(
        self, names: Collection[str], sounds: Mapping[str, Sound], folders: Iterable[Path]
    ) -> Labels:
        files = self._given or self._files_in(folders)
        with joined_notes(1):
            offers = self._offers(files, names)
            found = {}
            for name, key in _matches(names, offers, "labels of", self._said).items():
                self._used.add(key)
                if own := _without_namesakes(offers[key], sounds.get(name)):
                    found[name] = self._choose(key, own, sounds.get(name))
        if empty := [name for name, syllables in found.items() if not syllables]:
            _warn_once(f"The label files of {listed(empty)} list no syllables.", self._said)
        if self._given and not self._used:
            raise InputError(
                f"the labels are for {listed(self._offered)}, but the stimuli are {listed(names)}; "
                "name each label file after its sound"
            )
        return found

    def _choose(
        self, key: str, offers: Sequence[Marks], sound: Sound | None
    ) -> tuple[Syllable, ...]:
        if (choice := (key, offers, sound and sound.origin)) not in self._chosen:
            self._chosen[choice] = choose_syllables(key, offers, lambda: sound)
        return self._chosen[choice]

    def note_unused(self, accounted_for: Collection[Path]) -> None:
        if self._given and (unused := [key for key in self._offered if key not in self._used]):
            warn(f"No stimulus uses the labels of {listed(unused, 8)}.")
        for folder in self._given_folders:
            others = [*accounted_for, *self.not_labels, *sound_files_in(folder)]
            note_left_out(folder, others, "labels")

    @cached_property
    def _taken(self) -> set[Path]:
        return set(map(absolute, self.not_labels))

    def _files_in(self, folders: Iterable[Path]) -> list[Path]:
        own = dict.fromkeys(map(absolute, dict.fromkeys(folders)))
        return [file for folder in own for file in self._labels_in(folder)]

    def _label_files_in(self, folder: Path) -> list[Path]:
        files = []
        for file in sorted(set(folder.iterdir()) - self._taken):
            if self._kind_of(file) == LABELS:
                files.append(file)
            elif self._kind_of(file) == PLAYBACKS:
                _warn_once(
                    f"{file}: seems to say when stimuli were played, and is not read as "
                    "syllable labels. If it holds those, give it with --labels.",
                    self._said,
                )
        self.considered.update(files)
        return files

    def _offers(self, files: list[Path], names: Collection[str]) -> dict[str, list[Marks]]:
        """A damaged file that was merely found is no error, unless a stimulus may need it."""
        owners = set(map(own_sound, files))
        matches = {name: _close_names(name, owners) for name in names}
        wanted = {key for keys in matches.values() for key in keys}
        offers: dict[str, list[Marks]] = {}
        for file in files:
            if own_sound(file) not in wanted and not may_name_sounds(file):
                continue
            try:
                found = self._read(file)
            except InputError as error:
                if self._given or own_sound(file) in wanted or not all(matches.values()):
                    raise
                _warn_once(f"Labels that no stimulus needs are left out. {error}.", self._said)
                continue
            if own_sound(file) not in found:
                self._offered.pop(own_sound(file), None)
            for key, marks in found.items():
                self._offered[key] = None
                offers.setdefault(key, []).append(marks)
        return offers


def with_labels(
    stimuli: Sequence[Stimulus], given: Sequence[Path], meanings: Meanings | None = None
) -> list[Stimulus]:
    """Adds the given labels, or else those beside the sounds' files to the stimuli without any."""
    wanted = [stimulus for stimulus in stimuli if given or not stimulus.syllables]
    sounds = {stimulus.name: stimulus.sound for stimulus in wanted if stimulus.sound}
    sources = [Path(sound.source) for sound in sounds.values()]
    finder = _LabelFinder(given, meanings)
    labels = finder.find(
        [stimulus.name for stimulus in wanted],
        sounds,
        sorted({source.parent for source in sources if source.is_file()}),
    )
    finder.note_unused(finder.considered)
    labelled = [
        dataclasses.replace(s, syllables=labels[s.name]) if s.name in labels else s for s in stimuli
    ]
    require_labels_fit(labelled)
    return labelled


def require_labels_fit(stimuli: Iterable[Stimulus]) -> None:
    for stimulus in stimuli:
        last_ms = max((syllable.offset_ms for syllable in stimulus.syllables), default=0)
        if last_ms > stimulus.duration_ms + OVERRUN_MS:
            raise InputError(
                f"stimulus {stimulus.name!r}: lasts {stimulus.duration_ms:.0f} ms, but a label "
                f"ends at {last_ms:.0f} ms; check the labels' unit, and that they are its own"
            )


def _without_namesakes(offers: list[Marks], sound: Sound | None) -> tuple[Marks, ...]:
    """Labels beside another sound of the same name are that sound's."""
    own = Path(sound.source if sound else "")

    def is_anothers(labels: Path) -> bool:
        other = labels.with_name(own.name)
        return other.is_file() and not filecmp.cmp(own, other, shallow=False)

    return tuple(marks for marks in offers if not (own.is_file() and is_anothers(marks.path)))


def _by_name(files: Iterable[Path]) -> dict[str, list[Path]]:
    by_name: dict[str, list[Path]] = {}
    for file in sorted(files, key=lambda f: f.suffix.lower() not in USUAL_SOUND_SUFFIXES):
        by_name.setdefault(printable(file.stem), []).append(file)
    return by_name


def _folders_in(folder: Path) -> list[Path]:
    return sorted(each for each in folder.iterdir() if each.name[0] != "." and each.is_dir())


def _with_sounds(path: Path) -> list[Path]:
    """A given folder that has no sounds of its own stands for its folders that have."""
    if not path.is_dir() or sound_files_in(path):
        return [path]
    return list(filter(sound_files_in, _folders_in(path))) or [path]


def _folder_of(source: Path) -> Path:
    return absolute(source if source.is_dir() else source.parent)


def _folders_near(folder: Path, names: Collection[str]) -> list[Path]:
    found = []
    for parent in [folder, *folder.resolve().parents[:_LEVELS_UP]]:
        spellings = [each for name in sorted(names) for each in (name, name.capitalize())]
        found += [parent / name for name in spellings if (parent / name).is_dir()]
    return found


def _shared_ending(file: Path, name: str) -> int:
    """How many of the last parts of a stimulus's name are those of the file's path."""
    *folders, last = name.replace("\\", "/").split("/")
    same = [a == b for a, b in zip(folders[::-1], file.parts[-2::-1], strict=False)]
    return 2 * [*same, False].index(False) + (last == file.name)


def _matches(
    names: Iterable[str], known: Collection[str], kind: str, said: set[str]
) -> dict[str, str]:
    """The known name for each of `names` that has one. A match that is not exact gets a note."""
    matches, inexact = {}, []
    for name in names:
        close = _close_names(name, known)
        if len(close) > 1:
            _warn_once(f"{name} could have the {kind} {' or '.join(close)}, and gets none.", said)
        elif close:
            matches[name] = close[0]
            if _composed(close[0]) not in (_composed(name), _composed(sound_name(name))):
                inexact.append(f"{name} gets the {kind} {close[0]}")
    if inexact:
        _warn_once(f"Some names match only in part, or but for case: {listed(inexact)}.", said)
    return matches


def _close_names(name: str, known: Collection[str]) -> list[str]:
    """The same name, or those that differ by case or by a prefix such as a cell's name."""
    for exact in (name, sound_name(name)):
        if exact in known:
            return [exact]
    wanted = _composed(sound_name(name)).lower()
    folded = {key: _composed(key).lower() for key in sorted(known)}
    return [key for key in folded if folded[key] == wanted] or [
        key for key in folded if wanted.endswith("_" + folded[key]) and not key.isdecimal()
    ]


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _warn_once(note: str, said: set[str]) -> None:
    if note not in said:
        said.add(note)
        warn(note)
