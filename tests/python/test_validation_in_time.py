from pathlib import Path

import numpy as np
import pytest

import avisim as av
from avisim.data.morphology import Site
from avisim.icx.assembly import make_model
from avisim.icx.long_runs import Player
from avisim.icx.subunits import resistances_at_rest_mohm, subunits_of
from avisim.icx.timing import timing_of
from avisim.icx.training_input import training_trains

pytestmark = pytest.mark.filterwarnings("ignore:The score of")


def preset(name, **changes):
    return make_model(name, None, None, None, changes)


def test_training_input_has_its_rates_silences_and_shared_parts():
    subunits, groups = [0, 0, 1, 2], [0, 0, 0, 1]
    trains = training_trains(subunits, groups, 200, 2000, 100_000, 0)
    counts = np.array([np.bincount((t // 10).astype(int), minlength=10_000) for t in trains])
    # The rate's logarithm is uniform, and a quarter of the time is silent.
    assert counts.mean() * 100 == pytest.approx(0.75 * 1800 / np.log(10), rel=0.1)
    assert np.mean(~counts.any(axis=0)) == pytest.approx(0.24, abs=0.05)
    _, same_subunit, same_group, neither = np.corrcoef(counts)[0]
    assert same_subunit > same_group > neither
    shorter = training_trains(subunits, groups, 200, 2000, 500, 0)
    assert all(np.array_equal(a, b[b < 500]) for a, b in zip(shorter, trains, strict=True))


def test_pieces_give_the_voltage_of_one_long_run():
    model = preset("ampa_dendrite")
    trains = training_trains(range(8), [0] * 8, 10, 200, 1500, 0)
    (pieces,) = Player(model, threads=1, piece_ms=400).play([(trains, 1500)])
    sent = [train - model.settings.delay_ms for train in trains]
    sites = [synapse[:2] for synapse in model.placement.synapses]
    whole = av.icx.play_sound(
        av.icx.noise_band(duration_ms=1500),
        itd_us=0,
        preset="ampa_dendrite",
        inputs=av.icx.InputGroup(sent, where=sites, weight=model.settings.weight),
        sites=[("soma", 0.5)],
    ).traces.ravel()
    means_mv = ((whole[1:] + whole[:-1]) / 2).reshape(1500, -1).mean(axis=1)
    assert np.ptp(means_mv) > 20 and pieces.voltage_mv == pytest.approx(means_mv, abs=1e-3)


def test_pieces_that_fire_out_of_step_are_joined_where_they_agree():
    # The second piece starts at 100 ms. From 160 ms on, only it is in the wake of a spike.
    first = np.zeros(300), np.array([])
    second = -1.0 * (np.arange(100, 400) >= 160), np.array([160.0])
    player = Player(None, piece_ms=200, lead_ms=100)
    voltage_mv, spikes_ms = player._spliced([first, second], 400)
    assert spikes_ms.tolist() == [160]
    assert np.array_equal(voltage_mv, -1.0 * (np.arange(400) >= 160))


def test_resistances_at_rest_are_the_cables_and_find_the_spines():
    model = preset("ampa_spine")
    sites = [Site(*each[:2]) for each in model.placement.synapses[::8]]
    exact = av.icx.resistances_mohm(model.placement.morphology, sites)
    assert resistances_at_rest_mohm(model, sites, "fast", 1) == pytest.approx(exact, rel=0.01)
    found, spines = subunits_of(model, "resistances"), subunits_of(model, "spines")
    assert len({*found}) == len({*zip(found, spines, strict=True)}) == 12


@pytest.mark.parametrize("name", ["ampa_dendrite", "nmda_spine"])
def test_a_passive_preset_is_not_sensitive_to_timing(name):
    model = preset(name)
    n = len(model.sources)
    trains = training_trains(range(n), [0] * n, 10, 500, 1000, 0)
    assert not timing_of(Player(model, threads=1), trains, 1000, 0.98).matters


@pytest.mark.filterwarnings("ignore:The cell spikes", "ignore:All synapses are in one")
def test_a_coincidence_detector_is_not_plainly_called_a_point_neuron():
    fast = av.CMCell.phasic().replace(c_m=5, g_l=30, g_klt=100, g_na=1500)
    small = {"patterns": 200, "duration_ms": 30, "training_s": 2, "ampa_tau_ms": 0.2}
    found = av.icx.validate(cell=fast, inputs=16, weight=0.03, threads=1, **small)
    timing = found.in_time.timing
    assert timing.is_fine and timing.detects_coincidence
    assert all(
        v["spikes_in_phase"] > v["spikes_out_of_phase"] for v in timing.volleys if v["differ"]
    )
    for words in found.evidence, found.in_time.evidence, found.in_time.spike_evidence:
        assert words.startswith("The cell is sensitive to the timing")
    assert "timing matters" in repr(found)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The cell spikes", "ignore:All synapses are in one")
def test_a_cell_without_inputs_is_made_to_fire_and_its_spikes_get_verdicts():
    found = av.icx.validate(cell=av.CMCell.tonic(), patterns=400, training_s=6, threads=1)
    assert len(found.models["point"].weights) == 48
    counts = found.spike_counts
    assert counts.held_out_responses.max() >= 2 and counts.models["point"].explained > 0.9
    assert found.in_time.spike_verdict != "untested"
    assert {"Steady spike counts", "Spikes in time"} <= found.findings.keys()
    assert not found.in_time.timing.is_fine


def test_the_command_stores_models_that_predict_what_it_scored(command):
    small = ["--preset", "ampa_dendrite", "--patterns", 300, "--training-s", 3]
    summary = command("validate", *small, "--subunits", "a,a,b,b,c,c,d,d", "-o", "out")
    scores = {(row["input"], row["model"]): row for row in summary["in_time"]["scores"]}
    for name in "held-out patterns", "tones", "synthetic-01":
        assert scores[name, "two_layer"]["r2"] > max(0.99, scores[name, "linear"]["r2"])
    assert [row["subunit"] for row in av.read_result("out").tables["synapses"]] == [*"aabbccdd"]
    assert "Where the simpler models fail" in Path("out/report.html").read_text()
    trains = training_trains(range(8), [0] * 8, 10, 200, 1000, 7)
    (played,) = Player(preset("ampa_dendrite"), threads=1).play([(trains, 1000)])
    for model in av.read_model("out", "two_layer"), av.read_reduced_cell("out/reduced_cell.txt"):
        assert model.score(trains, played.voltage_mv).r2 > 0.99


def test_a_verdict_without_time_says_so():
    found = av.icx.validate("ampa_dendrite", patterns=200, training_s=0)
    assert found.in_time is None and "steady response only" in found.evidence


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--training-s", -1], "training_s is -1"),
        (["--subunits", "spine"], "unknown choice of subunits"),
        (["--subunits", "a,b"], "2 subunit names for 24 synapses"),
        (["--subunits", "a,,b"], "give a name for each synapse"),
    ],
)
def test_bad_settings_are_refused(command, words, message):
    assert message in command("validate", *words, "-o", "out", fails=True)
