"""CM channels on a morphology: against the single compartment, cable theory and NEURON."""

import dataclasses
from pathlib import Path

import h5py
import numpy as np
import pytest

import avisim as av
from avisim.data.densities import relative_densities
from avisim.engines.channel_layout import layout_of
from support import same_trains, share_within, slow, song_currents, write_songs

PASSIVE = dict.fromkeys(["g_na", "g_kht", "g_ka", "g_klt", "g_h"], 0)
UNEVEN = {"g_na": 2, "g_na.dendrite": [(0, 1), (150, 0)], "g_klt.soma": 3, "g_h.spine": 20}


def branched(**changes):
    return av.icx.spiny_cell(
        **{"dendrite_length": 200, "dendrite_diam": 1, "n_spines": 8} | changes, n_soma_spines=2
    )


def song_pa(shape, cell, n_ms):
    return song_currents(1)[:, :n_ms] * shape.area_um2 / 100 / cell.c_m


@pytest.mark.parametrize("cell", [av.CMCell.tonic(), av.CMCell.phasic()], ids=["tonic", "phasic"])
def test_a_compact_cell_fires_as_one_compartment(simd_target, cell):
    shape = branched(dendrite_length=10, dendrite_diam=10, spine_length=0.5)
    whole = av.simulate(cell, song_pa(shape, cell, 1500), morphology=shape, ra=10).spikes
    alone = av.simulate(cell, song_currents(1)[:, :1500], engine="odeint").spikes
    assert sum(map(len, alone)) > 10
    assert share_within(whole, alone, 0.2) >= 0.95


def test_a_passive_cable_settles_as_the_closed_form_says():
    shape = av.icx.spiny_cell(
        n_dendrites=1, dendrite_length=600, dendrite_diam=1, n_spines=0, n_soma_spines=0
    )
    (dendrite,), (soma,) = shape.of_region("dendrite"), shape.of_region("soma")
    cell = av.CMCell(g_l=6, e_l=-70)
    out = av.simulate(
        cell, [20], 200, morphology=shape, densities=PASSIVE, sites=[(dendrite.name, 1)]
    )
    g_s_per_cm2, diam_cm = 1e-3 * cell.g_l / cell.c_m, 1e-4
    constant_cm = np.sqrt(diam_cm / (4 * 100 * g_s_per_cm2))
    length = 0.06 / constant_cm
    g_s = g_s_per_cm2 * (1e-8 * soma.area_um2 + np.pi * diam_cm * constant_cm * np.tanh(length))
    rise_mv = 20e-9 / g_s
    assert out.voltage_mv[0][[0, -1]] + 70 == pytest.approx([0, rise_mv], rel=2e-3, abs=1e-5)
    assert out.site_voltage_mv[0][0, -1] + 70 == pytest.approx(rise_mv / np.cosh(length), rel=2e-3)


def test_uneven_channels_start_at_rest_and_fire_as_in_neuron():
    shape, cell = branched(), av.CMCell.phasic(g_klt=15)
    tip = shape.of_region("dendrite")[0].name, 1
    given = {"morphology": shape, "densities": UNEVEN, "sites": [tip], "ra": 150}
    currents = np.hstack([np.zeros((4, 50)), 3 * song_pa(shape, cell, 400)])
    fast, neuron = (av.simulate(cell, currents, engine=e, **given) for e in ["fast", "neuron"])
    for out in (fast, neuron):
        assert np.ptp(out.voltage_mv[0][:500]) < 0.01
        assert abs(out.voltage_mv[0][0] - cell.rest_mv) > 1
    assert sum(map(len, neuron.spikes)) > 10
    assert share_within(fast.spikes, neuron.spikes, 0.2) >= 0.95
    assert np.median(np.abs(np.subtract(fast.site_voltage_mv, neuron.site_voltage_mv))) < 0.02


def test_a_closed_loop_carries_spikes_as_in_neuron():
    bare = av.icx.spiny_cell(n_spines=0, n_soma_spines=0, n_dendrites=2, dendrite_diam=0.3)
    first, second = (each.name for each in bare.of_region("dendrite"))
    closed = dataclasses.replace(bare, loops=((bare.site(first, 1), bare.site(second, 0.1)),))
    given = {"sites": [(first, 1)], "densities": {"g_na": 3, "g_na.dendrite": 0}}

    def run(shape, engine):
        return av.simulate(av.CMCell(), [0, 40], 20, engine, morphology=shape, **given)

    fast, neuron, opened = run(closed, "fast"), run(closed, "neuron"), run(bare, "fast")
    assert len(neuron.spikes[0]) > 0
    assert share_within(fast.spikes, neuron.spikes, 0.2) == 1
    peaks = [out.site_voltage_mv[0].max() for out in (fast, neuron, opened)]
    assert peaks[0] == pytest.approx(peaks[1], abs=1)
    assert peaks[0] > peaks[2] + 10


def test_a_trial_does_not_depend_on_its_neighbours_or_the_threads():
    shape, cells = branched(), [av.CMCell.tonic(), av.CMCell.phasic()] * 10
    rows = [row[: 150 + 20 * i] for i, row in enumerate([*3 * song_pa(shape, cells[0], 600)] * 5)]
    together = av.simulate(cells, rows, morphology=shape, threads=1).spikes
    assert sum(map(len, together)) > 20
    assert same_trains(together, av.simulate(cells, rows, morphology=shape, threads=3).spikes)
    assert same_trains(together[-1:], av.simulate(cells[-1], rows[-1], morphology=shape).spikes)


def test_densities_follow_the_region_and_the_distance():
    shape = branched()
    mesh = layout_of(shape, 100, {}, []).mesh
    found = relative_densities(mesh, UNEVEN)[:, 1]
    expected = [
        max(1 - shape.distance_um(shape.site(cable.name, (i + 0.5) / cable.nseg)) / 150, 0)
        if cable.region == "dendrite"
        else 2
        for cable in mesh.cables
        for i in range(cable.nseg)
    ]
    assert found == pytest.approx(expected)
    with pytest.warns(av.AvisimWarning, match="has no axon"):
        relative_densities(mesh, {"g_na.axon": 5})


@pytest.mark.parametrize(
    "words", [slow(""), slow("--synapses 12"), "--synapses 12 --on spines --nmda-ratio 4"]
)
def test_the_command_plays_song_to_a_morphology_as_neuron_does(command, words):
    write_songs("songs", 1)
    av.write_swc("cell.swc", branched(n_spines=0))
    tip = av.read_morphology("cell.swc").of_region("dendrite")[-1].name
    words += f" --rf wideband --cell tonic --trials 2 --check 2 --traces 2 --site {tip}:1"
    words += " --spines-per-um 0.01 --density g_ka.dendrite=0:1,200:2"
    summary = command("simulate", "songs", "--morphology", "cell.swc", *words.split(), "-o", "out")
    assert summary["check"]["neuron_spikes"] >= 10
    assert summary["check"]["share"] >= 0.9
    assert "The reconstructed cell" in Path("out/report.html").read_text()
    cell = av.read_responses("out")
    with h5py.File("out/result.h5") as file:
        for trial, train in enumerate(cell.spikes[0]):
            trace = file[f"traces/{trial}"]
            assert trace["site_voltage_mv"].shape == (1, *trace["voltage_mv"].shape)
            crossings = av.detect_spikes(trace["voltage_mv"][()], trace.attrs["sample_ms"])
            assert crossings == pytest.approx(train, abs=0.1)


def test_synapses_bring_the_charge_that_their_rate_and_weight_say(tmp_path):
    shape = branched(dendrite_length=10, dendrite_diam=10, spine_length=0.5)
    cell, recipe = av.CMCell(g_l=60), {"snr": None, "floor_pa": 50, "ceiling_pa": 50.001}
    settings = av.SimulateSettings(
        av.demo_songs(1), rf=["wideband"], cell={"leaky": cell}, set=recipe, trials=1, traces=1
    )
    whole = {"morphology": shape, "density": PASSIVE, "synapses": 400, "weight_us": 1e-4}
    with pytest.warns(av.AvisimWarning, match="never fired"):
        av.run_simulate(dataclasses.replace(settings, nmda_ratio=0, **whole)).save(tmp_path)
    with h5py.File(tmp_path / "result.h5") as file:
        voltage_mv = file["traces/0/voltage_mv"][()]
    leak_ns, input_ns = shape.area_um2 / 100, 400 * 0.05 * 3 * 0.1
    assert voltage_mv[200:].mean() == pytest.approx(-75 * leak_ns / (leak_ns + input_ns), abs=0.3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"engine": "odeint"}, "runs no morphology"),
        ({"record": "currents"}, "in one compartment only"),
        ({"ra": 0}, "ra is 0"),
        ({"ra": 1e12}, "ra is 1e.12; give up to"),
        (
            {"morphology": av.icx.spiny_cell(dendrite_length=1e4, dendrite_diam=0.01), "ra": 1e4},
            "segments with channels are over the limit",
        ),
        ({"sites": ("soma", 0.5)}, "give a list of pairs"),
        ({"sites": [("tail", 0.5)]}, "has no section 'tail'"),
        ({"densities": {"gna": 1}}, "unknown conductance 'gna'"),
        ({"densities": {"g_na.apical": 1}}, "unknown region 'apical'"),
        ({"densities": {"g_na": -1}}, "give a factor from 0"),
        ({"densities": {"g_na": [0, 1]}}, "pairs of a distance"),
        ({"densities": {"g_na": [(9, 1), (3, 1)]}}, "distances rising"),
        ({"morphology": "cell.swc"}, "give a Morphology"),
        ({"morphology": None, "ra": 50}, "describe a morphology"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(av.InputError, match=message):
        av.simulate(av.CMCell(), [0], **{"morphology": branched()} | given)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--synapses 5", "--synapses describes a reconstructed cell"),
        ("--morphology cell.swc --on spines", "say how many with --synapses"),
        ("--morphology cell.swc --synapses 5 --on spines", "add some with --spines-per-um"),
        ("--morphology cell.swc --density g_na=high", "cannot be read"),
        ("--morphology cell.swc --site soma:middle", "cannot be read"),
        ("--morphology cell.swc --engine odeint", "runs no morphology"),
    ],
)
def test_bad_flags_are_refused(command, words, message):
    av.write_swc("cell.swc", av.icx.spiny_cell(n_spines=0, n_soma_spines=0))
    assert message in command("simulate", "--demo", *words.split(), "-o", "out", fails=True)
