"""Lets a cell's hoc files run without the mechanisms that they insert."""

import os
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

_NOT_CODE = r'"(?:[^"\\\n]|\\.)*"|//[^\n]*|/\*[\s\S]*?\*/'
_INSERT = r"\b(?P<verb>insert|uninsert)[ \t]+(?P<mechanism>\w+)"
_CALCIUM = "eca|cai|cao|ica"
# Sections that had a missing mechanism must still take ena and ek.
_STAND_IN = "{insert pas insert na_ion insert k_ion}"


def sources_of(path: Path) -> dict[Path, str]:
    """The text of a file, and of each that it opens by a name that is written out."""
    sources = {}
    waiting = [path]
    for file in waiting:
        sources[file] = file.read_bytes().decode("latin-1")
        for name in re.findall(r'(?:xopen|load_file)\s*\([^"()]*"([^"\n\0]+)"', sources[file]):
            for folder in (file.parent, path.parent):
                found = Path(os.path.normpath(folder / os.fsdecode(name.encode("latin-1"))))
                if found not in waiting and os.path.isfile(found):  # noqa: PTH113 (It never raises.)
                    waiting.append(found)
    return sources


def code_of(text: str) -> str:
    """Without comments and strings."""
    return re.sub(_NOT_CODE, " ", text)


def inserted_in(code: str) -> set[str]:
    return {match["mechanism"] for match in re.finditer(_INSERT, code)}


def copy_without(mechanisms: Collection[str], sources: dict[Path, str], scratch: Path) -> Path:
    """Rebuilds the sources' folders in `scratch`, and returns the first source's copy.

    In the copies, pas stands in for the mechanisms, and e_pas for their range variables. Lines keep
    their numbers. All else in the folders is linked, so that the copies find it.
    """
    code = "\n".join(map(code_of, sources.values()))
    variable = rf"\b(?:\w+_(?:{'|'.join(mechanisms)})|{_CALCIUM})\b"
    # Any other variable of a mechanism becomes a plain one when hoc assigns to it.
    ranges = {*re.findall(rf"\.({variable})", code), *re.findall(rf"({variable})\s*\(", code)}
    ranges -= set(re.findall(r"\b(?:proc|func|obfunc)\s+(\w+)", code))

    def replacement(match: re.Match[str]) -> str:
        if match["mechanism"] in mechanisms:
            return _STAND_IN if match["verb"] == "insert" else "{}"
        if match["style"]:
            return 'ion_style("na_ion"'
        return "e_pas" if match[0] in ranges else match[0]

    tokens = re.compile(rf'{_NOT_CODE}|{_INSERT}|(?P<style>ion_style\s*\(\s*"\w+")|{variable}')
    top = Path(os.path.commonpath([file.parent for file in sources]))
    for file, text in sources.items():
        copy = scratch / file.relative_to(top)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(tokens.sub(replacement, text).encode("latin-1"))
    for folder in {each for file in sources for each in file.relative_to(top).parents}:
        for entry in (top / folder).iterdir():
            with suppress(FileExistsError):
                (scratch / folder / entry.name).symlink_to(entry)
    return scratch / next(iter(sources)).relative_to(top)
