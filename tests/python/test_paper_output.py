"""What a paper takes from a result: its methods, its figures and their numbers."""

import csv
import html
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import avisim as av
from avisim.analyses import ANALYSES
from avisim.report.citations import PAPERS
from avisim.report.drawn_numbers import numbers_in
from support import run_python, write_songs

ROOT = Path(__file__).parents[2]
PLAYED = ["simulate", "songs", "--rf", "wideband", "--cell", "tonic:g_klt=7,name=mine"]
pytestmark = pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")


@pytest.fixture
def simulated(command):
    write_songs("songs", 2)
    return command(*PLAYED, "--trials", 3, "--set", "snr=2.5", "--no-report", "-o", "sim")


def test_a_report_can_be_left_out_and_added_later(command, simulated):
    assert "report.html" not in simulated["files"]
    command("report", "sim")
    assert "--overwrite" in command("report", "sim", fails=True)
    later = Path("sim/report.html").read_text()
    listed = json.loads(Path("sim/summary.json").read_text())["files"]
    assert command("rerun", "sim", "-o", "sim", "--overwrite")["files"] == listed
    assert Path("sim/report.html").read_text() == later
    assert "songs" in command("report", "songs", fails=True)


def test_a_sweep_gets_the_reports_of_its_runs_later(command):
    swept = ["icx --itd-us 0 120 20 --repeats {n}", "--vary", "n=1,2"]
    command("sweep", *swept, "--no-report", "-o", "out")
    assert not list(Path("out").rglob("*.html"))
    command("report", "out")
    assert len(list(Path("out").rglob("*.html"))) == 3


def test_without_a_report_nothing_imports_matplotlib(simulated):
    modules = [f"avisim.analyses.{each.name}.run" for each in ANALYSES]
    code = f"""
        import sys, avisim, {", ".join(modules)}
        avisim.run_command("coding sim --no-report -o out")
        print("matplotlib" in sys.modules)
    """
    assert run_python(code)[0] == "False\n"


def test_the_methods_say_what_was_used_and_cite_it(command, simulated):
    command("report", "sim")
    page = html.unescape(Path("sim/report.html").read_text())
    for words in [f"avisim {av.__version__}", "ratio of 2.5", "g_klt 7", "3 trials"]:
        assert words in page
    assert "(Chen & Meliza 2018)" in page
    assert re.findall(r"@\w+\{(\w+),", page) == ["avisim", "chen2018", "fehrman2021", "rothman2003"]

    words = ["--strength", 30, 300, "--rank", 1, "--l1-share", 0, "--posterior", "laplace"]
    (row,) = command("glm", "sim", "--only", "wideband/mine", *words, "-o", "glm")["cells"]
    page = Path("glm/report.html").read_text()
    assert f"of strength {row['strength']:g} and" in page
    assert "Laplace" in page


def test_the_manual_lists_every_cited_paper():
    sources = (ROOT / "docs/sources.md").read_text()
    assert [key for key, paper in PAPERS.items() if paper.title not in sources] == []


def test_figures_keep_their_text_and_come_with_their_numbers(command, simulated):
    first, *_, last = command("figures", "sim", "--format", "svg", "-o", "svg")["figures"]
    texts = ElementTree.parse(Path("svg", first["file"])).iter("{http://www.w3.org/2000/svg}text")
    assert "lag (ms)" in [each.text for each in texts]
    with Path("svg", last["file"]).with_suffix(".csv").open(encoding="utf-8-sig") as file:
        drawn = {round(float(row["x"]), 3) for row in csv.DictReader(file)}
    (cell,) = av.read_simulation("sim").values()
    assert {round(each, 3) for each in cell.spikes[0][0].tolist()} <= drawn
    assert "@article{chen2018" in Path("svg/references.bib").read_text()
    assert "ratio of 2.5" in Path("svg/methods.txt").read_text()
    for place in ["sim", "sim/figures"]:
        assert "result" in command("figures", "sim", "-o", place, "--overwrite", fails=True)

    assert av.write_figures(av.run_icx(av.IcxSettings(itd_us=(0, 120, 20), repeats=1)), "pdf") > 0
    content = next(Path("pdf").glob("*.pdf")).read_bytes()
    assert b"/FontFile2" in content
    assert b"/Type3" not in content


def test_the_numbers_are_those_that_were_drawn():
    bands, groups, others = (figure := Figure()).subplots(3)
    values = np.arange(6.0).reshape(3, 2)
    av.plot.spectrogram(av.Spectrogram(values, [500, 1000, 4000], 10), bands)
    av.plot.groups([{"area": "MLd", "rate": 3}], "rate", "area", groups)
    others.bar([1], [7], width=0.5)
    others.axhline(3)
    others.plot([1, 2, 3], [4, np.nan, 6], label="mine")
    rows = [(x["panel"], x["name"], x["x"], x["y"], x["value"]) for x in numbers_in(figure)]
    assert [row[2:] for row in rows if row[0] == 1] == [
        (ms, khz, values[band, frame])
        for band, khz in enumerate([0.5, 1, 4])
        for frame, ms in enumerate([5, 15])
    ]
    assert {row[2:4] for row in rows if row[0] == 2} == {("MLd", 3)}
    assert rows[-3:] == [(3, "", 1, 7, 0.5), (3, "mine", 1, 4, None), (3, "mine", 3, 6, None)]


def test_only_is_another_spelling_of_cell(command, simulated):
    Path("run.toml").write_text('only = ["absent"]')
    for words in [["--only", "absent"], ["--cell", "absent"], ["--settings", "run.toml"]]:
        assert "absent" in command("coding", "sim", *words, "-o", "out", fails=True)
