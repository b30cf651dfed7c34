"""Our mechanisms in a live NEURON."""

import gc
import os
import shutil
import subprocess

import numpy as np
import pytest

import avisim as av
from avisim.data.rf import EXAMPLE_RFS
from avisim.nrn.toolchain import SHARE, find_toolchain
from support import finish, share_within, slow, start_avisim

SONG = av.spectrogram(av.demo_songs(1)[0])
RF = EXAMPLE_RFS["bandpass-low"]


def run(h, stop_ms, v_mv):
    context = h.ParallelContext()
    context.set_maxstep(10)
    h.finitialize(v_mv)
    context.psolve(stop_ms)


@pytest.mark.parametrize(
    ("cvode", "threads"), [(False, 2), (True, 1), slow(False, 1), slow(True, 2)]
)
def test_the_strf_stimulus_is_right_under_each_solver(h, cvode, threads):
    cell = av.CMCell(c_m=50, g_klt=20)
    built = [av.nrn.build_cell(cell) for _ in range(4)]
    stimuli = [av.nrn.strf_stimulus(b.soma(0.5), SONG, RF, trial=i) for i, b in enumerate(built)]
    gc.collect()
    h.secondorder = 0 if cvode else 2
    h.CVode().active(cvode)
    h.CVode().atol(1e-7)
    # CVODE's threads wait on each other so often that here they take turns; test_solvers.py has
    # them run at once.
    h.ParallelContext().nthread(threads, not cvode)
    run(h, 5, cell.rest_mv)
    run(h, SONG.stop_ms + 1, cell.rest_mv)
    expected = av.simulate(cell, av.drive_current(SONG, RF, trials=4), engine="odeint").spikes
    assert sum(map(len, expected)) > 40
    assert share_within([np.array(b.spikes) for b in built], expected) >= 0.99
    assert [stimulus.amp for stimulus in stimuli] == [0] * 4


@pytest.mark.parametrize(
    "recipe",
    [av.Recipe.preset("bjoring2018"), av.Recipe(floor_pa=100, ceiling_pa=200, snr=None)],
)
def test_the_mechanism_makes_the_current_that_python_makes(h, recipe):
    section = h.Section()
    song = av.Spectrogram(SONG.values, SONG.freq_hz, name="chant é")
    stimulus = av.nrn.strf_stimulus(section(0.5), song, RF, recipe, seed=2**40, trial=1)
    stimulus.current(found := h.Vector())
    assert np.array_equal(found, av.drive_current(song, RF, recipe, seed=2**40, trials=2)[1])


def test_start_and_scale_deliver_the_exact_charge(h):
    section = h.Section()
    stimulus = h.AviSTRF(section(0.5))
    stimulus.play(h.Vector([100, -30]), 2)
    stimulus.start, stimulus.scale = 3, 2
    run(h, 2.9, 0)
    assert section.v == 0
    run(h, 10, 0)
    assert section.v == pytest.approx(2 * 2 * 70 / (section(0.5).area() / 100))


def test_a_refused_setting_changes_nothing(h, capfd):
    section = h.Section()
    stimulus = av.nrn.strf_stimulus(section(0.5), SONG, RF)
    before = stimulus.frame_pa(100)
    for name, value in [("snr", -1), ("loudness", 1)]:
        with pytest.raises(RuntimeError):
            stimulus.set(name, value)
    assert "known ones are rf_ms" in capfd.readouterr().err
    assert stimulus.frame_pa(100) == before


@pytest.mark.parametrize("kind", ["tonic", "phasic"])
def test_the_hoc_template_and_mod_defaults_equal_the_python_cell(h, kind):
    cell = getattr(av.CMCell, kind)()
    plain, built = h.AviCMCell(kind), av.nrn.build_cell(cell)
    ours, theirs = (each.soma.psection()["density_mechs"] for each in [plain, built])
    for mechanism, values in theirs.items():
        for name, value in values.items():
            # NMODL's translator keeps six digits of a default.
            assert ours[mechanism][name] == pytest.approx(value, rel=1e-6), (mechanism, name)
    assert plain.rest() == pytest.approx(cell.rest_mv, abs=1e-6)


def test_celsius_matters_only_with_a_q10(h):
    section = h.Section()
    section.insert("avi_klt")

    def tau(celsius):
        h.celsius = celsius
        h.finitialize(-60)
        return section.m_tau_avi_klt

    assert tau(6.3) == tau(41) == pytest.approx(2.9 + 1 / (0.031 + 0.083))
    section.q10_avi_klt = 3
    assert tau(27) == pytest.approx(3 * tau(37))


def test_channels_go_into_a_branched_model_that_our_engine_leaves_alone(h):
    soma, dendrite = h.Section(), h.Section()
    soma.L = soma.diam = 30
    dendrite.L, dendrite.diam, dendrite.nseg = 200, 2, 5
    dendrite.connect(soma)
    av.nrn.insert_channels([soma, dendrite], av.CMCell.phasic())
    h.dt = 0.5
    run(h, 20_000, -65)
    assert dendrite(0.9).v == pytest.approx(av.CMCell.phasic().rest_mv, abs=0.01)
    before = (h.t, h.dt, h.secondorder, soma.v, len(list(h.allsec())))
    av.simulate(av.CMCell(), [100], 20, "neuron")
    assert (h.t, h.dt, h.secondorder, soma.v, len(list(h.allsec()))) == before


@pytest.mark.parametrize("source", sorted((SHARE / "mod").glob("*.mod")), ids=lambda p: p.name)
def test_modlunit_passes(source, tmp_path):
    shutil.copytree(source.parent, tmp_path / "mod")
    # The wrapper beside Python takes far longer to start than this takes to run.
    prefix = find_toolchain().neuron_prefix
    checked = subprocess.run(
        [prefix / "bin/modlunit", source.name],
        cwd=tmp_path / "mod",
        env=os.environ | {"MODLUNIT": str(prefix / "share/nrn/lib/nrnunits.lib")},
        capture_output=True,
    )
    assert checked.returncode == 0, checked.stderr


def test_the_hoc_example_gives_pythons_spikes(command):
    command("spectrogram", "--demo", "-o", 'a "song" é.txt')
    process = start_avisim("hoc", "song_to_spikes.hoc", "-D", 'song_file=a "song" é.txt')
    rows = [line.split() for line in finish(process)[0].splitlines()]
    expected = av.simulate_sounds(av.demo_songs(1), RF, trials=3)
    assert len(rows) == 6
    found = [[float(word) for word in row[2:]] for row in rows]
    assert (
        share_within(found, [expected[RF.name, row[0]].spikes[0][int(row[1])] for row in rows]) == 1
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot be opened"),
        ("1 2 3", "not a spectrogram"),
        ("avisim-spectrogram 2\n", "newer avisim"),
        (
            "avisim-spectrogram 1\nname a\nn_bands 1\nn_frames 5\nframe_ms 1\nstart_ms 0\n1 2\n",
            "early",
        ),
    ],
)
def test_hoc_errors_exit_2(tmp_path, text, message):
    if text:
        (tmp_path / "song.txt").write_text(text)
    errors = finish(start_avisim("hoc", "song_to_spikes.hoc", cwd=tmp_path), 2)[1]
    assert message in errors
    assert "Traceback" not in errors
