"""The errors and warnings that avisim raises on purpose."""

import sys
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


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
        warnings.warn(message, AvisimWarning, stacklevel=3)


@contextmanager
def gathered_notes(printed: bool = True) -> Iterator[list[str]]:
    """Gathers our warnings, each once, so that they reach a report as well as the terminal."""
    notes: list[str] = []
    printed = printed and not _silenced.get()

    def gather(message: str) -> None:
        if (note := _as_note(message)) not in notes:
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
    outer = _gatherer.get()

    def keep(message: str) -> None:
        if (note := _as_note(message)) not in notes:
            notes.append(note)
            if outer:
                outer(note)
            else:
                warnings.warn(note, AvisimWarning, stacklevel=4)

    token = _gatherer.set(keep)
    try:
        yield notes
    finally:
        _gatherer.reset(token)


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
