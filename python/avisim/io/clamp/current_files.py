"""Finds the file of current that lies beside a file of voltage."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from avisim.errors import InputError
from avisim.io.clamp.igor import read_igor

# How the names of a voltage's file and of its current's differ.
_PAIRED_NAMES = [(r"voltage", "current"), (r"v(?=[\W\d_]|$)", "i"), (r"V(?=[\W\d_]|$)", "I")]
CHANNEL_WAVE = re.compile(r"(?i)(.*?ch)(\d+)(.*\.ibw)", re.DOTALL)


def currents_beside(paths: Sequence[Path]) -> list[Path]:
    @cache
    def waves_in(folder: Path) -> dict[tuple[str, str | None], list[Path]]:
        """By what precedes their channel's number, alone and with what follows it."""
        found = defaultdict(list)
        for each in sorted(folder.iterdir()):
            if name := CHANNEL_WAVE.fullmatch(each.name):
                found[name[1], name[3]].append(each)
                found[name[1], None].append(each)
        return found

    @cache
    def currents_among(folder: Path, start: str, end: str | None, channel: str) -> list[Path]:
        """Frozen noise may be stored once for all its repeats."""
        own = start + channel
        waves = waves_in(folder)[start, end]
        others = [each for each in waves if not re.match(re.escape(own) + r"\D", each.name)]
        if end and not others:
            return currents_among(folder, start, None, channel)
        return [each for each in others if read_igor(each)[0].kind == "current"]

    sources = []
    for path in paths:
        candidates = named_as_its_current(path)
        if name := CHANNEL_WAVE.fullmatch(path.name):
            candidates += currents_among(path.parent, name[1], name[3], name[2])
        found = [each for each in dict.fromkeys(candidates) if each.is_file()]
        if len(found) != 1:
            raise InputError(
                f"{path}: has a voltage but no current, without which nothing can be fitted; give "
                "the file that holds it with --current (in Python, current=)"
            )
        sources += found
    return sources


def named_as_its_current(path: Path) -> list[Path]:
    stem, dot, ending = path.name.partition(".")
    return [
        path.with_name(stem[: match.start()] + other + stem[match.end() :] + dot + ending)
        for pattern, other in _PAIRED_NAMES
        for match in re.finditer(pattern, stem)
    ]
