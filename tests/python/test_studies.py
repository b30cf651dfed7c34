import os
import signal
from functools import partial
from pathlib import Path

import pytest

import avisim as av
from avisim.io.checkpoints import checkpoints_in
from avisim.studies.pairs.findings import by_cell
from avisim.tasks.running import run_tasks
from support import finish, holding, start_avisim, wait_for_checkpoints

DECODING = ["study", "decoding", "--quick", "-o"]


def test_the_quick_coding_study_shows_the_main_findings(command):
    summary = command("study", "coding", "--quick", "-o", "out")
    for claim in ["lower noise entropy", "higher MI", "higher selectivity"]:
        assert holding(summary)[f"Phasic cells have {claim}"]
    assert all(each["paper"] and each["ours"] for each in summary["findings"])
    page = Path("out/report.html").read_text()
    assert "synthetic" in page
    assert all(f"Figure {number}:" in page for number in range(2, 10))
    assert "which advantages need KLT" in page
    tables = av.read_result("out").tables
    assert {row["cell"] for row in tables["controls"]} == {"no KLT", "matched leak", "4 nS leak"}
    sweeps = {row["sweep"] for row in tables["sweeps"]}
    assert sweeps >= {"snr", "noise", "g_klt", "omega_t_hz", "current_sd_pa"}


def test_a_study_that_is_stopped_and_killed_resumes_to_the_same_result(command, tmp_path):
    unbroken = command(*DECODING, "whole", "--workers", 1)
    assert holding(unbroken)["Phasic cells have lower noise entropy"]
    assert holding(unbroken)["Both kinds decode above chance"]
    assert "Figure 1:" in Path("whole/report.html").read_text()
    tables = av.read_result("whole").tables
    strong, weak = (by_cell(tables[name], "rate_hz") for name in ["models", "models_50_ns"])
    assert (strong[0] == weak[0]).all()
    assert strong[1].mean() < weak[1].mean()

    process = start_avisim(*DECODING, "out", "--workers", 2, cwd=tmp_path)
    wait_for_checkpoints(tmp_path / "out", 2)
    # Paused, it cannot finish while a second study tries its folder.
    process.send_signal(signal.SIGSTOP)
    try:
        assert "another study" in command(*DECODING, "out", fails=True)
    finally:
        process.send_signal(signal.SIGCONT)
    process.send_signal(signal.SIGINT)
    printed = finish(process, 130)[1]
    assert "tasks are kept" in printed
    assert "Traceback" not in printed
    assert "seed was 0, not 1" in command(*DECODING, "out", "--seed", 1, fails=True)

    process = start_avisim(*DECODING, "out", "--workers", 2, cwd=tmp_path)
    wait_for_checkpoints(tmp_path / "out", len(list(tmp_path.glob("out/.*/*.h5"))) + 1)
    process.kill()
    # The workers hold the pipes open, so this returns only once they too have ended.
    assert "Resuming" in finish(process, -signal.SIGKILL)[1]
    next(tmp_path.glob("out/.*/*.h5")).write_bytes(b"cut short")
    assert command(*DECODING, "out") == unbroken
    assert sorted(path.name for path in Path("out").iterdir()) == unbroken["files"]
    assert Path("out/models.csv").read_text() == Path("whole/models.csv").read_text()
    assert "--overwrite" in command(*DECODING, "out", fails=True)


def test_a_dead_worker_is_an_error_with_a_cure(tmp_path):
    tasks = {"a": partial(os._exit, 1), "b": partial(abs, -1)}
    with (
        pytest.raises(av.AvisimError, match="a worker died"),
        checkpoints_in(tmp_path / "out", {}, False) as checkpoints,
    ):
        run_tasks(tasks, 2, checkpoints)


def test_bad_input_leaves_no_folder(command):
    Path("rfs.csv").write_text("1,2\n3,4\n")
    assert "0 Gabor RFs" in command(*DECODING, "out", "--rfs", "rfs.csv", fails=True)
    assert not Path("out").exists()
