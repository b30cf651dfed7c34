"""Time and memory at a usual size and at ten times that, on synthetic inputs."""

import tempfile
from pathlib import Path

import numpy as np
import soundfile

import avisim as av
from measure import fresh_process, print_heading, print_table

COMMAND = "import sys; from avisim.cli import main; assert main(sys.argv[1:]) == 0"
QUICK_GLM = "--rank 2 --l1-share 0 --strength 100 --posterior laplace"
QUICK_QUADRATIC = "--significance shuffle --smoothness 2.5 --strength 1500"


def long_song(folder: Path, seconds: int) -> str:
    song = np.concatenate([each.samples for each in av.demo_songs(20)])
    soundfile.write(path := folder / f"{seconds}.wav", np.resize(song, 44100 * seconds), 44100)
    return str(path)


def simulation(folder: Path, n_songs: int) -> str:
    songs, out = folder / f"songs-{n_songs}", folder / f"simulated-{n_songs}"
    if not songs.exists():
        songs.mkdir()
        for song in av.demo_songs(n_songs):
            soundfile.write(songs / f"{song.name}.wav", song.samples, 44100)
        av.run_command(["simulate", songs, "--rf", "wideband", "--cell", "tonic", "-o", out])
    return str(out)


def tree(folder: Path, n_points: int, deep: bool) -> str:
    """Branches of ten points, each on a random earlier one; or else all along one trunk."""
    random = np.random.default_rng(0)
    points, lines = [np.zeros(3)], ["1 1 0 0 0 8 -1"]
    for number in range(1, n_points):
        parent = number - 1
        if number % 10 == 1 and number > 1:
            parent = number - 8 if deep else 10 * random.integers(number // 10 + 1)
        points.append(points[parent] + random.normal(0, 0.5, 3))
        lines.append("{} 3 {:.3f} {:.3f} {:.3f} 0.5 {}".format(number + 1, *points[-1], parent + 1))
    (path := folder / f"{n_points}-{deep}.swc").write_text("\n".join(lines))
    return str(path)


def spike_table(folder: Path, n_rows: int) -> str:
    times = np.random.default_rng(0).uniform(0, 2000, n_rows)
    rows = (f"song{i % 10},{i // 10 % (n_rows // 200)},{t:.2f}\n" for i, t in enumerate(times))
    (path := folder / f"{n_rows}.csv").write_text("stimulus,trial,time_ms\n" + "".join(rows))
    return str(path)


JOBS = {
    ("`simulate`, seconds of sound", 60): lambda f, n: f"simulate {long_song(f, n)}",
    ("`simulate`, trials", 36_000): lambda f, n: f"simulate --demo --check 0 --trials {n // 36}",
    ("`coding`, songs", 20): lambda f, n: f"coding {simulation(f, n)}",
    ("`coding`, rows of a table", 100_000): lambda f, n: f"coding {spike_table(f, n)}",
    ("`glm`, songs", 20): lambda f, n: f"glm {simulation(f, n)} {QUICK_GLM}",
    ("`glm`, weights", 240): lambda f, n: (
        f"glm {simulation(f, 20)} {QUICK_GLM} --set n_bands={n // 12}"
    ),
    ("`quadratic`, songs", 20): lambda f, n: f"quadratic {simulation(f, n)} {QUICK_QUADRATIC}",
    ("`quadratic`, dimensions", 320): lambda f, n: (
        f"quadratic {simulation(f, 20)} {QUICK_QUADRATIC} --n-lags {n // 16}"
    ),
    ("`icx`, points of a bushy SWC", 10_000): lambda f, n: f"icx --morphology {tree(f, n, False)}",
    ("`icx`, points of a deep SWC", 10_000): lambda f, n: f"icx --morphology {tree(f, n, True)}",
}

if __name__ == "__main__":
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for (job, usual), words_for in JOBS.items():
            tail = ["--threads", 1, "--overwrite", "-o", Path(scratch, "out")]
            small, large = (
                fresh_process(COMMAND, *words_for(Path(scratch), size).split(), *tail)
                for size in (usual, 10 * usual)
            )
            pairs = (f"{a:.3g} → {b:.0f} ({b / a:.1f}×)" for a, b in zip(small, large, strict=True))
            rows.append([job, f"{usual:,} → {10 * usual:,}", *pairs])
    print_heading("Whole commands at ten times the size, on one core")
    print_table(["job", "size", "CPU s", "peak MB"], rows)
