import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

import avisim as av
from lab import spikes_of, write

SPIKES = {"alpha": [[-20.5, 100.25, 900], [], [50, 1200.5]], "beta": [[], [300.75, 310], []]}
SYLLABLES = (av.Syllable(100, 250, "a"), av.Syllable(500, 625, "b"))


def as_lines(trials):
    return "".join(" ".join(map(str, train)) + "\n" for train in trials)


@pytest.fixture(scope="module")
def songs():
    return av.demo_songs(2, rate_hz=22050)


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch, songs):
    """A folder with the two sounds under `stimuli`."""
    monkeypatch.chdir(tmp_path)
    Path("stimuli").mkdir()
    for name, song in zip(SPIKES, songs, strict=True):
        soundfile.write(f"stimuli/{name}.wav", song.samples, 22050)


def write_aa2():
    for number, (name, trials) in enumerate(SPIKES.items(), 1):
        write(f"all_cells/unit/conspecific/stim{number}", f"{name}.wav\n")
        write(f"all_cells/unit/conspecific/spike{number}", as_lines(trials))
    return "all_cells/unit"


def write_lines():
    for name, trials in SPIKES.items():
        write(f"unit/{name}.txt", as_lines(trials))
    return "unit"


def write_toe_lis():
    for name, trials in SPIKES.items():
        numbers = [1, 3, 4, *(float(len(t)) for t in trials), *(x for t in trials for x in t)]
        write(f"unit/unit_1_{name}.toe_lis", "".join(f"{number}\n" for number in numbers))
    return "unit"


def write_pprox():
    trials = [
        {
            "offset": 40.0,
            "interval": [0, 5],
            "stimulus": {
                "name": name,
                "interval": [2, 2 + soundfile.info(f"stimuli/{name}.wav").duration],
            },
            "events": [2 + time / 1000 for time in train],
        }
        for name, trains in SPIKES.items()
        for train in trains
    ]
    return write("unit.json", json.dumps({"pprox": trials}))


def write_tidy():
    rows = [
        f"{name}.wav;{trial};{str(time and time / 1000).replace('.', ',')}\r\n"
        for name, trains in SPIKES.items()
        for trial, train in enumerate(trains, 1)
        for time in train or [""]
    ]
    return write("unit.csv", "Export\r\nStimulus;Trial;Time (s)\r\n" + "".join(rows), "utf-16")


@pytest.mark.parametrize("make", [write_aa2, write_lines, write_toe_lis, write_pprox, write_tidy])
def test_every_format_gives_the_same_responses(make):
    cell = av.read_responses(make())
    assert (cell.name, spikes_of(cell)) == ("unit", SPIKES)
    assert all(stimulus.sound for stimulus in cell.stimuli)


@pytest.mark.parametrize(
    "text",
    [
        "900 -20.5 100.25\r\n\r\n50 1200.5",
        "Unit 4, sorted\n# ms\n-20.5,100.25,900\n,,\n50,1200.5,\n",
        "-20,5;100,25;900\n;;\n50;1200,5\n",
        "-20.5, 100.25, 900\n \n50, 1200.5\n",
        "-20.5\t100.25\t900\nNaN\tNaN\tNaN\n50\t1200.5\tNaN\n",
    ],
)
def test_lines_as_people_save_them(text):
    assert spikes_of(av.read_responses(write("alpha.txt", text))) == {"alpha": SPIKES["alpha"]}


def test_each_quirk_is_told():
    folder = Path(write_aa2(), "conspecific")
    for number, name in [(3, "alpha"), (10, "lost")]:
        write(folder / f"stim{number}", f"{name}.wav")
        write(folder / f"spike{number}", "70\n")
    with pytest.warns(av.AvisimWarning) as caught:
        cell = av.read_responses("all_cells")
    notes = " ".join(str(each.message) for each in caught)
    for quirk in ["joined: alpha", "no audio was found for lost", "from 1 to 4", "shortest"]:
        assert quirk in notes
    assert spikes_of(cell)["alpha"] == [*SPIKES["alpha"], [70]]


def test_a_table_of_cells_with_skipped_trials_and_no_unit():
    rows = [f"{cell},alpha,{trial},{100 + trial}" for cell in "pq" for trial in (1, 3)]
    path = write("all.csv", "\n".join(["unit,stim,trial,time", *rows]))
    with pytest.warns(av.AvisimWarning, match="skips 2 trial numbers|read as ms"):
        cells = av.read_cells(path)
    assert spikes_of(cells["q"]) == {"alpha": [[101], [], [103]]}


def test_seconds_where_ms_are_expected_are_refused_until_the_unit_is_given():
    path = write("alpha.txt", "0.1 0.25 0.5 0.9 1.2\n" * 3)
    with pytest.raises(av.InputError, match=r"alpha\.txt.*look like seconds.*--unit s"):
        av.read_responses(path)
    assert av.read_responses(path, unit="s").spikes[0][0][1] == 250


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", "", "has no trials"),
        ("a.txt", "10 20\n30 4o\n", r"line 2: a spike time is '4o'"),
        ("a.txt", "12,5\n40,25\n", "one time or two"),
        ("a.toe_lis", "1\n2\n4\n1\n3\n10\n", "ends where a spike time"),
        ("a.json", '{"pprox": [{"stimulus": "x"}]}', "trial 0: has no 'events'"),
        ("a.txt", "1e308 1e308\n", "line 1: a spike time is '1e308'"),
        ("a.json", '{"pprox": [{"events": [-1e308]}]}', "'events' reaches 1e.308"),
        ("a.json", '{"pprox": [', "line 1"),
        ("a.csv", "stimulus,time_ms\nx,1\n", "no column trial"),
        ("a.csv", "stimulus,trial,time_ms\nx,,1\n", "line 2: names no trial"),
    ],
)
def test_bad_files_are_named(name, text, message):
    with pytest.raises(av.InputError, match=f"{name}.*{message}"):
        av.read_cells(write(name, text))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("alpha.txt", "0\t0.1\tSIL\n0.1\t0.25\ta\n\\\t500\t8000\n0.5\t0.625\tb\n"),
        ("alpha.csv", '"0.1","0.25","a"\n"0.5","0.625","b"\n'),
        ("alpha_labels.txt", "0,1\t0,25\ta\r\n0,5\t0,625\tb\r\n"),
        (
            "alpha.Table.1.selections.txt",
            "Selection\tView\tBegin Time (s)\tEnd Time (s)\tAnnotation\n1\tWaveform "
            "1\t0.1\t0.25\ta\n1\tSpectrogram 1\t0.1\t0.25\ta\n2\tWaveform 1\t0.5\t0.625\tb\n",
        ),
        ("all.csv", "file,onset_ms,offset_ms,label\nx/alpha.wav,500,625,b\nalpha.wav,100,250,a\n"),
        ("alpha.wav.not.mat", None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*frequency ranges are not used")
def test_labels_of_every_format_are_found_beside_the_sounds(name, text):
    if text:
        write(f"stimuli/{name}", text)
    else:
        savemat(f"stimuli/{name}", {"onsets": [100, 500], "offsets": [250, 625], "labels": "ab"})
    assert av.read_labels(f"stimuli/{name}") == {"alpha": SYLLABLES}
    assert av.read_responses(write_lines()).stimuli[0].syllables == SYLLABLES


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("alpha.txt", "0.5\t0.2\ta\n", "line 1: runs from 500 to 200"),
        ("alpha.txt", "100\t250\ta\n", "check the labels' unit"),
        ("gamma.txt", "0.1\t0.2\ta\n", "labels are for gamma"),
        ("alpha.not.mat", "no MAT file", "cannot be read"),
    ],
)
def test_bad_labels_are_named(name, text, message):
    with pytest.raises(av.InputError, match=message):
        av.read_responses(write_lines(), labels=write(f"given/{name}", text))


def test_the_command_explains_a_silent_cell_and_keeps_names_as_text(command):
    write("all.csv", "cell,stimulus,trial,time_ms\n<b>,alpha,0,\n=x,alpha,0,120\n=x,beta,0,200\n")
    summary = command("coding", "all.csv", "-o", "out")
    assert [row["n_spikes"] for row in summary["cells"]] == [0, 2]
    assert summary["cells"][0]["selectivity"] is None
    notes = " ".join(summary["notes"])
    assert all(word in notes for word in ["no spikes", "one trial", "by amplitude"])
    assert "<b>" not in Path("out/report.html").read_text()
    assert "'=x" in Path("out/cells.csv").read_text()
    assert "known ones are <b>, =x" in command(
        "coding", "all.csv", "--cell", "y", "-o", "b", fails=True
    )


def test_the_command_on_a_simulation_gives_what_python_gives(command):
    command("simulate", "--demo", "--rf", "wideband", "--check", 0, "-o", "sim")
    summary = command("coding", "sim", "--tau-ms", 10, "-o", "out")
    for row, cell in zip(summary["cells"], av.read_cells("sim").values(), strict=True):
        assert av.coding_metrics(cell).numbers().items() <= row.items()
        assert row["accuracy"] == av.decode(cell, 10).accuracy > 0.9
    tonic, phasic = av.read_result("out").tables["cells"]
    assert tonic["level_r"] > tonic["slope_r"]
    assert phasic["slope_r"] > phasic["level_r"]
    with pytest.warns(av.AvisimWarning):
        from_table = av.read_responses("sim/spikes.csv", "wideband/phasic")
    np.testing.assert_allclose(from_table.spikes[2][3], cell.spikes[2][3], atol=1e-4)


def test_an_analysis_of_format_version_1_opens():
    found = av.read_result(Path(__file__).parent / "fixtures" / "coding-v1.h5")
    assert (found.kind, found.tables["cells"][0]["n_spikes"]) == ("coding", 5)
    assert list(found.data["cells"][0]["example"]["trains"][0]) == [10, 60]


def test_a_silent_control_is_heard_as_silence(songs):
    sounds = [songs[0], av.Sound(np.zeros(len(songs[0].samples)), 22050, "blank")]
    stimuli = [av.Stimulus(sound.name, sound.duration_ms, sound) for sound in sounds]
    random = np.random.default_rng(0)
    cell = av.Responses(stimuli, [random.uniform(0, 900, (4, n)) for n in (30, 5)])
    song, blank = (av.spectrogram(stimulus.sound) for stimulus in cell.stimuli)
    assert blank.values.shape == song.values.shape
    assert not blank.values.any()
    with pytest.warns(av.AvisimWarning, match="no known syllables: blank"):
        assert av.coding_metrics(cell).mi >= 0
    with pytest.raises(av.InputError, match="silent"):
        av.spectrogram(av.Responses(stimuli[1:], [[[]]]).stimuli[0].sound)
