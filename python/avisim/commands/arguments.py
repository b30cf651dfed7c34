"""A command's arguments as its result stores them, for `avisim rerun`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from avisim import _core
from avisim.checks import as_threads
from avisim.io.names import printable

# These say where and how fast a run goes, and nothing of its result.
OF_THE_RUN = {
    "command",
    "study",
    "settings",
    "output",
    "overwrite",
    "restart",
    "threads",
    "workers",
    "scheduler",
    "runs",
}


def cores_of(args: Namespace) -> int:
    flag = "workers" if "workers" in args else "threads"
    return as_threads(getattr(args, flag), f"--{flag}") or _core.available_cores()


def workers_of(args: Namespace) -> Any:
    return args.scheduler or cores_of(args)


def stored_arguments(args: Namespace) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(plain, value))
        return printable(str(value)) if isinstance(value, Path | str) else value

    return {"arguments": {k: plain(v) for k, v in vars(args).items() if k not in OF_THE_RUN}}
