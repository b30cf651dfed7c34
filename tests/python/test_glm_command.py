from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import avisim as av
from avisim.data.rf import EXAMPLE_RFS
from avisim.studies.glm import fits, plan
from support import holding, write_songs

QUICK = ["--rank", 2, "--l1-share", 0]


def test_a_simulation_gets_its_rf_back_and_a_model_that_loads(command):
    command("simulate", "--demo", "--check", 0, "--rf", "wideband", "--trials", 4, "-o", "in")
    summary = command("glm", "in", *QUICK, "--posterior", "laplace", "-o", "out")
    assert [row["test"] for row in summary["cells"]] == ["synthetic-06"] * 2
    assert summary["bits_per_spike"] == pytest.approx(
        np.mean([c["bits_per_spike"] for c in summary["cells"]])
    )
    assert summary["cc_norm"] > 0.6
    model, cell = av.read_model("out", "wideband/tonic"), av.read_responses("in", "wideband/tonic")
    assert model.score(av.split_responses(cell)[1]) == summary["cells"][0]["bits_per_spike"]
    band = np.unravel_index(model.rf_.argmax(), model.rf_.shape)[0]
    assert cell.stimuli[0].spectrogram.freq_hz[band] == pytest.approx(3500, abs=400)
    assert len(model.predict(av.demo_songs(1), trials=5)[0]) > 100
    assert {"rf.csv", "parameters.csv", "cross_validation.csv"} < set(summary["files"])
    with pytest.raises(av.InputError, match="name one of"):
        av.read_model("out")
    assert "unknown stimulus 'x'" in command("glm", "in", "--test", "x", "-o", "bad", fails=True)
    assert "rank is 0" in command("glm", "in", "--rank", 0, "-o", "bad", fails=True)


@pytest.mark.slow
def test_white_noise_is_split_in_time(command):
    noise = ["--preset", "white-noise", "--set", "white_noise_s=30", "--cell", "tonic"]
    command("simulate", *noise, "--trials", 3, "-o", "in")
    summary = command("glm", "in", "--n-basis", 8, "--l1-share", 0, "--draws", 100, "-o", "out")
    (row,) = summary["cells"]
    assert row["test"] == "white-noise, from 24000 ms"
    assert row["r"] > 0.8
    assert row["r_hat"] < 1.1


@pytest.mark.slow
def test_the_quick_study_shows_the_main_findings(command):
    summary = command("study", "glm", "--quick", "-o", "out")
    assert holding(summary)["Phasic cells have the larger α1"]
    assert holding(summary)["The GLM predicts WB tonic cells"]
    assert_has_all_parts_of_the_study()


def test_a_small_study_has_all_its_parts(command, monkeypatch):
    monkeypatch.setattr(plan, "STRENGTHS", [100.0])
    monkeypatch.setattr(plan, "_WHITE_NOISE_TRIALS", 1)
    monkeypatch.setattr(plan, "white_noise", lambda _, **options: av.white_noise(5, **options))
    monkeypatch.setattr(fits, "TEST_TRIALS", 4)
    monkeypatch.setattr(fits, "_SHORT_CHAIN_MOVES", 20)
    # The mixed models need wideband and bandpass RFs.
    rfs = [replace(rf, name=f"rf{i}") for i, rf in enumerate([*EXAMPLE_RFS.values()][:2] * 2)]
    monkeypatch.setattr(plan, "rfs_of", lambda *_: rfs)
    write_songs("songs", 2)
    command("study", "glm", "--quick", "--sounds", "songs", "--set", "rf_ms=30", "-o", "out")
    assert_has_all_parts_of_the_study()


def assert_has_all_parts_of_the_study():
    page = Path("out/report.html").read_text()
    assert all(name in page for name in ["Figure 3", "Figure 4", "Figures 5 and 6", "Figure 7"])
    assert len(av.read_result("out").tables["mixed_models"]) == 12
