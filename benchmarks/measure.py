"""What the benchmarks share."""

import os
import platform
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def cpu_seconds(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The least CPU time of this process, over all its threads, and the work's result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def fresh_process(code: str, *arguments: object) -> tuple[float, float]:
    """The CPU seconds and the peak memory in MB of a new interpreter that runs `code`."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    # getrusage's peak would include this process's, which the child starts as a copy of.
    probe = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    command = [sys.executable, "-c", code + probe, *map(str, arguments)]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, int(printed.split()[-1]) / 1024


def peak_mb() -> float:
    """This process's own; getrusage's would include its parent's."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def data_path(relative: str) -> Path | None:
    folder = os.environ.get("AVISIM_TEST_DATA")
    return Path(folder) / relative if folder else None


def note_goal(job: str, against: str, goal: float, ratio: float) -> None:
    """Adds a row to the table that scripts/benchmark prints at its end."""
    if path := os.environ.get("AVISIM_GOALS"):
        with Path(path).open("a") as file:
            file.write(
                f"| {job} | {against} | {goal:g}× | {ratio:.3g}×{', missed' * (ratio < goal)} |\n"
            )


def print_heading(title: str) -> None:
    cpu = platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        names = [line for line in cpuinfo.read_text().splitlines() if "model name" in line]
        cpu = names[0].partition(":")[2].strip() if names else cpu
    print(f"\n## {title} ({cpu})\n")


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |")
    print()
