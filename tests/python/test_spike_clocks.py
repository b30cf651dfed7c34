"""Where time 0 is: pprox, NWB, Kilosort, and other spikes on the clock of a whole recording."""

import json
from pathlib import Path

import numpy as np
import pytest

import avisim as av
from lab import read, read_spikes, spikes_of, write, write_kilosort, write_nwb, write_songs

ONSETS = "stimulus,onset_s\nsongA.wav,10\nsongB.wav,20\nsongA.wav,30\n"
TIMES_S = [10.1, 10.3, 20.2, 30.11, 45.0]
CUT = {"songA": [[100, 300], [110]], "songB": [[200]]}


@pytest.fixture(autouse=True)
def _in_a_lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_songs()


def pprox(*trials, **shared):
    return write("cell.json", json.dumps({"pprox": trials, **shared}))


def test_pprox_counts_from_the_stimulus():
    times = {"stimulus_on": 1.0, "stimulus_off": 1.5, "interval": [0, 2], "offset": 5.0}
    cell = av.read_responses(pprox({"stimulus": "songA", "events": [0.2, 1.1, 1.3], **times}))
    assert spikes_of(cell) == {"songA": [[-800, 100, 300]]}
    assert cell.intervals_ms[0].tolist() == [[-1000, 1000]]


def test_pprox_with_short_keys_and_a_key_of_the_whole_file():
    trials = {"stim": "songA", "events": [1.1, 1.3]}, {"stim": "songB", "events": [1.2]}
    spikes, notes = read_spikes(pprox(*trials, stim_on=1.0, bird="b1"))
    assert spikes == {"cell": {"songA": [[100, 300]], "songB": [[200]]}}
    assert "key bird is not used" in notes


def test_unknown_pprox_keys_that_matter_are_refused_until_they_are_explained():
    path = pprox(
        {"motif": "songA", "trigger": 1, "events": [1.1]},
        {"motif": "songB", "trigger": 1, "events": [1.2]},
    )
    with pytest.raises(av.InputError, match="key 'motif' splits"):
        av.read_cells(path)
    with pytest.raises(av.InputError, match="key 'trigger' seems to hold a time"):
        av.read_cells(path, columns={"motif": "stimulus"})
    spikes, _ = read_spikes(path, columns={"motif": "stimulus", "trigger": "onset"})
    assert spikes == {"cell": {"songA": [[100]], "songB": [[200]]}}


def test_pprox_with_two_units_has_two_cells():
    path = pprox(*({"unit": unit, "stim": "songA", "events": [unit / 10]} for unit in (1, 2)))
    assert read_spikes(path)[0] == {"1": {"songA": [[100]]}, "2": {"songA": [[200]]}}


def test_a_stated_duration_is_checked_against_the_sound():
    path = pprox({"stimulus": {"name": "songA", "interval": [1, 3]}, "events": [1.1]})
    assert "songA (2000 ms, where 500 ms is used)" in read(path)[1]


def presentations(length_s=0.5, **columns):
    starts = [10.0, 20.0, 30.0, 40.0]
    return [
        {"start_time": start, "stop_time": start + length_s, "stimulus": "songA"}
        | {name: values[row] for name, values in columns.items()}
        for row, start in enumerate(starts)
    ]


UNIT = {"spike_times": [10.1, 10.3, 20.1, 20.3]}


def test_nwb_trials_outside_a_units_observation_are_left_out():
    units = [UNIT | {"obs_intervals": [[0.0, 20.2], [20.2, 25.0]]}]
    units.append({"spike_times": [50.0], "obs_intervals": [[49.0, 60.0]]})
    spikes, notes = read_spikes(write_nwb("cell.nwb", units, trials=presentations()))
    assert spikes == {"unit 0": {"songA": [[100, 300], [100, 300]]}}
    assert "unit 0: 2 of 4 trials are left out" in notes
    assert "unit 1: 4 of 4 trials are left out" in notes


def test_nwb_invalid_times_remove_or_shorten_trials():
    invalid = [{"start_time": 10.2, "stop_time": 10.25}, {"start_time": 20.6, "stop_time": 22.0}]
    path = write_nwb("cell.nwb", [UNIT], trials=presentations(0.7), invalid_times=invalid)
    cells, notes = read(path)
    assert spikes_of(cells["unit 0"]) == {"songA": [[100, 300], [], []]}
    assert cells["unit 0"].intervals_ms[0].tolist() == [[0, 600], [0, 700], [0, 700]]
    assert "1 of 4 trials are left out" in notes


def test_nwb_counts_from_the_stimulus():
    trial = {"start_time": 10.0, "stop_time": 15.0, "stimulus": "songA", "stim_start_time": 11.5}
    cell = av.read_responses(
        write_nwb("a.nwb", [{"spike_times": [10.2, 11.6, 11.8]}], trials=[trial])
    )
    assert spikes_of(cell) == {"songA": [[-1300, 100, 300]]}
    assert cell.intervals_ms[0].tolist() == [[-1500, 3500]]


def test_an_nwb_time_of_any_name_is_refused_until_it_is_explained():
    path = write_nwb("a.nwb", [UNIT], trials=presentations(2, cue=[10.1, 20.1, 30.1, 40.1]))
    with pytest.raises(av.InputError, match="'cue' seems to hold a time"):
        av.read_cells(path)
    assert read_spikes(path, columns={"cue": "onset"})[0]["unit 0"]["songA"][0] == [0, 200]
    assert "taken to start with its trial" in read(path, columns={"cue": "ignore"})[1]


def test_nwb_playbacks_in_a_table_of_their_own():
    row = {"start_time": 10.0, "stop_time": 10.5, "stimulus_name": "songA.wav"}
    cell = av.read_responses(write_nwb("cell.nwb", [UNIT], playback_trials=[row]))
    assert spikes_of(cell) == {"songA": [[100, 300]]}
    assert cell.stimuli[0].sound


def test_the_user_chooses_among_nwb_tables():
    playbacks = [{"start_time": 10.2, "stop_time": 10.7, "stimulus": "songB"}]
    path = write_nwb("cell.nwb", [UNIT], trials=presentations(), playbacks=playbacks)
    with pytest.raises(av.InputError, match=r"playbacks.*--keep table=NAME"):
        av.read_cells(path)
    spikes, notes = read_spikes(path, keep={"table": "playbacks"})
    assert spikes == {"unit 0": {"songB": [[100]]}}
    assert "intervals/trials is not used" in notes


def test_nwb_epochs_are_not_merged():
    epochs = [
        {"start_time": 0.0, "stop_time": 25.0, "tags": ["awake"]},
        {"start_time": 25.0, "stop_time": 50.0, "tags": ["asleep"]},
    ]
    path = write_nwb("cell.nwb", [UNIT], trials=presentations(), epochs=epochs)
    with pytest.raises(av.InputError, match=r"'epoch' splits.*awake, asleep"):
        av.read_cells(path)
    assert read_spikes(path, keep={"epoch": "awake"})[0]["unit 0"] == {"songA": [[100, 300]] * 2}


def test_nwb_units_are_chosen_by_their_columns():
    units = [UNIT | {"quality": q, "waveform_mean": np.zeros(9)} for q in ["good", "mua"]]
    path = write_nwb("cell.nwb", units, trials=presentations())
    cells, notes = read(path)
    assert list(cells) == ["unit 0", "unit 1"]
    assert "'quality' is mua for unit 1" in notes
    assert "waveform_mean is not used" in notes
    assert list(read(path, keep={"quality": "good"})[0]) == ["unit 0"]


def test_nwb_references_name_the_stimulus():
    from pynwb import TimeSeries
    from pynwb.core import DynamicTable

    def add_trials(file):
        sound = TimeSeries(name="songB", data=np.zeros(500), unit="V", rate=1e3, starting_time=10.0)
        file.add_stimulus(sound)
        songs = DynamicTable(name="songs", description="songs")
        songs.add_column("name", "name")
        for name in ["songB", "songA"]:
            songs.add_row(name=name)
        file.add_stimulus(songs)
        file.add_trial_column("song", "song", table=songs)
        file.add_trial(10.0, 10.5, timeseries=[sound], song=1)

    path = write_nwb("cell.nwb", [UNIT], add_trials)
    assert read_spikes(path)[0] == {"unit 0": {"songA": [[100, 300]]}}
    spikes, _ = read_spikes(path, columns={"timeseries": "stimulus", "song": "ignore"})
    assert spikes == {"unit 0": {"songB": [[100, 300]]}}


def test_nwb_without_trials_takes_a_table_of_onsets():
    path = write_nwb("cell.nwb", [{"spike_times": TIMES_S}])
    with pytest.raises(av.InputError, match=r"no table of trials.*--onsets"):
        av.read_cells(path)
    assert read_spikes(path, onsets=write("onsets.csv", ONSETS))[0] == {"unit 0": CUT}


def sorted_spikes(**options):
    samples = np.round(30_000 * np.array(TIMES_S))
    groups = {3: "good", 5: "mua", 8: "noise"}
    return write_kilosort("ks", {3: samples, 5: samples + 30, 8: samples}, groups=groups, **options)


def test_a_kilosort_folder():
    folder = sorted_spikes()
    with pytest.raises(av.InputError, match=r"not when each stimulus was played.*--onsets"):
        read(folder)
    write("onsets.csv", ONSETS)
    np.save("ks/amplitudes.npy", np.ones(15))
    cells, notes = read(folder)
    assert list(cells) == ["3", "5"]
    assert spikes_of(cells["3"]) == CUT
    assert spikes_of(cells["5"])["songB"] == [[201]]
    assert cells["3"].intervals_ms[1].tolist() == [[-2000, 2500]]
    for told in [
        "onsets.csv",
        "noise are left out: 8",
        "mua are read as cells: 5",
        "amplitudes.npy",
    ]:
        assert told in notes
    assert list(read(folder, keep={"group": "good"})[0]) == ["3"]
    write("ks/cluster_group.tsv", "Cluster_ID\tGroup\n3.0\tGood\n8.0\tNoise\n")
    assert list(read(".", keep={"group": "noise"})[0]) == ["8"]


@pytest.mark.parametrize(
    ("heading", "scale"), [("onset_samples", 30_000), ("Onset (ms)", 1000), ("onset", 30_000)]
)
def test_onsets_in_other_units(heading, scale):
    rows = f"songA,{10 * scale}\nsongB,{20 * scale}\nsongA,{30 * scale}\n"
    onsets = write("log.csv", f"stimulus,{heading}\n{rows}")
    assert read_spikes(sorted_spikes(), onsets=onsets)[0]["3"] == CUT


def test_a_kilosort_folder_without_its_rate():
    folder, onsets = sorted_spikes(rate_hz=None), write("onsets.csv", ONSETS)
    with pytest.raises(av.InputError, match="--sample-rate-hz"):
        read(folder, onsets=onsets)
    assert read_spikes(folder, onsets=onsets, sample_rate_hz=30_000)[0]["3"] == CUT


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("songA,10000\nsongB,20000\n", "share a clock"),
        ("songA,10\nsongB,10.2\n", "the next stimulus starts at 10.2 s"),
        ("songA,10\nsongB,10\n", "several trials at 10 s"),
    ],
)
def test_onsets_that_cannot_be_right_are_refused(rows, message):
    with pytest.raises(av.InputError, match=message):
        read(sorted_spikes(), onsets=write("log.csv", "stimulus,onset_s\n" + rows))


def test_a_damaged_kilosort_folder_is_refused():
    folder, onsets = sorted_spikes(), write("onsets.csv", ONSETS)
    np.save("ks/spike_clusters.npy", np.zeros(4, int))
    with pytest.raises(av.InputError, match="4 values for the 15 spikes"):
        av.read_cells(folder, onsets=onsets)
    Path("ks/spike_times.npy").write_bytes(Path("ks/spike_times.npy").read_bytes()[:-9])
    with pytest.raises(av.InputError, match=r"spike_times\.npy: cannot be read"):
        av.read_cells(folder, onsets=onsets)


def test_a_table_on_the_recordings_clock():
    rows = ["songA,1,10.1,10", "songA,1,10.3,10", "songB,2,20.2,20", "songA,3,30.11,30"]
    path = write("cell.csv", "\n".join(["stimulus,trial,time_s,stim_onset", *rows]))
    assert read_spikes(path)[0] == {"cell": CUT}
    with pytest.raises(av.InputError, match=r"clock of a whole recording.*--onsets"):
        av.read_cells(path, columns={"stim_onset": "ignore"})
    path = write("all.csv", "cluster,time_s\n" + "".join(f"7,{time}\n" for time in TIMES_S))
    assert read_spikes(path, onsets=write("onsets.csv", ONSETS))[0] == {"7": CUT}


def test_trials_that_begin_before_their_stimulus():
    path = write("songA.txt", "1100 1300\n200 1110\n")
    assert "give --onset-ms" in read(path)[1]
    assert read_spikes(path, onset_ms=1000) == ({"songA": {"songA": [[100, 300], [-800, 110]]}}, "")
    with pytest.raises(av.InputError, match="has its own onsets"):
        av.read_cells(pprox({"stim": "songA", "stim_on": 1, "events": []}), onset_ms=1000)


def test_onsets_for_spikes_that_are_cut_already_are_refused():
    onsets = write("onsets.csv", ONSETS)
    with pytest.raises(av.InputError, match="leave out --onsets"):
        av.read_cells(pprox({"stim": "songA", "events": [0.1]}), onsets=onsets)
    with pytest.raises(av.InputError, match="goes back from 300 to 110"):
        av.read_cells(write("songA.txt", "100 300\n110\n"), onsets=onsets)


@pytest.mark.parametrize(
    ("onsets_s", "note"),
    [
        ([103, 106, 109], ""),
        ([94, 97, 100, 103], "2 trials before the first spike"),
        ([-1, 103, 106], "1 trials before the first spike"),
        ([160, 163, 171], "1 trials after the last spike"),
        ([103, 124, 127, 130, 153], "2 trials in a long gap"),
    ],
)
def test_trials_outside_the_recording_are_noted(onsets_s, note):
    times_s = np.r_[100:120:0.05, 150:170:0.05]
    folder = write_kilosort("ks", {1: 30_000 * times_s}, groups={1: "good"})
    rows = "".join(f"songA,{onset}\n" for onset in onsets_s)
    notes = read(folder, onsets=write("log.csv", "stimulus,onset_s\n" + rows))[1]
    assert note in notes if note else not notes


def test_spikes_in_a_smaller_unit_than_the_onsets():
    onsets = write("onsets.csv", ONSETS)
    with pytest.raises(av.InputError, match="share a clock"):
        read(sorted_spikes(rate_hz=30), onsets=onsets)
    path = write("a.txt", "time_s\n15\n10100\n20200\n30110\n45000\n")
    assert "check the unit" in read(path, onsets=onsets)[1]


@pytest.mark.parametrize("trials_too", [False, True])
def test_nwb_spikes_in_ms(trials_too):
    scale = 1000 if trials_too else 1
    trials = [
        {"start_time": scale * start, "stop_time": scale * (start + 0.5), "stimulus": "songA"}
        for start in [10.0, 20.0]
    ]
    unit = {
        "spike_times": 1000 * np.array(UNIT["spike_times"]),
        "obs_intervals": [[0.0, 25.0 * scale]],
    }
    path = write_nwb("cell.nwb", [unit], trials=trials)
    with pytest.raises(av.InputError, match="--unit"):
        read(path)
    cells, notes = read(path, unit="ms")
    assert spikes_of(cells["unit 0"]) == {"songA": [[100, 300]] * 2}
    assert cells["unit 0"].intervals_ms[0].tolist() == [[0, 500]] * 2
    assert ("they too are read as ms" in notes) == trials_too


def test_a_given_unit_says_what_else_it_applies_to():
    path = pprox({"stim": "songA", "stim_on": 1, "events": [1100]})
    assert "'stim_on' states no unit, and is read in ms" in read(path, unit="ms")[1]
    spikes, _ = read_spikes(path, unit="ms", columns={"stim_on": "onset_s"})
    assert spikes == {"cell": {"songA": [[100]]}}


def test_only_reviewed_clusters_are_good_once_phy_has_labels():
    folder, options = sorted_spikes(), {"onsets": write("onsets.csv", ONSETS)}
    write("ks/cluster_KSLabel.tsv", "cluster_id\tKSLabel\n3\tgood\n5\tgood\n8\tmua\n")
    write("ks/cluster_group.tsv", "cluster_id\tgroup\n3\tgood\n")
    cells, notes = read(folder, keep={"group": "good"}, **options)
    assert list(cells) == ["3"]
    assert "count as unsorted: 5" in notes
    assert "labelled unsorted are read as cells: 5, 8" in read(folder, **options)[1]
    assert list(read(folder, keep={"KSLabel": "good"}, **options)[0]) == ["3", "5"]
    Path("ks/cluster_group.tsv").write_text(Path("ks/cluster_KSLabel.tsv").read_text())
    cells, notes = read(folder, keep={"group": "good"}, **options)
    assert list(cells) == ["3", "5"]
    assert "Kilosort's automatic ones" in notes


def test_nwb_trials_before_the_recording_are_told_from_those_of_a_quiet_cell():
    busy = write_nwb("busy.nwb", [{"spike_times": np.r_[25:45:0.1]}], trials=presentations())
    assert "2 trials before the first spike" in read(busy)[1]
    quiet = write_nwb("quiet.nwb", [{"spike_times": [25.0]}], trials=presentations())
    assert read_spikes(quiet) == ({"unit 0": {"songA": [[]] * 4}}, "")
