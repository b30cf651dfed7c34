"""Praat's TextGrids, in the long and the short text form."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from avisim.errors import InputError, listed, warn
from avisim.io.column_meanings import Meanings
from avisim.io.labels.marks import Mark, Marks
from avisim.io.text import as_number_or_nan, read_text

TIER = "tier"
# The values are the quoted texts and the free-standing numbers. All else is for the human reader.
_WORD = re.compile(r'"(?:[^"]+|"")*+"|!.*|\[[^\]\n"]{0,20}\]|[^\s"=]+')
_SAVE_AGAIN = "open it in Praat, and choose Save as text file"


class _Tier(NamedTuple):
    name: str
    of_points: bool
    marks: list[Mark]


class _Values:
    def __init__(self, path: Path) -> None:
        self._path, self._text = path, read_text(path)
        self._words = (
            word for word in _WORD.finditer(self._text) if word[0][0] in '"+-.0123456789'
        )
        self._place = 0
        self.line = 1

    def text(self, what: str) -> str:
        word = self._next(what)
        if word[0] != '"':
            raise self._misplaced(word, what)
        return word[1:-1].replace('""', '"').strip()

    def number(self, what: str) -> float:
        if math.isnan(value := as_number_or_nan(word := self._next(what))):
            raise self._misplaced(word, what)
        return value

    def count(self, what: str) -> int:
        if (value := self.number(what)) < 0 or value % 1:
            raise self._misplaced(f"{value:g}", what)
        return int(value)

    def has_tiers(self) -> bool:
        return "<absent>" not in self._text[self._place : self._place + 40]

    def require_end(self) -> None:
        if word := self._take():
            raise self._misplaced(word, "the end of the file")

    def _take(self) -> str:
        if not (word := next(self._words, None)):
            return ""
        self.line += self._text.count("\n", self._place, word.start())
        self._place = word.start()
        return word[0]

    def _next(self, what: str) -> str:
        if not (word := self._take()):
            raise InputError(f"{self._path}: ends before {what}; copy it again")
        return word

    def _misplaced(self, word: str, what: str) -> InputError:
        return InputError(
            f"{self._path}, line {self.line}: has {word[:40]} where {what} is due; {_SAVE_AGAIN}"
        )


def read_textgrid(path: Path, meanings: Meanings) -> Marks:
    """Tiers describe one sound at several levels, so one is read unless the user keeps more."""
    tiers = _tiers_of(path)
    meanings.see([TIER])
    if meanings.selects_by(TIER):
        kept = meanings.selected(TIER, [tier.name for tier in tiers])
        chosen = [tier for tier, keep in zip(tiers, kept, strict=True) if keep]
    else:
        filled = [tier for tier in tiers if tier.marks and not tier.of_points]
        chosen = ([tier for tier in filled if "syl" in tier.name.lower()] or filled)[:1]
        if others := [tier for tier in tiers if not chosen or tier is not chosen[0]]:
            names = [tier.name + " (points)" * tier.of_points for tier in others]
            read = f"the tier {chosen[0].name!r} is read" if chosen else "no tier has intervals"
            warn(
                f"{path}: {read}, and these are not: {listed(names, 20)}. --keep {TIER}=NAME "
                "chooses a tier (in Python, keep=)."
            )
    return Marks(path, [mark for tier in chosen for mark in tier.marks], "s")


def _tiers_of(path: Path) -> list[_Tier]:
    with path.open("rb") as file:
        if file.read(12) == b"ooBinaryFile":
            raise InputError(f"{path}: is a binary TextGrid; {_SAVE_AGAIN}")
    values = _Values(path)
    kind = values.text("the file's type")
    if not kind.startswith("ooTextFile") or values.text("the object's class") != "TextGrid":
        raise InputError(f"{path}: is not a TextGrid in the long or short form; {_SAVE_AGAIN}")
    start_s, _ = values.number("the start"), values.number("the end")
    if start_s:
        warn(
            f"{path}: starts at {start_s:g} s, and its times are read as they stand. If its sound "
            "was cut out with it, use Praat's Shift times to make it start at 0."
        )
    n_tiers = values.count("the number of tiers") if values.has_tiers() else 0
    tiers = [_tier_of(values) for _ in range(n_tiers)]
    values.require_end()
    return tiers


def _tier_of(values: _Values) -> _Tier:
    of_points = values.text("a tier's class") != "IntervalTier"
    name = values.text("a tier's name")
    values.number("a tier's start")
    values.number("a tier's end")
    marks = []
    for _ in range(values.count("a tier's size")):
        onset = values.number("a time")
        offset = onset if of_points else values.number("an interval's end")
        # Intervals tile the whole sound, and those without text are the gaps.
        if label := values.text("a label"):
            marks.append(Mark(f"line {values.line}", onset, offset, label))
    return _Tier(name, of_points, marks)
