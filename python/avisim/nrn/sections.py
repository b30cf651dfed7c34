"""The many ways in which NEURON users hold their sections."""

from collections.abc import Iterator, Mapping
from typing import Any

from avisim.errors import InputError

_DEEPEST = 8


def sections_of(given: Any) -> list[Any]:
    """Each section once, from a section, a SectionRef, or any collection of them, nested or not."""
    sections = list(dict.fromkeys(_sections_in(given, 0)))
    if not sections:
        raise InputError(
            "there are no sections; give one or more. h.allsec() can be used only once"
        )
    return sections


def is_segment(given: Any) -> bool:
    from neuron import nrn

    return isinstance(given, nrn.Segment)


def _sections_in(given: Any, depth: int) -> Iterator[Any]:
    from neuron import hoc, nrn

    if isinstance(given, nrn.Section):
        yield given
    elif is_segment(given):
        raise InputError(f"{given} is a segment; give its whole section, as segment.sec")
    elif isinstance(given, hoc.HocObject) and given.hname().startswith("SectionRef["):
        yield given.sec
    else:
        for member in _members_of(given, depth):
            yield from _sections_in(member, depth + 1)


def _members_of(given: Any, depth: int) -> list[Any]:
    try:
        if depth < _DEEPEST and not isinstance(given, str | bytes):
            return list(given.values() if isinstance(given, Mapping) else given)
    except TypeError:
        pass
    raise InputError(
        f"{given!r} is not a section; give a section, a list or hoc array of them, a SectionList "
        "or h.allsec()"
    )
