"""Seeded, random checks of what must hold for any input."""

import contextlib

import numpy as np
import pytest

import avisim as av
from support import poisson_cell

pytestmark = pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")

FILES = {
    "cell.swc": (
        av.read_morphology,
        "1 1 0 0 0 5 -1\n2 3 5 0 0 1 1\n3 3 65 0 0 1 2\n4 3 65 40 0 1 3\n",
    ),
    "cell.asc": (
        av.read_morphology,
        "((CellBody) (5 0 0 0) (0 5 0 0))\n((Dendrite) (5 0 0 2) ((9 4 0 2) | (9 0 0 2)))",
    ),
    "spikes.csv": (av.read_cells, "stimulus,trial,time_ms\na,0,120.5\na,1,\nb,0,300\nb,1,17.25\n"),
    "a.txt": (av.read_cells, "12.5 130 400\n\n77 91.5\n"),
    "a.toe_lis": (av.read_cells, "1\n2\n4\n2\n1\n12.5\n130\n77\n"),
    "a.pprox": (
        av.read_cells,
        '{"pprox": [{"events": [0.1, 0.5], "stimulus": "a", "interval": [0, 1]}]}',
    ),
    "labels.txt": (av.read_labels, "0.10\t0.25\ta\n0.30\t0.42\tb\n"),
    "rf.csv": (av.read_rfs, "0.5,1,0\n-1,0.25,2\n"),
    "icx.csv": (
        av.read_icx_recording,
        "itd_us,tone1_mv,tone2_mv,stack_mv\n0,-60,-61,-55\n30,-62,-63,-60\n",
    ),
}
SCRAPS = ["", "-", "0", "9", "1e99", ",", ";", " ", "\n", '"', "(", ")", "nan", ".", "é"]


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_reads_or_is_refused_and_never_crashes(name, tmp_path):
    read, text = FILES[name]
    path, random = tmp_path / name, np.random.default_rng(0)
    path.write_text(text)
    assert read(path)
    for _ in range(150):
        damaged = text
        for at in random.integers(len(text), size=random.integers(1, 4)):
            damaged = damaged[:at] + random.choice(SCRAPS) + damaged[at + random.integers(4) :]
        path.write_text(damaged, encoding="utf-8")
        with contextlib.suppress(av.InputError):
            assert read(path) is not None, damaged


def test_text_in_another_code_page_is_pointed_out(tmp_path):
    (tmp_path / "song.txt").write_bytes("0.1\t0.2\tёжик\n".encode("cp1251"))
    with pytest.warns(av.AvisimWarning, match="save it as UTF-8"):
        av.read_labels(tmp_path / "song.txt")


@pytest.mark.parametrize("seed", range(10))
def test_van_rossum_is_a_metric_that_ignores_a_common_shift(seed):
    random = np.random.default_rng(seed)
    trains = [random.uniform(-100, 2000, random.integers(12)) for _ in range(8)]
    tau_ms = random.uniform(1, 100)
    distances = av.van_rossum(trains, tau_ms)
    assert np.array_equal(distances, distances.T)
    assert not distances.diagonal().any()
    assert (distances[:, :, None] + distances[None] >= distances[:, None] - 1e-9).all()
    assert av.van_rossum([train + 123.4 for train in trains], tau_ms) == pytest.approx(distances)


@pytest.mark.parametrize("seed", range(10))
def test_coding_metrics_keep_their_bounds_and_ignore_the_order_of_trials(seed):
    random = np.random.default_rng(seed)
    syllables = [(100 * i, 100 * i + random.uniform(20, 90), str(i)) for i in range(8)]
    stimuli = [av.Stimulus(name, 800, syllables=syllables) for name in "abc"]
    cell = poisson_cell(stimuli, random.uniform(2, 80), random.integers(2, 9), seed)
    found = av.coding_metrics(cell)
    assert 0 <= found.selectivity <= 1
    assert 0 <= found.noise_entropy <= found.total_entropy <= np.log2(15)
    backwards = av.coding_metrics(av.Responses(stimuli, [trials[::-1] for trials in cell.spikes]))
    assert (backwards.mi, backwards.selectivity) == pytest.approx((found.mi, found.selectivity))
