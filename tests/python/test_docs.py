"""Runs the examples in the docstrings and the manual."""

import doctest
import importlib
import re
from pathlib import Path

import pytest

from support import run_python

ROOT = Path(__file__).parents[2]
SOURCES = [path for path in (ROOT / "python").rglob("*.py") if ">>>" in path.read_text()]
PAGES = [
    path
    for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    if "```python" in path.read_text()
]


@pytest.mark.parametrize("source", sorted(SOURCES), ids=lambda path: path.stem)
def test_docstring_examples(source):
    name = ".".join(source.relative_to(ROOT / "python").with_suffix("").parts)
    module = importlib.import_module(name.removesuffix(".__init__"))
    outcome = doctest.testmod(module, optionflags=doctest.ELLIPSIS)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda path: path.stem)
def test_manual_examples(page, tmp_path):
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.S | re.M)
    assert "Traceback" not in run_python("\n".join(blocks), cwd=tmp_path)[1]
