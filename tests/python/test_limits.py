"""Past each limit comes a refusal that needs little memory and time."""

import struct

import pytest

from support import run_python

CAPPED = """
import resource, sys
import numpy as np
import avisim as av
from avisim.cli import main

resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
song, rf = av.demo_songs(1)[0], av.draw_rfs(1)[0]
wide = av.Spectrogram(np.random.default_rng(0).normal(size=(500, 2000)), np.arange(500))
cell = av.Responses([av.Stimulus("a", 2000, spectrogram=wide)], [[np.arange(0, 2000, 20)]])
for job in sys.argv[1:]:
    try:
        exec(job)
        print("not refused")
    except av.InputError as error:
        print(*str(error).splitlines())
"""


def write_long_wav(path):
    """Seven hours of silence, which take no room on the disk."""
    n_bytes = 7 * 3600 * 48000
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 1, 48000, 48000, 1, 8)
    with path.open("wb") as file:
        file.write(struct.pack("<4sI4s", b"RIFF", n_bytes + 36, b"WAVE") + layout)
        file.write(struct.pack("<4sI", b"data", n_bytes))
        file.truncate(44 + n_bytes)


def write_hole(path):
    with path.open("wb") as file:
        file.truncate(2 * 10**9)


def write_folders(path):
    path.joinpath(*"a" * 120).mkdir(parents=True)


FILES = {
    "long.wav": write_long_wav,
    "huge.csv": write_hole,
    "folders": write_folders,
    "big.swc": lambda path: path.write_text("1 3 0 0 0 1 1\n" * 2_000_001),
    "deep.asc": lambda path: path.write_text("(" * 10**7),
    "deep.json": lambda path: path.write_text("[" * 10**5),
    "deep.toml": lambda path: path.write_text("set = " + "{a = " * 10**5),
    "dotted.toml": lambda path: path.write_text("set." + "a." * 10**5 + "a = 1"),
}


JOBS = [
    ("av.read_sound('long.wav')", "long.wav: 1,209,600,000 samples are over the limit"),
    ("av.spectrogram(song, av.Recipe(n_bands=2048, hop_ms=0.01, tail_ms=1e4))", "values are"),
    ("av.simulate_sounds(song, rf, trials=10**9)", "2,000,000,000 trials are over"),
    ("av.simulate_sounds(av.white_noise(1e5), av.draw_rfs(300))", "frames of all RFs"),
    ("av.drive_current(av.spectrogram(song), rf, trials=10**7)", "recorded samples are over"),
    ("av.simulate(av.CMCell(), [0] * 99, 1e7, record='voltage')", "recorded samples are over"),
    ("av.van_rossum([[]] * 30_001)", "30,001 trains are over the limit of 30,000"),
    ("av.GLM().fit(cell)", "6000 weights, and the limit is 5000"),
    ("av.QuadraticModel(recipe=None).fit(cell)", "10000 dimensions, and the limit is 4000"),
    ("av.icx.tone_stack(repeats=100_000)", "30,300,000 trials are over"),
    ("av.icx.tone_stack(n_spines=100, nseg=30_000)", "segments are over the limit"),
    ("av.read_cells('huge.csv')", "huge.csv: 2,000,000,000 bytes of text are over"),
    ("av.read_morphology('big.swc')", "big.swc: 2,000,001 points are over"),
    ("av.read_morphology('deep.asc')", "deep.asc, by line 1: 100,001 levels of nesting"),
    ("av.read_cells('deep.json')", "deep.json: 100,000 levels of nesting"),
    ("av.read_cells('folders')", "101 levels of nesting"),
    ("av.run_command('icx --settings deep.toml')", "deep.toml: 100,000 levels of nesting"),
    ("av.run_command('icx --settings dotted.toml')", "dotted.toml: 100,001 levels of nesting"),
]


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    """What each job raised, all in one process with little memory."""
    folder = tmp_path_factory.mktemp("limits")
    for name, write in FILES.items():
        write(folder / name)
    jobs = [code for code, _ in JOBS]
    printed = run_python(CAPPED, *jobs, cwd=folder, OPENBLAS_NUM_THREADS="1")[0]
    return dict(zip(jobs, printed.splitlines(), strict=True))


@pytest.mark.parametrize(("code", "message"), JOBS)
def test_a_job_past_a_limit_is_refused_within_1_gb(answers, code, message):
    assert message in answers[code]
