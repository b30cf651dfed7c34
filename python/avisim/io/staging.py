"""Hidden folders in which results are made, and what becomes of them if the process is killed."""

import contextlib
import fcntl
import hashlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from avisim.errors import AvisimError
from avisim.support.interrupts import stops_deferred

STAGING = ".avisim-partial-"
# Within a staging folder: an earlier result that has made way, and files that are moving in.
DISPLACED = "old"
ARRIVING = "ready"


@contextlib.contextmanager
def staging_for(target: Path, folder: Path, subject: Path) -> Iterator[Path]:
    """A new folder within `folder`, which is gone afterwards. Errors name the `subject`."""
    staging = folder / (_prefix_of(target) + secrets.token_hex(4))
    try:
        with contextlib.ExitStack() as stack:
            with stops_deferred():
                staging.mkdir(parents=True)
                stack.enter_context(_claim(staging))
                stack.callback(_settle, staging, target)
            yield staging
    except OSError as error:
        raise not_written(subject, error) from None


def recover(target: Path) -> None:
    """Clears up after runs that were killed while they wrote `target`."""
    for folder in [target.parent, target]:
        for staging in folder.glob(_prefix_of(target) + "*"):
            with contextlib.suppress(OSError), _claim(staging) as abandoned:
                if abandoned:
                    _settle(staging, target)


def not_written(subject: Path, error: OSError) -> AvisimError:
    cause = os.strerror(error.errno) if error.errno else str(error)
    return AvisimError(
        f"{subject}: was not written ({cause}); free some space, or choose another place"
    )


def _prefix_of(target: Path) -> str:
    return f"{STAGING}{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:8]}-"


@stops_deferred()
def _settle(staging: Path, target: Path) -> None:
    """Leaves a whole result at the target if one is to be had, and removes the rest."""
    if (staging / DISPLACED).exists() and not target.exists():
        (staging / DISPLACED).rename(target)
    for file in (staging / ARRIVING).glob("*"):
        if not (target / file.name).exists():
            file.rename(target / file.name)
    shutil.rmtree(staging, ignore_errors=True)


@contextlib.contextmanager
def _claim(staging: Path) -> Iterator[bool]:
    """Whether this process alone holds it. Some cluster file systems have no locks to tell."""
    descriptor = os.open(staging, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            claimed = True
        except OSError:
            claimed = False
        yield claimed
    finally:
        os.close(descriptor)
