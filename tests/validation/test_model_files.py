"""`--cell FILE`: a user's script or hoc file, the mod files beside it, and stored cells."""

import json
import os
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import avisim as av
from avisim.analyses.model_arguments import OwnCells
from avisim.io import model_files
from support import (
    finish,
    run_python,
    same_trains,
    share_within,
    slow,
    start_avisim,
    start_python,
    wait_for_checkpoints,
    write_songs,
)

MODS = Path(__file__).parents[1] / "mods"
SQUID = """
from neuron import h
soma, dend = h.Section(name="soma"), h.Section(name="dend")
soma.L = soma.diam = 20
dend.L, dend.diam, dend.nseg = 200, 1, 3
dend.connect(soma)
soma.insert("hh")
dend.insert("pas")
"""
# It has a mechanism of each kind, and GLOBALs that differ from its mod files'.
OWN = """
from neuron import h
soma, dend = h.Section(name="soma"), h.Section(name="dend")
soma.L = soma.diam = 25
dend.L, dend.diam, dend.nseg, dend.Ra = 250, 1.5, 5, 150
dend.connect(soma(1), 1)
for section in soma, dend:
    for name in "pas", "naf", "kdr", "cahva", "capool", "kslow":
        section.insert(name)
    section.g_pas = 1e-4
for segment in dend:
    segment.gbar_naf, segment.shift_naf = 0.02 * segment.x, 3
h.celsius, h.vhalf_kdr, h.q10_naf, h.cao0_ca_ion, h.mg_PulseNMDA = 28, -26, 2.4, 1.5, 0.7
nmda, plastic = h.PulseNMDA(dend(0.3)), h.PlasticSyn(dend(0.7))
plastic.release = 0.6
"""
TEMPLATE = """
begintemplate Bushy
public cell_body, stalk
create cell_body, stalk[2]
proc init() {
    cell_body { L = 20  diam = 20  insert hh }
    for i = 0, 1 stalk[i] { L = 100  diam = 1  nseg = 3  insert pas }
    for i = 0, 1 connect stalk[i](0), cell_body(i)
}
endtemplate Bushy
"""
HALF_GAP = """
NEURON { POINT_PROCESS HalfGap  NONSPECIFIC_CURRENT i  RANGE g, vgap }
PARAMETER { g = 0.001 }
ASSIGNED { v vgap i }
BREAKPOINT { i = g * (v - vgap) }
"""
STEPS_PA = [0, -50, 0, 300, 300, 300, 0]
BRIEFLY = ["--rf", "wideband", "--trials", "2"]

pytestmark = pytest.mark.filterwarnings("ignore:The songs are synthetic")


def write_model(folder, text, mods=()):
    Path(folder, "mod").mkdir(parents=True)
    for mod in mods:
        shutil.copy(mod, Path(folder, "mod"))
    (path := Path(folder, "model.py")).write_text(text)
    return path


def cell_in(word):
    return OwnCells().cell_of(str(word))[1]


@pytest.fixture(scope="module")
def own_file(tmp_path_factory):
    return write_model(tmp_path_factory.mktemp("own"), OWN, MODS.glob("*.mod"))


@pytest.fixture(scope="module")
def own(own_file):
    return cell_in(own_file)


@pytest.fixture(scope="module")
def refused(tmp_path_factory):
    """A folder for models with mechanisms that the fast engine cannot run."""
    folder = tmp_path_factory.mktemp("refused")
    write_model(folder, "", MODS.glob("refused/*.mod"))
    (folder / "mod" / "halfgap.mod").write_text(HALF_GAP)
    return folder


def test_a_file_with_its_own_mechanisms_runs_as_in_plain_neuron(own, own_file):
    sources, _ = model_files._sources_beside(own_file)
    code = f"""
import json
from neuron import h
h.nrn_load_dll({str(model_files.library_of(sources))!r})
{OWN}
electrode, current_na = h.IClamp(soma(0.5)), h.Vector({STEPS_PA}) / 1000
electrode.dur = 1e9
current_na.play(electrode._ref_amp, 10)
connections = [h.NetCon(None, each, 0, 0, 0.002) for each in (nmda, plastic)]
voltage = h.Vector().record(soma(0.5)._ref_v)
h.dt, h.secondorder = 0.005, 2
h.finitialize(-70)
for connection in connections:
    for time_ms in 2, 8, 21:
        connection.event(time_ms)
for _ in range(14000):
    h.fadvance()
print(json.dumps(list(voltage)[::20]))
"""
    plain_mv = np.array(json.loads(run_python(code)[0].splitlines()[-1]))
    spikes = av.detect_spikes(plain_mv, 0.1)
    assert len(spikes) >= 3
    inputs = [(name, 0.002, [2, 8, 21]) for name in own.synapses]
    for engine in ["fast", "neuron"]:
        out = av.simulate(
            own.replace(v_init=-70), STEPS_PA, 10, engine, inputs=inputs, record="voltage"
        )
        assert share_within(out.spikes, [spikes], 0.2) == 1
        assert np.median(np.abs(out.voltage_mv[0] - plain_mv)) < 0.15


def test_the_engines_agree_on_changed_cells_at_rest(own):
    cells = [own, own.replace(vhalf_kdr=-32, celsius=33), own.scale(pbar_cahva=3, where="dend")]
    fast, neuron = (
        av.simulate(cells, STEPS_PA, 10, e, record="voltage") for e in ["fast", "neuron"]
    )
    assert len({tuple(train) for train in fast.spikes}) == 3
    assert share_within(fast.spikes, neuron.spikes, 0.2) == 1
    for ours, theirs in zip(fast.voltage_mv, neuron.voltage_mv, strict=True):
        assert np.ptp([*ours[:100], *theirs[:100]]) < 0.02


def test_a_stored_cell_needs_none_of_its_files(own, tmp_path):
    av.write_cell(tmp_path / "own.h5", own.replace(vhalf_kdr=-30))
    code = f"""
        import avisim as av
        from neuron import h
        cell = av.read_cell("own.h5")
        assert not hasattr(h, "vhalf_kdr")
        built = av.nrn.build_cell(cell)
        print(h.vhalf_kdr, h.cao0_ca_ion, h.mg_PulseNMDA, built.at("dend", 0.9).gbar_naf)
        for each in cell, av.nrn.cell_of(built.soma):
            print(av.simulate(each, {STEPS_PA}, 10).spikes[0].round(1).tolist())
    """
    values, *trains = run_python(code, cwd=tmp_path)[0].splitlines()
    assert list(map(float, values.split())) == pytest.approx([-30, 1.5, 0.7, 0.018])
    expected = av.simulate(own.replace(vhalf_kdr=-30), STEPS_PA, 10).spikes
    assert share_within(list(map(json.loads, trains)), expected * 2, 0.11) == 1


def test_inspect_lists_what_was_taken(own_file, command):
    printed = command("inspect", own_file)
    assert "2 sections, 6 segments, 2 synapses" in printed
    for words in ["28 °C", "kdr.mod", "vhalf_kdr", "PlasticSyn.release", "can run all of it"]:
        assert words in printed


def test_the_command_runs_a_file_and_its_result_is_used_again(command):
    Path("squid.py").write_text(SQUID + "if __name__ == '__main__':\n    raise SystemExit\n")
    write_songs("songs", 2)
    Path("run.toml").write_text(
        'cell = ["squid.py", "squid.py:v_init=-60,g_pas.dendrite=1e-4,name=tight"]\n'
    )
    summary = command("simulate", "songs", "--settings", "run.toml", *BRIEFLY, "-o", "out")
    assert summary["engine"] == "fast"
    squid, tight = (av.read_simulation("out")["wideband", name] for name in ["squid", "tight"])
    assert 0 < squid.n_spikes != tight.n_spikes
    assert av.read_cell("out", "tight").value_of("g_pas").tolist() == [1e-4] * 3

    Path("squid.py").write_text(SQUID)
    assert "squid.py has changed" in command("rerun", "out", "-o", "again")["notes"][0]
    Path("squid.py").unlink()
    command("simulate", "songs", "--cell", "out:cell=tight", *BRIEFLY, "-o", "stored")
    for folder in ["again", "stored"]:
        assert same_trains(
            av.read_simulation(folder)["wideband", "tight"].spikes[1], tight.spikes[1]
        )
    assert "name one of squid, tight" in command(
        "simulate", "songs", "--cell", "out", "-o", "x", fails=True
    )
    command("coding", "stored", "-o", "coding")
    assert len(av.read_result("coding").tables["cells"]) == 1


@pytest.mark.slow
def test_a_glm_is_fitted_to_such_a_result(command):
    Path("squid.py").write_text(SQUID)
    summary = command(
        "simulate", "--demo", "--cell", "squid.py", "--rf", "wideband", "--check", "2", "-o", "out"
    )
    assert summary["check"]["share"] >= 0.95
    command("glm", "out", "-o", "glm")
    assert len(av.read_result("glm").tables["cells"]) == 1


def test_the_files_that_a_model_runs_count_as_inputs(command):
    Path("parts.py").write_text(SQUID)
    Path("warm.hoc").write_text("celsius = 20\n")
    Path("whole.py").write_text('from parts import h\nh.load_file("warm.hoc")\n')
    assert "20 °C" in command("inspect", "whole.py", "-o", "out")["description"]
    assert set(av.read_result("out").inputs) == {"whole.py", "parts.py", "warm.hoc"}


def test_a_hoc_template_is_made_and_its_soma_found(tmp_path):
    (tmp_path / "bushy.hoc").write_text(TEMPLATE)
    cell = cell_in(f"{tmp_path}/bushy.hoc:g_pas.stalk[1]=2e-4")
    assert sorted(cell.sections) == ["cell_body", "stalk[0]", "stalk[1]"]
    assert cell.value_of("g_pas", "stalk[1]").tolist() == [2e-4] * 3
    assert cell.value_of("g_pas", "stalk[0]").tolist() == [1e-3] * 3
    assert len(av.simulate(cell, STEPS_PA, 10).spikes[0]) > 0


@pytest.mark.slow
def test_only_the_models_own_handlers_get_a_note(tmp_path):
    path = write_model(tmp_path, SQUID + "soma.psection()\n")
    assert cell_in(path).n_segments == 4
    path.write_text(path.read_text() + "handler = h.FInitializeHandler(lambda: None)")
    with pytest.warns(av.AvisimWarning, match="FInitializeHandler is not copied"):
        cell_in(path)


def test_a_soma_is_asked_for_and_other_pieces_are_noted(tmp_path):
    path = write_model(
        tmp_path, SQUID.replace('"soma"', '"bulb"') + 'lost = h.Section(name="lost")'
    )
    with pytest.raises(av.InputError, match="no section called soma among bulb, dend, lost"):
        cell_in(path)
    with pytest.warns(av.AvisimWarning, match="left out: lost"):
        assert cell_in(f"{path}:soma=bulb").sections == ["bulb", "dend"]


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ('lost = h.Section(name="lost")', "several pieces: lost"),
        ('dend.insert("extracellular")', "extracellular"),
        ("dend.gbar = 1", "line 9 with AttributeError"),
        ("h.quit()", "take out its quit"),
        slow("raise SystemExit", "take out its exit"),
        slow("import os; os.abort()", "fail with the status"),
        slow("del soma, dend", "leaves no section"),
        slow("input()", "EOFError"),
        slow("def", "SyntaxError"),
        slow("from neuron import rxd; ca = rxd.Species(rxd.Region([soma]))", "rxd species"),
    ],
)
def test_a_bad_file_gets_a_clear_error(command, ending, message):
    Path("bad.py").write_text(SQUID + ending)
    error = command("inspect", "bad.py", fails=True)
    assert "bad.py" in error
    assert message in error


@pytest.mark.slow
def test_a_file_that_never_ends_is_stopped(command, monkeypatch):
    monkeypatch.setattr(model_files, "TIME_LIMIT_S", 2)
    Path("loop.py").write_text("while True: pass")
    assert "still ran after 2 s" in command("inspect", "loop.py", fails=True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["simulate", "--demo", "--cell", "gone.py"], "gone.py"),
        (["simulate", "--demo", "--cell", "cm.h5:soma=a"], "is for a model file"),
        (["simulate", "--demo", "--cell", "cm.h5:trust=yes"], "give true or false"),
        (["simulate", "--demo", "--cell", "cm.h5:g_pas=high"], "g_pas"),
        (["simulate", "--demo", "--cell", "cm.h5:g_pas.axon=1"], "no g_pas in axon"),
        (["simulate", "--demo", "--cell", "cm.h5", "--synapses", "3"], "is for the CM cells"),
        (["simulate", "--demo", "--cell", "cm.h5", "--site", "apic"], "no section 'apic'"),
        (["icx", "--channels", "mine.py"], "here, give a CM cell"),
    ],
)
def test_bad_words_are_refused(command, words, message):
    av.write_cell("cm.h5", av.as_cable_cell(av.CMCell()))
    assert message in command(*words, "-o", "out", fails=True)


@pytest.mark.slow
def test_c_code_falls_back_and_is_compiled_only_on_trust(refused, command, monkeypatch):
    (refused / "leaky.py").write_text(SQUID + 'dend.insert("cleak")')
    assert "cleak.mod, line 18" in command("inspect", refused / "leaky.py")
    cell = cell_in(refused / "leaky.py")
    with pytest.warns(av.AvisimWarning, match=r"neuron engine.*cleak\.mod, line 18"):
        out = av.simulate(cell, STEPS_PA, 10, record="voltage")
    # Its C doubles a leak of 1e-4 S/cm².
    Path("plain.py").write_text(SQUID + "dend.g_pas = 1.2e-3")
    plain = av.simulate(cell_in("plain.py"), STEPS_PA, 10, record="voltage")
    assert share_within(out.spikes, plain.spikes, 0.2) == 1
    assert out.voltage_mv[0][0] == pytest.approx(plain.voltage_mv[0][0], abs=0.02)

    av.write_cell("leaky.h5", cell)
    trusted = av.simulate(av.read_cell("leaky.h5", trust=True), STEPS_PA, 10, "neuron")
    assert same_trains(trusted.spikes, out.spikes)
    monkeypatch.setenv("AVISIM_CACHE", str(cache := Path("cache").absolute()))
    with pytest.raises(av.InputError, match="trust=True"):
        av.nrn.build_cell(av.read_cell("leaky.h5").replace(g_cleak=0))
    error = command("simulate", "--demo", "--cell", "leaky.h5", "-o", "out", fails=True)
    assert "trust=true" in error
    assert not list(cache.glob("mechanisms*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "junction",
    [
        "other = h.Section(); gap = h.Follower(dend(0.5)); gap._ref_other = other(0.5)._ref_v",
        "gap = h.HalfGap(dend(0.5))",
    ],
)
def test_a_gap_junction_is_refused(refused, junction):
    (refused / "gap.py").write_text(SQUID + junction)
    with pytest.raises(av.InputError, match="gap junction"):
        cell_in(f"{refused}/gap.py:soma=soma")


@pytest.mark.slow
def test_workers_that_start_together_compile_and_check_once(own, tmp_path):
    av.write_cell(tmp_path / "own.h5", own)
    code = f'import avisim as av; print(av.simulate(av.read_cell("own.h5"), {STEPS_PA}, 10).spikes)'
    workers = [start_python(code, cwd=tmp_path, AVISIM_CACHE="cache") for _ in range(4)]
    printed, errors = zip(*map(finish, workers), strict=True)
    assert set(printed) == {f"{av.simulate(own, STEPS_PA, 10).spikes}\n"}
    assert "".join(errors).count("compiling") == "".join(errors).count("comparing") == 1


@pytest.mark.slow
def test_a_stopped_run_resumes_and_a_cluster_gives_the_same(own, command):
    distributed = pytest.importorskip("distributed")
    av.write_cell("own.h5", own)
    words = ["simulate", "--demo", "--cell", "own.h5:v_init=-70", "--rf", "draw:6", "--trials", "2"]
    command(*words, "-o", "whole")
    code = """
        import signal, sys
        from avisim.analyses.simulate import trials
        from avisim.cli import main
        signal.signal(signal.SIGINT, signal.default_int_handler)
        trials._SIMULATED_MS_A_TASK = 1
        sys.exit(main())
    """
    stopped = start_python(code, *words, "-o", "resumed")
    wait_for_checkpoints(Path("resumed"), 1)
    stopped.send_signal(signal.SIGINT)
    finish(stopped, 130)
    other = [word.replace("-70", "-60") for word in words]
    assert "cells" in finish(start_python(code, *other, "-o", "resumed"), 2)[1]
    finish(start_python(code, *words, "-o", "resumed"))
    with distributed.LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster:
        command(*words, "--scheduler", cluster.scheduler_address, "-o", "cluster")
    assert (
        len({Path(each, "spikes.csv").read_text() for each in ["whole", "resumed", "cluster"]}) == 1
    )


@pytest.mark.slow
def test_ctrl_c_ends_a_file_that_is_loading(tmp_path):
    (tmp_path / "loop.py").write_text(
        "import os, time\nos.mkdir(f'pid-{os.getpid()}')\ntime.sleep(200)"
    )
    process = start_avisim("inspect", "loop.py", cwd=tmp_path)
    while not (started := list(tmp_path.glob("pid-*"))) and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in finish(process, 130)[1]
    with pytest.raises(ProcessLookupError):
        os.kill(int(started[0].name.removeprefix("pid-")), 0)
