"""Runs a hoc script with our mechanisms and templates loaded."""

import os
import re
import signal
from collections.abc import Mapping
from pathlib import Path

from avisim.errors import InputError
from avisim.nrn.loader import load_library
from avisim.nrn.toolchain import SHARE


def run_script(script: Path, variables: Mapping[str, float | str]) -> None:
    """`script` is a file or the name of an example. The variables are set before it starts."""
    examples = {path.name: path for path in sorted((SHARE / "hoc" / "examples").glob("*.hoc"))}
    if not script.is_file():
        if script.name not in examples:
            raise InputError(
                f"{script}: no such file; give a hoc script, or an example: {', '.join(examples)}"
            )
        script = examples[script.name]
    if not os.environ.get("DISPLAY"):
        os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")
    h = load_library()
    for name, value in variables.items():
        if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
            raise InputError(f"{name!r} is not a hoc name; use letters, digits and _")
        # Only the checked name is ever parsed as hoc; the value is assigned as data.
        if not h.name_declared(name):
            h(f"strdef {name}" if isinstance(value, str) else f"{name} = 0")
        try:
            setattr(h, name, value)
        except (TypeError, ValueError, LookupError, RuntimeError):
            raise InputError(f"hoc's own {name} cannot be {value!r}; use another name") from None

    # Python would see a Ctrl-C only once the script had ended.
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        h.xopen(bytes(script))
    except RuntimeError:
        raise InputError(f"{script}: hoc stopped at the error above") from None
    finally:
        signal.signal(signal.SIGINT, handler)
