from pathlib import Path

import pytest

import avisim as av

SETTINGS = """\
# Made by hand.
demo = true
check = 0
Trials = 2
cell = ["tonic", "phasic:g_klt=20,name=weak"]
rf = "wideband"
dt-ms = 0.05

[set]
snr = 2
level_dbfs = -30
"""
FLAGS = [
    "--demo",
    "--check",
    0,
    "--cell",
    "tonic",
    "phasic:g_klt=20,name=weak",
    "--rf",
    "wideband",
    "--dt-ms",
    0.05,
]


def test_a_toml_file_stands_for_flags_and_typed_ones_win(command):
    Path("run.toml").write_bytes(SETTINGS.replace("\n", "\r\n").encode("utf-16"))
    typed = command(
        "simulate", *FLAGS, "--trials", 3, "--set", "snr=1", "level_dbfs=-30", "-o", "a"
    )
    assert (
        command("simulate", "--settings", "run.toml", "--trials", 3, "--set", "snr=1", "-o", "b")
        == typed
    )
    assert command("rerun", "b", "-o", "c") == typed
    assert Path("c/spikes.csv").read_text() == Path("a/spikes.csv").read_text()

    Path("fit.toml").write_text(
        'data = "a"\ncell = "wideband/weak"\ntest = "synthetic-02"\n'
        'rank = 1\nl1_share = 0\nstrength = 30\nposterior = "laplace"'
    )
    assert command("glm", "--settings", "fit.toml", "-o", "d") == command("rerun", "d", "-o", "e")


@pytest.mark.parametrize(
    "words",
    [
        ["icx", "--itd-us", -60, 60, 20, "--repeats", 1, "--set", "spine_diam=0.3", "--seed", 4],
        ["validate", "--preset", "ampa_dendrite", "--patterns", 400],
    ],
    ids=lambda words: words[0],
)
def test_a_result_is_rerun_from_its_stored_settings(command, words):
    assert command(*words, "-o", "first") == command("rerun", "first", "-o", "again")
    assert av.read_result("first").settings == av.read_result("again").settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trails = 3", "unknown setting 'trails'; the known ones are"),
        ("trials = ", "is not valid TOML"),
        ("demo = 'yes'", "give true or false"),
        ("trials = [1, 2]", "give one value"),
    ],
)
def test_a_bad_settings_file_is_named(command, text, message):
    Path("run.toml").write_text(text)
    printed = command("simulate", "--settings", "run.toml", "-o", "out", fails=True)
    assert "run.toml" in printed
    assert message in printed
