"""Sound files in every container, and how they are matched to stimuli."""

import struct

import numpy as np
import pytest
import soundfile

import avisim as av
from avisim.errors import gathered_notes
from avisim.io.stimuli import StimulusFinder

RATE_HZ = 8000
WAVE = 0.5 * np.sin(np.arange(12_000) / 5)
WITHOUT_LENGTH = {"IRCAM", "PAF", "PVF", "SD2", "XI"}
ENCODINGS = [
    (container, encoding)
    for container in soundfile.available_formats()
    for encoding in soundfile.available_subtypes(container)
    if container != "RAW"
]


def write(path, samples=WAVE, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE_HZ, **options)
    return path


def noted(read, *arguments, **options):
    with gathered_notes(printed=False) as notes:
        return read(*arguments, **options), " ".join(notes)


@pytest.mark.parametrize(("container", "encoding"), ENCODINGS)
def test_a_whole_sound_is_read_and_a_cut_one_refused(tmp_path, container, encoding):
    try:
        path = write(tmp_path / "a.snd", format=container, subtype=encoding)
        with soundfile.SoundFile(path) as file:
            expected = file.read(file.frames)
    except soundfile.SoundFileError:
        pytest.skip("libsndfile cannot write and read this pair")
    sound, notes = noted(av.read_sound, path)
    assert len(sound.samples) >= len(WAVE)
    np.testing.assert_allclose(sound.samples, expected, atol=1e-6)
    assert ("stores no length" in notes) == (container in WITHOUT_LENGTH)
    if container in WITHOUT_LENGTH:
        return
    data = path.read_bytes()
    for kept in [3, 20, 50, *(len(data) * tenths // 10 for tenths in range(1, 10)), len(data) - 4]:
        path.write_bytes(data[:kept])
        with pytest.raises(av.InputError, match=r"a\.snd: .*(truncated|empty)"):
            av.read_sound(path)


@pytest.mark.parametrize("container", ["WAV", "AU", "MAT4", "MAT5", "CAF", "AIFF", "NIST"])
@pytest.mark.parametrize("order", ["LITTLE", "BIG"])
def test_the_length_is_checked_in_stereo_and_either_byte_order(tmp_path, container, order):
    both = np.column_stack([WAVE, WAVE])
    path = write(tmp_path / "a.snd", both, format=container, subtype="PCM_16", endian=order)
    np.testing.assert_allclose(av.read_sound(path).samples, WAVE, atol=1e-4)
    path.write_bytes(path.read_bytes()[:-400])
    with pytest.raises(av.InputError, match="truncated"):
        av.read_sound(path)


@pytest.mark.parametrize(
    ("name", "mark", "skip", "field"),
    [
        ("a.flac", b"fLaC", 22, bytes(4)),
        ("a.rf64", b"ds64", 8, bytes(24)),
        ("a.caf", b"data", 4, b"\xff" * 8),
        ("a.au", b".snd", 8, b"\xff" * 4),
        ("a.wav", b"data", 4, struct.pack("<I", 0x7FFFF000)),
    ],
)
def test_a_streamed_sound_of_unknown_length_is_whole(tmp_path, name, mark, skip, field):
    long = np.tile(WAVE, 12)
    data = (path := write(tmp_path / name, long)).read_bytes()
    place = data.index(mark) + skip
    path.write_bytes(data[:place] + field + data[place + len(field) :])
    np.testing.assert_allclose(av.read_sound(path).samples, long, atol=1e-4)


def test_a_streamed_flac_that_ends_inside_a_frame_is_refused(tmp_path):
    data = (path := write(tmp_path / "a.flac")).read_bytes()
    path.write_bytes(data[:22] + bytes(4) + data[26:-200])
    with pytest.raises(av.InputError, match="truncated"):
        av.read_sound(path)


def test_a_wav_whose_recorder_never_wrote_the_length_is_read(tmp_path):
    data = (path := write(tmp_path / "a.wav")).read_bytes()
    path.write_bytes(data[:4] + struct.pack("<I", 36) + data[8:40] + bytes(4) + data[44:])
    assert len(av.read_sound(path).samples) == len(WAVE)


def test_an_mp3_without_its_encoders_record_gets_a_note(tmp_path):
    soundfile.write(
        path := tmp_path / "a.mp3", WAVE, 44100, bitrate_mode="CONSTANT", compression_level=0.5
    )
    path.write_bytes(path.read_bytes().replace(b"Info", bytes(4), 1))
    sound, notes = noted(av.read_sound, path)
    assert len(sound.samples) > len(WAVE)
    assert "encoder's delay" in notes


def test_two_oggs_end_to_end_are_not_read_as_the_first(tmp_path):
    first, second = (write(tmp_path / name).read_bytes() for name in ["a.ogg", "b.ogg"])
    (tmp_path / "a.ogg").write_bytes(first + second)
    with pytest.raises(av.InputError, match="several sounds"):
        av.read_sound(tmp_path / "a.ogg")


@pytest.mark.parametrize("name", ["a.raw", "a.m4a", "a.cbin"])
def test_a_format_that_libsndfile_lacks_is_refused_with_its_cure(tmp_path, name):
    (tmp_path / name).write_bytes(bytes(range(200)))
    with pytest.raises(av.InputError, match="WAV"):
        av.read_sound(tmp_path / name)


def test_channels_that_cancel_get_a_note(tmp_path):
    path = write(tmp_path / "dichotic.wav", np.column_stack([WAVE, -WAVE]))
    assert "2 channels cancel" in noted(av.read_sound, path)[1]
    np.testing.assert_allclose(av.read_sound(path, channel=1).samples, -WAVE, atol=1e-4)
    unrelated = np.random.default_rng(0).uniform(-0.5, 0.5, (8000, 8))
    for channels in [unrelated, np.column_stack([WAVE, 0 * WAVE]), np.zeros((100, 2))]:
        assert noted(av.read_sound, write(path, channels))[1] == ""


def test_a_folder_gives_every_format_and_names_the_rest(tmp_path):
    for name in ["a.wav", "b.aiff", "c.ogg", "d.mp3"]:
        write(tmp_path / name)
    (tmp_path / "a.txt").write_text("0.1\t0.2\tx\n")
    assert [sound.name for sound in av.read_sounds(tmp_path)] == ["a", "b", "c", "d"]
    write(tmp_path / "a.mp3")
    write(tmp_path / "more/e.wav")
    (tmp_path / "f.m4a").write_bytes(b"?")
    sounds, notes = noted(av.read_sounds, tmp_path)
    assert [sound.name for sound in sounds] == ["a", "b", "c", "d"]
    assert "not read as sounds: a.mp3, f.m4a, more/." in notes


def test_the_finder_accounts_for_the_given_sounds(tmp_path):
    files = [write(tmp_path / "given" / name) for name in ["a.wav", "b.aiff"]]
    finder = StimulusFinder([tmp_path / "given"], [])
    assert finder.sound_names(tmp_path) == ["a", "b"]
    sounds, _ = finder.find(tmp_path, ["a.wav", "c"])
    assert list(sounds) == ["a.wav"]
    assert finder.files_read == set(files)
    assert noted(finder.note_unused)[1] == "No stimulus uses the sounds b.aiff."


def test_a_match_that_is_not_exact_gets_a_note(tmp_path):
    for name in ["Alpha", "beta", "x_y", "y"]:
        write(tmp_path / f"sounds/{name}.wav")
    finder = StimulusFinder([], [])
    (sounds, _), notes = noted(finder.find, tmp_path, ["alpha", "cell1_beta", "cell1_x_y"])
    assert {name: sound.name for name, sound in sounds.items()} == {
        "alpha": "Alpha",
        "cell1_beta": "beta",
    }
    assert "alpha gets the sound Alpha, cell1_beta gets the sound beta" in notes
    assert "cell1_x_y could have the sound x_y or y" in notes


def test_two_sounds_of_one_name_are_told_apart_or_named(tmp_path):
    for folder, length in [("sounds", 4000), ("stimuli", 8000)]:
        write(tmp_path / folder / "song.wav", WAVE[:length])
        (tmp_path / folder / "song.txt").write_text(f"0.1\t0.2\t{folder}\n")
    finder = StimulusFinder([tmp_path / "sounds", tmp_path / "stimuli"], [])
    with pytest.raises(av.InputError, match=r"'song' could be .* which differ"):
        finder.find(tmp_path, ["song"])
    sounds, labels = finder.find(tmp_path, ["sounds/song.wav", "C:\\stimuli\\song.wav"])
    assert [sound.duration_ms for sound in sounds.values()] == [500, 1000]
    assert [each[0].label for each in labels.values()] == ["sounds", "stimuli"]
    assert "of the same name" in noted(StimulusFinder([], []).find, tmp_path, ["song"])[1]
