"""A setting that does nothing, or more than it seems to, gets a note whose advice helps."""

import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

import avisim as av
from avisim.analyses.icx.cell import model_of
from avisim.analyses.key_values import recipe_of
from avisim.cli import _parsed, dispatch

STICK = "1 1 0 0 0 8 -1\n2 3 8 0 0 1 1\n3 3 158 0 0 1 2\n"
SIMULATE = "simulate a.wav --rf wideband --trials 1"
WHOLE = f"{SIMULATE} --morphology a.swc"
ICX = "icx --itd-us 0 0 1 --repeats 1"


@pytest.fixture
def said(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("a.swc").write_text(STICK)
    soundfile.write("a.wav", np.random.default_rng(0).normal(0, 0.1, 2000), 20000)

    def run(words):
        parser, args = _parsed([*words.split(), "-o", "out"])
        args.output = None  # A report would take most of the time.
        try:
            return dispatch(parser, args) + capsys.readouterr().err
        except av.InputError as error:
            return f"error: {error}" + capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("words", "note"),
    [
        (f"{WHOLE} --cell tonic --density g_klt=3", "density g_klt does not count"),
        (f"{WHOLE} --cell phasic --density g_na=100", "blocks their spikes"),
        (f"{WHOLE} --ra 1e9", "ra is 1e+09; give up to"),
        (f"{WHOLE} --cell tonic", "(ra) of 100 Ω cm"),
        (f"{SIMULATE} --cell tonic:g_na=0 --set gain=1", "no sodium conductance"),
        (f"{SIMULATE} --set compress=false floor_pa=-9", "floor_pa does not count"),
        (f"{SIMULATE} --cell tonic --set phasic_g_klt=9", "phasic_g_klt does not count"),
        (f"{SIMULATE} --traces 2", "only 1 trials"),
        (f"{WHOLE} --diam 2", "diam does not count"),
        (f"{WHOLE} --scale 1e30", "scale is 1e+30; give"),
        (f"{WHOLE} --ra nan", "ra is nan; give"),
        (ICX, "(ra) is 35.4 Ω cm"),
        (f"{ICX} --set nmda_ratio=2 mg_mm=2", "nmda_ratio, mg_mm do not count"),
        (f"{ICX} --synapse nmda --set ampa_tau_ms=2", "ampa_tau_ms does not count"),
        (f"{ICX} --morphology a.swc --set spine_diam=1", "spine_diam does not count"),
        (f"{ICX} --morphology a.swc --set g_pas_spine=1", "g_pas_spine does not count"),
        (f"{ICX} --set delay_ms=200", "No input arrives"),
        (f"{ICX} --set duration_ms=9 --channels tonic --channels-in axon spine", "has no axon"),
        (f"{ICX} --set duration_ms=9 --channels tonic --channels-in spine", "soma has no sodium"),
    ],
)
def test_a_command_says_what_becomes_of_a_setting(said, words, note):
    assert note in said(words)


@pytest.mark.parametrize(
    "words",
    [
        f"{WHOLE} --density g_klt=3",
        f"{ICX} --morphology a.swc --spines-per-um 0.1 --set spine_diam=1 g_pas_spine=0.001",
        f"{ICX} --morphology a.swc --on spines --set spine_diam=1",
        f"{ICX} --synapse both --set nmda_ratio=2 mg_mm=2 ampa_tau_ms=9",
    ],
)
def test_a_setting_that_counts_gets_no_note(said, words):
    assert not re.search("not count|error", said(words))


def test_python_says_so_too():
    shape, ring = av.icx.spiny_cell(n_spines=0, n_soma_spines=0), av.icx.ring_spine()
    with pytest.warns(av.AvisimWarning, match="g_klt.dendrite does not count"):
        av.simulate(av.CMCell.tonic(), [0.0], morphology=shape, densities={"g_klt.dendrite": 2})
    for how, name in [
        ({"morphology": shape, "soma_diam": 5}, "soma_diam"),
        ({"synapses": [("soma", 0.5, 0)], "arrangement": "mixed"}, "arrangement"),
        ({"toric": ring, "spacing_um": 1}, "spacing_um"),
    ]:
        with pytest.warns(av.AvisimWarning, match=f"{name} does not count"):
            av.icx.tone_stack(itd_us=0, **how)
    with pytest.warns(av.AvisimWarning, match="duration_ms does not count"):
        av.icx.play_sound(av.icx.tones(5, duration_ms=10), itd_us=0, duration_ms=50)
    with pytest.warns(av.AvisimWarning, match="noise_exponent in `set` does not count"):
        recipe_of("fehrman2021", {"noise_exponent": 0}, "red")
    with pytest.warns(av.AvisimWarning, match="synapse in `set` does not count"):
        model_of(av.IcxSettings(synapse="nmda", set={"synapse": "both"}))
    with pytest.warns(av.AvisimWarning, match="nseg does not count"):
        av.icx.resistances_mohm(shape, [("soma", 0.5)], nseg=1, ra=80)


@pytest.mark.parametrize("how", [{"duration_ms": 400}, {"drive_hz": 3000, "weight": 0.005}])
def test_inputs_fire_to_the_end_unless_they_are_told_not_to(how):
    best, worst = av.icx.tone_stack(itd_us=[0, 100], **how).stack
    assert best > worst + 3
    with pytest.warns(av.AvisimWarning, match="max_spikes is 100"):
        assert av.icx.tone_stack(itd_us=0, max_spikes=100, **how).stack < best - 3


def test_a_level_difference_between_the_ears_is_noted():
    low, high = (av.icx.noise_band(*khz, duration_ms=20).left for khz in [(3.2, 5), (6.2, 8)])
    for left, right in [(low, low / 2), (low + high / 2, low / 2 + high)]:
        sound = av.icx.BinauralSound(left, right, 48000)
        for play in (av.icx.play_sound, lambda sound: av.icx.Circuit().respond(sound=sound)):
            with pytest.warns(av.AvisimWarning, match="differ in level by about 6 dB"):
                play(sound)
    av.icx.play_sound(av.icx.BinauralSound(low, np.roll(low, 5), 48000))


@pytest.mark.parametrize("rate_hz", [2000, 8000])
def test_the_sample_rate_that_is_asked_for_serves(rate_hz):
    samples = np.random.default_rng(0).normal(0, 0.1, 200)
    with pytest.raises(av.InputError, match="at least") as refusal:
        av.icx.play_sound(av.Sound(samples, rate_hz), itd_us=0)
    asked_hz = int(re.search(r"at least (\d+)", str(refusal.value))[1])
    assert av.icx.play_sound(av.Sound(samples, asked_hz), itd_us=0).trials > -65


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        ("nrf --step-ms 1e30", "step_ms is 1e+30, which is over 1,000 frames"),
        ("glm --rf-ms 1e30", "rf_ms is 1e+30, which is over 10,000 frames"),
    ],
)
def test_a_fit_refuses_an_absurd_length_and_notes_a_setting_of_the_drive(said, words, refusal):
    Path("cell").mkdir()
    np.savetxt("cell/a.txt", np.linspace([3, 50], [40, 90], 9))
    found = said(f"{words} --set snr=2 --sounds a.wav --unit ms cell")
    assert refusal in found
    assert "snr does not count" in found


@pytest.mark.parametrize(
    "words",
    [
        "coding --duration-ms",
        "coding --onset-ms",
        "coding --tau-ms",
        "glm --tau-ms",
        "glm --refractory-ms",
    ],
)
def test_an_absurd_time_is_refused(said, words):
    Path("a.csv").write_text("stimulus,trial,time_ms\na,1,12\na,1,47\na,2,30\n")
    command, flag = words.split()
    assert "is 1e+30; give a time in ms" in said(f"{command} a.csv {flag} 1e30")
