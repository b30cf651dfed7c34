import json
import os
from pathlib import Path

import pytest

from avisim import _core
from avisim.cli import main


@pytest.fixture(scope="session")
def shared():
    """The folder with the outside values (`reference`) and the real recordings (`data`)."""
    folder = os.environ.get("AVISIM_TEST_DATA")
    if not folder:
        pytest.skip("AVISIM_TEST_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(params=_core.simd_targets())
def simd_target(request, monkeypatch):
    monkeypatch.setenv("AVISIM_SIMD", request.param)
    assert _core.simd_target() == request.param


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs avisim in a scratch folder. Returns the summary in `out`, or else the error text."""
    monkeypatch.chdir(tmp_path)

    def run(*words, fails=False):
        code = main([str(word) for word in words])
        printed = capsys.readouterr()
        assert code == (2 if fails else 0), printed.err
        if fails:
            return printed.err
        target = Path(words[words.index("-o") + 1]) if "-o" in words else None
        if target and target.is_dir():
            return json.loads((target / "summary.json").read_text())
        return printed.out

    return run
