"""Runs a command, and keeps what `avisim rerun` needs: its arguments, and which files it read."""

import os
from argparse import Namespace
from importlib import import_module
from pathlib import Path
from typing import Any

from avisim import _core
from avisim.checks import as_threads
from avisim.errors import gathered_notes, listed, warn
from avisim.io.names import printable
from avisim.io.provenance import Inputs, noted_inputs, recorded_inputs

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
    "notes",
    "earlier_inputs",
}


def run_with(args: Namespace) -> Any:
    """Notes on the arguments are shown now, while a long run can still be stopped."""
    with gathered_notes():
        for note in args.notes:
            warn(note)
    with recorded_inputs():
        return import_module(f"avisim.commands.{args.command}").run(args)


def inputs_of(args: Namespace, of_tasks: Inputs | None = None) -> Inputs:
    """The files read so far, here or by tasks. Only now can a rerun tell that there are more."""
    inputs = noted_inputs() | (of_tasks or {})
    earlier = getattr(args, "earlier_inputs", None)
    given = stored_arguments(args)["arguments"].values()
    words = [each for value in given for each in (value if isinstance(value, list) else [value])]
    if not any(Path(str(word)).is_absolute() for word in words):
        # Readers resolve some paths, but such a command and its files may move together.
        inputs = {os.path.relpath(k) if Path(k).is_absolute() else k: v for k, v in inputs.items()}
    if earlier is not None and (new := [name for name in inputs if name not in earlier]):
        warn(f"This run also reads {listed(new)}, which the earlier one did not.")
    return inputs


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
