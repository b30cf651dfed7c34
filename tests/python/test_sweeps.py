import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import distributed
import pytest

import avisim as av
from support import finish, small_study, start_avisim, start_python, wait_for_checkpoints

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


@pytest.mark.parametrize(
    ("run", "message"),
    [
        ("simulate --demo --noise none --set snr={s}", "s=1: `set snr=1` and `noise none`"),
        ("icx --seed {s} --set seed=3", "contradict"),
        ("icx --seed {s} --seed 3", "{s} changes no argument"),
        ("icx --set ra={s} ra=90", "{s} changes no argument"),
        ("icx -o {s}", "{s} changes no argument"),
        ("icx --set ra={s} --sead 1", "s=1: that makes no whole command"),
    ],
)
def test_a_sweep_of_runs_that_would_be_the_same_is_refused(command, run, message):
    assert message in command("sweep", run, "--vary", "s=1,2", "-o", "out", fails=True)


def test_a_sweep_notes_an_idle_variable_and_overwrites_no_column(command):
    run = "icx --repeats 1 --itd-us 0 120 20 --seed {seed} --set ra={run} nmda_ratio={cell}"
    vary = ["--vary", "run=90,100", "cell=1,2", "seed=4"]
    summary = command("sweep", run, *vary, "--workers", 1, "-o", "out")
    assert summary["varied"] == ["varied_run", "varied_cell", "seed"]
    assert [note[:6] for note in summary["notes"] if "changed nothing" in note] == ["{cell}"]
    row = summary["runs"][1]
    assert [row[key] for key in ["run", *summary["varied"]]] == ["run-2", 90, 2, 4]
    assert row["cell"] == av.read_result("out/run-2").summary["cell"]


@pytest.fixture
def scheduler(tmp_path):
    """One in a process of its own, on loopback, with a worker."""
    code = """
        import time, distributed
        options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
        cluster = distributed.LocalCluster(1, threads_per_worker=1, protocol="tcp", **options)
        print(cluster.scheduler_address, flush=True)
        time.sleep(600)
    """
    with start_python(code, cwd=tmp_path, DASK_TEMPORARY_DIRECTORY=str(tmp_path)) as process:
        try:
            yield process.stdout.readline().strip(), process
        finally:
            process.kill()


def test_a_dask_client_is_an_executor(command, scheduler):
    words = ["sweep", ICX, "--vary", "d=0.2,0.5", "kind=ampa"]
    local = command(*words, "--workers", 1, "-o", "near")
    with distributed.Client(scheduler[0], set_as_default=False) as client:
        assert (
            av.run_command([*words, "-o", "far"], executor=client).tables["runs"] == local["runs"]
        )
        with pytest.raises(av.InputError, match="spine_diam"):
            av.run_command([*words[:3], "d=-1", "kind=ampa", "-o", "bad"], executor=client)
        assert client.submit(abs, -1).result() == 1
    with pytest.raises(av.AvisimError, match="scheduler went away"):
        av.run_command([*words, "-o", "closed"], executor=client)


@pytest.mark.slow
def test_a_lost_scheduler_is_named_and_the_finished_tasks_are_kept(scheduler, tmp_path):
    address, process = scheduler
    words = ["sweep", ICX, *VARY, "-o", "out"]
    sweep = start_avisim(*words, "--scheduler", address, cwd=tmp_path)
    wait_for_checkpoints(tmp_path / "out", 1)
    process.kill()
    _, printed = finish(sweep, 2)
    assert "error: the Dask scheduler went away" in printed
    assert "kept" in printed
    assert "Traceback" not in printed
    assert "Resuming" in finish(start_avisim(*words, "--workers", 1, cwd=tmp_path))[1]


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


@pytest.mark.slow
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
