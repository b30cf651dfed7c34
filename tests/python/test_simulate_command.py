import signal
import time
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import soundfile

import avisim as av
from avisim.data.rf import EXAMPLE_RFS
from support import finish, run_python, same_trains, slow, start_avisim

SMALL = ["--rf", "wideband", "--trials", 2, "-o", "out"]


@pytest.mark.draws
def test_the_demo_checks_itself_and_stores_what_python_gives(command):
    summary = command("simulate", "--demo", "-o", "out", "--traces", 1, "--trials", 3)
    assert summary["check"]["spikes"] > 50
    assert summary["check"]["share"] >= 0.99
    page = Path("out/report.html").read_text()
    assert page.count("data:image/png") == 5
    assert "synthetic" in page
    assert "http" not in page.replace("data:image/png", "\0").split("\0")[0]

    stored = av.read_simulation("out")
    direct = av.simulate_sounds(av.demo_songs(), list(EXAMPLE_RFS.values()), trials=3)
    assert list(stored) == list(direct)
    for key, responses in stored.items():
        assert all(map(same_trains, responses.spikes, direct[key].spikes))
    assert responses.stimuli[0].syllables == av.demo_songs(1)[0].syllables
    assert pd.read_csv("out/spikes.csv").time_ms.count() == summary["n_spikes"]
    assert pd.read_csv("out/trials.csv").n_spikes.sum() == summary["n_spikes"]
    with h5py.File("out/result.h5") as file:
        assert len(file["traces"]) == 36
        found = av.detect_spikes(file["traces/0/voltage_mv"][()], 0.1)
    np.testing.assert_allclose(found, stored["wideband", "tonic"].spikes[0][0], atol=0.05)


def test_files_of_different_rates_mix_and_names_stay_text(command):
    names = {"<script>$^$": 32000, "=1+1": 44100, 'a"b é': 96000}
    for name, rate_hz in names.items():
        soundfile.write(f"{name}.wav", av.demo_songs(1, rate_hz=rate_hz)[0].samples, rate_hz)
    cells = ["--cell", "phasic:g_klt=20,na_m.v_half=-42,name=<b>"]
    command("simulate", ".", *cells, "--preset", "bjoring2018", "--set", "snr=2", *SMALL)
    (responses,) = av.read_simulation("out").values()
    assert all(len(train) > 3 for trials in responses.spikes for train in trials)
    assert responses.intervals_ms[0][0, 0] == -50
    assert set(pd.read_csv("out/spikes.csv").stimulus) == {"<script>$^$", "'=1+1", 'a"b é'}
    page = Path("out/report.html").read_text()
    assert "<script>" not in page
    assert "<b>" not in page


def test_the_white_noise_preset_needs_no_sound(command):
    summary = command("simulate", "--preset", "white-noise", "--trials", 2, "-o", "out")
    assert [row["rf"] for row in summary["rates"]] == ["gamma", "gamma"]
    tonic, phasic = (row["rate_hz"] for row in summary["rates"])
    assert [tonic, phasic] == pytest.approx([5, 5], abs=0.5)


def test_without_a_compiler_the_demo_says_why_and_still_reports(command, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    summary = command("simulate", "--demo", *SMALL)
    assert summary["check"] is None
    assert "no-such-compiler" in Path("out/report.html").read_text()
    assert "cannot be built" in command("info")
    assert "C++ compiler" in command("simulate", "--demo", "--check", 1, "-o", "b", fails=True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "either sound files or --demo"),
        (["gone.wav"], "gone.wav: no such file"),
        (["--demo", "--cell", "bursty"], "known ones are tonic, phasic"),
        (["--demo", "--cell", "tonic:g_na=-5"], "g_na (nS) is -5"),
        (["--demo", "--rf", "narrow"], "known ones are wideband"),
        (["--demo", "--engine", "x"], "fast, odeint, neuron"),
        (["--demo", "--set", "f_max_hz=30000"], "Nyquist"),
        (["--demo", "--set", "snr"], "name=value"),
        (["--demo", "--trials", "0"], "trials is 0"),
        (["--demo", "--seed", "-1"], "seed is -1"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(command, words, message):
    assert message in command("simulate", *words, "-o", "out", fails=True)
    assert not list(Path().iterdir())


def test_a_newer_or_damaged_result_is_refused(command):
    command("simulate", "--demo", "--check", 0, *SMALL)
    with h5py.File("out/result.h5", "a") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(av.InputError, match=r"version 99.*upgrade"):
        av.read_simulation("out")
    Path("out/result.h5").write_bytes(Path("out/result.h5").read_bytes()[:5000])
    with pytest.raises(av.InputError, match="damaged"):
        av.read_simulation("out")


def test_a_result_of_format_version_1_opens():
    stored = av.read_simulation(Path(__file__).parent / "fixtures" / "simulate-v1.h5")
    responses = stored["wideband", "tonic"]
    (stimulus,) = responses.stimuli
    assert (stimulus.sound.rate_hz, stimulus.spectrogram.values.shape[0]) == (16000, 4)
    rerun = av.simulate_sounds(stimulus.sound, EXAMPLE_RFS["wideband"], None, av.Recipe(n_bands=4))
    assert responses.n_spikes > 0
    for old, new in zip(responses.spikes[0], rerun["wideband", "tonic"].spikes[0], strict=False):
        np.testing.assert_allclose(old, new, atol=0.1)


@pytest.mark.parametrize("engine", ["fast", slow("odeint"), slow("neuron")])
def test_ctrl_c_stops_cleanly(tmp_path, engine):
    trials = {"fast": 100_000, "odeint": 1000, "neuron": 200}[engine]
    words = ["--demo", "--engine", engine, "--trials", trials, "--rf", "wideband", "-o", "out"]
    process = start_avisim("simulate", *words, cwd=tmp_path)
    assert "synthetic" in process.stderr.readline()
    time.sleep(3)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in finish(process, 130)[1]
    assert not list(tmp_path.iterdir())


def test_info_names_the_target_the_fft_and_the_cache(command):
    assert all(word in command("info") for word in ["NEURON      9.", "SIMD", "FFT", "mechanisms"])


def test_help_imports_nothing_heavy_and_every_public_name_exists():
    code = "import sys, avisim.cli; avisim.cli.build_parser(); print(*sys.modules)"
    heavy = {"neuron", "matplotlib", "pandas", "scipy", "statsmodels", "h5py", "numpy"}
    assert not heavy & set(run_python(code)[0].split())
    assert all(getattr(av, name) for name in av.__all__)
