"""Every text reader on every way in which people save a file."""

import unicodedata

import pytest

import avisim as av
from avisim.io.facts import KnownCell, read_facts
from avisim.io.nested import read_toml

pytestmark = pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")


def spikes(path):
    cells = av.read_cells(path).values()
    return [
        ([s.name for s in c.stimuli], [list(t) for each in c.spikes for t in each]) for c in cells
    ]


def points(path):
    return [section.points.tolist() for section in av.read_morphology(path).sections]


def responses(path):
    found = av.read_icx_recording(path)
    return found.itd_us.tolist(), found.tones.tolist(), found.stack.tolist()


# The first line of each is its header.
TABLES = {
    "spikes.csv": (spikes, "stimulus,trial,time_ms\né,1,120.5\né,2,\nb,1,300\n"),
    "labels.csv": (av.read_labels, "file,onset_ms,offset_ms,label\na,10.5,90,é\na,130,200,b\n"),
    "rfs.csv": (
        av.read_rfs,
        "name,latency_ms,freq_hz,sigma_t_ms,omega_t_hz,sigma_f_hz,omega_f_per_khz\n"
        "é,12.5,3000,5,40,1500,0.25\nb,10,2000,5,30,500,0.5\n",
    ),
    "icx.csv": (responses, "itd_us,tone1_mv,tone2_mv,stack_mv\n-30,-60.5,-61,-55\n0,-62,-63,-60\n"),
    "cells.csv": (
        lambda path: read_facts(dict.fromkeys("éb", KnownCell()), [path]),
        "folder,area\né,MLd\nb,OV\n",
    ),
}
OTHERS = {
    "a.txt": (spikes, "12.5 130 400\n\n77 91.5\n"),
    "song.txt": (av.read_labels, "0.10\t0.25\té\n0.30\t0.42\tb\n"),
    "cell.swc": (points, "1 1 0 0 0 5 -1\n2 3 5 0 0 1.5 1\n3 3 65.5 0 0 1 2\n"),
    "rf.csv": (lambda path: av.read_rfs(path)[0].matrix.tolist(), "0.5 1 0\n-1 0.25 2\n"),
}
STRICT = {
    "run.toml": (read_toml, 'cell = "tonic:name=é"\ntrials = 3\n'),
    "a.toe_lis": (spikes, "1\n2\n4\n2\n1\n12.5\n130\n77\n"),
    "a.pprox": (spikes, '{"pprox": [\n{"events": [0.1, 0.5], "stimulus": "é"}]}\n'),
}
ENCODINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}
LAYOUTS = {
    "title": lambda text: "Recorded on the left side\n" + text,
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "accents apart": lambda text: unicodedata.normalize("NFD", text),
    "typeset minus": lambda text: text.replace("-", "\u2212"),
}
TABLE_LAYOUTS = {
    "tabs": lambda text: text.replace(",", "\t"),
    "capitals": lambda text: text[: text.index("\n")].upper() + text[text.index("\n") :],
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,,\n\n"),
    "totals": lambda text: text + "Total,9\n",
}


@pytest.mark.parametrize("name", TABLES | OTHERS | STRICT)
def test_each_form_gives_the_clean_files_result(tmp_path, name):
    read, text = (TABLES | OTHERS | STRICT)[name]
    (path := tmp_path / name).write_bytes(text.encode())
    clean = read(path)
    assert clean
    layouts = {} if name in STRICT else LAYOUTS | (TABLE_LAYOUTS if name in TABLES else {})
    forms = {form: save(text) for form, save in ENCODINGS.items()}
    for form, content in (forms | {f: lay(text).encode() for f, lay in layouts.items()}).items():
        path.write_bytes(content)
        assert read(path) == clean, form


def test_one_pasted_letter_does_not_spoil_the_others(tmp_path):
    (path := tmp_path / "song.txt").write_bytes("0\t1\té\n".encode() + "1\t2\té\n".encode("cp1252"))
    assert [each.label for each in av.read_labels(path)["song"]] == ["é", "é"]


@pytest.mark.parametrize("onset", ["NaN", "#DIV/0!", "n/a"])
def test_a_damaged_first_label_is_no_title(tmp_path, onset):
    (path := tmp_path / "song.txt").write_text(f"{onset}\t0.25\ta\n0.30\t0.42\tb\n")
    with pytest.raises(av.InputError, match="line 1: the onset is"):
        av.read_labels(path)


def test_keywords_in_settings_may_have_capitals(command, tmp_path):
    (tmp_path / "run.toml").write_text('Synapse = "NMDA"\nengine = "Fast"\n[Set]\nNoise = 0\n')
    command("icx", "--settings", "run.toml", "--itd-us", 0, 120, 20, "-o", "out")
    settings = av.read_result("out").settings
    assert (settings["synapse"], settings["noise"]) == ("nmda", 0)
