"""Tables and lines of spikes: each column is used, named in a note, or refused."""

import tracemalloc

import numpy as np
import pytest

import avisim as av
from lab import read, read_spikes, write, write_songs

TWO_TRIALS = [[100.5, 250.5], [110.5, 260.5]]


@pytest.fixture(autouse=True)
def _in_a_lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_songs()


def table(headings, *rows, name="songA.csv"):
    return write(name, "".join(f"{row}\n" for row in [headings, *rows]))


def two_cells(heading, one, other):
    rows = [(one, 1, 100), (one, 2, 110), (other, 1, 300), (other, 2, 310)]
    return table(f"{heading},stimulus,trial,time_ms", *(f"{c},songA,{n},{t}" for c, n, t in rows))


def test_clusters_are_cells():
    assert read_spikes(two_cells("cluster_id", 7, 12)) == (
        {"7": {"songA": [[100], [110]]}, "12": {"songA": [[300], [310]]}},
        "",
    )


@pytest.mark.parametrize(
    ("heading", "one", "other"),
    [("bird", "b1", "b2"), ("zelle", 7, 12), ("depth", 1.25, 1.5), ("drug", "", "TTX")],
)
def test_an_unknown_column_that_splits_the_rows_is_refused_until_it_is_explained(
    heading, one, other
):
    path = two_cells(heading, one, other)
    with pytest.raises(av.InputError, match=f"'{heading}' splits.*--column '{heading}=MEANING'"):
        av.read_cells(path)
    assert read_spikes(path, keep={heading: other})[0] == {"songA": {"songA": [[300], [310]]}}
    merged, notes = read_spikes(path, columns={heading: "ignore"})
    assert (merged, notes) == ({"songA": {"songA": [[100, 300], [110, 310]]}}, "")


def test_two_columns_name_a_cell_together():
    path = two_cells("bird,unit", "b1,1", "b2,1")
    with pytest.raises(av.InputError, match="'bird' splits"):
        av.read_cells(path)
    assert read_spikes(path, columns={"bird": "cell"})[0] == {
        "b1/1": {"songA": [[100], [110]]},
        "b2/1": {"songA": [[300], [310]]},
    }


def test_a_level_makes_another_stimulus_of_the_same_sound():
    cell = av.read_responses(two_cells("dB", 60, 70), columns={"dB": "stimulus"})
    assert [s.name for s in cell.stimuli] == ["60/songA", "70/songA"]
    assert cell.stimuli[0].sound is cell.stimuli[1].sound is not None


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("amplitude", [51, 48, 51, 60]),
        ("pc1", [0.31, -1.2, 0.77, 2.05]),
        ("bird", ["b1"] * 4),
        ("", [0, 1, 2, 3]),
    ],
)
def test_a_harmless_column_gets_a_note(heading, values):
    rows = zip(values, ["1,100.5", "1,250.5", "2,110.5", "2,260.5"], strict=True)
    spikes, notes = read_spikes(table(f"{heading},trial,time_ms", *(f"{v},{r}" for v, r in rows)))
    assert spikes == {"songA": {"songA": TWO_TRIALS}}
    assert f"{heading or 'column 1'} is not used" in notes


@pytest.mark.parametrize(
    ("heading", "good", "bad"), [("status", "ok", "artifact"), ("valid", 1, 0), ("exclude", 0, 1)]
)
def test_trials_marked_as_bad_are_not_mixed_in(heading, good, bad):
    path = table(f"trial,time_ms,{heading}", f"1,100,{good}", f"2,110,{bad}", f"3,120,{good}")
    with pytest.raises(av.InputError, match=f"'{heading}' marks some of the data as bad"):
        av.read_cells(path)
    assert read_spikes(path, keep={heading: good}) == ({"songA": {"songA": [[100], [120]]}}, "")


def test_a_rounded_measurement_of_each_spike_is_harmless():
    random = np.random.default_rng(0)
    rows = [f"{i % 5},{i + 0.5},{random.normal(0.5, 0.1):.2f}" for i in range(400)]
    assert "score is not used" in read(table("trial,time_ms,score", *rows))[1]
    rows = [f"{i % 5},{i + 0.5},{1.015 + 0.035 * (i % 31):.3f}" for i in range(400)]
    with pytest.raises(av.InputError, match="'depth' splits"):
        av.read_cells(table("trial,time_ms,depth", *rows))


def test_an_unknown_time_is_refused_until_it_is_explained():
    path = table("trial,time_ms,ttl", "1,600,500", "2,610,500")
    with pytest.raises(av.InputError, match="'ttl' seems to hold a time"):
        av.read_cells(path)
    assert read_spikes(path, columns={"ttl": "onset"})[0] == {"songA": {"songA": [[100], [110]]}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"brid": "cell"}}, "no column or key 'brid'.*it has trial, time_ms"),
        ({"columns": {"trial": "bird"}}, "'bird', which is unknown; the meanings are cell"),
        ({"columns": ["bird"]}, "give a mapping"),
        ({"keep": {"trial": 7}}, "'trial' is never '7'.*1, 2"),
        ({"keep": {"bird": "b1"}}, "no column or key 'bird'"),
        ({"sample_rate_hz": 30_000}, "add --unit samples"),
        ({"unit": "samples"}, "give it with --sample-rate-hz"),
    ],
)
def test_an_argument_that_cannot_serve_is_refused(options, message):
    with pytest.raises(av.InputError, match=message):
        av.read_cells(table("trial,time_ms", "1,100", "2,110"), **options)


def test_a_needless_duration_is_noted():
    assert "--duration-ms is not used" in read(table("trial,time_ms", "1,100"), duration_ms=9)[1]


def test_a_cell_that_lacks_trials_of_another_is_noted():
    rows = [f"c1,{song},{trial},100" for song in ["songA", "songB"] for trial in range(1, 5)]
    _, notes = read(table("cell,stimulus,trial,time_ms", *rows, "c2,songA,1,200"))
    assert "of 8, c2 has 1" in notes


def test_likely_slips_are_noted():
    path = table("cell,stimulus,trial,time_ms", "7,songA,1,100", "7,SONGA,2,110", "7.0,songA,3,120")
    notes = read(path)[1]
    assert "'songA' and 'SONGA' are read as two stimuli" in notes
    assert "'7' and '7.0' are read as two cells" in notes
    assert "a stray blank line" in read(write("songA.txt", "100\n110 120\n105\n\n"))[1]


def test_samples_become_ms():
    path = table("trial,time_samples,fs", "1,3015,30000", "2,3315,30000")
    assert read_spikes(path) == ({"songA": {"songA": [[100.5], [110.5]]}}, "")
    path = write("songB.txt", "3015 7515\n3315 7815\n")
    spikes, _ = read_spikes(path, unit="samples", sample_rate_hz=30_000)
    assert spikes == {"songB": {"songB": TWO_TRIALS}}


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("trial_index,spike_time_ms\n1,100.5\n1,250.5\n2,110.5\n2,260.5\n", ""),
        ('trial,spike_times_ms\n1,"[100.5, 250.5]"\n2,"[110.5, 260.5]"\n', ""),
        ("1 100.5\n1 250.5\n2 110.5\n2 260.5\n", "column 1 is read as each spike's trial"),
        ("1,100.5\n1,250.5\n\n2,110.5\n2,260.5\n\n", "column 1 is read as each spike's trial"),
        ("inf,5.5\n100.5,250.5\n110.5,260.5\n", "starts with 'inf', and is taken for a title"),
        ("100.5,0\n250.5,0\n110.5,1\n260.5,1\n", "column 2 is read as each spike's trial"),
        ("1 100.5 250.5\n2 110.5 260.5\n", "first column counts the rows"),
        (",0,1,2\n0,100.5,250.5,\n1,110.5,260.5,\n", "first row counts the columns"),
        ("100.5 250.5 0\n110.5 260.5 0\n", "zeros after a trial's last spike"),
        ("Trial 1\tTrial 2\n100.5\t110.5\n250.5\t260.5\n", ""),
        ("Spike times of each trial (s)\n0.1005 0.2505\n0.1105 0.2605\n", ""),
        ("# time (ms)\n100.5 250.5\n110.5 260.5\n", ""),
        ("# trial 1\n100.5 250.5\n# trial 2\n110.5 260.5\n", ""),
        ("100.5 250.5\n# moved the electrode\n110.5 260.5\n", "'moved the electrode' is not used"),
    ],
)
def test_two_trials_in_the_layouts_of_text(text, note):
    spikes, notes = read_spikes(write("songA.txt", text))
    assert spikes == {"songA": {"songA": TWO_TRIALS}}
    assert note in notes if note else not notes


@pytest.mark.parametrize("headings", ["Trial 1,Trial 2,Trial 3\n", ""])
def test_a_column_for_each_trial(headings):
    text = "100.5,110.5,105.5\n200.5,210.5,205.5\n300.5,310.5,\n400.5,,\n"
    spikes, notes = read_spikes(write("songA.csv", headings + text))
    trials = [[100.5, 200.5, 300.5, 400.5], [110.5, 210.5, 310.5], [105.5, 205.5]]
    assert spikes == {"songA": {"songA": trials}}
    assert bool(headings) != ("each column is read as a trial" in notes)


def test_a_blank_line_under_a_comment_is_noted():
    spikes, notes = read_spikes(write("songA.txt", "# unit 3, song A\n\n100.5 300.5\n110.5\n"))
    assert spikes["songA"]["songA"] == [[], [100.5, 300.5], [110.5]]
    assert "line 2: is blank, and is read as a silent trial" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Durchgang,Zeit\n1,100.5\n1,250.5\n2,110.5\n",
            "--column 'Durchgang=trial' 'Zeit=time_ms'",
        ),
        ("3 1 100.5\n3 1 250.5\n3 2 110.5\n4 1 260.5\n", "a row seems to be a spike"),
        ("10.5 1\n20.5 2\n30.5 1\n40.5 2\n", "a row seems to be a spike"),
        ("unit,stimulus,trial,latency\n3,songA,1,100.5\n", "latency; say which holds the spike"),
        ("stimulus,trial,spikes\nsongA,1,12\nsongA,2,9\n", "seems to count spikes"),
        ("0 0 1 0 0 0 1 0 0\n0 0 0 1 0 0 0 0 0\n", "counts of spikes in bins"),
        ("# song A\n100.5\n110.5\n# song B\n200.5\n210.5\n", "part its lines into groups"),
        ("trial1 trial2\n100.5 110.5\n250.5\n", "spaces cannot show"),
    ],
)
def test_text_that_is_no_line_a_trial_is_refused(text, message):
    with pytest.raises(av.InputError, match=f"songA.txt.*{message}"):
        av.read_cells(write("songA.txt", text))


@pytest.mark.parametrize("n_spikes", [0.5, 2, 20])
@pytest.mark.parametrize("decimals", [0, 2])
def test_ordinary_lines_are_never_taken_for_another_layout(n_spikes, decimals):
    random = np.random.default_rng(0)
    for n_trials in random.integers(1, 30, 60):
        counts = random.poisson(n_spikes, n_trials)
        trains = [np.unique(random.uniform(10, 499, n).round(decimals)).tolist() for n in counts]
        path = write("songA.txt", "".join(" ".join(map(str, each)) + "\n" for each in trains))
        assert read_spikes(path)[0] == {"songA": {"songA": trains}}


@pytest.mark.parametrize("form", ["{}\n", 'trial,spike_times_ms\n1,"[{}]"\n'])
def test_a_very_long_line(form):
    times = np.sort(np.random.default_rng(0).uniform(0, 700_000, 9000))
    text = form.format(",".join(map(repr, times.tolist())))
    assert len(text) > 2**17
    assert np.array_equal(read(write("long.csv", text))[0]["long"].spikes[0][0], times)


def test_a_quote_that_is_never_closed_does_not_swallow_the_rows():
    with pytest.raises(av.InputError, match="line 3: opens a quote"):
        read(table("trial,time_ms,remark", "1,100,", '1,200,"odd', "2,110,"))


def test_a_table_takes_under_300_bytes_a_row():
    times = np.random.default_rng(0).uniform(0, 500, 10_000).round(6)
    path = table("stimulus,trial,time_ms", *(f"songA,{i % 20},{t}" for i, t in enumerate(times)))
    read(table("trial,time_ms", "1,100", name="songB.csv"))
    tracemalloc.start()
    cell = av.read_responses(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(cell.spikes[0][7], np.sort(times[7::20]))
    assert peak < 300 * len(times)
