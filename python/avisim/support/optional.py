"""Libraries that only some users need."""

from importlib import import_module
from typing import Any

from avisim.errors import InputError


def optional(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"this needs {name}; run: pip install {name}") from None
