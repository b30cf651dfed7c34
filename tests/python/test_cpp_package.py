import os
import subprocess
from pathlib import Path

import pytest

import avisim as av


def test_a_program_builds_against_the_installed_library(tmp_path):
    build = os.environ.get("AVISIM_BUILD_DIR") or pytest.skip("run this through scripts/test")
    source = Path(__file__).parents[1] / "cpp" / "consumer"
    prefix = tmp_path / "a prefix"
    for arguments in [
        ["--install", build, "--component", "cpp", "--prefix", prefix],
        ["-S", source, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}"],
        ["--build", tmp_path / "build"],
    ]:
        subprocess.run(["cmake", *arguments], check=True)
    printed = subprocess.check_output([tmp_path / "build" / "consumer"], text=True)
    (expected,) = av.simulate(av.CMCell.tonic(), [50], 200).spikes
    assert len(expected) == 3
    assert [float(word) for word in printed.split()] == pytest.approx(expected, abs=1e-3)
