"""Writes avisim/__init__.pyi. Editors cannot see names that are imported on first use."""

from pathlib import Path

import avisim as av

STUB = Path(__file__).parents[1] / "python/avisim/__init__.pyi"


def text():
    lines = ["# Written by scripts/reference.", "# ruff: noqa: I001", ""]
    lines += [f"from . import {name} as {name}" for name in av._SUBPACKAGES]
    lines += [f"from .{av._MODULE_OF[name]} import {name} as {name}" for name in av._MODULE_OF]
    return "\n".join([*lines, "", "__version__: str", ""])


if __name__ == "__main__":
    STUB.write_text(text(), encoding="utf-8")
