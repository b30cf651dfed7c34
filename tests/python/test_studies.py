import os
import signal
from functools import partial
from pathlib import Path

import pytest

import avisim as av
from avisim.store.checkpoints import checkpoints_in
from avisim.studies.pairs.findings import by_cell
from avisim.support.rows import where
from avisim.tasks.running import run_tasks
from support import finish, holding, slow, small_study, start_python

DECODING = ["study", "decoding", "--quick", "-o"]
PAUSES_AFTER_SOME_TASKS = """
    import itertools, signal, sys
    from avisim.cli import main
    from avisim.store.checkpoints import Checkpoints

    def save(*arguments, usual=Checkpoints.save, n_saved=itertools.count(1)):
        usual(*arguments)
        if next(n_saved) == int(sys.argv[1]):
            signal.raise_signal(signal.SIGSTOP)

    Checkpoints.save = save
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.slow
def test_the_quick_coding_study_shows_the_main_findings(command):
    summary = command("study", "coding", "--quick", "-o", "out")
    for claim in ["lower noise entropy", "higher MI", "higher selectivity"]:
        assert holding(summary)[f"Phasic cells have {claim}"]
    assert_has_all_parts_of_the_coding_study(summary)


def test_a_small_coding_study_has_all_its_parts(command):
    assert_has_all_parts_of_the_coding_study(command(*small_study("coding"), "-o", "out"))


def assert_has_all_parts_of_the_coding_study(summary):
    assert all(each["paper"] and each["ours"] for each in summary["findings"])
    page = Path("out/report.html").read_text()
    assert "synthetic" in page
    assert all(f"Figure {number}:" in page for number in range(2, 10))
    assert "which advantages need KLT" in page
    tables = av.read_result("out").tables
    assert {row["cell"] for row in tables["controls"]} == {"no KLT", "matched leak", "4 nS leak"}
    sweeps = {row["sweep"] for row in tables["sweeps"]}
    assert sweeps >= {"snr", "noise", "g_klt", "omega_t_hz", "current_sd_pa"}


@pytest.mark.slow
def test_the_quick_decoding_study_shows_the_main_findings(command):
    summary = command(*DECODING, "whole")
    assert holding(summary)["Phasic cells have lower noise entropy"]
    assert holding(summary)["Both kinds decode above chance"]
    assert_has_all_parts_of_the_decoding_study("whole")


def assert_has_all_parts_of_the_decoding_study(folder):
    assert "Figure 1:" in Path(folder, "report.html").read_text()
    tables = av.read_result(folder).tables
    strong, weak = (by_cell(tables[name], "rate_hz") for name in ["models", "models_50_ns"])
    assert (strong[0] == weak[0]).all()
    assert strong[1].mean() < weak[1].mean()


def test_a_small_icx_study_has_all_its_parts(command, monkeypatch):
    few = {"N_SEEDS": 2, "_QUICK_SEEDS": 1, "_QUICK_ITDS": {}, "_FEWEST_ITDS": (-96, 96, 32)}
    for name, value in few.items():
        monkeypatch.setattr(f"avisim.studies.icx.plan.{name}", value)
    summary = command("study", "icx", "--quick", "-o", "out")
    assert all(each["paper"] and each["ours"] for each in summary["findings"])
    toric = {row["shape"]: row for row in av.read_result("out").tables["toric"]}
    assert toric["loops closed"]["input_mohm"] < toric["loops open"]["input_mohm"]
    assert len(toric) == 5
    assert "synthetic ring" in Path("out/report.html").read_text()


def test_a_small_subunits_study_has_all_its_parts(command, monkeypatch):
    few = {"_FEW_SEEDS": 1, "_FEW_PATTERNS": 300, "spines_of": lambda *_: []}
    few |= {"_QUICK_KLT_SIZES": {10: (300, 1)}, "_SYNAPSES": {"AMPA": ("ampa_spine", {})}}
    for name, value in few.items():
        monkeypatch.setattr(f"avisim.studies.subunits.plan.{name}", value)
    summary = command("study", "subunits", "--quick", "-o", "out")
    assert holding(summary)["Broad subunits cannot be expansive"]
    tables = av.read_result("out").tables
    assert [len(tables[name]) for name in ["cells", "map", "in_time"]] == [4, 2, 8]
    rms_mv = {row["model"]: row["rms_mv"] for row in where(tables["in_time"], input="tones")}
    assert min(rms_mv, key=rms_mv.get) == "two_layer"
    assert "the voltage in time" in Path("out/report.html").read_text()


def test_a_small_tuning_study_has_all_its_parts(command, monkeypatch):
    monkeypatch.setattr("avisim.studies.tuning.plan._QUICK_CELLS", 1)
    monkeypatch.setattr("avisim.studies.tuning.prisms._MATCHING_REPEATS", 2)
    summary = command("study", "tuning", "--quick", "-o", "out")
    assert {each["verdict"] for each in summary["findings"]} == {"untested"}
    rows = where(av.read_result("out").tables["prism_cells"], case="11° prisms")
    cell = {row["wiring"]: row for row in rows}
    assert 0 < cell["plain"]["best_itd_us"] < cell["all three"]["best_itd_us"]
    gains = [cell[f"plain, matched to {name}"]["learned_gain"] for name in ["clustered", "NMDA"]]
    assert gains[0] < 1 < gains[1]
    assert "synthetic ring" in Path("out/report.html").read_text()


def paused_after(n_tasks, *words):
    process = start_python(PAUSES_AFTER_SOME_TASKS, n_tasks, *words)
    ended = os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
    assert ended.si_code == os.CLD_STOPPED, process.communicate()
    return process


@pytest.mark.parametrize("workers", [1, slow(2)])
def test_a_study_that_is_stopped_and_killed_resumes_to_the_same_result(command, tmp_path, workers):
    study = [*small_study(), "-o"]
    unbroken = command(*study, "whole", "--workers", 1)
    assert_has_all_parts_of_the_decoding_study("whole")

    process = paused_after(2, *study, "out", "--workers", workers)
    try:
        assert "another study" in command(*study, "out", fails=True)
    finally:
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGCONT)
    printed = finish(process, 130)[1]
    assert "tasks are kept" in printed
    assert "Traceback" not in printed
    assert "seed was 0, not 1" in command(*study, "out", "--seed", 1, fails=True)

    process = paused_after(1, *study, "out", "--workers", workers)
    process.kill()
    # Any workers hold the pipes open, so this returns only once they too have ended.
    assert "Resuming" in finish(process, -signal.SIGKILL)[1]
    next(tmp_path.glob("out/.*/*.h5")).write_bytes(b"cut short")
    assert command(*study, "out") == unbroken
    assert sorted(path.name for path in Path("out").iterdir()) == unbroken["files"]
    assert Path("out/models.csv").read_text() == Path("whole/models.csv").read_text()
    assert "--overwrite" in command(*study, "out", fails=True)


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
