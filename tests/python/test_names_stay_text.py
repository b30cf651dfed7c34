"""Names that HTML, a spreadsheet or hoc could take for code."""

import csv
from pathlib import Path

import pytest
import soundfile

import avisim as av
from support import finish, start_avisim

NAMES = ["<script>", "=1+1", 'a"b']
QUICK_GLM = ["--rank", 1, "--l1-share", 0, "--strength", 100, "--posterior", "laplace"]


def cells_in(folder):
    """Every CSV cell of a result, once its page and tables are seen to hold no code."""
    page = Path(folder, "report.html").read_text()
    assert "<script" not in page
    assert 'a"b' not in page
    rows = (csv.reader(path.read_text().splitlines()) for path in Path(folder).glob("*.csv"))
    cells = {cell for table in rows for row in table for cell in row}
    assert not any(cell.startswith("=") for cell in cells)
    return cells


def test_in_every_result(command):
    for name, song in zip(NAMES, av.demo_songs(3, rate_hz=22050), strict=True):
        soundfile.write(f"{name}.wav", song.samples, 22050)
    cells = [f"tonic:name={name}" for name in NAMES]
    command("simulate", ".", "--cell", *cells, "--rf", "wideband:name==1+1", "-o", "a")
    assert cells_in("a") >= {"<script>", "'=1+1", 'a"b'}
    # Its own table reads back with the names as they were.
    with pytest.warns(av.AvisimWarning, match="not read as sounds: a/"):
        again = av.read_cells("a/spikes.csv", sounds=".")
    assert [s.name for s in again["=1+1/<script>"].stimuli] == NAMES

    command("coding", "a", "-o", "b")
    command("glm", "a", *QUICK_GLM, "--trials", 20, "-o", "c")
    assert cells_in("b") & cells_in("c") >= {f"'=1+1/{name}" for name in NAMES}

    for name in NAMES:
        av.write_swc(f"{name}.swc", av.icx.spiny_cell())
    words = "icx --repeats 1 --itd-us 0 120 20 --morphology '{file}.swc'"
    command("sweep", words, "--vary", "file=" + ",".join(NAMES), "--workers", 1, "-o", "d")
    assert cells_in("d") >= {"<script>", "'=1+1", 'a"b'}
    assert all(cells_in(run) for run in Path("d").glob("run-*"))


@pytest.mark.parametrize("name", [*NAMES, 'a");quit();("%s'])
def test_in_hoc(command, name):
    soundfile.write(f"{name}.wav", av.demo_songs(1, rate_hz=22050)[0].samples, 22050)
    command("spectrogram", f"{name}.wav", "-o", f"{name}.txt")
    Path("show.hoc").write_text(
        "objref s\ns = new AviSpectrogram(path)\nprint s.name\nprint given\n"
    )
    process = start_avisim("hoc", "show.hoc", "-D", f"path={name}.txt", "-D", f"given={name}")
    assert finish(process)[0].split() == [name, name]
