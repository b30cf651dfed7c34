"""The readers, the segmenter and the metrics on public recordings."""

import numpy as np
import pytest
from scipy.io import wavfile

import avisim as av

pytestmark = pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")


def test_every_aa2_cell_loads_whole_and_its_quirks_are_told(shared, command):
    cells = av.read_cells(shared / "data/aa2")
    assert len(cells) == 6
    for name, cell in cells.items():
        texts = [f.read_text() for f in (shared / "data/aa2/all_cells" / name).glob("*/spike*")]
        assert cell.n_spikes == sum(len(text.split()) for text in texts)
        assert cell.n_trials == sum(len(text.splitlines()) for text in texts)
    assert sum(stimulus.sound is None for stimulus in cells["l2a_bad"].stimuli) == 9
    assert len(cells["ov_bad"].stimuli) == 20

    summary = command("coding", shared / "data/aa2/all_cells/l2a_bad", "-o", "out")
    assert all(word in " ".join(summary["notes"]) for word in ["twice", "no audio", "unequal"])


def test_every_starling_cell_loads_and_two_formats_of_one_agree(shared):
    cells = av.read_cells(shared / "data/starling")
    assert sorted(cell.n_trials for cell in cells.values()) == [30, 30, 60, 60, 120]
    from_pprox, from_text = (
        av.syllable_rates(cells[name]) for name in ["st11_1_2_1.json", "spikes/st11_1_2_1"]
    )
    assert ("A0", "aa") in from_text
    for syllable, rates in from_text.items():
        assert from_pprox[syllable].mean() == pytest.approx(rates.mean())


def decoded_apart(path):
    """By SciPy, or for µ-law by G.711's formula. Returns the rate, and (samples, channels)."""
    if "ulaw" in path.name:
        data = path.read_bytes().partition(b"data")[2]
        code = 255 - np.frombuffer(data, np.uint8, int.from_bytes(data[:4], "little"), 4).astype(
            int
        )
        size = ((code % 16 * 8 + 132) << (code // 16 % 8)) - 132
        return 8000, np.where(code > 127, -size, size)[:, None] / 32768
    rate_hz, values = wavfile.read(path)
    if values.dtype.kind != "f":
        half = 2 ** (8 * values.itemsize - 1)
        values = values / half - (values.dtype.kind == "u")
    return rate_hz, values.reshape(len(values), -1)


@pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")
def test_every_wav_format_decodes_to_the_exact_samples(shared):
    paths = sorted((shared / "data/wav-formats").iterdir())
    assert len(paths) >= 15
    for path in paths:
        rate_hz, expected = decoded_apart(path)
        for channel, samples in enumerate(expected.T):
            sound = av.read_sound(path, channel=channel)
            assert (sound.rate_hz, sound.samples.tolist()) == (rate_hz, samples.tolist()), path


def test_label_files_load(shared):
    labels = av.read_labels(shared / "data/annotation-formats")
    assert labels["Recording_1_Segment_01"] == ()
    assert labels["Recording_1_Segment_02"][0].label == "EATO"
    assert labels["spinetail"][0] == pytest.approx((101.385, 367.52, "SP"))
    assert labels["100_marron1_May_24_2016_62101389"][0] == pytest.approx((350, 664, "call"))

    folder = shared / "data/annotated-song"
    from_table = av.read_labels(folder / "G402_syll_df.csv")
    for sound, syllables in av.read_labels(list(folder.glob("*.mat"))).items():
        for ours, theirs in zip(syllables, from_table[sound], strict=True):
            assert ours == pytest.approx(theirs, abs=0.01)


def test_the_segmenter_agrees_with_the_annotated_song(shared):
    folder = shared / "data/annotated-song"
    labels = av.read_labels(folder)
    matched = found = labelled = 0
    for sound in av.read_sounds(folder):
        ours, theirs = (
            np.array([syllable[:2] for syllable in each])
            for each in (av.find_syllables(sound), labels[sound.name])
        )
        close = (np.abs(ours[:, None] - theirs[None]) <= 10).all(axis=2)
        matched, found, labelled = (
            matched + close.any(0).sum(),
            found + len(ours),
            labelled + len(theirs),
        )
    print(f"precision {matched}/{found}, recall {matched}/{labelled}")
    assert matched / found > 0.85
    assert matched / labelled > 0.85
