"""Which files a command read, so that a later run can tell whether they are still the same."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypedDict

from avisim.errors import listed

# An NWB file may hold hours of raw voltage beside its spikes, so a larger file is only sampled.
_BLOCK_BYTES = 2**20
_MOST_BLOCKS = 1024


class Fingerprint(TypedDict):
    bytes: int
    sha256: str


# By path, as the command was given it or found it.
Inputs = dict[str, Fingerprint]

_recorded: ContextVar[Inputs | None] = ContextVar("recorded", default=None)


def note_input(path: Path) -> None:
    """Every reader calls this for each file that it opens. Outside a command it does nothing."""
    inputs = _recorded.get()
    if inputs is not None and str(path) not in inputs and (found := fingerprint(path)):
        inputs[str(path)] = found


@contextmanager
def recorded_inputs() -> Iterator[Inputs]:
    """Gathers what `note_input` is told in this thread, and in threads that copy its context."""
    inputs: Inputs = {}
    token = _recorded.set(inputs)
    try:
        yield inputs
    finally:
        _recorded.reset(token)


def noted_inputs() -> Inputs:
    """What the running command has read so far."""
    return dict(_recorded.get() or {})


def changes_since(earlier: Mapping[str, Fingerprint]) -> Iterator[str]:
    """A clause on the files that now differ, and one on those that are gone."""
    now = {name: fingerprint(Path(name)) for name in earlier}
    if changed := [name for name, found in now.items() if found and found != earlier[name]]:
        yield f"{listed(changed)} {'has' if len(changed) == 1 else 'have'} changed"
    if gone := [name for name, found in now.items() if not found]:
        yield f"{listed(gone)} can no longer be read"


def fingerprint(path: Path) -> Fingerprint | None:
    """None for what cannot be read, and for a pipe, which can be read only once."""
    try:
        if not path.is_file():
            return None
        size = path.stat().st_size
        n_blocks = min(-(-size // _BLOCK_BYTES), _MOST_BLOCKS)
        digest = hashlib.sha256()
        with path.open("rb") as file:
            for block in range(n_blocks):
                if size > _MOST_BLOCKS * _BLOCK_BYTES:
                    file.seek(block * (size - _BLOCK_BYTES) // (n_blocks - 1))
                digest.update(file.read(_BLOCK_BYTES))
    except (OSError, ValueError):
        return None
    return {"bytes": size, "sha256": digest.hexdigest()}
