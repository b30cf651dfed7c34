"""Runs the examples in the docstrings and the manual, and checks its links and references."""

import doctest
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import avisim as av
import reference_pages
from support import finish, run_python, start_avisim, write_clamp, write_songs

ROOT = Path(__file__).parents[2]
SOURCES = sorted(path for path in (ROOT / "python").rglob("*.py") if ">>>" in path.read_text())
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# `console` blocks install and test. CI runs those scripts itself, but for the benchmarks.
# `py` blocks are the files of a new analysis, which test_analyses.py installs and runs.
LANGUAGES = {"python", "py", "sh", "hoc", "toml", "cpp", "console"}
ABBREVIATIONS = {
    "CCnorm": "normalised correlation",
    "CM": "caudal mesopallium",
    "GLM": "generalised linear model",
    "gKLT": "low-threshold potassium",
    "ICcl": "lateral shell",
    "ICx": "inferior colliculus",
    "ITD": "interaural time difference",
    "KLT": "low-threshold potassium",
    "MI": "mutual information",
    "NRF": "network receptive field",
    "NWB": "neurodata without borders",
    "PSTH": "peristimulus time histogram",
    "RF": "receptive field",
    "RMS": "root mean square",
    "SD": "standard deviation",
    "SNR": "signal-to-noise ratio",
    "STRF": "spectrotemporal receptive field",
    "tMTF": "modulation transfer function",
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Synthetic stand-ins for the user's files that the manual names."""
    monkeypatch.chdir(tmp_path)
    write_songs("songs", 3)
    write_clamp("clamp.csv")
    soundfile.write("song.wav", av.demo_songs(1)[0].samples, 44100)
    tonic = {"tonic": av.CMCell()}
    (cell,) = av.simulate_sounds(av.read_sounds("songs"), av.draw_rfs(1), tonic).values()
    Path("my_cell").mkdir()
    for stimulus, trains in zip(cell.stimuli, cell.spikes, strict=True):
        lines = (" ".join(map(str, train)) + "\n" for train in trains)
        Path("my_cell", f"{stimulus.name}.txt").write_text("".join(lines))
    av.write_swc("cell.swc", av.icx.spiny_cell(n_spines=0, n_soma_spines=0))
    Path("spine.swc").write_text("1 3 0 0 0 50 -1\n2 3 900 0 0 50 1\n3 3 900 900 0 50 2\n")
    found = av.icx.tone_stack(itd_us=range(-100, 101, 20))
    table = np.column_stack([found.itd_us, *found.tones, found.stack])
    np.savetxt("recording.csv", table, header="itd_us tone1_mv tone2_mv stack_mv", comments="")


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """Stand-ins for sbatch and scancel, which run each job here and on loopback alone."""
    scripts = {
        "sbatch": 'cp "$1" job-$$.sh\nsetsid bash job-$$.sh >/dev/null 2>&1 </dev/null &\necho $!',
        "scancel": 'kill -- "-$1" 2>/dev/null || true',
    }
    (tmp_path / "bin").mkdir()
    for name, script in scripts.items():
        (tmp_path / "bin" / name).write_text(f"#!/usr/bin/env bash\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    options = {
        "SCHEDULER_OPTIONS": {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
        "WORKER_EXTRA_ARGS": ["--host", "127.0.0.1", "--no-dashboard"],
    }
    for name, value in options.items():
        monkeypatch.setenv(f"DASK_JOBQUEUE__SLURM__{name}", repr(value))


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.stem)
def test_docstring_examples(source):
    name = ".".join(source.relative_to(ROOT / "python").with_suffix("").parts)
    module = importlib.import_module(name.removesuffix(".__init__"))
    outcome = doctest.testmod(module, optionflags=doctest.ELLIPSIS)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pages_with("python")
def test_python_examples(page, lab, slurm):
    assert "Traceback" not in run_python("\n".join(blocks(page, "python")))[1]


@pages_with("sh")
def test_shell_examples(page, lab):
    for text in blocks(page, "toml"):
        Path("run.toml").write_text(text)
    script = "\n".join(blocks(page, "sh"))
    start = f'avisim() {{ "{sys.executable}" -m avisim "$@"; }}\n'
    ran = subprocess.run(["bash", "-ec", start + script], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert all(Path(output).exists() for output in re.findall(r"-o (\S+)", script))


@pages_with("hoc")
def test_hoc_examples(page, lab, command):
    command("spectrogram", "song.wav", "-o", "song.txt")
    Path("mine.hoc").write_text("\n".join(blocks(page, "hoc")))
    assert int(re.search(r"(\d+) spikes", finish(start_avisim("hoc", "mine.hoc"))[0])[1]) > 0


def test_no_example_escapes_the_tests():
    for page in PAGES:
        assert set(re.findall(r"^```(\w*)\n", page.read_text(), re.M)[::2]) <= LANGUAGES, page
        assert not blocks(page, "toml") or "--settings run.toml" in "".join(blocks(page, "sh"))
        for block in blocks(page, "cpp"):
            assert block in (ROOT / "tests/cpp/consumer/main.cpp").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    for target, anchor in re.findall(r"\]\(([^\s#)]*)#?(\S*?)\)", prose):
        if not target.startswith("https:"):
            path = page.parent / target if target else page
            assert path.exists(), target
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_spells_out_its_abbreviations(page):
    prose = re.sub(r"```.*?```|`[^`]*`|\]\([^)]*\)", "", page.read_text(), flags=re.S)
    used = {short for short in ABBREVIATIONS if re.search(rf"\b{short}s?\b", prose)}
    words = " ".join(prose.lower().split())
    assert {short for short in used if ABBREVIATIONS[short] not in words} == set()


@pytest.mark.parametrize("name", reference_pages.PAGES)
def test_the_generated_references_are_fresh(name):
    written = (reference_pages.FOLDER / name).read_text(encoding="utf-8")
    assert written == reference_pages.PAGES[name](), "run scripts/reference"


def test_every_public_header_mechanism_and_template_is_in_a_reference():
    cpp, neuron = ((reference_pages.FOLDER / n).read_text() for n in ["cpp.md", "mechanisms.md"])
    for header in ROOT.glob("cpp/include/avisim/*/*.hpp"):
        assert f"{header.parent.name}/{header.name}" in cpp
    mods = "".join(path.read_text() for path in ROOT.glob("mod/**/*.mod"))
    names = re.findall(r"(?:SUFFIX|POINT_PROCESS|ARTIFICIAL_CELL) +(avi_\w+|Avi\w+)", mods)
    for name in [*names, *(path.stem for path in ROOT.glob("hoc/Avi*.hoc"))]:
        assert name in neuron
