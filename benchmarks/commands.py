"""Whole commands as a user runs them, and studies on one core and on two."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import data_path, note_goal, print_heading, print_table

# Runs a command, and prints the seconds spent before its work began, and on its report.
STAGED = """
import sys, time
start = time.perf_counter()
import contextlib, importlib
from avisim.cli import _tune_own_process, main
_tune_own_process()
from avisim.report import images

drawing, drawn = images.drawing, []

@contextlib.contextmanager
def timed(cores):
    drawn.append(time.perf_counter())
    with drawing(cores):
        yield
    drawn.append(time.perf_counter())

images.drawing = timed
name = sys.argv[1]
importlib.import_module(
    "avisim.commands.study" if name == "study" else f"avisim.analyses.{name}.run"
)
imported = time.perf_counter()
assert main(sys.argv[1:]) == 0
print(imported - start, drawn[1] - drawn[0])
"""


def stages(words: str, folder: Path, n_cores: int = 2) -> tuple[float, float, float]:
    """The seconds of the whole command, its start, and its report."""
    cores = sorted(os.sched_getaffinity(0))[:n_cores]
    start = time.perf_counter()
    printed = subprocess.run(
        [sys.executable, "-c", STAGED, *words.split(), "--overwrite"],
        cwd=folder,
        check=True,
        capture_output=True,
        preexec_fn=lambda: os.sched_setaffinity(0, cores),
    )
    starting_s, report_s = map(float, printed.stdout.splitlines()[-1].split())
    return time.perf_counter() - start, starting_s, report_s


def seconds_of(*words: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *words], check=True, capture_output=True)
    return time.perf_counter() - start


def commands(folder: Path, has_data: bool) -> None:
    jobs = ["simulate --demo -o demo", "coding demo -o out", "icx -o out"]
    jobs += ["validate --training-s 0 -o out"]
    if has_data:
        jobs += [f"{name} data/aa2/all_cells/l2a_good -o out" for name in ["glm", "quadratic"]]
    stages(jobs[0], folder)  # Builds the mechanisms.
    rows = []
    for job in jobs:
        whole_s, starting_s, report_s = stages(job, folder)
        parts = whole_s, starting_s, whole_s - starting_s - report_s, report_s
        rows.append([f"`{job.partition(' -o')[0]}`", *(f"{each:.1f}" for each in parts)])
    print_table(["command", "whole", "imports", "work and files", "report"], rows)
    bare_s, help_s = (
        min(seconds_of(*words) for _ in range(5))
        for words in (["-c", "pass"], ["-m", "avisim", "--help"])
    )
    print(f"`avisim --help` takes {help_s:.2f} s, and an empty Python program {bare_s:.2f} s.")


def spinning_ratio() -> float:
    """What two cores give a plain loop, which shares nothing. Virtual cores can give less than
    2."""
    loop = [sys.executable, "-c", "for _ in range(10**8): pass"]
    seconds = []
    for n_copies in (1, 2):
        start = time.perf_counter()
        for process in [subprocess.Popen(loop) for _ in range(n_copies)]:
            process.wait()
        seconds.append(time.perf_counter() - start)
    return 2 * seconds[0] / seconds[1]


def studies(folder: Path, has_data: bool) -> None:
    real = " --sounds data/songs --rfs data/bjoring-2019-rfs.csv" * has_data
    one, two = (stages(f"study coding --quick{real} -o out", folder, n) for n in (1, 2))
    note_goal("the coding study on two cores", "one core", 1.8, one[0] / two[0])
    timings = (f"{whole_s:.0f} ({report_s:.1f})" for whole_s, _, report_s in (one, two))
    row = ["coding", *timings, f"{one[0] / two[0]:.2f}"]
    print_table(["study", "one core (its report)", "two cores", "ratio"], [row])
    print(f"Two cores give a plain Python loop {spinning_ratio():.2f} times the work of one.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if data := data_path("data"):
            Path(scratch, "data").symlink_to(data.resolve())
        print_heading("Whole commands, seconds on two cores")
        commands(Path(scratch), bool(data))
        print_heading("A quick study, seconds")
        studies(Path(scratch), bool(data))
