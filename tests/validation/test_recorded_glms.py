"""The GLM's defaults on recorded cells, against a plain rank-2 fit with a fixed ridge."""

import numpy as np
import pytest

BITS = {"l2a_good": 0.98, "mld_good": 2.13, "mld_avg": 0.69, "ov_good": 0.23, "ov_bad": 0.02}
CC_NORMS = [0.74, 0.63, 0.61, 0.53, 0.19]


@pytest.mark.slow
def test_the_defaults_do_at_least_as_well(shared, command):
    folder = shared / "data/aa2/all_cells"
    summary = command("glm", folder, "--cell", *BITS, "--posterior", "laplace", "-o", "out")
    assert all(row["converged"] for row in summary["cells"])
    assert summary["bits_per_spike"] >= np.mean(list(BITS.values()))
    assert summary["cc_norm"] >= np.mean(CC_NORMS) - 0.02
