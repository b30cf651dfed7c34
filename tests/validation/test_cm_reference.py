"""Against outside values and real recordings."""

import json

import numpy as np
import pytest
from scipy import signal

import avisim as av
from support import share_within

SONG = "data/songs/058767E725C83836F405A97FD7D1E751.wav"


def require_reference_spikes(shared, kind, engine):
    expected = json.loads((shared / "reference/cm_spikes.json").read_text())[kind]
    currents = np.loadtxt(shared / "reference/cm_currents.csv", delimiter=",")
    cell = getattr(av.CMCell, kind)()
    found = av.simulate(cell, currents, engine=engine).spikes
    assert share_within(found, expected["spikes_ms"]) >= 0.99

    steps = expected["step_spikes_ms"]
    stepped = av.current_steps(cell, [float(pa) for pa in steps], engine=engine)
    assert list(2 * stepped.rate_hz) == [len(train) for train in steps.values()]
    assert stepped.rest_mv == pytest.approx(expected["rest_mv"], abs=1e-4)


@pytest.mark.parametrize("kind", ["tonic", "phasic"])
def test_every_simd_target_gives_the_reference_spikes(shared, kind, simd_target):
    require_reference_spikes(shared, kind, "fast")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["tonic", "phasic"])
@pytest.mark.parametrize("engine", ["odeint", "neuron"])
def test_the_other_engines_give_the_reference_spikes(shared, kind, engine):
    require_reference_spikes(shared, kind, engine)


def test_the_gammatone_spectrogram(shared, simd_target):
    table = np.loadtxt(shared / "reference/gammatone.csv", delimiter=",")
    found = av.spectrogram(av.read_sound(shared / SONG), av.Recipe(level_dbfs=None, log_knee=None))
    np.testing.assert_allclose(found.freq_hz, table[0], atol=0.005)
    assert np.abs(found.values[:, :600].T - table[1:]).max() <= 1e-4 * table[1:].max()


def test_the_drive_of_rf_22(shared):
    expected = np.loadtxt(shared / "reference/drive_rf22.csv", delimiter=",", skiprows=1).T
    (rf,) = (rf for rf in av.read_rfs(shared / "data/fehrman-2021-rfs.csv") if rf.name == "22")
    recipe = av.Recipe(level_dbfs=None, rf_step_hz=400, snr=None)
    song = av.spectrogram(av.read_sound(shared / SONG), recipe)
    found = av.convolve(song, rf, recipe), av.drive_current(song, rf, recipe)[0]
    for ours, theirs in zip(found, expected, strict=True):
        assert np.abs(ours - theirs).max() <= 1e-4 * np.abs(theirs).max()


def test_the_detector_finds_the_peaks_of_a_recorded_sweep(shared):
    (sweep,) = av.read_sounds(shared / "data/cm-sweep")
    peaks_ms = signal.find_peaks(sweep.samples, height=-20, prominence=20)[0] / 40
    lead_ms = peaks_ms - av.detect_spikes(sweep.samples, 1000 / sweep.rate_hz)
    assert len(lead_ms) == 20
    assert ((lead_ms > 0) & (lead_ms < 2)).all()


def test_every_wav_format_reads(shared):
    with pytest.warns(av.AvisimWarning, match="channels cancel"):
        assert len(av.read_sounds(shared / "data/wav-formats")) == 15


@pytest.mark.slow
def test_real_song_from_the_command_line(shared, command):
    rfs = f"{shared}/data/fehrman-2021-rfs.csv:4,22,23"
    summary = command("simulate", shared / "data/songs", "--rf", rfs, "--check", 8, "-o", "out")
    assert summary["n_trials"] == 1200
    assert summary["check"]["share"] >= 0.99
