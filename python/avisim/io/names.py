"""Names that come from files."""

import os
import re
from pathlib import Path

USUAL_SOUND_SUFFIXES = (".wav", ".flac")
# What libsndfile reads, but for .mat, which seldom holds a sound.
SOUND_SUFFIXES = (
    *(".wav", ".wave", ".wavex", ".bwf", ".rf64", ".w64", ".flac", ".aif", ".aiff", ".aifc"),
    *(".ogg", ".oga", ".opus", ".mp3", ".mp2", ".mp1", ".caf", ".au", ".snd", ".sph", ".nist"),
    *(".avr", ".htk", ".iff", ".svx", ".8svx", ".16sv", ".mat4", ".mat5", ".mpc", ".mpc2k"),
    *(".paf", ".pvf", ".sd2", ".sds", ".sf", ".ircam", ".voc", ".wve", ".xi"),
)
# A table may still name a sound by such a file, of which the user has a converted copy.
UNREADABLE_SOUND_SUFFIXES = (".cbin", ".pcm", ".raw", ".m4a", ".aac", ".wma")
LABEL_SUFFIXES = (".txt", ".csv", ".tsv", ".not.mat", ".textgrid", ".phn", ".wrd", ".lab")


def absolute(path: Path) -> Path:
    """Without "..", and with the names of links kept."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def is_file(word: str | os.PathLike[str]) -> bool:
    """Path.is_file raises for a word that is too long to be a path."""
    return os.path.isfile(word)  # noqa: PTH113


def is_folder(word: str | os.PathLike[str]) -> bool:
    return os.path.isdir(word)  # noqa: PTH112


def printable(file_name: str) -> str:
    """A file name need not be valid Unicode, but a result's text must be."""
    return os.fsencode(file_name).decode(errors="backslashreplace")


def sound_name(reference: str) -> str:
    """The name of the sound that a table or a list refers to, by name or by path.

    Without a sound's extension it is no path: "own/reversed" is not "other/reversed".
    """
    stem, dot, extension = re.split(r"[/\\]", reference)[-1].rpartition(".")
    is_sound = dot + extension.lower() in SOUND_SUFFIXES + UNREADABLE_SOUND_SUFFIXES
    return stem if stem and is_sound else reference
