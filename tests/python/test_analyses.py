"""Each analysis has one settings class, one function and one result, which its command uses."""

import dataclasses
import filecmp
import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import avisim as av
from avisim import analyses
from avisim.analyses.fields import fields_of
from public_face import commands
from support import poisson_cell, slow, write_clamp, write_iccl_counts, write_songs

ROOT = Path(__file__).parents[2]
QUICK_GLM = {"rank": [1], "strength": [30], "l1_share": [0], "posterior": "laplace", "trials": 20}
CASES = {
    "simulate": (
        "songs --rf wideband --cell tonic --trials 2 --set snr=2",
        {"sounds": "songs", "rf": "wideband", "cell": "tonic", "trials": 2, "set": {"snr": 2}},
    ),
    "coding": ("my_cell", {"data": "my_cell"}),
    "glm": (
        "my_cell --rank 1 --strength 30 --l1-share 0 --posterior laplace --trials 20",
        {"data": "my_cell", **QUICK_GLM},
    ),
    "quadratic": (
        "my_cell --n-lags 3 --max-rank 1 --smoothness 1 --strength 300 --set n_bands=3",
        {"data": "my_cell", "n_lags": 3, "max_rank": 1, "smoothness": 1, "strength": 300}
        | {"set": {"n_bands": 3}},
    ),
    "nrf": (
        "my_cell --n-fits 8 --n-units 2 --rf-ms 30 --skip-parts",
        {"data": "my_cell", "n_fits": 8, "n_units": 2, "rf_ms": 30, "skip_parts": True},
    ),
    "compare": (
        "my_cell --set n_bands=2 hop_ms=5 window_ms=5",
        {"data": "my_cell", "set": {"n_bands": 2, "hop_ms": 5, "window_ms": 5}},
    ),
    "fit": (
        "clamp.csv --sample-ms 0.1 --effort 0.02",
        {"recordings": "clamp.csv", "sample_ms": 0.1, "effort": 0.02},
    ),
    "groups": ("birds.csv --by area", {"results": "birds.csv", "by": "area"}),
    "features": ("clamp.csv --junction-mv 10", {"recordings": "clamp.csv", "junction_mv": 10}),
    "infer": ("my_cell --test-share 0.6", {"data": "my_cell", "test_share": 0.6}),
    "iccl": ("counts.csv --window-ms 50", {"recordings": "counts.csv", "window_ms": 50}),
    "icx": ("--itd-us 0 120 20 --repeats 1", {"itd_us": (0, 120, 20), "repeats": 1}),
    "validate": (
        "--preset ampa_dendrite --patterns 400 --training-s 0",
        {"preset": "ampa_dendrite", "patterns": 400, "training_s": 0},
    ),
}
LONG = {"glm", "nrf", "compare", "infer"}
pytestmark = pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")


@pytest.fixture
def recording(command):
    """A synthetic cell's spikes, in files as a lab would have them."""
    write_clamp("clamp.csv")
    write_iccl_counts("counts.csv")
    rows = (f"c{k},b{k // 2},{'LM'[k % 2]},{k * k}\n" for k in range(8))
    Path("birds.csv").write_text("".join(["cell,bird,area,rate\n", *rows]))
    write_songs("songs", 3)
    tonic = {"tonic": av.CMCell()}
    (cell,) = av.simulate_sounds(av.read_sounds("songs"), av.draw_rfs(1), tonic, trials=4).values()
    Path("my_cell").mkdir()
    for stimulus, trains in zip(cell.stimuli, cell.spikes, strict=True):
        lines = (" ".join(map(str, train)) + "\n" for train in trains)
        Path("my_cell", f"{stimulus.name}.txt").write_text("".join(lines))


@pytest.mark.parametrize(
    "analysis",
    [slow(each) if each.name in LONG else each for each in analyses.ANALYSES],
    ids=lambda analysis: analysis.name,
)
def test_a_command_equals_its_function(command, recording, analysis):
    words, given = CASES[analysis.name]
    summary = command(analysis.name, *words.split(), "-o", "typed")
    found = getattr(av, f"run_{analysis.name}")(getattr(av, analysis.settings)(**given))
    assert isinstance(found, getattr(av, analysis.results[0]))
    found.save("called")
    assert json.loads(Path("called/summary.json").read_text()) == summary
    assert found.notes == summary["notes"]
    for name in set(summary["files"]) - {"result.h5"}:
        assert filecmp.cmp(Path("called", name), Path("typed", name), shallow=False), name
    typed, called = av.read_result("typed"), av.read_result("called")
    np.testing.assert_equal(vars(called), vars(typed))


def test_cells_in_memory_are_treated_as_their_files_are(command, recording):
    (row,) = command("coding", "my_cell", "-o", "out")["cells"]
    cell = av.read_responses("my_cell")
    with pytest.warns(av.AvisimWarning, match="no labels"):
        found = av.run_coding(av.CodingSettings({"mine": cell}))
    assert found.cells["mine"].metrics.mi == row["mi"] == av.coding_metrics(cell, bins=10).mi
    assert row["mi"] != av.coding_metrics(cell).mi
    assert found.cells["mine"].accuracy == row["accuracy"]
    assert str(found).startswith("mine: selectivity")

    found.write_report("page.html")
    assert "mine" in Path("page.html").read_text()
    with pytest.raises(av.InputError, match="exists already"):
        found.write_report("page.html")
    found.save("saved")
    assert "objects in Python" in command("rerun", "saved", "-o", "again", fails=True)
    with pytest.raises(av.InputError, match="unit says how to read files"):
        av.run_coding(av.CodingSettings(cell, unit="s"))


def test_a_simulation_in_memory_is_fitted_as_its_folder_is(command):
    write_songs("songs", 3)
    played = av.SimulateSettings(["songs"], rf=["wideband"], cell=["tonic"], trials=3)
    simulated = av.run_simulate(played, av.RunOptions(output="sim"))
    assert command("rerun", "sim", "-o", "again")["rates"] == simulated.tables["rates"]
    stored, held = (
        av.run_glm(av.GLMSettings(data, **QUICK_GLM)).cells["wideband/tonic"]
        for data in ["sim", simulated.cells]
    )
    assert held.bits_per_spike == stored.bits_per_spike > 0
    assert np.array_equal(held.model.rf_, stored.model.rf_)
    changed = av.run_glm(av.GLMSettings(simulated.cells, set={"n_bands": 5}, **QUICK_GLM))
    assert any("do not carry their recipe" in note for note in changed.notes)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"folds": 2.5}, "folds is 2.5; give a whole number"),
        ({"folds": True}, "folds is True"),
        ({"bin_ms": "1"}, "bin_ms is '1'; give a number"),
        ({"bin_ms": None}, "bin_ms is None"),
        ({"posterior": "exact"}, "give one of sample, laplace"),
        ({"sounds": [3]}, "sounds is 3; give a path"),
        ({"test": {"a": 1}}, "test is {'a': 1}; give text"),
    ],
)
def test_a_setting_of_the_wrong_type_is_refused_at_once(given, message):
    with pytest.raises(av.InputError, match=re.escape(message)):
        av.GLMSettings("cells", **given)


def test_the_wrong_settings_or_options_are_refused():
    cell = poisson_cell([av.Stimulus("a", 500)], 20, 3, 0)
    with pytest.raises(av.InputError, match="give a GLMSettings"):
        av.run_glm(av.CodingSettings(cell))
    with pytest.raises(av.InputError, match="takes no scheduler"):
        av.run_icx(av.IcxSettings(), av.RunOptions(scheduler="unused"))
    with pytest.raises(av.InputError, match="2 cells are named 'cell'"):
        av.run_coding(av.CodingSettings([cell, cell]))


def test_every_flag_has_help_and_shows_its_default():
    for parser in commands():
        assert all(action.help for action in parser._actions), parser.prog
    (glm,) = (each for each in commands() if each.prog == "avisim glm")
    assert f"cross-validation has (default: {av.GLMSettings.folds})" in " ".join(
        glm.format_help().split()
    )


@pytest.mark.parametrize(
    ("settings", "estimator"),
    [(av.NRFSettings, av.NRF), (av.GLMSettings, av.GLM), (av.QuadraticSettings, av.QuadraticModel)],
)
def test_an_analysis_has_its_estimators_defaults(settings, estimator):
    usual = {field.name: field.default for field in dataclasses.fields(estimator)}
    for field in fields_of(settings):
        if field.name in usual and field.default not in (None, ()):
            assert field.default == usual[field.name], field.name


def test_the_manuals_new_analysis_gets_a_command_reruns_and_sweeps(command, recording, monkeypatch):
    page = (ROOT / "docs/contributing.md").read_text()
    for path, code in re.findall(r"^```py\n# python/avisim/(\S+)\n(.*?)^```", page, re.S | re.M):
        if path == "analyses/__init__.py":
            entry = eval(code, vars(analyses))
        else:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            Path(path).write_text(code)
    monkeypatch.setattr(analyses, "__path__", [*analyses.__path__, str(Path("analyses").resolve())])
    analyses.ANALYSES.append(entry)
    try:
        summary = command("counts", "my_cell", "--start-ms", 100, "-o", "out")
        assert command("rerun", "out", "-o", "again") == summary
        run = "counts my_cell --start-ms {ms}"
        command("sweep", run, "--vary", "ms=100,500", "--workers", 1, "-o", "swept")
    finally:
        analyses.ANALYSES.remove(entry)
        for name in [name for name in sys.modules if name.startswith("avisim.analyses.counts")]:
            del sys.modules[name]
    spikes = np.concatenate([t for each in av.read_responses("my_cell").spikes for t in each])
    assert summary["cells"] == [{"cell": "my_cell", "n_spikes": (spikes >= 100).sum()}]
    swept = av.read_result("swept").tables["cells"]
    assert [row["n_spikes"] for row in swept] == [(spikes >= ms).sum() for ms in (100, 500)]
