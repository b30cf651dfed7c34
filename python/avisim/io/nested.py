"""JSON and TOML files."""

import json
import re
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any

from avisim.errors import InputError, about
from avisim.io.text import decoded, read_text
from avisim.support import limits

_BRACKET_OR_TEXT = re.compile(r"""[][{}]|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*""")
_DEPTH_STEPS = {"[": 1, "{": 1, "]": -1, "}": -1}
_DOTTED_KEY = re.compile(r"""^[\[ \t]*+((?:[\w \t"'-]++\.)++)""", re.M)
_LONG_NUMBER = "holds a number with thousands of digits; check that this is the right file"


def read_json(path: Path) -> Any:
    text = _shallow(path, read_text(path))
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}; give valid JSON") from None
    except ValueError:
        raise InputError(f"{path}: {_LONG_NUMBER}") from None


def read_toml(path: Path) -> dict[str, Any]:
    # Its paths must keep the very form that the file system has.
    text = _shallow(path, decoded(path))
    with about(path):
        limits.DATA_NESTING.require(
            max((k.count(".") for k in _DOTTED_KEY.findall(text)), default=0)
        )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML ({error}); mend that line") from None
    except ValueError:
        raise InputError(f"{path}: {_LONG_NUMBER}") from None


def _shallow(path: Path, text: str) -> str:
    """Both parsers recurse, and would end in a RecursionError."""
    steps = (_DEPTH_STEPS.get(token[0], 0) for token in _BRACKET_OR_TEXT.finditer(text))
    with about(path):
        limits.DATA_NESTING.require(max(accumulate(steps), default=0))
    return text
