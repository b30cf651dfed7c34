"""Names that come from files."""

import os
import re


def printable(file_name: str) -> str:
    """A file name need not be valid Unicode, but a result's text must be."""
    return os.fsencode(file_name).decode(errors="backslashreplace")


def sound_name(reference: str) -> str:
    """The name of the sound that a table or a list refers to, by name or by path."""
    found = re.fullmatch(r"(?:.*[/\\])?(.+)\.(?:wav|flac)", reference, re.I)
    return found[1] if found else reference
