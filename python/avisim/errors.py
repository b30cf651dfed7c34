"""The errors and warnings that avisim raises on purpose."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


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
def about(subject: object) -> Iterator[None]:
    """Names the file or thing in any InputError from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
