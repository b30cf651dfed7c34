"""Several cells run as tasks: anywhere, one at a time in memory, and apart from each other."""

import json
import os
import weakref
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import soundfile

import avisim as av
from avisim.analyses.coding import run as coding
from avisim.analyses.simulate import trials
from avisim.io import stimuli
from avisim.store.checkpoints import Checkpoints, checkpoints_in
from avisim.tasks.running import Failure, run_each
from support import finish, same_trains, start_python

GLM = ["--rank", 1, "--strength", 30, "--l1-share", 0, "--posterior", "laplace", "--trials", 20]
pytestmark = pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")


def write_cells(n, silent=()):
    """Synthetic cells, each of which heard two sounds of its own."""
    random = np.random.default_rng(0)
    for number in range(n):
        (folder := Path(f"cells/cell{number}")).mkdir(parents=True)
        for name in "ab":
            soundfile.write(folder / f"{name}.wav", random.normal(0, 0.1, 11025), 22050)
            count = 0 if number in silent and name == "a" else 15
            trains = (np.sort(random.choice(100, count, replace=False)) * 5 + 1.5 for _ in range(4))
            lines = (" ".join(map(str, train)) + "\n" for train in trains)
            (folder / f"{name}.txt").write_text("".join(lines))


def test_a_failed_cell_is_reported_and_the_others_are_as_they_would_be_alone(command):
    write_cells(3, silent=[1])
    alone = command("glm", "cells", *GLM, "--cell", "cell2", "-o", "alone")
    together = command("glm", "cells", *GLM, "--workers", 1, "-o", "together")
    assert [row["cell"] for row in together["cells"]] == ["cell0", "cell2"]
    assert together["cells"][1] == alone["cells"][0]
    assert any(note.startswith("A cell is left out. cell1:") for note in together["notes"])
    assert [row["cell"] for row in av.read_result("together").tables["failures"]] == ["cell1"]


@pytest.mark.slow
def test_a_failed_cell_and_the_others_are_the_same_on_any_workers(command):
    write_cells(3, silent=[1])
    together = command("glm", "cells", *GLM, "--workers", 1, "-o", "together")
    # A user's script has no guard against being run again by each worker.
    words = ["glm", "cells", *map(str, GLM), "--workers", "2", "-o", "apart"]
    Path("script.py").write_text(f"import avisim\nprint('ran')\navisim.run_command({words})\n")
    script = start_python("import runpy; runpy.run_path('script.py', run_name='__main__')")
    assert finish(script)[0] == "ran\n"
    assert json.loads(Path("apart/summary.json").read_text()) == together


def test_cells_run_on_dask_and_on_any_executor(command):
    distributed = pytest.importorskip("distributed")
    write_cells(3)
    settings = av.CodingSettings("cells")
    here = av.run_coding(settings, av.RunOptions(threads=1)).tables
    with ThreadPoolExecutor(2) as pool:
        assert av.run_coding(settings, av.RunOptions(scheduler=pool)).tables == here
    local = {"host": "127.0.0.1", "dashboard_address": None, "processes": False, "protocol": "tcp"}
    with distributed.LocalCluster(1, threads_per_worker=1, **local) as cluster:
        summary = command("coding", "cells", "--scheduler", cluster.scheduler_address, "-o", "out")
    assert summary["cells"] == here["cells"]


def test_a_stopped_run_resumes_but_for_the_cells_whose_files_changed(command, monkeypatch):
    write_cells(4)
    measure, measured = coding.coding_of, []

    def stopping(choices, baseline, currents, cell, threads):
        measured.append(cell.name)
        if measured == ["cell0", "cell1", "cell2"]:
            raise KeyboardInterrupt
        return measure(choices, baseline, currents, cell, threads)

    monkeypatch.setattr(coding, "coding_of", stopping)
    options = av.RunOptions(output="out", threads=1)
    with pytest.raises(KeyboardInterrupt):
        av.run_coding(av.CodingSettings("cells"), options)
    assert "bins was absent, not 5" in command(
        "coding", "cells", "--bins", 5, "-o", "out", fails=True
    )
    Path("cells/cell0/a.txt").write_text("10 20.5\n30\n50 60\n70 80\n")
    resumed = av.run_coding(av.CodingSettings("cells"), options)
    assert measured[3:] == ["cell0", "cell2", "cell3"]
    unbroken = av.run_coding(av.CodingSettings("cells"))
    assert (resumed.tables, resumed.notes) == (unbroken.tables, unbroken.notes)
    assert not list(Path("out").glob(".*"))


def test_the_sounds_of_only_a_few_cells_are_in_memory_at_once(command, monkeypatch):
    write_cells(12)
    alive, counts = weakref.WeakSet(), []

    def seen(sound):
        alive.add(sound)
        counts.append(len(alive))
        return sound

    def measure(choices, baseline, currents, cell, threads, usual=coding.coding_of):
        for stimulus in cell.stimuli:
            seen(stimulus.sound)
        return usual(choices, baseline, currents, cell, threads)

    monkeypatch.setattr(stimuli, "read_sound", lambda path: seen(av.read_sound(path)))
    monkeypatch.setattr(coding, "coding_of", measure)
    assert len(av.run_coding(av.CodingSettings("cells"), av.RunOptions(threads=1)).cells) == 12
    assert len(counts) == 48
    assert max(counts) <= 6


def test_a_task_that_crashes_or_kills_its_worker_fails_alone(tmp_path):
    tasks = {"dies": partial(os._exit, 1), "raises": partial(int, "x"), "ends": partial(abs, -1)}
    died, raised, ended = run_each(list(tasks), tasks.get, 2, Checkpoints(tmp_path), "cell")
    assert "worker died" in str(died.error)
    assert isinstance(raised, Failure)
    assert "ValueError" in str(raised.error)
    assert ended == 1


def test_a_run_from_before_a_setting_existed_resumes_at_its_default(tmp_path):
    def resume(identity, assumed=None):
        with checkpoints_in(tmp_path / "out", identity, False, assumed) as checkpoints:
            if checkpoints.load("first") is None:
                checkpoints.save("first", 1)
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        resume({"run": {"seed": 0}})
    with pytest.raises(av.InputError, match=r"run\.trials was 10, not 5"):
        resume({"run": {"seed": 0, "trials": 5}}, {"run": {"seed": 1, "trials": 10}})
    resume({"run": {"seed": 0, "trials": 10}}, {"run": {"seed": 1, "trials": 10}})


@pytest.mark.parametrize("preset", ["fehrman2021", "bjoring2019", "white-noise"])
def test_a_population_in_tasks_fires_as_in_one_run(monkeypatch, preset):
    noise = preset == "white-noise"
    settings = av.SimulateSettings(
        [] if noise else av.demo_songs(2),
        rf=[av.GammaRF(name=name) for name in "abcde"] if noise else ["draw:5"],
        preset=preset,
        set={"white_noise_s": 4} if noise else {},
        trials=2,
    )
    whole = av.run_simulate(settings).cells
    monkeypatch.setattr(trials, "_SIMULATED_MS_A_TASK", 40_000)
    with ThreadPoolExecutor(2) as pool:
        parts = av.run_simulate(settings, av.RunOptions(scheduler=pool)).cells
    assert list(parts) == list(whole)
    assert sum(cell.n_spikes for cell in whole.values()) > 100
    for key, cell in whole.items():
        assert all(map(same_trains, cell.spikes, parts[key].spikes))
