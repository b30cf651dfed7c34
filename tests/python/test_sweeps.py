import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import distributed
import pytest

import avisim as av
from support import finish, small_study, start_avisim, wait_for_checkpoints

ICX = "icx --repeats 1 --itd-us 0 120 20 --set spine_diam={d} --synapse {kind}"
VARY = ["--vary", "d=0.2,0.5,1", "kind=ampa,nmda"]


def test_a_sweep_runs_each_mix_on_any_executor(command):
    summary = command("sweep", ICX, *VARY, "-o", "out")
    assert [(row["d"], row["kind"]) for row in summary["runs"][:3]] == [
        (0.2, "ampa"),
        (0.2, "nmda"),
        (0.5, "ampa"),
    ]
    alone = command(*ICX.format(d=0.5, kind="ampa").split(), "-o", "alone")
    assert summary["runs"][2]["depolarisation_mv"] == alone["depolarisation_mv"]
    assert av.read_result("out/run-3").summary["class"] == alone["class"]
    with ThreadPoolExecutor(2) as pool:
        again = av.run_command(["sweep", ICX, *VARY, "-o", "out", "--overwrite"], executor=pool)
    assert again.summary["runs"] == summary["runs"]
    Path("out/run-1/mine.txt").write_text("keep")
    assert "mine.txt" in command("rerun", "out", "-o", "out", "--overwrite", fails=True)
    assert "{x} in the command" in command("sweep", ICX, "--vary", "x=1", "-o", "bad", fails=True)
    printed = command("sweep", ICX, "--vary", "d=-1", "kind=ampa", "-o", "bad", fails=True)
    assert "d=-1, kind=ampa: spine_diam" in printed


def test_a_sweep_refuses_to_resume_on_a_changed_file(command):
    av.write_swc("cell.swc", av.icx.spiny_cell())
    words = [
        "sweep",
        ICX + " --morphology cell.swc",
        "--vary",
        "d=0.5,-1",
        "kind=ampa",
        "--workers",
        1,
    ]
    assert "spine_diam" in command(*words, "-o", "out", fails=True)
    av.write_swc("cell.swc", av.icx.spiny_cell(seed=1), overwrite=True)
    assert "cell.swc was sha256" in command(*words, "-o", "out", fails=True)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, whose mechanisms are not yet built."""
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None, "processes": True}
    with distributed.LocalCluster(**options) as scheduler, distributed.Client(scheduler) as client:
        words = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        words += [
            "--host=127.0.0.1",
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
            f"--local-directory={tmp_path}",
        ]
        environment = os.environ | {"AVISIM_CACHE": str(tmp_path / "cache")}
        workers = [
            subprocess.Popen(words, env=environment, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            client.wait_for_workers(2, timeout=120)
            yield scheduler.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_dask_equals_the_local_run_with_a_cold_cache_and_a_killed_worker(
    command, cluster, tmp_path
):
    address, workers = cluster
    study = small_study()
    assert command(*study, "--scheduler", address, "-o", "a") == command(*study, "-o", "b")

    words = ["sweep", ICX + " --engine neuron", *VARY]
    process = start_avisim(*words, "--scheduler", address, "-o", "far", cwd=tmp_path)
    wait_for_checkpoints(tmp_path / "far", 1)
    workers[0].send_signal(signal.SIGKILL)
    finish(process)
    assert list(tmp_path.glob("cache/*/libnrnmech.*"))
    command(*words, "-o", "near")
    assert Path("far/runs.csv").read_text() == Path("near/runs.csv").read_text()
