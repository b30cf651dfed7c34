"""Sound files, through libsndfile."""

import io
import mmap
import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile

from avisim.data.sound import Sound
from avisim.errors import InputError, about, listed, warn
from avisim.io import PathLike, as_paths, containers
from avisim.io.names import (
    LABEL_SUFFIXES,
    SOUND_SUFFIXES,
    UNREADABLE_SOUND_SUFFIXES,
    USUAL_SOUND_SUFFIXES,
    absolute,
    printable,
)
from avisim.io.provenance import note_input
from avisim.support import limits
from avisim.support.checks import Floats, as_whole

_BLOCK_FRAMES = 2**16
# libsndfile gives about 2**63 frames for a length that it does not know.
_UNKNOWN_FRAMES = 2**62
# Channels cancel if their mean has under this share of the power that unrelated ones would keep.
_LEAST_POWER_KEPT = 0.5
_CURE = "copy it again, or save it anew from a sound editor"


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    """Keeps soundfile from seeking after each block, which fails where the length is unknown."""

    def seekable(self) -> bool:
        return False


def read_sound(path: PathLike, *, channel: int | None = None, name: str | None = None) -> Sound:
    """Reads a sound in any format of libsndfile, such as WAV, FLAC, AIFF, Ogg or MP3.

    Parameters
    ----------
    path : path
        The file. One that is empty or cut short is refused.
    channel : int, optional
        The channel to read, from 0. By default the channels are averaged.
    name : str, optional
        The sound's name. By default it is the file's name without its extension.

    Returns
    -------
    Sound
        One channel, with a full scale of 1.
    """
    path = Path(path)
    with about(path):
        if not path.is_file():
            raise InputError("no such file; check the path")
        if path.stat().st_size == 0:
            raise InputError("the file is empty; record or copy it again")
        if path.suffix.lower() == ".raw":
            raise InputError("raw samples state no rate or encoding; save the sound as WAV")
        try:
            with (
                path.open("rb") as raw,
                mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as data,
            ):
                mono, rate_hz = _read_whole(path, data, channel)
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror}); check its permissions") from None
        except (soundfile.SoundFileError, ValueError) as error:
            cause = getattr(error, "error_string", str(error)).rstrip(".")
            known = path.suffix.lower() not in UNREADABLE_SOUND_SUFFIXES
            raise InputError(
                f"cannot be read as sound ({cause}); "
                + (f"it may be truncated, so {_CURE}" if known else "convert it to WAV")
            ) from None
        if len(mono) == 0:
            raise InputError("the sound is empty; record or copy it again")
    note_input(path)
    return Sound(mono, rate_hz, name or printable(path.stem), source=printable(str(path)))


def read_sounds(paths: PathLike | Iterable[PathLike], *, channel: int | None = None) -> list[Sound]:
    """Reads sound files, and those of folders in order of name.

    Parameters
    ----------
    paths : path or iterable of paths
        Files or folders. A note names what else a folder holds, but for the sounds' labels.
    channel : int, optional
        The channel to read, from 0. By default the channels are averaged.

    Returns
    -------
    list of Sound
        Each is named by its file's stem, or by as much of its path as tells it from the others.
    """
    given = as_paths(paths)
    files = [file for path in given for file in sound_files_of(path)]
    whole_paths = list(map(absolute, files))
    for file, count in Counter(whole_paths).items():
        if count > 1:
            raise InputError(f"{file}: is given {count} times; give it once, and set the trials")
    stems = Counter(file.stem for file in files)
    sounds = []
    for file, full in zip(files, whole_paths, strict=True):
        name = file.stem
        if stems[name] > 1:
            shared = os.path.commonpath([other for other in whole_paths if other.stem == name])
            name = full.relative_to(shared).as_posix()
        sounds.append(read_sound(file, channel=channel, name=printable(name)))
    for folder in filter(Path.is_dir, given):
        labels = [
            file
            for file in folder.iterdir()
            if file.name.lower().endswith(LABEL_SUFFIXES) and file.name.startswith(tuple(stems))
        ]
        note_left_out(folder, [*files, *labels, *given], "sounds")
    return sounds


def sound_files_in(folder: Path) -> list[Path]:
    return sorted(
        file
        for file in folder.iterdir()
        if file.suffix.lower() in SOUND_SUFFIXES and file.name[0] != "." and not file.is_dir()
    )


def sound_files_of(path: Path) -> list[Path]:
    """A file, or a folder's sounds. One with the name of a WAV or FLAC is taken for its copy."""
    if not path.is_dir():
        if not path.exists():
            raise InputError(f"{path}: no such file or folder; check the path")
        return [path]
    files = sound_files_in(path)
    if not files:
        raise InputError(
            f"{path}: holds no sound files, such as WAV or FLAC; give the folder that has them"
        )
    usual = {file for file in files if file.suffix.lower() in USUAL_SOUND_SUFFIXES}
    stems = {file.stem for file in usual}
    return [file for file in files if file in usual or file.stem not in stems]


def note_left_out(folder: Path, accounted_for: Iterable[Path], kind: str) -> None:
    """Names the rest of a folder that the user gave, with anything that may be a sound first."""
    rest = set(absolute(folder).iterdir()) - set(map(absolute, accounted_for))
    audible = SOUND_SUFFIXES + UNREADABLE_SOUND_SUFFIXES
    names = [
        printable(entry.name) + "/" * entry.is_dir()
        for entry in sorted(rest, key=lambda entry: (entry.suffix.lower() not in audible, entry))
        if entry.name[0] != "."
    ]
    if names:
        warn(
            f"{folder}: these are not read as {kind}: {listed(names, 8)}. To read one, give its "
            "own path."
        )


def _read_whole(path: Path, data: containers.Bytes, channel: int | None) -> tuple[Floats, int]:
    mended = containers.with_length_filled(data)
    with _Stream(io.BytesIO(mended) if mended else os.fsencode(path)) as file:
        declared = containers.declared_size(data, file.format)
        if declared and declared.n_bytes > len(data):
            raise _truncated(f"at least {declared.n_bytes} bytes", len(data))
        # Without an encoder's record of it, the length of an MP3 is libsndfile's estimate.
        estimated = file.format == "MP3" and not containers.mpeg_states_length(data)
        n_stated = 0 if estimated or file.frames > _UNKNOWN_FRAMES else file.frames
        limits.SOUND_SAMPLES.require(n_stated)
        mono = _one_channel(path, file, channel, n_stated)
        if declared and estimated and len(mono) < declared.n_frames:
            raise InputError(
                f"states no length, and only {len(mono)} of its {declared.n_frames} samples can be "
                "decoded; convert it to WAV"
            )
        if declared and file.format != "MP3":
            n_stated = max(n_stated, declared.n_frames)
        if len(mono) < n_stated:
            raise _truncated(f"{n_stated} samples", len(mono))
        if estimated:
            warn(
                f"{path}: does not record its encoder's delay, so the sound may start some tens "
                "of ms late. Use the original, if there is one."
            )
        elif declared is None:
            warn(f"{path}: its format stores no length, so a file cut short would pass unseen.")
        return mono, file.samplerate


def _truncated(promised: str, found: int) -> InputError:
    return InputError(f"the file is truncated: it promises {promised} but holds {found}; {_CURE}")


def _one_channel(
    path: Path, file: soundfile.SoundFile, channel: int | None, n_expected: int
) -> Floats:
    """In blocks, so that a microphone array needs no more memory than one microphone."""
    if channel is not None:
        channel = as_whole("channel", channel, 0, file.channels - 1)
    mono, n_read, energy = np.empty(n_expected), 0, 0.0
    # A sample that is not finite is refused later, with its place.
    with np.errstate(all="ignore"):
        while len(block := file.read(_BLOCK_FRAMES, always_2d=True)):
            end = n_read + len(block)
            if end > len(mono):
                limits.SOUND_SAMPLES.require(end)
                mono = np.concatenate([mono[:n_read], np.empty(end)])
            mono[n_read:end] = block.mean(axis=1) if channel is None else block[:, channel]
            energy += np.vdot(block, block)
            n_read = end
        mono = mono[:n_read]
        # Unrelated channels give 1 here, identical ones their number, and opposite ones 0.
        kept = np.vdot(mono, mono) * file.channels**2 / energy if energy else 1
    if channel is None and kept < _LEAST_POWER_KEPT:
        warn(
            f"{path}: its {file.channels} channels cancel, and their mean keeps "
            f"{kept / file.channels:.0%} of their power. Choose one with --channel (in Python, "
            "channel=), or save it as a file of its own."
        )
    return mono
