"""Kills, full disks, changed inputs, and files of each format version."""

import json
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

import avisim as av
from avisim.cli import main
from avisim.io.output import new_folder, write_summary
from avisim.store.checkpoints import Checkpoints, checkpoints_in
from support import finish, slow, small_study, start_avisim, start_python

FIXTURES = Path(__file__).parent / "fixtures"
KILLED_AT_A_RENAME = """
    import os, pathlib, sys
    from avisim.io.output import new_folder, write_summary

    renames, rename = iter(range(int(sys.argv[1]))), pathlib.Path.rename
    pathlib.Path.rename = lambda *paths: (
        rename(*paths) if next(renames, None) is not None else os.kill(os.getpid(), 9)
    )
    with new_folder(pathlib.Path(sys.argv[2]), overwrite=True) as folder:
        (folder / "a.txt").write_text("second")
        write_summary(folder, {})
"""
# In a private mount namespace, the disk grows from nothing until the new result fits.
ON_A_FULL_DISK = """
    import contextlib, io, os, subprocess, sys
    from pathlib import Path
    from avisim.cli import main
    from avisim.report import images

    # As large as an image, and far quicker to make.
    images._data_url = lambda figure: "x" * 50_000

    def contents():
        return {path: path.read_bytes() for path in Path("disk").rglob("*") if path.is_file()}

    def run(*words):
        with contextlib.redirect_stderr(io.StringIO()) as printed:
            return main([*sys.argv[1:], "-o", "disk/out", *words]), printed.getvalue()

    def resize(factor):
        option = f"remount,size={round(factor * size)}"
        subprocess.run(["mount", "-o", option, "disk"], check=True)

    subprocess.run(["mount", "-t", "tmpfs", "tmpfs", "disk"], check=True)
    assert run()[0] == 0
    before = contents()
    size = sum(-(-len(each) // 4096) for each in before.values()) * 4096
    for share in [0, 0.02, 0.3, 0.6, 0.95]:
        resize(1 + share)
        code, printed = run("--overwrite")
        assert code == 2 and "No space left on device); free some space" in printed, printed
        assert {p: data for p, data in contents().items() if "-tasks" not in str(p)} == before
    resize(9)
    assert run("--overwrite")[0] == 0
"""


def files_of(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.slow
def test_a_study_killed_at_20_random_moments_resumes_to_the_same_files(command, tmp_path):
    words = small_study()
    started = time.monotonic()
    finish(start_avisim(*words, "-o", "whole"))
    lifetime_s = time.monotonic() - started
    n_kills, random = 0, np.random.default_rng(0)
    while n_kills < 20:
        # The second kill meets a run that has resumed, and so has less to do.
        for longest_s in (lifetime_s, lifetime_s / 2):
            if not Path("runs/out/summary.json").exists():
                process = start_avisim(*words, "-o", "runs/out")
                time.sleep(random.uniform(0, longest_s))
                process.kill()
                process.communicate()
                n_kills += process.returncode == -signal.SIGKILL
        if not Path("runs/out/summary.json").exists():
            command(*words, "--workers", 1, "-o", "runs/out")
        assert files_of("runs/out") == files_of("whole")
        shutil.rmtree(tmp_path / "runs/out")


@pytest.mark.parametrize(
    ("target", "n_renames", "kept"),
    [("out", 0, "first"), ("out", 1, "first"), (".", 1, "second"), (".", 2, "second")],
)
def test_a_kill_while_a_result_is_replaced_leaves_a_whole_one(tmp_path, target, n_renames, kept):
    with new_folder(tmp_path / "out", False) as folder:
        (folder / "a.txt").write_text("first")
        write_summary(folder, {})
    working = tmp_path / "out" if target == "." else tmp_path
    finish(start_python(KILLED_AT_A_RENAME, n_renames, target, cwd=working), -signal.SIGKILL)
    with pytest.raises(av.InputError, match="holds a result"), new_folder(tmp_path / "out", False):
        pass
    assert (tmp_path / "out/a.txt").read_text() == kept
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.txt", "out", "summary.json"]


@pytest.mark.parametrize("kind", ["simulate", slow("study")])
def test_a_full_disk_is_an_error_and_leaves_the_earlier_result(command, kind):
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"], check=False).returncode:
        pytest.skip("this system allows no private mounts")
    words = [*small_study(), "--workers", "1"]
    if kind == "simulate":
        words = ["simulate", "songs", "--rf", "wideband", "--trials", "2", "--check", "0"]
    Path("disk").mkdir()
    code = textwrap.dedent(ON_A_FULL_DISK)
    ran = subprocess.run([*private, sys.executable, "-c", code, *words], capture_output=True)
    assert (ran.returncode, ran.stderr.decode()) == (0, "")


def test_resuming_with_a_changed_input_names_it(command, monkeypatch):
    def save_and_stop(*arguments, save=Checkpoints.save):
        save(*arguments)
        raise KeyboardInterrupt

    words = [*small_study(), "--workers", "1", "-o", "out"]
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoints, "save", save_and_stop)
        assert main(words) == 130
    assert "recipe.snr was 4.0, not 2.0" in command(*words, "--set", "snr=2", fails=True)
    shutil.copy("songs/synthetic-01.wav", "songs/synthetic-02.wav")
    assert "sounds.synthetic-02 was sha256" in command(*words, fails=True)
    assert command(*words, "--restart")["findings"]


def test_tasks_of_version_1_open_and_newer_ones_are_refused(tmp_path):
    kept = shutil.copytree(FIXTURES / "tasks-v1", tmp_path / ".avisim-partial-tasks")
    manifest = (kept / "manifest.json").read_text()
    (kept / "manifest.json").write_text(json.dumps({"format_version": 99}))
    with (
        pytest.raises(av.InputError, match=r"version 99.*upgrade"),
        checkpoints_in(tmp_path, {"seed": 0}, False),
    ):
        pass
    (kept / "manifest.json").write_text(manifest)
    with checkpoints_in(tmp_path, {"seed": 0}, False) as checkpoints:
        value = checkpoints.load("first")["value"]
    assert (value["rows"], value["trace"].tolist()) == ([{"mi": 1.5}], [0, 1, 2])


def test_a_model_of_version_1_opens_and_a_newer_one_is_refused(tmp_path):
    path = shutil.copy(FIXTURES / "model-v1.h5", tmp_path)
    assert av.read_model(path).rf_.tolist() == [[0.5, -0.25]]
    with h5py.File(path, "a") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(av.InputError, match=r"version 2.*upgrade"):
        av.read_model(path)


def test_a_spectrogram_of_version_1_opens_in_hoc(tmp_path):
    script = "objref s\ns = new AviSpectrogram(path)\nprint s.name, s.values.x[3], s.start_ms\n"
    (tmp_path / "show.hoc").write_text(script)
    words = ["hoc", "show.hoc", "-D", f"path={FIXTURES / 'spectrogram-v1.txt'}"]
    assert finish(start_avisim(*words, cwd=tmp_path))[0].strip() == 'a "song" 2 -4'
