"""The finished tasks of an unfinished run, kept inside its output folder."""

import contextlib
import fcntl
import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from avisim.errors import InputError
from avisim.io.hdf5_file import open_file
from avisim.io.output import new_file
from avisim.io.staging import STAGING, not_written
from avisim.store.trees import read_tree, write_tree
from avisim.support.interrupts import stops_deferred

FORMAT_VERSION = 1
_FOLDER = STAGING + "tasks"
_MANIFEST = "manifest.json"


class Checkpoints:
    """Unless they are `lasting`, no later run will find them."""

    def __init__(self, folder: Path, lasting: bool = True) -> None:
        self.folder = folder
        self.lasting = lasting

    def load(self, task: str) -> Any:
        """None if the task has no whole result, so that it runs again."""
        try:
            with stops_deferred(), open_file(self._path_of(task), "r") as file:
                return read_tree(file, "result")
        except (OSError, KeyError, ValueError, RuntimeError):
            return None

    def save(self, task: str, tree: Any) -> None:
        with (
            stops_deferred(),
            new_file(self._path_of(task), overwrite=True) as path,
            open_file(path, "w") as file,
        ):
            write_tree(file, "result", tree)

    def _path_of(self, task: str) -> Path:
        return self.folder / f"{hashlib.sha256(task.encode()).hexdigest()[:24]}.h5"


@contextlib.contextmanager
def checkpoints_in(
    output: Path, identity: Mapping[str, object], restart: bool, assumed: object = None
) -> Iterator[Checkpoints]:
    """They last until the block ends well. `identity` is all that the tasks' results depend on.

    `assumed` has the same form. It holds the default of each setting, which an earlier release that
    lacked the setting has in effect used.
    """
    folder = output / _FOLDER
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / "lock").open("w")
    except OSError as error:
        raise not_written(output, error) from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{output}: another study or analysis is running there; wait for it"
            ) from None
        except OSError:
            pass  # Some cluster file systems have no locks.
        manifest = json.loads(json.dumps({"format_version": FORMAT_VERSION, **identity}))
        try:
            if not restart and any(folder.glob("*.h5")):
                _require_same(output, folder / _MANIFEST, manifest, assumed)
            else:
                for file in folder.glob("*.h5"):
                    file.unlink()
                with new_file(folder / _MANIFEST, overwrite=True) as path:
                    path.write_text(json.dumps(manifest), encoding="utf-8")
            yield Checkpoints(folder)
        except BaseException:
            if not any(folder.glob("*.h5")):
                shutil.rmtree(folder, ignore_errors=True)
                with contextlib.suppress(OSError):
                    output.rmdir()
            raise
    shutil.rmtree(folder, ignore_errors=True)


def _require_same(output: Path, path: Path, manifest: object, assumed: object) -> None:
    try:
        earlier = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        earlier = {}
    if earlier.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(
            f"{output}: holds an unfinished run of format version {earlier['format_version']}, "
            f"and this avisim reads up to {FORMAT_VERSION}; upgrade avisim"
        )
    if difference := next(_differences(_filled(earlier, assumed), manifest, ""), None):
        raise InputError(
            f"{output}: holds an unfinished run in which {difference}; run it as before, choose "
            "another folder, or add --restart to discard it"
        )


def _filled(earlier: object, assumed: object) -> object:
    if not (isinstance(earlier, dict) and isinstance(assumed, dict)):
        return earlier
    return assumed | {key: _filled(value, assumed.get(key)) for key, value in earlier.items()}


def _differences(earlier: Any, now: Any, name: str) -> Iterator[str]:
    if isinstance(earlier, dict) and isinstance(now, dict):
        for key in earlier | now:
            yield from _differences(earlier.get(key), now.get(key), f"{name}.{key}".lstrip("."))
    elif isinstance(earlier, list) and isinstance(now, list) and len(earlier) == len(now):
        for place, pair in enumerate(zip(earlier, now, strict=True)):
            yield from _differences(*pair, f"{name}[{place}]")
    elif earlier != now:
        was, wanted = (f"{'absent' if each is None else each!s:.80}" for each in (earlier, now))
        yield f"{name} was {was}, not {wanted}"
