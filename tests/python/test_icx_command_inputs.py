"""`avisim icx` and `validate` with a cell, inputs, cues and directions. Python is the reference."""

import csv
from pathlib import Path

import numpy as np
import pytest
import soundfile

import avisim as av
from avisim.analyses.icx.inputs import inputs_of
from avisim.analyses.icx.report import page_of
from avisim.icx import InputGroup, draw_inputs, noise_band, place_sound, play_sound
from avisim.io.model_files import synapse_file
from synthetic_head import write_sofa

SHORT = "--set duration_ms=20 --repeats 2 --threads 1"
NOISE = noise_band(duration_ms=20)
MODEL = """from neuron import h
soma, dend = h.Section(name="soma"), h.Section(name="dend")
dend.connect(soma)
soma.L, soma.diam, dend.L, dend.diam, dend.nseg = 20, 20, 100, 2, 3
soma.insert("hh")
"""


@pytest.fixture
def icx(command):
    def run(words, out="out", fails=False):
        said = command("icx", *f"{words} {SHORT}".split(), "-o", out, fails=fails)
        return said if fails else av.read_result(out)

    return run


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_a_map_over_both_cues_has_a_row_for_each_and_a_verdict(icx, command):
    found = icx(
        "--sound noise --itd-us -60 60 30 --ild-db -12 12 12 --inputs "
        "drawn:80,band_khz=4:6,best_itd_us=30,best_ild_db=12,cluster=5 "
        "drawn:5,synapse=gaba,synapse.tau=5,where=soma+dend*,distance_um=0:40,weight=1e-4"
    )
    inputs = [
        InputGroup(draw_inputs(80, (4, 6), best_itd_us=30, best_ild_db=12), cluster=5),
        InputGroup(
            draw_inputs(5, seed=1),
            synapse="gaba",
            values={"tau": 5},
            where=["soma", "dend*"],
            distance_um=(0, 40),
            weight=1e-4,
        ),
    ]
    itds, ilds = range(-60, 61, 30), [-12, 0, 12]
    same = play_sound(NOISE, itd_us=itds, ild_db=ilds, inputs=inputs, repeats=2)
    table = {(r["itd_us"], r["ild_db"]): r["median_mv"] for r in found.tables["responses"]}
    np.testing.assert_allclose([[table[i, k] for k in ilds] for i in itds], same.trials.mean(0))
    (peak,) = found.tables["peaks"]
    assert (peak["itd_us"], peak["ild_db"]) == (30, 12)
    assert peak["evidence"] == av.icx.cue_combination(itds, ilds, same.trials).evidence
    assert peak["evidence"] in Path("out/report.html").read_text()
    assert found.tables["synapses"][-1]["synapse"] == "ExpSyn at -75 mV"
    command("rerun", "out", "-o", "again")
    assert rows_of("again/responses.csv") == rows_of("out/responses.csv")


def test_a_cell_tuned_to_the_right_ear_answers_a_source_on_the_right(command):
    write_sofa("head.sofa")
    Path("run.toml").write_text(
        'sound = "noise"\nhrtf = "head.sofa"\nazimuth_deg = [-60, 60, 30]\nelevation_deg = 0\n'
        'inputs = ["drawn:60,best_itd_us=150,best_ild_db=5"]\n'
    )
    summary = command("icx", "--settings", "run.toml", *SHORT.split(), "-o", "out")
    assert summary["peaks"][0]["azimuth_deg"] == 30
    assert "head.sofa" in av.read_result("out").inputs


def test_backgrounds_are_placed_scaled_and_drawn_from_their_own_seed(icx):
    call = av.icx.tones(6, duration_ms=20).left
    soundfile.write("call.wav", call, 48000, "DOUBLE")
    found = icx(
        "--sound noise --azimuth-deg -20 20 20 --inputs drawn:20 --background "
        "noise:3,7,azimuth_deg=-30 call.wav:azimuth_deg=40,gain_db=-20"
    )
    background = av.icx.mix(
        place_sound(noise_band(3, 7, duration_ms=20, seed=1), -30),
        place_sound(av.Sound(call / 10, 48000), 40),
    )
    same = play_sound(
        NOISE, azimuth_deg=[-20, 0, 20], background=background, inputs=draw_inputs(20), repeats=2
    )
    np.testing.assert_allclose(found.data["curves"][0]["voltage_mv"], same.trials)
    assert found.summary["notes"] == []


def test_your_own_cell_is_run_recorded_and_stored(icx):
    Path("mine.py").write_text(MODEL)
    found = icx(
        "--cell mine.py:gnabar_hh=0.13 --inputs drawn:30,where=dend:0.9,weight=0.002 --sound noise "
        "--itd-us 0 80 80 --site dend:0.9:i_syn soma --record spikes sites"
    )
    cell = av.read_cell("out")
    assert cell.value_of("gnabar_hh")[0] == 0.13
    group = InputGroup(draw_inputs(30), where=[("dend", 0.9)], weight=0.002)
    sites = [("dend", 0.9, "i_syn"), ("soma", 0.5)]
    same = play_sound(NOISE, itd_us=[0, 80], cell=cell, inputs=group, sites=sites, repeats=2)
    np.testing.assert_array_equal(found.data["recorded"][0]["traces"], same.traces)
    spikes = [r["time_ms"] for r in found.tables["spikes"] if (r["repeat"], r["itd_us"]) == (1, 0)]
    assert spikes == same.spike_times_ms[1, 0].tolist() != []
    assert len(rows_of("out/spikes.csv")) == same.spikes.sum()
    assert "ra" not in found.summary | found.settings


def test_validate_takes_a_cell_and_inputs(command):
    av.write_cell("cell.h5", av.as_cable_cell(av.CMCell(g_na=0)))
    words = "validate --cell cell.h5 --inputs drawn:3 --patterns 200 --set duration_ms=10 -o out"
    summary = command(*words.split(), "--training-s", 0)
    assert summary["placement"].startswith("3 inputs")
    assert av.read_cell("out").sections == av.read_cell("cell.h5").sections


def test_a_sweep_can_vary_a_part_of_a_word(command):
    run = f"icx --sound noise --itd-us 0 0 1 --ild-db 0 --inputs drawn:9,weight={{w}} {SHORT}"
    command("sweep", run, "--vary", "w=0.001,0.01", "--workers", 1, "-o", "out")
    weak, strong = (float(row["largest"]) for row in rows_of("out/peaks.csv"))
    assert strong > weak + 1


def test_files_give_fitted_neurons_or_spike_trains(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fits").mkdir()
    Path("fits/neurons.csv").write_text("best_khz,best_itd_us\n4,10\n6,20\n")
    Path("t.csv").write_text("cell,trial,time_s\na,0,0.005\na,1,0.002\nb,0,0.007\nb,1,0.009\n")
    with pytest.warns(av.AvisimWarning, match="have their defaults"):
        fits, cells, trials = inputs_of(["fits", "t.csv", "t.csv:each=trial"], None, 0, 2, 20)
    assert [each.best_itd_us for each in fits.inputs] == [10, 20]
    np.testing.assert_allclose([each.trains_ms for each in cells.inputs], [[[5], [2]], [[7], [9]]])
    assert len(trials.inputs) == 4
    with pytest.raises(av.InputError, match="2 trials for 3 repeats"):
        inputs_of(["t.csv"], None, 0, 3, 20)


def test_a_synapse_is_found_beside_the_model_by_its_name_or_its_file(tmp_path):
    (tmp_path / "mod").mkdir()
    (file := tmp_path / "mod" / "slow.mod").write_text(
        ": POINT_PROCESS Old\nNEURON { POINT_PROCESS Slow }"
    )
    found = [synapse_file(name, tmp_path / "a.py") for name in ["Slow", "slow.mod", "Slo", "Old"]]
    assert found == [file, file, None, None]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--ild-db 5", "--ild-db needs a --sound"),
        ("--sound noise --ild-db 0 5", "--ild-db is 0 5; give the first, the last and a step"),
        ("--sound noise --azimuth-deg 0 --itd-us 0 9 9", "a direction has its own ITD"),
        ("--sound noise --background noise", "has no direction"),
        ("--sound noise --background .:gain=3", "a file takes only azimuth_deg"),
        ("--inputs drawn:9,clustr=2", "unknown setting 'clustr'"),
        ("--inputs drawn:9,band_khz=5", "as in band_khz=5:7"),
        ("--inputs drawn:9,where=axon", "has no axon"),
        ("--inputs drawn:9,synapse=Nope", "a synapse named 'Nope'"),
        ("--inputs draw:9", "write the inputs as in drawn:200"),
        ("--record spikes", "no spikes to record"),
        ("--site soma:0.5:cai", "has no 'cai' to record"),
        ("--cell tonic --channels tonic", "a cell of your own has its shape"),
    ],
)
def test_what_cannot_be_run_is_refused(icx, words, message):
    assert message in icx(words, fails=True)


def test_a_result_from_before_maps_still_gives_its_report(icx):
    found = icx("--sound noise --itd-us -50 50 50")
    del found.data["curves"][0]["axes"], found.data["traces"][0]["variables"]
    assert "Tuning to ITD" in [each.title for each in page_of(found).chapters]
