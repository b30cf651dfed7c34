"""Folders of recordings, MAT files, and the command that shows how they are read."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

import avisim as av
from lab import (
    cell_array,
    read,
    read_spikes,
    write,
    write_kilosort,
    write_mat_7_3,
    write_songs,
)

TRIALS = [[100.5, 300.5], [], [110.5]]
TWO_SONGS = {"songA": [[100.5, 300.5], [110.5]], "songB": [[200.5], []]}
FLAT = [train for trains in TWO_SONGS.values() for train in trains]


@pytest.fixture(autouse=True)
def _in_a_lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_songs()


def write_files(pattern, cells=("cell1", "cell2"), songs=("songA", "songB")):
    pairs = [(cell, song) for cell in cells for song in songs]
    for number, (cell, song) in enumerate(pairs, 1):
        name = pattern.format(cell=cell, song=song)
        start = {"lis": "1\n1\n4\n1\n", "txt": "", "csv": "trial,time_ms\n1,"}[name[-3:]]
        write(f"spikes/{name}", f"{start}{100 * number}\n")
    return "spikes"


@pytest.mark.parametrize(
    ("pattern", "cells"),
    [
        ("{cell}_{song}.toe_lis", ["cell1", "cell2"]),
        ("{cell}_{song}.wav.toe_lis", ["st348_4_4", "st348_4_5"]),
        ("{song}_{cell}.txt", ["unit1", "unit2"]),
        ("{cell}-{song}.csv", ["p", "q"]),
    ],
)
def test_file_names_tell_cells_apart(pattern, cells):
    spikes, notes = read_spikes(write_files(pattern, cells))
    assert spikes == {
        cells[0]: {"songA": [[100]], "songB": [[200]]},
        cells[1]: {"songA": [[300]], "songB": [[400]]},
    }
    assert f"read as the cells {cells[0]}, {cells[1]}" in notes


def test_file_names_that_may_hide_cells_are_noted():
    _, notes = read(write_files("{cell}_{song}.toe_lis", "pq", "xy"), duration_ms=500)
    assert "p_x, p_y, q_x, q_y are read as stimuli of one cell" in notes


def test_sounds_keep_the_start_that_their_names_share():
    write_songs(names=["song_x", "song_y"])
    cell = av.read_responses(write_files("{cell}_{song}.toe_lis", ["c"], ["song_x", "song_y"]))
    assert [stimulus.sound.name for stimulus in cell.stimuli] == ["song_x", "song_y"]


def test_toe_lis_files_that_do_not_agree():
    assert "at line 9" in read(write("spikes/songA.toe_lis", "1\n1\n9\n1\n100\n"))[1]
    write("spikes/songA.toe_lis", "1\n1\n4\n1\n100\n")
    write("spikes/songB.toe_lis", "2\n1\n5\n7\n1\n200\n1\n300\n")
    with pytest.raises(av.InputError, match=r"songA\.toe_lis: holds one unit"):
        av.read_cells("spikes")


def test_a_strflab_folder():
    write_songs("strflab", ["stim1"])
    write("strflab/spike1", "100.5 300.5\n110.5\n")
    cell = av.read_responses("strflab")
    assert cell.stimuli[0].sound.source.endswith("stim1.wav")
    assert [train.tolist() for train in cell.spikes[0]] == [[100.5, 300.5], [110.5]]


def test_files_that_are_not_used_are_named():
    write("cell/songA.txt", "100\n")
    write("cell/songB.spk", "200\n")
    write("cell/README.txt", "Recorded on the left side.\n")
    write("cell/raw/day1.bin", "")
    assert read("cell")[1] == "cell: README.txt, raw/, songB.spk are not used."


def test_a_typographic_minus_in_a_folder():
    write("cell/songA.txt", "\u22121\t100\t200\t300\n")
    assert read_spikes("cell")[0] == {"cell": {"songA": [[-1, 100, 200, 300]]}}


def structs(**fields):
    return np.array(list(zip(*fields.values(), strict=True)), [(name, object) for name in fields])


@pytest.mark.parametrize("save", [savemat, write_mat_7_3])
@pytest.mark.parametrize(
    "variables",
    [
        {"spikes": cell_array(TRIALS)},
        {"anything": cell_array(TRIALS, (3, 1))},
        {"spike_times_s": [[0.1005, 0.3005], [np.nan, np.nan], [0.1105, np.nan]]},
        {"spikes": [[100.5, 300.5], [0, 0], [110.5, 0]]},
        {"t": [100.5, 300.5, 110.5], "trial": [1, 1, 3], "amplitude": [50, 61, 47]},
        {"spikes": [[1, 100.5], [1, 300.5], [3, 110.5]]},
    ],
)
def test_trials_of_one_stimulus_in_a_mat_file(save, variables):
    save("songA.mat", variables)
    assert read_spikes("songA.mat")[0] == {"songA": {"songA": TRIALS}}


@pytest.mark.parametrize(
    "variables",
    [
        {"spikes": cell_array(FLAT), "stim": cell_array(["songA", "songA", "songB", "songB"])},
        {"trial": structs(spikes=FLAT, stim=["songA.wav", "songA.wav", "songB.wav", "songB.wav"])},
        {
            "data": {
                "spikes": cell_array([cell_array(trains) for trains in TWO_SONGS.values()]),
                "songs": cell_array(list(TWO_SONGS)),
            }
        },
        {
            "spikes_s": [10.1005, 10.3005, 20.2005, 30.1105, 50],
            "events": structs(onset_s=[10, 20, 30, 40], stimulus=["songA", "songB"] * 2),
        },
    ],
)
def test_two_stimuli_in_a_mat_file(variables):
    savemat("cell.mat", variables)
    assert read_spikes("cell.mat")[0] == {"cell": TWO_SONGS}


def test_an_axis_of_a_cell_array_is_never_merged_away():
    grid = cell_array([[100], [300], [110], [310], [120], [320]], (3, 2))
    savemat("songA.mat", {"spikes_ms": grid, "bird": "b1", "lfp": np.zeros((9, 9))})
    with pytest.warns(av.AvisimWarning), pytest.raises(av.InputError, match="'index1' splits"):
        av.read_cells("songA.mat")
    spikes, notes = read_spikes("songA.mat", columns={"index2": "cell"})
    assert spikes == {"1": {"songA": [[100], [110], [120]]}, "2": {"songA": [[300], [310], [320]]}}
    assert "bird is not used" in notes
    assert "lfp is not used" in notes


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": [1.5], "b": [2.5]}, "say which of a, b holds the spike times"),
        ({"spikes": np.eye(9)}, "counts of spikes in bins"),
        ({"spikes": "many"}, "give finite spike times"),
        ({"spikes_ms": cell_array([[600], [610]]), "pre": 500}, "'pre' seems to hold a time"),
        (
            {"spikes": cell_array(FLAT, (2, 2)), "stim": cell_array(list(TWO_SONGS))},
            "the rows or the columns",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::avisim.AvisimWarning")
def test_unclear_mat_files_are_refused(variables, message):
    savemat("songA.mat", variables)
    with pytest.raises(av.InputError, match=f"songA.mat.*{message}"):
        av.read_cells("songA.mat")


def test_a_mat_file_for_each_stimulus():
    Path("cell").mkdir()
    for name, trains in TWO_SONGS.items():
        savemat(f"cell/{name}.mat", {"spikes_ms": cell_array(trains)})
    savemat("cell/rig.mat", {"t": [1.0, 2.0]})
    spikes, notes = read_spikes("cell")
    assert spikes == {"cell": TWO_SONGS}
    assert "rig.mat is not used" in notes


def test_inspect_shows_what_was_understood(command):
    samples = np.round(30_000 * np.array([9.5, 10.1, 10.3, 20.2, 21, 45]))
    write_kilosort("ks", {3: samples, 8: samples}, groups={3: "good", 8: "noise"})
    write("log.csv", "motif,onset_s,rig\nsongA,10,r1\n<b>,20,r1\n")
    write("sounds/songA.txt", "0.05\t0.15\ta\n")
    words = ["inspect", "ks", "--onsets", "log.csv", "--column", "motif=stimulus"]
    text = command(*words)
    for told in [
        "Kilosort",
        "samples at 30000 Hz",
        "onset_s in log.csv",
        "Stimuli: 2 (songA, <b>)",
        "Sounds:  for 1 of them",
        "Labels:  for 1 of them",
        "3: 2 trials of 2 stimuli, with 3 spikes during them, 1 before and 1 after",
        "the column rig is not used",
        "noise are left out: 8",
    ]:
        assert told in text
    summary = command(*words, "-o", "out")
    assert summary["cells"][0]["n_spikes"] == 5
    page = Path("out/report.html").read_text()
    assert "data:image/png" in page
    assert "<b>" not in page
    assert command("rerun", "out", "-o", "again")["cells"] == summary["cells"]


def write_public_set(n_cells=5):
    """Laid out as CRCNS aa-1. Each cell has one more trial of its second song than the last."""
    write_songs("set/all_stims/conspecific", ["x1"])
    write_songs("set/all_stims/flatrip", ["x2"])
    papers = "".join(f"{n}. Author A, Author B. A paper on song. 12:1-9. 2007\n" for n in range(9))
    write("set/CONDITIONS.txt", f"Conditions of use\n{papers}")
    for cell in range(n_cells):
        for kind, sound, n_trials in [("conspecific", "x1", 1), ("flatrip", "x2", 2 + cell)]:
            write(f"set/MLd/c{cell}/{kind}/stim1", f"{sound}.wav\n")
            write(f"set/MLd/c{cell}/{kind}/spike1", "-20 100\n" * n_trials)


@pytest.mark.parametrize("sounds", [(), "set/all_stims"])
@pytest.mark.parametrize("folder", ["set", "set/MLd", "set/MLd/c1", "set/MLd/c1/flatrip"])
def test_each_level_of_a_public_set_finds_its_sounds(folder, sounds):
    write_public_set()
    cells, notes = read(folder, sounds=sounds)
    assert len(cells) == (1 if "c1" in folder else 5)
    assert all(stimulus.sound for cell in cells.values() for stimulus in cell.stimuli)
    assert ("set: CONDITIONS.txt is not used" in notes) == (folder == "set")


def test_like_notes_are_joined():
    write_public_set()
    assert read("set/MLd")[1] == (
        "c0: trial counts are unequal, from 1 to 2 a stimulus. The like holds for c1, c2, c3 and "
        "1 more."
    )
    for name in "pq":
        write(f"tables/{name}.csv", "stimulus,trial,time_ms,rig\nsongA,1,100,r\n")
    assert read("tables")[1] == "tables/p.csv, tables/q.csv: the column rig is not used."


def test_a_cell_of_aa1_has_its_own_sounds(shared):
    folder = shared / "data/aa1/MLd_cells/gg0304_4_A"
    cells, notes = read(folder)
    (cell,) = cells.values()
    n_words = sum(len(file.read_text().split()) for file in folder.glob("*/spike*"))
    assert (cell.n_spikes, len(cell.stimuli), notes) == (n_words, 30, "")
    assert all("aa1/all_stims" in stimulus.sound.source for stimulus in cell.stimuli)


def test_a_silent_sound_is_noted():
    soundfile.write("sounds/blank.wav", np.zeros(10_000), 20_000)
    for name in ["songA", "blank"]:
        write(f"cell/{name}.txt", "100\n")
    assert read("cell")[1] == "cell: the sound of blank is silent, and is read as a control."
