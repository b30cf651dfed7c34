"""Time axes, waveforms, counts and trials laid end to end are never read as a spike train."""

import json

import numpy as np
import pytest
from scipy.io import savemat

import avisim as av
from lab import cell_array, read, read_spikes, write, write_kilosort, write_nwb, write_songs

RANDOM = np.random.default_rng(0)
TRIALS = [np.sort(RANDOM.uniform(5, 495, n)).round(2) for n in [9, 14, 11, 6, 12]]
SHAPES = RANDOM.normal(0, 8, (40, 64)) + 80 * np.exp(-0.5 * ((np.arange(64) - 19) / 2) ** 2)
RASTER = (RANDOM.random((20, 500)) < 0.02).astype(float)
AXIS_MS = np.arange(-100, 400.0)
VOLTAGE = -65 + 5 * np.sin(AXIS_MS / 20) + RANDOM.normal(0, 0.2, 500)
# In ms, each with a word of its refusal.
VECTORS = {
    "axis": (np.arange(0, 500, 0.1), "time axis"),
    "voltage": (VOLTAGE, "waveform"),
    "shape": (2048 + SHAPES[0], "waveform"),
    "noise": (RANDOM.normal(0, 20, 300), "waveform"),
    "raster": (RASTER[0], "counts of spikes"),
    "histogram": (RANDOM.poisson(20, 50).astype(float), "counts of spikes"),
    "end to end": (np.concatenate(TRIALS), "end to end"),
}
ONSETS = "stimulus,onset_s\nsongA,0\n"


@pytest.fixture(autouse=True)
def _in_a_lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_songs()


def as_text(rows):
    return "".join(" ".join(f"{value:.8g}" for value in row) + "\n" for row in rows)


def line(values):
    return write("songA.txt", as_text([values])), {}


def column(values):
    return write("songA.txt", as_text(values[:, None])), {}


def session(values):
    return column(values)[0], {"onsets": write("on.csv", ONSETS), "unit": "ms"}


def lists(values):
    return write("songA.csv", f'trial,spike_times_ms\n1,"{values.tolist()}"\n'), {}


def toe_lis(values):
    return write("songA.toe_lis", as_text(np.r_[1, 1, 4, len(values), values][:, None])), {}


def pprox(values):
    return write("songA.pprox", json.dumps({"pprox": [{"events": values.tolist()}]})), {
        "unit": "ms"
    }


def mat(values):
    savemat("songA.mat", {"spike_times_ms": values})
    return "songA.mat", {}


def mat_cells(values):
    savemat("songA.mat", {"spikes": cell_array([values, values])})
    return "songA.mat", {}


def npy(values):
    write_kilosort("ks", {1: np.zeros(len(values))})
    np.save("ks/spike_times.npy", values)
    return "ks", {"onsets": write("on.csv", ONSETS), "unit": "ms"}


@pytest.mark.parametrize("kind", VECTORS)
@pytest.mark.parametrize(
    "save", [line, column, session, lists, toe_lis, pprox, mat, mat_cells, npy]
)
def test_no_vector_of_other_numbers_is_a_train(save, kind):
    values, word = VECTORS[kind]
    path, options = save(values)
    with pytest.raises(av.InputError, match=word):
        read(path, **options)


@pytest.mark.filterwarnings("ignore::avisim.AvisimWarning")
def test_nwb_and_pynapple_are_judged_too():
    trials = [{"start_time": 0.0, "stop_time": 0.5, "stimulus": "songA"}]
    path = write_nwb("a.nwb", [{"spike_times": np.concatenate(TRIALS) / 1000}], trials=trials)
    with pytest.raises(av.InputError, match="end to end"):
        read(path)
    nap = pytest.importorskip("pynapple")
    signal = nap.Tsd(AXIS_MS / 1000, VOLTAGE)
    with pytest.raises(av.InputError, match="time axis"):
        av.from_pynapple(signal, nap.IntervalSet(0, 0.3, metadata={"stimulus": ["songA"]}))


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    "grid",
    [
        SHAPES,
        2048 + SHAPES,
        RASTER,
        RANDOM.poisson(9, (12, 40)),
        np.vstack([AXIS_MS, RASTER]),
        np.vstack([AXIS_MS, VOLTAGE]),
        np.vstack([np.arange(500), VOLTAGE]),
        np.vstack([np.arange(0, 500, 10), RANDOM.poisson(3, 50)]),
    ],
)
def test_no_matrix_of_other_numbers_is_trials(grid, turned):
    grid = grid.T if turned else grid
    savemat("songA.mat", {"spikes": grid})
    for path in ["songA.mat", write("songA.txt", as_text(grid))]:
        with pytest.raises(av.InputError, match=r"waveform|counts of spikes|time axis"):
            read(path)


@pytest.mark.parametrize("heading", ["voltage_mv", "n"])
def test_a_table_of_samples_is_refused(heading):
    rows = [f"{k},{10 * i + 5},{(i * i + k) % 7}\n" for k in (1, 2) for i in range(30)]
    with pytest.raises(av.InputError, match=f"time axis of '{heading}'"):
        read(write("songA.csv", f"trial,time_ms,{heading}\n" + "".join(rows)))


def test_a_column_with_blank_lines_between_its_trials_is_refused():
    with pytest.raises(av.InputError, match="end to end"):
        read(write("songA.txt", "\n".join(as_text(each[:, None]) for each in TRIALS)))


def test_trials_on_one_clock_need_their_onsets():
    path, _ = line(np.concatenate([each + 2000 * k for k, each in enumerate(TRIALS)]))
    with pytest.raises(av.InputError, match=r"end to end.*--onsets"):
        read(path)
    assert read(path, onset_ms=0)[0]["songA"].n_spikes == 52
    onsets = write("on.csv", "stimulus,onset_s\n" + "".join(f"songA,{2 * k}\n" for k in range(5)))
    spikes, _ = read_spikes(path, onsets=onsets, unit="ms")
    assert spikes["songA"]["songA"] == [each.tolist() for each in TRIALS]


def test_trial_numbers_that_start_again_are_noted():
    rows = [f"1,{time}\n" for each in TRIALS for time in each]
    assert "end to end" in read(write("songA.csv", "trial,time_ms\n" + "".join(rows)))[1]


def test_an_even_axis_is_told_from_a_regular_cell():
    with pytest.raises(av.InputError, match="time axis"):
        read(line(np.arange(0, 500, 5))[0])
    regular = np.arange(12.5, 500, 5)
    assert read_spikes(*mat(regular)[:1]) == ({"songA": {"songA": [regular.tolist()]}}, "")
    assert "time axis" in read(line(regular)[0])[1]


@pytest.mark.parametrize("n_spikes", [10, 40, 200])
def test_the_order_of_a_tables_rows_decides_nothing(n_spikes):
    random = np.random.default_rng(n_spikes)
    for _ in range(10):
        times = random.uniform(-400, 499, (3, n_spikes)).round(3)
        rows = random.permutation([f"{k},{t}\n" for k, each in enumerate(times) for t in each])
        found = read_spikes(write("songA.csv", "trial,time_ms\n" + "".join(rows)))
        assert found == ({"songA": {"songA": np.sort(times).tolist()}}, "")


@pytest.mark.parametrize("kind", VECTORS)
def test_neos_trains_are_checked_too(kind):
    neo = pytest.importorskip("neo")
    values, word = VECTORS[kind]
    segment = neo.Segment(stimulus="songA")
    segment.spiketrains.append(neo.SpikeTrain(values, 3000, units="ms", t_start=-100))
    with pytest.raises(av.InputError, match=f"songA.*{word}"):
        av.from_neo([segment])
