import numpy as np
import pytest
import soundfile

import avisim as av
from avisim.io.output import new_folder, write_summary

WAVE = 0.5 * np.sin(np.arange(4000) / 5)
HEADER = "name,latency_ms,freq_hz,sigma_t_ms,omega_t_hz,sigma_f_hz,omega_f_per_khz\n"
TABLE = HEADER + "é,12.5,3000,5,40,1500,0.125\n"


@pytest.mark.parametrize(
    ("name", "encoding", "error"),
    [
        ("a.wav", "PCM_U8", 0.01),
        ("a.wav", "ULAW", 0.02),
        ("a.wav", "PCM_16", 1e-4),
        ("a.wav", "PCM_24", 1e-6),
        ("a.wav", "DOUBLE", 1e-15),
        ("a.flac", "PCM_24", 1e-6),
    ],
)
def test_every_encoding_reads_on_one_scale(tmp_path, name, encoding, error):
    soundfile.write(tmp_path / name, np.column_stack([WAVE, 0 * WAVE, WAVE / 2]), 22050, encoding)
    sound = av.read_sound(tmp_path / name)
    assert (sound.name, sound.rate_hz) == ("a", 22050)
    np.testing.assert_allclose(sound.samples, WAVE / 2, atol=error)
    np.testing.assert_allclose(av.read_sound(tmp_path / name, channel=0).samples, WAVE, atol=error)


@pytest.mark.parametrize("name", ["cut.wav", "cut.flac"])
@pytest.mark.parametrize(("kept", "message"), [(0, "empty"), (20, "truncated"), (900, "truncated")])
def test_a_cut_file_is_refused(tmp_path, name, kept, message):
    path = tmp_path / name
    soundfile.write(path, WAVE, 32000)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(av.InputError, match=f"{name}: .*{message}"):
        av.read_sound(path)


def test_a_streamed_wav_without_a_length_is_read(tmp_path):
    soundfile.write(path := tmp_path / "piped.wav", WAVE, 32000)
    data = path.read_bytes()
    path.write_bytes(data[:40] + b"\xff\xff\xff\xff" + data[44:])
    assert len(av.read_sound(path).samples) == len(WAVE)


def test_sounds_with_one_stem_get_their_own_names(tmp_path):
    for name in ["a/song.wav", "b/song.WAV", "b/call.flac"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        soundfile.write(tmp_path / name, WAVE, 32000)
    (tmp_path / "b/._song.wav").write_text("left by macOS")
    sounds = av.read_sounds([tmp_path / "a", tmp_path / "b"])
    assert [sound.name for sound in sounds] == ["a/song.wav", "call", "b/song.WAV"]


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode(),
        TABLE.encode("utf-8-sig"),
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace(",", ";").replace(".", ",").encode("cp1252"),
        ("My RFs,,\n\n" + TABLE.replace(HEADER, HEADER.upper()) + ",,,\n").encode(),
        "RF,Latency,Freq,SigmaT,OmegaT,SigmaF,OmegaF\né,.0125,3000,.005,40,1500,1.25E-4".encode(),
    ],
)
def test_an_rf_table_reads_however_it_was_saved(tmp_path, content):
    (tmp_path / "rfs.csv").write_bytes(content)
    (rf,) = av.read_rfs(tmp_path / "rfs.csv")
    assert (rf.name, rf.latency_ms, rf.freq_hz, rf.omega_f_per_khz) == ("é", 12.5, 3000, 0.125)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.replace("3000", '"3,000"'), "line 2: freq_hz is '3,000'.*thousands"),
        (TABLE.replace("3000", "NaN"), "line 2: freq_hz is 'NaN'"),
        (TABLE.replace("1500", "-1"), "line 2: sigma_f_hz is -1"),
        (TABLE.replace("12.5", "12,5"), "line 2: has 8 values under 7"),
        (TABLE.replace("freq_hz", "f"), "no column freq_hz"),
        (HEADER, "no RFs"),
        ("1,2,3\n4,5\n", "line 2: has 2 values"),
        ("1,x,3\n4,5,6\n", "line 1: a value is 'x'"),
    ],
)
def test_a_bad_rf_file_is_located(tmp_path, content, message):
    (tmp_path / "rfs.csv").write_text(content, encoding="utf-8")
    with pytest.raises(av.InputError, match=message):
        av.read_rfs(tmp_path / "rfs.csv")


def test_a_matrix_reads_from_text_and_npy(tmp_path):
    matrix = np.random.default_rng(0).normal(size=(3, 4))
    np.save(tmp_path / "k.npy", matrix)
    np.savetxt(tmp_path / "k.txt", matrix, header="my STRF")
    np.savetxt(tmp_path / "k.csv", matrix, delimiter=",")
    for path in tmp_path.iterdir():
        assert np.array_equal(av.read_rfs(path)[0].matrix, matrix)


def write(path, text, overwrite=False, error=None):
    with new_folder(path, overwrite) as folder:
        (folder / "a.txt").write_text(text)
        if error:
            raise error
        write_summary(folder, {})


@pytest.mark.parametrize("inside", [False, True])
def test_a_result_is_replaced_whole_and_only_when_asked(tmp_path, monkeypatch, inside):
    (out := tmp_path / "out").mkdir()
    monkeypatch.chdir(out if inside else tmp_path)
    write(out, "first")
    with pytest.raises(av.InputError, match="--overwrite"):
        write(out, "second")
    with pytest.raises(av.AvisimError, match="No space left"):
        write(out, "second", True, OSError(28, "full"))
    assert (out / "a.txt").read_text() == "first"
    write(out, "second", True)
    assert (out / "a.txt").read_text() == "second"
    (out / "notes.txt").touch()
    with pytest.raises(av.InputError, match=r"notes\.txt"):
        write(out, "third", True)
    assert len(list(tmp_path.rglob("*"))) == 4
