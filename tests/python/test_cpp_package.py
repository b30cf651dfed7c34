import os
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np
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
    found = defaultdict(list)
    for name, value in map(str.split, printed.splitlines()):
        found[name].append(float(value))

    (expected,) = av.simulate(av.CMCell.tonic(), [50], 200).spikes
    assert len(expected) == 3
    assert found["spike_ms"] == pytest.approx(expected, abs=1e-3)
    assert found["rf"] == pytest.approx([0.8, -0.4], abs=0.06)

    level = np.arange(12)
    stack = av.icx.fit_stack([level - 60, level / 2 - 60], 10 * np.sqrt(level) - 60)
    for name in ["adjusted_r2", "loo_mse"]:
        assert found[name] == pytest.approx([getattr(stack.fits["quadratic"], name)], rel=1e-5)

    song = av.Stimulus("song", 200, syllables=[(0, 80, "a"), (100, 200, "b")])
    trains = [[12, 31, 55], [14, 33, 150], [11, 35, 58, 170]]
    metrics = av.coding_metrics(av.Responses([song], [trains]))
    for name in ["mi_corrected", "cc_max"]:
        assert found[name] == pytest.approx([getattr(metrics, name)], rel=1e-5)
