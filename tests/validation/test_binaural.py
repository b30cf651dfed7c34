"""AviBinaural, and ICx cells that hear in NEURON."""

import numpy as np
import pytest
import soundfile

import avisim as av
from support import finish, start_avisim


def test_both_engines_hear_alike():
    noise = av.icx.noise_band(3, 7, correlation=0.8)
    fast, neuron = (
        av.icx.play_sound(noise, "nmda_spine", [0, 90], engine=each, threads=1).trials
        for each in ("fast", "neuron")
    )
    assert fast == pytest.approx(neuron, abs=0.001)


def test_the_mechanism_has_pythons_rates_and_fires_at_them(h):
    noise = av.icx.noise_band(3, 7, duration_ms=1000)
    expected_hz = av.icx.play_sound(noise, itd_us=40).input_hz[0, 0]
    source, rates_hz, times = h.AviBinaural(), h.Vector(), h.Vector()
    source.best_khz = 4.5
    source.hear(h.Vector(noise.left), h.Vector(noise.right), noise.rate_hz, 40)
    source.rates(rates_hz)
    assert np.array(rates_hz) == pytest.approx(expected_hz)
    detector, _section = h.NetCon(source, None), h.Section()
    detector.record(times)
    h.load_file("stdrun.hoc")
    h.finitialize(-65)
    h.continuerun(1000)
    assert len(times) == pytest.approx(expected_hz.mean(), rel=0.02)


def test_the_hoc_example_finds_the_itd_of_a_file(command):
    wave = av.icx.noise_band(3, 7).left
    soundfile.write("left.wav", np.column_stack([wave, np.roll(wave, 5)]), 50000)
    command("waveform", "left.wav", "-o", "left.txt")
    printed = finish(start_avisim("hoc", "icx_hears.hoc", "-D", "sound_file=left.txt"))[0]
    rows = [line.split(",") for line in printed.splitlines() if line.count(",") == 2]
    itd_us, input_hz, median_mv = np.array(rows[1:], float).T
    assert itd_us[input_hz.argmax()] == itd_us[median_mv.argmax()] == 100
