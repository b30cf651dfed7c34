"""Lets a cell's hoc files run without the mechanisms that they insert."""

import os
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

_NOT_CODE = r'"(?:[^"\\\n]|\\.)*"|//[^\n]*|/\*[\s\S]*?\*/'
_INSERT = r"\b(?P<verb>insert|uninsert)[ \t]+(?P<mechanism>\w+)"
_CALCIUM = "eca|cai|cao|ica"
# The mechanism that holds the range variables of all the missing ones.
STAND_IN = "avistandin"
_NAME = r"\w+(?:[ \t]*\[[^\]\n]*\])*"
_DECLARED = (
    r"\b(?:create|objref|objectvar|strdef|double|public|local|localobj|proc|func|obfunc|iterator|"
    rf"begintemplate)[ \t]+({_NAME}(?:[ \t]*,[\s\\]*{_NAME})*)"
)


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


def range_variables(mechanisms: Collection[str], code: str) -> set[str]:
    """Any other variable of a mechanism becomes a plain one when hoc assigns to it."""
    variable = rf"\b(?:\w+_(?:{'|'.join(mechanisms)})|{_CALCIUM})\b"
    ranges = {*re.findall(rf"\.({variable})", code), *re.findall(rf"({variable})\s*\(", code)}
    # The files' own names can end like a mechanism's, as a section dend_h does.
    return ranges - set(re.findall(r"\w+", " ".join(re.findall(_DECLARED, code))))


def copy_with_stand_ins(
    mechanisms: Collection[str], ranges: Collection[str], sources: dict[Path, str], scratch: Path
) -> Path:
    """Rebuilds the sources' folders in `scratch`, and returns the first source's copy.

    The copies insert the STAND_IN with each of the mechanisms, and keep the `ranges` in it. Lines
    keep their numbers. All else in the folders is linked, so that the copies find it.
    """

    def replacement(match: re.Match[str]) -> str:
        if (name := match["mechanism"]) in mechanisms:
            own = "" if name.endswith("_ion") else match[0]
            # Sections that have a missing mechanism must still take ena and ek.
            others = f"insert {STAND_IN} insert na_ion insert k_ion" * (match["verb"] == "insert")
            return f"{{{own} {others}}}"
        if match["style"]:
            return 'ion_style("na_ion"'
        return f"{match[0]}_{STAND_IN}" if match[0] in ranges else match[0]

    tokens = re.compile(rf'{_NOT_CODE}|{_INSERT}|(?P<style>ion_style\s*\(\s*"\w+")|\w+')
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


def empty_mechanism(h: Any, name: str, variables: Sequence[str] = ()) -> Any:
    """It only holds these range variables, and lasts as long as the answer does.

    Templates can insert a KSChan, but not what hoc's make_mechanism makes.
    """
    channel = h.KSChan()
    channel.name(name)
    for variable in variables:
        channel.add_hhstate(variable)
    return channel
