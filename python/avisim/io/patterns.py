"""Patterns for the ends of paths, such as {area}/{bird}_*."""

import re

from avisim.errors import InputError

PLACEHOLDER = re.compile(r"\{([^\W\d]\w*)\}")


def matched(pattern: str, path: str, greedy: bool = False) -> dict[str, str]:
    """What each placeholder stands for, or nothing. The file's ending need not be spelled out."""
    parts = PLACEHOLDER.split(pattern)
    names = parts[1::2]
    if len(set(names)) < len(names):
        raise InputError(f"the pattern {pattern!r} has a name twice; give each once")
    between = (
        re.escape(part).replace(r"\*", "[^/]*").replace(r"\?", "[^/]") for part in parts[::2]
    )
    form = ("([^/]+)" if greedy else "([^/]+?)").join(between)
    found = re.search(rf"(?:^|/){form}(?:\.[^/]*)?$", path)
    return dict(zip(names, found.groups(), strict=True)) if found else {}
