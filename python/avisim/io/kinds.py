"""Kinds of sound, such as song and noise, and the choice of some."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import PurePath

from avisim.data.responses import is_control, part_of
from avisim.errors import InputError, listed, warn
from avisim.io.names import printable
from avisim.io.recordings.assembly import CellWithNotes


def of_kinds(cells: Iterable[CellWithNotes], words: Sequence[str]) -> Iterator[CellWithNotes]:
    """Each cell with all its `kinds`, and with only the stimuli of those that the words name.

    A word is the name of a kind, or defines one by its stimuli's names, as in song=bos*.
    """
    patterns = [word.split("=", 1) for word in words if "=" in word]
    wanted = dict.fromkeys(word.partition("=")[0] for word in words)
    seen: dict[str, None] = {}
    left_out = []
    for cell in cells:
        stimuli = cell.responses.stimuli
        kinds = {s.name: _folder_of(s.sound.source) for s in stimuli if s.sound} | dict(cell.kinds)
        kinds |= {s.name: kind for s in stimuli if (kind := _matching(s.name, patterns))}
        kinds = {s.name: kinds[s.name] for s in stimuli if kinds.get(s.name) and not is_control(s)}
        seen |= dict.fromkeys(kinds.values())
        if not wanted:
            yield replace(cell, kinds=kinds)
        elif chosen := {name: kind for name, kind in kinds.items() if kind in wanted}:
            names = [each.name for each in stimuli if each.name in chosen or is_control(each)]
            yield replace(cell, responses=part_of(cell.responses, names), kinds=chosen)
        else:
            left_out.append(cell.responses.name)
    for kind in (kind for kind in wanted if kind not in seen):
        raise InputError(
            f"no stimulus is of the kind {kind!r}; give one of {listed(seen, 8) or 'your own'}, "
            "or define one by the stimuli's names, as in song='bos*'"
        )
    if left_out:
        warn(
            f"{listed(left_out)}: heard no sound of the kind {' or '.join(wanted)}, and is left "
            "out."
        )


def _folder_of(source: str) -> str:
    return printable(PurePath(source).parent.name)


def _matching(stimulus: str, patterns: Sequence[Sequence[str]]) -> str:
    kinds = list(dict.fromkeys(kind for kind, form in patterns if fnmatchcase(stimulus, form)))
    if len(kinds) > 1:
        raise InputError(f"{stimulus} is of the kinds {' and '.join(kinds)}; narrow a pattern")
    return "".join(kinds)
