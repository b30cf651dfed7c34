import dataclasses
from pathlib import Path

import numpy as np
import pytest

import avisim as av
from avisim.icx.assembly import make_model
from avisim.icx.engine import responses
from avisim.icx.input_runs import Inputs
from support import holding

ITDS = np.array([-110.0, -60, 0, 36, 80])


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("ampa_dendrite", {}),
        ("ampa_spine", {}),
        ("nmda_spine", {}),
        ("ampa_spine", {"spine_diam": 0.1}),
        ("ampa_spine", {"spine_diam": 0.2, "g_pas": 0.0001, "ampa_tau_ms": 4.5}),
        ("nmda_spine", {"spine_diam": 0.1, "g_pas": 0.01}),
        ("nmda_spine", {"spine_diam": 0.15, "weight": 0.005, "g_pas": 0.001}),
        ("ampa_dendrite", {"dendrite_diam": 1, "dendrite_length": 400, "synapse": "both"}),
    ],
    ids=str,
)
def test_the_default_mesh_and_step_are_near_converged(preset, changes):
    usual = make_model(preset, None, None, None, changes)
    fine = make_model(preset, None, None, None, changes | {"dt_ms": 0.005})
    runs = Inputs(usual.settings, usual.sources).stack_runs(ITDS, 1)
    converged, found = (
        [each.median_mv for each in responses(job, runs)]
        for job in (fine.refined(0.02).job(), usual.job())
    )
    assert found == pytest.approx(converged, abs=0.3)


def test_weak_synapses_on_the_soma_meet_the_closed_form():
    settings = av.icx.Settings(
        weight=1e-6, noise=0, drive_hz=0, base_hz=500, duration_ms=1000, max_spikes=1000
    )
    found = av.icx.tone_stack(settings, 0, dt_ms=0.02, synapses=[av.icx.Synapse("soma", 0.5, 0)])
    input_mohm = av.icx.resistances_mohm(found.morphology, [("soma", 0.5)])[0, 0]
    assert found.stack[0] + 65 == pytest.approx(65 * 1e-6 * 0.5 * 20 * input_mohm, rel=0.01)


def test_a_run_depends_on_its_seed_and_not_on_its_company():
    whole = av.icx.tone_stack("nmda_spine", ITDS, repeats=3, noise=1, threads=2)
    part = av.icx.tone_stack("nmda_spine", ITDS[3:], repeats=2, noise=1, threads=1)
    assert np.array_equal(part.trials, whole.trials[:2, :, 3:])
    assert (whole.spread > 0).all()
    assert not np.allclose(
        av.icx.tone_stack("nmda_spine", ITDS, noise=1, seed=1).trials, whole.trials[0]
    )
    assert (av.icx.tone_stack("nmda_spine", ITDS, repeats=2, noise=0).spread == 0).all()


def test_synapses_are_clustered_or_mixed_and_near_or_far():
    def placed(**changes):
        by_section = {}
        for synapse in av.icx.tone_stack("ampa_dendrite", 0, **changes).synapses:
            by_section.setdefault(synapse.section, []).append(synapse)
        return by_section.values()

    assert all(first.tone == second.tone for first, second in placed())
    assert all(first.tone != second.tone for first, second in placed(arrangement="mixed"))
    assert [b.x - a.x for a, b in placed(spacing_um=80)] == pytest.approx([0.8] * 4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"preset": "gaba"}, "known ones are ampa_dendrite"),
        ({"spine_diam": 0}, "spine_diam"),
        ({"g_pas_spine": -1}, "g_pas_spine"),
        ({"noise": 2}, "from 0 to 1"),
        ({"weight": np.nan}, "weight"),
        ({"tones_khz": [5]}, "two or three"),
        ({"itd_us": []}, "empty"),
        ({"spine_width": 1}, "unknown setting"),
        ({"synapses": [("dend[9]", 0.5, 0)]}, "no section"),
    ],
    ids=str,
)
def test_bad_settings_are_named(changes, message):
    with pytest.raises(av.InputError, match=message):
        av.icx.tone_stack(**changes)


def test_the_command_plays_three_tones_and_checks_itself_in_neuron(command):
    flags = ["--tones-khz", 4, 5, 6, "--itd-us", -200, 200, 20, "--repeats", 2, "--check", 4]
    summary = command("icx", "--synapse", "both", "--set", "nmda_ratio=3", *flags, "-o", "out")
    assert summary["check"]["largest_difference_mv"] < 1e-3
    heading = Path("out/responses.csv").read_text().splitlines()[0].split(",")
    assert heading[:6] == ["itd_us", "tone1_mv", "tone2_mv", "tone3_mv", "stack_mv", "tone1_sd_mv"]
    stored = av.read_result("out")
    assert stored.settings["nmda_ratio"] == 3
    assert stored.data["trials_mv"].shape == (2, 4, 21)


@pytest.mark.slow
def test_the_quick_study_shows_the_order_of_the_presets(command):
    summary = command("study", "icx", "--quick", "-o", "out")
    assert holding(summary)["A line fits worse from dendrites to spines to NMDA"]
    toric = {row["shape"]: row for row in av.read_result("out").tables["toric"]}
    assert toric["loops closed"]["input_mohm"] < toric["loops open"]["input_mohm"]
    assert len(toric) == 5
    assert "synthetic ring" in Path("out/report.html").read_text()


def test_a_cylinder_can_keep_a_spines_area_and_volume():
    ring = av.icx.ring_spine(circumference=30, neck_length=4, diam=0.3)
    assert ring.volume_um3 == pytest.approx(np.pi * 0.15**2 * 34)
    (section,) = ring.as_cylinder().sections
    assert (section.length_um, section.points[0, 3]) == pytest.approx((34, 0.3))
    cone = dataclasses.replace(section, points=np.array([[0, 0, 0, 2.0], [3, 0, 0, 4]]))
    assert dataclasses.replace(ring, sections=(cone,)).volume_um3 == pytest.approx(7 * np.pi)


def test_a_cable_that_is_out_of_reach_changes_nothing():
    synapses = [av.icx.Synapse("soma", 0.5, 0)]
    thin = {"n_spines": 0, "n_soma_spines": 0, "n_dendrites": 1, "dendrite_diam": 0.2}
    shape = av.icx.spiny_cell(dendrite_length=2000, **thin)
    fast, neuron = (
        av.icx.tone_stack(itd_us=0, morphology=shape, synapses=synapses, engine=engine, threads=1)
        for engine in ("fast", "neuron")
    )
    assert fast.trials == pytest.approx(neuron.trials, abs=1e-4)
