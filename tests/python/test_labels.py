"""Syllable labels in the layouts that labs use."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile
from scipy.io import savemat

import avisim as av
from avisim.errors import gathered_notes
from avisim.io.column_meanings import Meanings
from avisim.io.labels import is_label_file
from avisim.io.stimuli import StimulusFinder, with_labels

SYLLABLES = ((50, 150, "a"), (250, 350, "b"))
NOTES = ("IntervalTier", "notes", [(0, 0.05, ""), (0.05, 0.15, "a"), (0.25, 0.35, "b")])
MOTIFS = ("IntervalTier", "motifs", [(0.05, 0.35, 'the ""é"" = 1 !')])
PEAKS = ("TextTier", "peaks", [(0.1, "p")])


@pytest.fixture(autouse=True)
def song(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sounds").mkdir()
    soundfile.write("sounds/song.wav", np.sin(np.arange(10_000) / 5) / 2, 20_000)


def write(name, text, encoding="utf-8"):
    (path := Path(name)).parent.mkdir(exist_ok=True)
    path.write_text(text, encoding=encoding)
    return path


def rounded(syllables):
    return tuple((round(on, 6), round(off, 6), label) for on, off, label in syllables)


def read(path, **options):
    with gathered_notes(printed=False) as notes:
        labels = av.read_labels(path, **options)
    return {name: rounded(each) for name, each in labels.items()}, " ".join(notes)


def found(given=(), **options):
    """What the stimulus `song` gets, and the notes."""
    with gathered_notes(printed=False) as notes:
        finder = StimulusFinder([], given, **options)
        _, labels = finder.find(Path.cwd(), ["song"])
        finder.note_unused()
    return rounded(labels.get("song", ())), " ".join(notes)


def textgrid(*tiers, long=True):
    fields = [("xmin =", 0), ("xmax =", 0.5), ("tiers?", "<exists>"), ("size =", len(tiers))]
    for number, (kind, name, marks) in enumerate(tiers, 1):
        fields += [(f"item [{number}]:\n class =", f'"{kind}"'), ("name =", f'"{name}"')]
        fields += [("xmin =", 0), ("xmax =", 0.5), ("intervals: size =", len(marks))]
        for count, (start, *end, text) in enumerate(marks, 1):
            fields += [(f"intervals [{count}]:\n xmin =", start), *(("xmax =", e) for e in end)]
            fields += [("text =", f'"{text}"')]
    lines = [f"{key} {value} " if long else str(value) for key, value in fields]
    return 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n' + "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("name", "text", "note"),
    [
        ("song.TextGrid", textgrid(NOTES), ""),
        ("song.textgrid", textgrid(NOTES, long=False), ""),
        (
            "song_annotations.csv",
            "name,start_seconds,stop_seconds,channel\na,0.05,0.15,-1\nb,0.25,0.35,-1\nc,,0,-1\n",
            "column channel is not used",
        ),
        ("song.csv", "onset_s,offset_s,syllable_label\n0.05,0.15,a\n0.25,0.35,b\n", ""),
        ("song.csv", "onset_s,offset_s,Silbe\n0.05,0.15,a\n0.25,0.35,b\n", "'Silbe' is read as"),
        ("song.csv", "onset_s,duration_ms,label\n0.05,100,a\n0.25,100,b\n", ""),
        ("song.csv", "onset_s,offset_ms,label,bout\n0.05,150,a,x\n0.25,350,b,y\n", "bout is not"),
        ("song.csv", "onset_sample,offset_sample,label\n1000,3000,a\n5000,7000,b\n", ""),
        ("song.csv", "onset,offset,label\n1000,3000,a\n5000,7000,b\n", "read as samples"),
        ("song.csv", "onset,offset,label\n50,150,a\n250,350,b\n", "read as ms"),
        ("song.phn", "0 1000 h#\n1000 3000 a\n5000 7000 b\n", ""),
        ("song.txt", "1000 3000 a\n5000 7000 b\n", "read as samples"),
        ("song.lab", "0.05 0.15 a\n0.25 0.35 b\n", ""),
        ("song.txt", "t0\tt1\twhat\n0.05\t0.15\ta\n0.25\t0.35\tb\n", "taken for a title"),
        ("all.csv", "take,onset_ms,offset_ms,label\nsong.aif,50,150,a\nsong.aif,250,350,b\n", ""),
        (
            "all.txt",
            "Selection\tView\tBegin Time (s)\tEnd Time (s)\tBegin File\tFile Offset (s)\tSpecies\n"
            "1\tWaveform 1\t7.05\t7.15\tsong.wav\t0.05\ta\n"
            "2\tWaveform 1\t7.25\t7.35\tsong.wav\t0.25\tb\n",
            "",
        ),
    ],
)
def test_each_layout_gives_the_same_syllables(name, text, note):
    labels, notes = read(write(f"sounds/{name}", text))
    assert labels == {"song": SYLLABLES}
    assert note in notes
    assert bool(note) == bool(notes)
    assert found()[0] == SYLLABLES


@pytest.mark.parametrize("long", [True, False])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "latin-1"])
def test_one_tier_is_read_and_the_others_are_named(long, encoding):
    path = write("sounds/song.TextGrid", textgrid(PEAKS, NOTES, MOTIFS, long=long), encoding)
    labels, notes = read(path)
    assert labels["song"] == SYLLABLES
    assert "'notes' is read, and these are not: peaks (points), motifs" in notes
    motif = ((50, 350, 'the "é" = 1 !'),)
    assert read(path, keep={"tier": "motifs"}) == ({"song": motif}, "")
    assert found(meanings=Meanings(keep={"tier": "motifs"})) == (motif, "")
    assert "mark a moment" in read(path, keep={"tier": "peaks"})[1]
    with pytest.raises(av.InputError, match="never 'words'"):
        read(path, keep={"tier": "words"})


def test_a_tier_of_syllables_comes_first():
    path = write("song.TextGrid", textgrid(MOTIFS, ("IntervalTier", "Syllables", NOTES[2])))
    assert read(path)[0]["song"] == SYLLABLES


def test_a_textgrid_cut_anywhere_is_refused():
    text = textgrid(NOTES, PEAKS).rstrip()
    for kept in range(len(text)):
        with pytest.raises(av.InputError, match=r"song\.TextGrid"):
            read(write("song.TextGrid", text[:kept]))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("song.TextGrid", "ooBinaryFile\x08TextGrid\0\0", "binary TextGrid; .*Save as text file"),
        ("song.TextGrid", textgrid(NOTES).replace("size = 3", "size = 2"), "the end of the file"),
        ("song.TextGrid", textgrid(NOTES).replace("0.15", "?"), 'line 21: has "a" where'),
        ("song.csv", "name,start_seconds,stop_seconds\na,NaN,0.15\n", "line 2: start_seconds is"),
        ("song.phn", "1000 3000 a\n", "counts samples, and its sound is not found"),
        ("song.txt", "1000 3000 a\n", "unlikely in s"),
        ("sounds/song.txt", "50 150 a\n", "unlikely in s"),
        ("sounds/song.lab", "500000 1500000 a\n", "unlikely in s"),
        ("song.csv", "onset_s,offset_s,label,by\n0,1,a,AB\n0.1,1,a,CD\n", "'by' splits"),
        ("song.csv", "onset_s,offset_s,label,valid\n0,1,a,1\n1,2,a,0\n", "'valid' marks"),
    ],
)
def test_what_could_be_misread_is_refused(name, text, message):
    with pytest.raises(av.InputError, match=message):
        read(write(name, text))


def test_samples_are_counted_at_their_own_sounds_rate():
    path = write("elsewhere/song.phn", "1000 3000 a\n5000 7000 b\n")
    write("elsewhere/other.phn", "1000 3000 a\n")
    assert found([path.parent]) == (SYLLABLES, "No stimulus uses the labels of other.")
    assert read(path, sample_rate_hz=10_000)[0]["song"][0] == (100, 300, "a")
    assert "is not used" in read(write("a.txt", "0.1 0.2 a\n"), sample_rate_hz=10_000)[1]
    sound = av.read_sound("sounds/song.wav")
    (stimulus,) = with_labels([av.Stimulus("song", 500, sound)], [path])
    assert rounded(stimulus.syllables) == SYLLABLES


def test_the_user_says_what_columns_mean_and_which_rows_count():
    path = write("sounds/all.csv", "rec,t0,t1,k,by\nsong,50,150,1,AB\nsong,60,150,2,CD\n")
    columns = {"rec": "sound", "t0": "onset_ms", "t1": "offset_ms", "k": "label"}
    assert read(path, columns=columns, keep={"by": "CD"}) == ({"song": ((60, 150, "2"),)}, "")
    meanings = Meanings(columns, {"by": "AB"})
    assert found(meanings=meanings) == (((50, 150, "1"),), "")
    meanings.require_used(path)
    with pytest.raises(av.InputError, match="has no column or key 'who'"):
        read(path, columns=columns | {"by": "ignore", "who": "ignore"})


@pytest.mark.parametrize("labels", ["ab", np.array(["a", "b"], object), [97.0, 98.0]])
def test_a_not_mat_has_its_labels_as_characters_cells_or_codes(labels):
    savemat("song.cbin.not.mat", {"onsets": [50, 250], "offsets": [150, 350], "labels": labels})
    assert read("song.cbin.not.mat") == ({"song": SYLLABLES}, "")


def test_a_not_mat_of_version_7_3_is_read():
    with h5py.File("sounds/song.wav.not.mat", "w", userblock_size=512) as file:
        for name, values in [
            ("onsets", [[50.0, 250]]),
            ("offsets", [[150.0, 350]]),
            ("Fs", [[2e4]]),
        ]:
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = b"double"
        characters = np.array([[97], [98]], "u2")
        file.create_dataset("labels", data=characters).attrs["MATLAB_class"] = b"char"
    syllables, notes = found()
    assert syllables == SYLLABLES
    assert "variable Fs is not used" in notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"onsets": [50], "offsets": [150]}, "no variable labels"),
        ({"onsets": [50], "offsets": [150], "labels": "ab"}, "1 offsets and 2 labels"),
        ({"onsets": [0.05], "offsets": [0.15], "labels": "a"}, "look like seconds"),
        ({"onsets": "x", "offsets": {"a": 1}, "labels": "a"}, "as numbers"),
    ],
)
def test_a_bad_not_mat_is_explained(content, message):
    savemat("song.not.mat", content)
    with pytest.raises(av.InputError, match=message):
        read("song.not.mat")


@pytest.mark.parametrize(
    "text",
    [
        "stimulus,onset_s\nsong,0.1\nsong,2\n",
        "stimulus,onset_s,offset_s\nsong,0.1,0.4\n",
        "file,onset_s,offset_s,type\nsong.wav,10,10.5,own\nb.wav,10.5,11,other\n",
        "stim_name,start,duration\nsong,10,0.5\nsong,12,0.5\n",
    ],
)
def test_a_table_of_stimulus_onsets_is_not_taken_for_labels(text):
    path = write("onsets.csv", text)
    assert not is_label_file(path)
    assert found()[0] == ()
    assert found(not_labels=[path]) == ((), "")


def test_a_table_that_looks_like_onsets_is_read_as_labels_when_given():
    path = write("sounds/all.csv", "song,onset_ms,offset_ms\nsong,50,150\n")
    assert "give it with --labels" in found()[1]
    assert found([path]) == (((50, 150, ""),), "")
    write(path, "song,onset_ms,offset_ms\nsong,50,150\nother,40,120\n")
    assert found() == (((50, 150, ""),), "")


def test_labels_that_lose_to_another_file_are_named_if_they_differ():
    write("sounds/song.txt", "0.05\t0.15\ta\n0.25\t0.35\tb\n")
    write("sounds/song.TextGrid", textgrid(NOTES))
    assert found() == (SYLLABLES, "")
    write("sounds/all.csv", "file,onset_ms,offset_ms,label\nsong,10,20,z\n")
    syllables, notes = found()
    assert syllables == SYLLABLES
    assert "all.csv: its labels of song are not used" in notes
    write("sounds/all.csv", "file,onset_ms,offset_ms,label\nsong,x,20,z\n")
    assert "no stimulus needs are left out" in found()[1]


def test_a_folder_of_labels_gets_each_note_once():
    for name in "abc":
        write(f"given/{name}.csv", "onset_s,offset_s,label,pitch\n0.1,0.2,a,700.5\n")
    write("given/d.xml", "<labels/>")
    labels, notes = read("given")
    assert list(labels) == ["a", "b", "c"]
    assert notes.count("pitch") == 1
    assert "a.csv and 2 more: the column pitch is not used" in notes
    assert "not read as labels: d.xml" in notes
