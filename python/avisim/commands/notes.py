"""Gathers a command's warnings, so that they reach the report as well as the terminal."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from avisim.errors import AvisimWarning


@contextmanager
def gathered_notes() -> Iterator[list[str]]:
    notes: list[str] = []
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, AvisimWarning):
            show_other(message, category, *rest, **named)
        elif str(message) not in notes:
            notes.append(str(message))
            print(f"note: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", AvisimWarning)
        warnings.showwarning = show
        yield notes
