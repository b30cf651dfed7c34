"""Each variable of a MAT file is used, named or refused, and none costs another."""

import struct
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

import avisim as av
from avisim.support import limits
from lab import cell_array, read, read_spikes, write, write_mat_7_3, write_songs

TRIALS = [[100.5, 300.5], [110.5]]
SPIKES = {"spike_times_ms": cell_array(TRIALS)}
SHAPES = np.random.default_rng(0).normal(0, 8, (9, 64)) + 80 * np.sinc(np.arange(64) / 4 - 5)


@pytest.fixture(autouse=True)
def _in_a_lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_songs()


def tagged(kind, *parts):
    data = b"".join(parts)
    return struct.pack("<2I", kind, len(data)) + data.ljust(-(-len(data) // 8) * 8, b"\0")


def matrix(kind, name, *rest):
    return tagged(14, tagged(6, struct.pack("<2I", kind, 0)), name, *rest)


def named(name):
    return tagged(5, struct.pack("<2i", 1, 1)) + tagged(1, name)


def an_object(name, kind):
    number = matrix(13, named(b""), tagged(6, bytes(4)))
    return matrix(17, tagged(1, name), tagged(1, b"MCOS"), tagged(1, kind), number)


def saved_with(*elements):
    savemat("songA.mat", SPIKES)
    path = Path("songA.mat")
    path.write_bytes(path.read_bytes() + b"".join(elements))
    return path


def test_every_object_and_unreadable_variable_is_named():
    unknown_class = matrix(99, named(b"odd"))
    path = saved_with(an_object(b"day", b"datetime"), unknown_class, an_object(b"log", b"table"))
    spikes, notes = read_spikes(path)
    assert spikes == {"songA": {"songA": TRIALS}}
    assert "variables day, odd, log are not used" in notes


def test_an_object_that_names_the_stimuli_is_refused():
    path = saved_with(an_object(b"stimulus", b"string"), an_object(b"day", b"datetime"))
    with pytest.raises(av.InputError, match=r"stimulus: is a MATLAB string.*cellstr"):
        read(path)
    assert read_spikes(path, columns={"stimulus": "ignore"})[0] == {"songA": {"songA": TRIALS}}


def test_a_file_that_is_cut_short_is_refused():
    with pytest.raises(av.InputError, match="breaks off in its variable 2"):
        read(saved_with(an_object(b"day", b"datetime")[:-20]))


def test_empty_and_mixed_variables_are_named():
    mixed = cell_array([{"gain": 2.0}, [1, 2, 3], [4, 5, 6, 7]])
    savemat("songA.mat", SPIKES | {"rig": {}, "extras": mixed})
    notes = read("songA.mat")[1]
    assert "variables gain, extras are not used" in notes
    assert "variable rig is not used" in notes


def test_odd_variables_of_version_7_3_are_named(monkeypatch):
    monkeypatch.setattr(limits, "MAT_VALUES", limits.MAT_VALUES._replace(most=1000))
    path = write_mat_7_3("songA.mat", SPIKES | {"raw": np.zeros(2000)})
    with h5py.File(path, "r+") as file:
        file["lost"] = h5py.SoftLink("/nowhere")
        group = file.create_group("z")
        group.attrs["MATLAB_sparse"] = 1
        group.update(data=np.ones(1, [("real", float), ("imag", float)]), ir=[0], jc=[0, 1])
    spikes, notes = read_spikes(path)
    assert spikes == {"songA": {"songA": TRIALS}}
    assert "variables lost, raw, z are not used" in notes
    with pytest.raises(av.InputError, match="raw: is larger than the limit"):
        read(path, columns={"raw": "time_ms"})


def test_a_sparse_matrix_is_not_made_dense():
    raster = csc_array(([1.0, 1.0], ([5, 10**7], [0, 3])), (10**8, 100))
    savemat("songA.mat", SPIKES | {"raster": raster})
    savemat("songB.mat", {"spikes": raster})
    tracemalloc.start()
    assert "raster is not used" in read("songA.mat")[1]
    with pytest.raises(av.InputError, match="spikes: is a sparse matrix of 100,000,000 by 100"):
        read("songB.mat")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**8
    savemat("songA.mat", {"spikes": csc_array([[100.5, 300.5], [110.5, 0]])})
    assert read_spikes("songA.mat")[0] == {"songA": {"songA": TRIALS}}


def test_shapes_and_axes_give_way_to_the_spike_times():
    times = [20.5, 31, 77, 140, 160, 222, 301, 350.5, 420]
    savemat("songA.mat", {"spikes": SHAPES, "timestamps_ms": times, "t": np.arange(64) / 30})
    spikes, notes = read_spikes("songA.mat")
    assert spikes == {"songA": {"songA": [times]}}
    assert "variables spikes, t are not used" in notes
    savemat("songA.mat", {"t": np.arange(5, 300, 10), "psth": np.arange(30) % 4})
    with pytest.raises(av.InputError, match="t: rises in equal steps, so it seems to be the time"):
        read("songA.mat")


def test_wave_clus():
    sorting = np.c_[[1, 2, 0] * 3, np.add.outer([2000, 4000, 6000], [100, 300, 400]).ravel()]
    Path("cell").mkdir()
    savemat("cell/times_1.mat", {"cluster_class": sorting, "spikes": SHAPES, "par": {"w_pre": 20}})
    savemat("cell/1_spikes.mat", {"index": sorting[:, 1], "spikes": SHAPES})
    with pytest.raises(av.InputError, match=r"Wave_clus.*--onsets"):
        read("cell")
    onsets = write("on.csv", "stimulus,onset_s\nsongA,2\nsongA,4\nsongA,6\n")
    spikes, notes = read_spikes("cell", onsets=onsets)
    assert spikes == {"1": {"songA": [[100]] * 3}, "2": {"songA": [[300]] * 3}}
    for told in ["3 unsorted spikes", "spikes, w_pre are not used", "1_spikes.mat is not used"]:
        assert told in notes
    assert list(read("cell", onsets=onsets, keep={"cluster": 0})[0]) == ["0"]


@pytest.mark.parametrize("as_matrix", [False, True])
@pytest.mark.parametrize("n_units", [3, 4, 5])
def test_units_are_read_alike_however_many_onsets_there_are(n_units, as_matrix):
    onsets_s = np.array([10, 13, 16, 19])
    units = [onsets_s + 0.1 + unit / 100 for unit in range(n_units)]
    spikes = np.array(units) if as_matrix else cell_array(units)
    savemat("a.mat", {"spike_times_s": spikes, "onset_ms": 1000 * onsets_s, "stimulus": "songA"})
    expected = {str(unit + 1): {"songA": [[100 + 10 * unit]] * 4} for unit in range(n_units)}
    assert read_spikes("a.mat")[0] == expected


def test_as_many_trials_as_onsets():
    trials = cell_array([[10.1, 10.3], [13.11], [16.2]])
    savemat("songA.mat", {"spike_times_s": trials, "onset_s": [10, 13, 16]})
    assert read_spikes("songA.mat")[0] == {"songA": {"songA": [[100, 300], [110], [200]]}}
    trials = cell_array([[50, 400], [60, 500]])
    savemat("songA.mat", {"spike_times_ms": trials, "onset_ms": [100, 200]})
    with pytest.raises(av.InputError, match="index1=trial or index1=cell"):
        read("songA.mat")
    spikes, _ = read_spikes("songA.mat", columns={"index1": "trial"})
    assert spikes == {"songA": {"songA": [[-50, 300], [-140, 300]]}}


def test_a_variable_as_long_as_the_units_and_the_onsets_must_be_explained():
    units = cell_array([[10.1, 20.1], [10.2, 20.2]])
    content = {"spikes_s": units, "onset_s": [10, 20], "stimulus": "songA", "snr": [3, 9]}
    savemat("a.mat", content)
    with pytest.raises(av.InputError, match="snr has 2 values, and so could go with"):
        read("a.mat", keep={"snr": 9})
    assert list(read("a.mat", columns={"snr": "cell"})[0]) == ["3", "9"]


def test_a_list_as_long_as_one_trial_does_not_label_its_spikes():
    trials = [[100.5, 300.5], [110.5], [120.5]]
    savemat("songA.mat", {"spikes": cell_array(trials), "songs": cell_array(["x", "y"])})
    spikes, notes = read_spikes("songA.mat")
    assert spikes == {"songA": {"songA": trials}}
    assert "songs is not used" in notes
