"""Runs the examples in the docstrings and the manual, and checks its links and references.

Each comment that starts with `prints` must be a line that its page's examples do print.
"""

import doctest
import importlib
import os
import re
import shutil
import subprocess
from contextlib import chdir
from decimal import Decimal
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import soundfile

import avisim as av
import reference_pages
from avisim.cli import main
from support import (
    finish,
    run_python,
    slow,
    start_avisim,
    write_clamp,
    write_iccl_counts,
    write_songs,
)

ROOT = Path(__file__).parents[2]
SOURCES = sorted(path for path in (ROOT / "python").rglob("*.py") if ">>>" in path.read_text())
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# `console` blocks install and test. CI runs those scripts itself, but for the benchmarks.
# `py` blocks are the files of a new analysis, which test_analyses.py installs and runs.
LANGUAGES = {"python", "py", "sh", "hoc", "toml", "cpp", "console"}
# These pages' examples are of a real size, or start a cluster.
LONG = {
    "python": {"clusters", "current-clamp", "gklt-from-spikes", "receptive-field", "two-layer"},
    "sh": {"glm", "icx", "icx-sounds", "simulating", "studies", "two-layer", "whole-cells"},
}
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
SAID = r"(?:#|//) prints (.*)"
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


def code_of(page, language):
    return "\n".join(blocks(page, language))


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    cases = [slow(page) if page.stem in LONG.get(language, ()) else page for page in pages]
    return pytest.mark.parametrize("page", cases, ids=lambda page: page.stem)


def says_the_same(said, printed):
    """An ellipsis stands for any text, and a number may be rounded up or down."""
    pattern = ""
    for text, number in re.findall(f"(.*?)({NUMBER}|$)", said):
        pattern += re.escape(text.replace(" ", "")).replace("…", ".*")
        if number:
            pattern += f"<({'|'.join(map(re.escape, rounding_to(number, printed)))})>"
    # The brackets let a number be matched only whole.
    return bool(re.fullmatch(pattern, re.sub(NUMBER, r"<\g<0>>", printed).replace(" ", "")))


def rounding_to(said, printed):
    """The printed numbers that differ from the said one by less than 1 in its last digit."""
    last_digit = Decimal(1).scaleb(Decimal(said).as_tuple().exponent)
    numbers = re.findall(NUMBER, printed)
    return [each for each in numbers if abs(Decimal(each) - Decimal(said)) < last_digit]


def assert_prints_what_it_says(code, printed):
    lines = iter(printed.splitlines())
    for said in re.findall(SAID, code):
        assert any(says_the_same(said, line) for line in lines), f"{said!r} is not in\n{printed}"


@pytest.fixture(scope="module")
def lab_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    with chdir(folder):
        write_lab_files()
    return folder


@pytest.fixture
def lab(lab_files, tmp_path, monkeypatch):
    shutil.copytree(lab_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def write_lab_files():
    """Synthetic stand-ins for the user's files that the manual names."""
    write_songs("songs", 3)
    write_clamp("clamp.csv")
    write_iccl_counts("counts.csv")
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


@pytest.mark.parametrize(
    "source",
    [slow(s) if s.parent.name == "nrf" else s for s in SOURCES],
    ids=lambda path: path.stem,
)
def test_docstring_examples(source):
    name = ".".join(source.relative_to(ROOT / "python").with_suffix("").parts)
    module = importlib.import_module(name.removesuffix(".__init__"))
    # pyABF, which other tests import, changes this.
    with np.printoptions(precision=8, suppress=False):
        outcome = doctest.testmod(module, optionflags=doctest.ELLIPSIS)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pages_with("python")
@pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")
def test_python_examples(page, lab, slurm, capsys):
    code = code_of(page, "python")
    # NEURON's sections and Dask's threads would outlast the test.
    if re.search("^from (neuron|dask)", code, re.M):
        printed, errors = run_python(code)
        assert "Traceback" not in errors
    else:
        exec(compile(code, page.name, "exec"), {})
        plt.close("all")
        printed = capsys.readouterr().out
    assert re.search(SAID, code) or "print(" not in code, "say in a comment what it prints"
    assert_prints_what_it_says(code, printed)


@pages_with("sh")
def test_shell_examples(page, lab, capsys):
    Path("run.toml").write_text(code_of(page, "toml"))
    script, printed = code_of(page, "sh"), ""
    # The shell only splits the words, which spares each command its start.
    start = "avisim() { local IFS=$'\\t'; echo \"$*\"; }\n"
    for line in subprocess.check_output(["bash", "-ec", start + script], text=True).splitlines():
        words = line.split("\t")
        if words[0] == "hoc":
            printed += finish(start_avisim(*words))[0]
        else:
            assert main(words) == 0
            printed += capsys.readouterr().out
    assert all(Path(output).exists() for output in re.findall(r"-o (\S+)", script))
    assert_prints_what_it_says(script, printed)


@pages_with("hoc")
def test_hoc_examples(page, lab, command):
    command("spectrogram", "song.wav", "-o", "song.txt")
    Path("mine.hoc").write_text(code := code_of(page, "hoc"))
    printed = finish(start_avisim("hoc", "mine.hoc"))[0]
    if "spikes" in code:
        assert int(re.search(r"(\d+) spikes", printed)[1]) > 0
    assert_prints_what_it_says(code, printed)


@pytest.mark.parametrize(
    ("said", "same"),
    [
        ("tonic: 12 spikes, r 0.83 (-71 mV)", True),
        ("tonic: … 0.84 (…)", True),
        ("phasic: 12 spikes, …", False),
        ("tonic: 13 spikes, …", False),
        ("… 2 spikes, …", False),
        ("… r 0.82 …", False),
        ("… (71 mV)", False),
        ("tonic: 12 spikes", False),
    ],
)
def test_a_wrong_word_or_figure_in_an_example_would_fail(said, same):
    assert says_the_same(said, "tonic:  12 spikes, r 0.8312 (-70.6 mV)") == same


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
