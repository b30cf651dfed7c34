"""The errors and warnings that avisim raises on purpose."""

import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any


class AvisimError(Exception):
    """A problem that the user can mend. The message says how."""


class InputError(AvisimError, ValueError):
    """A file, name or value that cannot be used."""


class NeuronError(AvisimError, RuntimeError):
    """NEURON, or our mechanisms in it, could not be built or run."""


class AvisimWarning(UserWarning):
    """The result stands, but something about it needs a look."""


def warn(message: str) -> None:
    warnings.warn(message, AvisimWarning, stacklevel=3)


@contextmanager
def gathered_notes(printed: bool = True) -> Iterator[list[str]]:
    """Gathers our warnings, each once, so that they reach a report as well as the terminal."""
    notes: list[str] = []
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, AvisimWarning):
            show_other(message, category, *rest, **named)
        elif (note := str(message).encode(errors="backslashreplace").decode()) not in notes:
            notes.append(note)
            if printed:
                print(f"note: {note}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", AvisimWarning)
        warnings.showwarning = show
        yield notes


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
