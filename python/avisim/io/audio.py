"""Sound files, through libsndfile."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile

from avisim import limits
from avisim.checks import Floats, as_whole
from avisim.errors import InputError, about
from avisim.io import PathLike, as_paths
from avisim.io.names import printable
from avisim.sound import Sound

SOUND_SUFFIXES = (".wav", ".flac")
# A recorder that streams its file cannot go back to write the length, and leaves such a value.
_UNKNOWN_LENGTH = 0x7FFF0000
_BLOCK_FRAMES = 2**16


def read_sound(path: PathLike, *, channel: int | None = None, name: str | None = None) -> Sound:
    """Reads WAV or FLAC in any encoding. Channels are averaged unless one is chosen, from 0."""
    path = Path(path)
    with about(path):
        if not path.is_file():
            raise InputError("no such file; check the path")
        if path.stat().st_size == 0:
            raise InputError("the file is empty; record or copy it again")
        try:
            with soundfile.SoundFile(os.fsencode(path)) as file:
                limits.SOUND_SAMPLES.require(file.frames)
                mono = _one_channel(file, channel)
                _require_whole(file, len(mono))
                rate_hz = file.samplerate
        except (soundfile.SoundFileError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            cause = getattr(error, "error_string", str(error)).rstrip(".")
            raise InputError(
                f"cannot be read as sound ({cause}); it may be truncated, or not WAV or FLAC"
            ) from None
        if len(mono) == 0:
            raise InputError("the sound is empty; record or copy it again")
    return Sound(mono, rate_hz, name or printable(path.stem), source=printable(str(path)))


def read_sounds(paths: PathLike | Iterable[PathLike], *, channel: int | None = None) -> list[Sound]:
    """Reads files, and the WAV and FLAC files of folders in order of name.

    A sound is named by its file's stem, or by as much of its path as tells it from the others.
    """
    files = [file for path in as_paths(paths) for file in sound_files_of(path)]
    absolute = [Path(os.path.abspath(file)) for file in files]  # noqa: PTH100 (keeps links' names)
    for file, count in Counter(absolute).items():
        if count > 1:
            raise InputError(f"{file}: is given {count} times; give it once, and set the trials")
    stems = Counter(file.stem for file in files)
    sounds = []
    for file, full in zip(files, absolute, strict=True):
        name = file.stem
        if stems[name] > 1:
            shared = os.path.commonpath([other for other in absolute if other.stem == name])
            name = full.relative_to(shared).as_posix()
        sounds.append(read_sound(file, channel=channel, name=printable(name)))
    return sounds


def sound_files_in(folder: Path) -> list[Path]:
    return sorted(
        file
        for file in folder.iterdir()
        if file.suffix.lower() in SOUND_SUFFIXES and not file.name.startswith(".")
    )


def sound_files_of(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sound_files_in(path)
    if not files:
        raise InputError(f"{path}: holds no WAV or FLAC files; give the folder that has them")
    return files


def _one_channel(file: soundfile.SoundFile, channel: int | None) -> Floats:
    """In blocks, so that a microphone array needs no more memory than one microphone."""
    if channel is not None:
        channel = as_whole("channel", channel, 0, file.channels - 1)
    mono, n_read = np.empty(file.frames), 0
    while len(block := file.read(_BLOCK_FRAMES, always_2d=True)):
        mono[n_read : n_read + len(block)] = (
            block.mean(axis=1) if channel is None else block[:, channel]
        )
        n_read += len(block)
    return mono[:n_read]


def _require_whole(file: soundfile.SoundFile, frames_read: int) -> None:
    # libsndfile reads what there is of a cut file, and says so only in its log.
    cut = re.search(r"^ *(?:data|SSND) *: *(\d+) \(should be (\d+)\)", file.extra_info, re.M)
    if cut and int(cut[2]) < int(cut[1]) < _UNKNOWN_LENGTH:
        promised, found = f"{cut[1]} bytes", cut[2]
    elif frames_read < file.frames:
        promised, found = f"{file.frames} samples", str(frames_read)
    else:
        return
    raise InputError(
        f"the file is truncated: its header promises {promised} but it holds {found}; copy it "
        "again, or save it anew from a sound editor"
    )
