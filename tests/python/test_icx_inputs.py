"""Groups of inputs, their places and their weights, and the conditions of a sound."""

from collections import Counter

import numpy as np
import pytest

import avisim as av
from avisim.data.morphology import Site
from avisim.icx import IcclNeuron, InputGroup, draw_inputs, noise_band, place_sound, play_sound

NOISE = noise_band(3, 9, duration_ms=40)
BALL = av.icx.spiny_cell(n_dendrites=1, dendrite_length=1, n_spines=0, n_soma_spines=0)


def played(inputs, itd_us=0, **more):
    return play_sound(NOISE, itd_us=itd_us, inputs=inputs, threads=1, **more)


def best(found, *axes):
    mean = found.trials.mean(axis=0)
    return [
        axis[i] for axis, i in zip(axes, np.unravel_index(mean.argmax(), mean.shape), strict=True)
    ]


def test_a_cell_prefers_the_cues_that_its_inputs_prefer():
    itds, ilds = np.arange(-80, 81, 40), np.arange(-24, 25, 12)
    found = played(draw_inputs(100, best_itd_us=40, best_ild_db=-12), itds, ild_db=ilds, repeats=2)
    assert found.trials.shape == (2, 5, 5) and found.input_hz.shape == (5, 5, 100, 40)
    assert best(found, itds, ilds) == [40, -12]
    assert repr(found).endswith("5 ITDs by 5 ILDs, 2 repeats>")


def test_a_run_does_not_depend_on_the_other_conditions():
    inputs = draw_inputs(20)
    many = played(inputs, [0, 50], ild_db=[-5, 0], repeats=2).trials
    assert many[:, 1, 1] == pytest.approx(played(inputs, 50, repeats=2).trials[:, 0], abs=1e-3)
    assert many[0, 1, 0] != many[1, 1, 0]


def test_a_cell_that_prefers_the_right_ear_leading_responds_to_the_right():
    # The owl's rule gives 108 µs at 30 degrees.
    found = played(draw_inputs(100, best_itd_us=108), None, azimuth_deg=[-30, 0, 30], repeats=2)
    assert best(found, found.azimuth_deg) == [30]


def test_a_cell_that_prefers_a_louder_right_ear_responds_where_the_hrtf_has_that():
    gains = [[[2], [0.5]], [[1], [1]], [[0.5], [2]], [[1], [1]]]
    hrtf = av.icx.Hrtf([0, 0, 20, 20], [-10, 10, 10, -10], gains, 48000)
    where = {"azimuth_deg": [0, 20], "elevation_deg": [-10, 10], "hrtf": hrtf}
    found = played(draw_inputs(100, best_ild_db=12), None, repeats=2, **where)
    assert best(found, found.azimuth_deg, found.elevation_deg) == [20, 10]


def test_a_second_source_weakens_the_tuning_and_a_silent_one_does_not():
    neuron = [IcclNeuron()]
    other = place_sound(noise_band(3, 9, duration_ms=40, seed=1), 20)
    silence = av.icx.BinauralSound(0 * other.left, 0 * other.right, other.rate_hz, "silence")
    alone, quiet, masked = (
        played(neuron, [0, 40], ild_db=[0, 6], background=each).input_hz[..., 10:].mean(axis=-1)
        for each in (None, silence, other)
    )
    assert quiet == pytest.approx(alone, rel=0.05)
    assert masked[0, 0] < 0.7 * alone[0, 0]


def test_the_usual_weight_opens_three_tenths_of_the_input_conductance():
    found = played([IcclNeuron(base_hz=500, drive_hz=0)] * 100, morphology=BALL, ampa_tau_ms=2)
    assert found.trials[0, 0] == pytest.approx(-65 / 1.3, abs=0.6)
    assert f"A weight of {found.settings.weight:g} µS" in found.placement


def test_inhibition_pulls_toward_its_reversal_potential():
    steady = [IcclNeuron(base_hz=500, drive_hz=0)] * 100
    group = InputGroup(steady, synapse="gaba", values={"tau": 2, "e": -90}, where="soma")
    assert played([group], morphology=BALL).trials[0, 0] == pytest.approx(-92 / 1.3, abs=0.3)


def test_given_trains_arrive_in_their_own_runs():
    trains = [[[], [10.0]], [[20.0], []]]
    found = played([trains], [0, 50], repeats=2, weight=0.05, sites=[("soma", 0.5)], delay_ms=2)
    risen_ms = (found.traces[:, :, 0] > -64.99).argmax(axis=-1) * found.dt_ms
    assert risen_ms == pytest.approx(np.array([[0, 12], [22, 0]]), abs=0.3)
    for_each_repeat = played([[[5.0], []]], [0, 50], repeats=2, weight=0.05).trials
    assert for_each_repeat[0, 0] == for_each_repeat[0, 1] > for_each_repeat[1, 0] == -65


@pytest.mark.parametrize(("cluster", "n_spines", "most"), [(1, 40, 2), (10, 6, 10)])
def test_inputs_are_scattered_or_clustered_on_spines(cluster, n_spines, most):
    found = played([InputGroup(draw_inputs(30, seed=k), cluster=cluster) for k in (0, 1)])
    counts = Counter(each.section for each in found.synapses)
    assert (len(counts), max(counts.values())) == (n_spines, most)
    assert [each.tone for each in found.synapses] == [0] * 30 + [1] * 30


def test_inputs_keep_to_their_region_and_distance():
    groups = [
        InputGroup(draw_inputs(60), where="dendrite", distance_um=(40, 60)),
        InputGroup(draw_inputs(8), where=["dend[1]", "dend[2]"], cluster=4),
        InputGroup(draw_inputs(3), where=[("spine[2]", 0.25), ("soma", 0.5)], weight=0.1),
    ]
    found = played(groups)
    far_um = np.array([found.morphology.distance_um(Site(*each[:2])) for each in found.synapses])
    assert 40 <= far_um[:60].min() < 42 and 58 < far_um[:60].max() <= 60
    assert len({each.section for each in found.synapses[:60]}) == 5
    assert np.ptp(far_um[60:68].reshape(2, 4), axis=1) == pytest.approx([7.5, 7.5])
    assert {each.section for each in found.synapses[60:68]} <= {"dend[1]", "dend[2]"}
    assert [each[:2] for each in found.synapses[68::2]] == [("spine[2]", 0.25)] * 2
    assert found.synapses[-1].scale * found.settings.weight == 0.1


def test_toric_spines_take_drawn_inputs_at_their_own_sites():
    ring = av.icx.ring_spine()
    found = played(draw_inputs(8), toric=ring, n_spines=2, n_soma_spines=0)
    sites = {site for spine in found.morphology.spines for site in spine.sites}
    assert found.morphology.loops and {Site(*each[:2]) for each in found.synapses} <= sites


def test_a_group_of_the_papers_inputs_is_the_same_as_their_synapses():
    places = [("dend[0]", 0.5), ("dend[2]", 0.9)]
    how = {"itd_us": [0, 60], "weight": 0.02}
    grouped = av.icx.tone_stack(inputs=InputGroup(2, where=places), **how)
    listed = av.icx.tone_stack(synapses=[(*at, tone) for tone, at in enumerate(places)], **how)
    assert np.array_equal(grouped.trials, listed.trials)


def test_drawn_inputs_hear_the_tones_of_a_stack():
    found = av.icx.tone_stack(itd_us=[0, 100], inputs=draw_inputs(100, (4, 6)), duration_ms=40)
    assert (found.trials[..., 0] > found.trials[..., 1] + 1).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"where": "axon"}, "group 0: synthetic ICx cell has no axon to put synapses on"),
        ({"where": "apic*"}, r"has no section, spine or synapse 'apic\*'"),
        ({"where": "dendrite", "distance_um": (200, 300)}, "no dendrite 200 to 300 µm from the"),
        ({"where": ("soma", 0.5)}, "give names"),
        ({"where": [("soma", 0.5)], "distance_um": (0, 1)}, "leave distance_um out"),
        ({"distance_um": 50}, "give the least and the most"),
        ({"synapse": "GABAb"}, "neither NEURON nor the cell has a synapse named 'GABAb'"),
        ({"synapse": "absent.mod"}, "absent.mod: cannot be read"),
        ({"synapse": "Exp2Syn", "values": {"tau": 3}}, "no parameter 'tau'; it has e, tau1, tau2"),
        ({"values": {"tau": 0}}, "give a time above 0"),
        ({"weight": -1}, "for inhibition"),
        ({"inputs": []}, "give a list"),
        ({"inputs": [5.0, 6.0]}, "input 0: is a float"),
        ({"inputs": [draw_inputs(2)]}, "join lists of inputs"),
        ({"inputs": [[-1.0]]}, "count from the start"),
        ({"inputs": [[[1.0], [2.0]]]}, r"nested as \(2,\), for runs of the shape \(1, 1\)"),
    ],
)
def test_a_bad_group_is_refused(given, message):
    with pytest.raises(av.InputError, match=message):
        played(InputGroup(**{"inputs": draw_inputs(2)} | given))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"azimuth_deg": [0]}, "give either it or those"),
        ({"ild_db": []}, "ild_db is empty"),
        ({"ild_db": [400]}, "ild_db is 400"),
        ({"synapses": [("soma", 0.5, 0)]}, "and no synapses"),
        ({"sites": [("soma", 0.5, "cai")]}, "no 'cai' to record"),
        ({"cell": av.CMCell(), "g_pas": 0.001}, "g_pas would be ignored"),
        ({"cell": av.CMCell(), "channels": "phasic"}, "has its shape and its channels"),
    ],
)
def test_what_cannot_go_together_is_refused(given, message):
    with pytest.raises(av.InputError, match=message):
        played(draw_inputs(2), **given)


@pytest.mark.parametrize(
    ("inputs", "given", "message"),
    [
        (None, {"ild_db": [0, 10]}, "not tuned to ILD"),
        (draw_inputs(2), {"drive_hz": 100}, "drive_hz does not count"),
        ([[10.0, 50.0]], {}, "after the run of 40 ms do nothing; there are 1"),
        (InputGroup(2, weight=0.01), {"weight": 0.02}, "weight does not count"),
    ],
)
def test_what_does_nothing_gets_a_note(inputs, given, message):
    with pytest.warns(av.AvisimWarning, match=message):
        played(inputs, **given)
