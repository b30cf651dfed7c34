"""What an editor or a type checker knows of the package."""

import subprocess
import sys

import pytest

import package_stub

# The checker also fails on an ignored error that is none, so the last lines must be caught.
SCRIPT = """
from typing import assert_type

import avisim as av

songs = av.demo_songs(2)
assert_type(songs[0], av.Sound)
assert_type(av.spectrogram(songs[0]).frame_ms, float)
cell = av.read_responses("my_cell")
model = av.GLM(rank=1).fit(cell)
assert_type(model, av.GLM)
assert_type(model.evaluate(cell).cc_norm, float | None)
assert_type(av.coding_metrics(cell), av.CodingMetrics)
assert_type(av.icx.spiny_cell(), av.Morphology)
assert_type(av.__version__, str)
fitted = av.run_glm(av.GLMSettings(cell, rank=[1, "full"], set={"n_bands": 30}))
assert_type(fitted.cells["my_cell"].cc_norm, float | None)
av.run_simulate(av.SimulateSettings(songs, rf=av.draw_rfs(2)), av.RunOptions(output="out"))
av.nrn.load_mechanisms()

av.coding_metrics("my_cell")  # type: ignore[arg-type]
av.CodingSettings("my_cell", bins="ten")  # type: ignore[arg-type]
av.no_such_name  # type: ignore[attr-defined]
"""


def test_the_packages_stub_is_fresh():
    assert package_stub.STUB.read_text() == package_stub.text(), "run scripts/reference"


@pytest.mark.slow
def test_a_users_script_is_checked_against_our_types(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "script.py").write_text(SCRIPT)
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "script.py"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert checked.returncode == 0, checked.stdout
