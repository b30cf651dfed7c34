"""One cell, written in each format, gives the same numbers."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

import avisim as av
from lab import cell_array, write, write_kilosort, write_mat_7_3, write_nwb

RATE_HZ = 32_000
# A trial starts this long before its sound, and the next this long after that.
LEAD_S, PERIOD_S = 2, 8


def trials_of(spikes):
    """Each trial's stimulus, its onset in s on one clock, and its spikes in ms from that."""
    flat = [(name, train) for name, trains in spikes.items() for train in trains]
    return [(name, LEAD_S + PERIOD_S * i, train) for i, (name, train) in enumerate(flat)]


def session_s(spikes):
    return np.concatenate([onset + train / 1000 for _, onset, train in trials_of(spikes)])


def as_lines(trains):
    return "".join(" ".join(map(str, train)) + "\n" for train in trains)


def onset_flags(spikes):
    rows = "".join(f"{name}.wav,{onset}\n" for name, onset, _ in trials_of(spikes))
    return ["--onsets", write("onsets.csv", "stimulus,onset_s\n" + rows)]


def aa2(spikes):
    for number, (name, trains) in enumerate(spikes.items(), 1):
        write(f"cell/conspecific/stim{number}", f"{name}.wav\n")
        write(f"cell/conspecific/spike{number}", as_lines(trains))
    return ["cell"]


def strflab(spikes):
    for name, trains in spikes.items():
        write(f"cell/{name.replace('stim', 'spike')}", as_lines(trains))
        shutil.copy(f"sounds/{name}.wav", "cell")
    shutil.rmtree("sounds")
    return ["cell"]


def lines(spikes):
    for name, trains in spikes.items():
        write(f"cell/{name}.txt", as_lines(trains))
    return ["cell"]


def columns(spikes):
    for name, trains in spikes.items():
        rows = [[f"Trial {number}" for number in range(1, len(trains) + 1)]]
        rows += [[t[i] if i < len(t) else "" for t in trains] for i in range(max(map(len, trains)))]
        write(f"cell/{name}.csv", "".join(",".join(map(str, row)) + "\n" for row in rows))
    return ["cell"]


def toe_lis(spikes):
    for name, trains in spikes.items():
        numbers = [1, len(trains), 4, *map(len, trains), *np.concatenate(trains)]
        write(f"cell/cell_3_1_{name}.toe_lis", "".join(f"{number}\n" for number in numbers))
    return ["cell"]


def pprox(spikes):
    trials = [
        {
            "offset": onset - LEAD_S,
            "interval": [0, PERIOD_S],
            "stimulus": name,
            "stimulus_on": LEAD_S,
            "events": (LEAD_S + train / 1000).tolist(),
        }
        for name, onset, train in trials_of(spikes)
    ]
    return [write("cell.pprox", json.dumps({"pprox": trials}))]


def tidy(spikes):
    rows = [
        f"{name}.wav\t{number}\t{time}\n"
        for number, (name, _, train) in enumerate(trials_of(spikes))
        for time in (train / 1000).tolist() or [""]
    ]
    path = write("cell.tsv", "motif\tpresentation\tlatency\n" + "".join(rows))
    return [path, "--column", "motif=stimulus", "presentation=trial", "latency=time_s"]


def continuous_text(spikes):
    path = write("cell.txt", "time_s\n" + "".join(f"{time}\n" for time in session_s(spikes)))
    return [path, *onset_flags(spikes)]


def kilosort(spikes):
    samples = np.round(session_s(spikes) * RATE_HZ)
    write_kilosort("sorted", {4: samples, 9: samples[::2] + 7}, RATE_HZ, {4: "good", 9: "noise"})
    return ["sorted", *onset_flags(spikes)]


def nwb(spikes):
    trials = [
        {
            "start_time": float(onset - LEAD_S),
            "stop_time": float(onset - LEAD_S + PERIOD_S),
            "stim_start_time": float(onset),
            "stimulus_name": name,
        }
        for name, onset, _ in trials_of(spikes)
    ]
    return [write_nwb("cell.nwb", [{"spike_times": session_s(spikes)}], trials=trials)]


def mat(spikes):
    responses = np.array(
        [(name, cell_array(trains)) for name, trains in spikes.items()],
        [("stimulus", object), ("spike_times_ms", object)],
    )
    savemat("cell.mat", {"responses": responses})
    return ["cell.mat"]


def mat_7_3(spikes):
    names, _, trains = zip(*trials_of(spikes), strict=True)
    seconds = cell_array([train / 1000 for train in trains])
    return [write_mat_7_3("cell.mat", {"spikes_s": seconds, "stim": cell_array(names)})]


FORMATS = [aa2, strflab, lines, columns, toe_lis, pprox, tidy, continuous_text]
FORMATS += [kilosort, nwb, mat, mat_7_3]
QUICK_GLM = ["--rank", 1, "--strength", 100, "--l1-share", 0, "--tau-ms", 10, 200]
QUICK_GLM += ["--posterior", "laplace"]


def numbers_of(data):
    """Everything that the two commands find, but for the cell's name."""
    # The formats differ in what they say of the time before the onsets.
    words = ["--tau-ms", 10, "--baseline-ms", 100, "--no-report"]
    coding = av.run_command(["coding", *data, *words, "-o", "coding"])
    glm = av.run_command(["glm", *data, *QUICK_GLM, "--no-report", "-o", "glm"])
    (one,), (other,) = coding.tables["cells"], glm.tables["cells"]
    return {"coding " + k: v for k, v in one.items() if k != "cell"} | {
        "glm " + k: v for k, v in other.items() if k != "cell"
    }


def synthetic_cell(folder):
    songs = av.demo_songs(5, rate_hz=22050)
    random, spikes = np.random.default_rng(0), {}
    for number, song in enumerate(songs, 1):
        soundfile.write(folder / f"stim{number}.wav", song.samples, 22050)
        level = np.abs(song.samples[:: 22050 // 500])
        rate = np.concatenate([np.zeros(100), level / level.max(), np.zeros(100)])
        spikes[f"stim{number}"] = [
            2.0 * np.flatnonzero(random.random(len(rate)) < 0.004 + 0.3 * rate) - 190
            for _ in range(4)
        ]
    return spikes


def real_cell(folder, shared):
    """Read without avisim. Each time goes back on its sample, which the file rounds to a µs."""
    source, spikes = shared / "data/aa2/all_cells/l2a_good/conspecific", {}
    for number in range(1, 21):
        sound = (source / f"stim{number}").read_text().strip()
        shutil.copy(shared / "data/aa2/all_stims" / sound, folder / f"stim{number}.wav")
        trials = (source / f"spike{number}").read_text().splitlines()
        trains = [np.array(line.split(), float) for line in trials]
        spikes[f"stim{number}"] = [np.round(train * 32) / 32 for train in trains]
    return spikes


@pytest.fixture(scope="module", params=["synthetic", pytest.param("aa-2", marks=pytest.mark.slow)])
def cell(request, tmp_path_factory):
    """The spikes, their sounds' folder, and the numbers from the plainest format."""
    folder = tmp_path_factory.mktemp("cell")
    sounds = folder / "sounds"
    sounds.mkdir()
    if request.param == "synthetic":
        spikes = synthetic_cell(sounds)
    else:
        spikes = real_cell(sounds, request.getfixturevalue("shared"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        expected = numbers_of(lines(spikes))
    assert expected["coding n_spikes"] == sum(len(t) for each in spikes.values() for t in each)
    assert expected["glm cc_norm"] > 0.3
    return spikes, sounds, expected


@pytest.mark.parametrize("make", [each for each in FORMATS if each is not lines])
def test_coding_and_glm_give_the_same_numbers_in_every_format(make, cell, tmp_path, monkeypatch):
    spikes, sounds, expected = cell
    monkeypatch.chdir(tmp_path)
    shutil.copytree(sounds, Path("sounds"))
    found = numbers_of(make(spikes))
    if make in (continuous_text, kilosort):
        # These keep 2 s around a sound, and the total also counts the spikes beyond that.
        assert found["coding n_spikes"] <= expected["coding n_spikes"]
        found["coding n_spikes"] = expected["coding n_spikes"]
    assert found == expected
