"""The errors and warnings that avisim raises on purpose."""

import re
import sys
import traceback
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
# What may differ between like notes: numbers, and lists of names with digits.
_DETAILS = re.compile(r"(?<!\S)(?:[^\s\d]*+\d\S*+\s?|and \d+ more\S*+\s?)++")
_MOST_APART = 3
_PASSED_THROUGH = ("avisim", "contextlib")


class AvisimError(Exception):
    """A problem that the user can mend.

    The message says how. It is the base of `InputError` and `NeuronError`.
    """


class InputError(AvisimError, ValueError):
    """A file, name or value that cannot be used."""


class NeuronError(AvisimError, RuntimeError):
    """NEURON, or our mechanisms in it, could not be built or run."""


class AvisimWarning(UserWarning):
    """The result stands, but something about it needs a look."""


# What takes warnings in this thread, in place of Python's own machinery, which all threads share.
_gatherer: ContextVar[Callable[[str], None] | None] = ContextVar("gatherer", default=None)
_silenced: ContextVar[bool] = ContextVar("silenced", default=False)


def warn(message: str) -> None:
    if gather := _gatherer.get():
        gather(message)
    else:
        warnings.warn(message, AvisimWarning, stacklevel=_level_of_user())


def _level_of_user() -> int:
    """The `stacklevel`, for the caller, of the nearest line that is not avisim's own."""
    frames = traceback.walk_stack(sys._getframe(1))
    packages = (frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in frames)
    return next((n for n, name in enumerate(packages, 1) if name not in _PASSED_THROUGH), 1)


@contextmanager
def gathered_notes(printed: bool = True) -> Iterator[list[str]]:
    """Gathers our warnings, each once, so that they reach a report as well as the terminal."""
    notes: list[str] = []
    seen: set[str] = set()
    printed = printed and not _silenced.get()

    def gather(message: str) -> None:
        if (note := _as_note(message)) not in seen:
            seen.add(note)
            notes.append(note)
            if printed:
                print(f"note: {note}", file=sys.stderr)

    gatherer, silenced = _gatherer.set(gather), _silenced.set(not printed)
    try:
        yield notes
    finally:
        _gatherer.reset(gatherer)
        _silenced.reset(silenced)


@contextmanager
def kept_notes() -> Iterator[list[str]]:
    """Keeps our warnings, and passes each on once to wherever it would have gone."""
    notes: list[str] = []
    seen: set[str] = set()
    outer = _gatherer.get()

    def keep(message: str) -> None:
        if (note := _as_note(message)) not in seen:
            seen.add(note)
            notes.append(note)
            if outer:
                outer(note)
            else:
                warnings.warn(note, AvisimWarning, stacklevel=_level_of_user())

    token = _gatherer.set(keep)
    try:
        yield notes
    finally:
        _gatherer.reset(token)


@contextmanager
def joined_notes(most_named: int = 3) -> Iterator[None]:
    """Holds our warnings back, and then gives like ones as one. A lab has hundreds of files."""
    notes: list[str] = []
    try:
        with gathered_notes(printed=False) as notes:
            yield
    finally:
        _warn_joined(notes, most_named)


def with_joined_notes(items: Iterable[_Item]) -> Iterator[_Item]:
    """As `joined_notes`, for the warnings that arise while these items are made."""
    notes: dict[str, None] = {}
    left = iter(items)
    try:
        while True:
            with gathered_notes(printed=False) as new:
                try:
                    item = next(left)
                except StopIteration:
                    return
                finally:
                    notes |= dict.fromkeys(new)
            yield item
    finally:
        _warn_joined(notes, 3)


def _warn_joined(notes: Iterable[str], most_named: int) -> None:
    """A note is "subject: text". Like ones differ only in their subjects and their details."""
    kinds: dict[str, dict[str, list[str]]] = {}
    for note in notes:
        subject, colon, text = note.partition(": ")
        texts = kinds.setdefault(_DETAILS.sub("", text) if colon else note, {})
        texts.setdefault(colon + text, []).append(subject)
    for texts in kinds.values():
        told = [listed(subjects, most_named) + text for text, subjects in texts.items()]
        if len(told) > _MOST_APART:
            others = [subject for subjects in list(texts.values())[1:] for subject in subjects]
            told = [f"{told[0]} The like holds for {listed(others, most_named)}."]
        for note in told:
            warn(note)


def _as_note(message: str) -> str:
    return message.encode(errors="backslashreplace").decode()


def listed(names: Collection[str], most: int = 3) -> str:
    """The first few names, for a message."""
    text = ", ".join(list(names)[:most])
    return text if len(names) <= most else f"{text} and {len(names) - most} more"


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Names the file or thing in any InputError from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
