from pathlib import Path

import numpy as np
import pytest

import avisim as av
from avisim import _core
from avisim.plot.icx import subunit_curves
from support import holding

GROUPS = np.repeat(np.arange(4), 3)
WEIGHTS = np.tile([0.5, 0.3, 0.2], 4)
SHAPES = [
    lambda x: 5 * x / (x + 100),
    lambda x: 5 * np.tanh(x / 300),
    lambda x: 5 / (1 + np.exp((300 - x) / 60)),
    lambda x: 5 * (x / 1000) ** 2,
]


def fitted(truth, noise, seed=0):
    rates = _core.input_patterns(3000, GROUPS.tolist(), 10, 1000, seed)
    responses = truth(rates)[:, np.newaxis] + np.random.default_rng(seed).normal(
        0, noise, (3000, 3)
    )
    return av.icx.fit_layers(rates, responses, GROUPS)


def test_a_known_two_layer_model_is_recovered():
    def truth(rates):
        return sum(g((rates * WEIGHTS)[:, k == GROUPS].sum(axis=1)) for k, g in enumerate(SHAPES))

    found = fitted(truth, 0.5)
    model = found.models["two_layer"]
    assert found.verdict == "two_layer"
    assert model.explained == pytest.approx(1, abs=0.003)
    assert found.ceiling == pytest.approx(
        1 - 0.25 / 3 / found.held_out_responses.mean(axis=1).var(), abs=1e-3
    )
    assert model.weights == pytest.approx(WEIGHTS, abs=0.04)
    for (x, y), g in zip(model.subunits, SHAPES, strict=True):
        assert np.corrcoef(y, g(x))[0, 1] > 0.995
    assert model(found.held_out_rates_hz).shape == (750,)


@pytest.mark.parametrize("noise", [0, 0.3, 1.5])
@pytest.mark.parametrize("seed", range(3))
def test_a_point_neuron_is_not_called_two_layer(noise, seed):
    signs = np.where(np.arange(12) == 5, -0.5, 1)
    found = fitted(lambda rates: 20 * np.tanh(rates @ (WEIGHTS * signs) / 1000), noise, seed)
    assert found.verdict == "point"


def test_what_no_model_describes_is_said_to_be_so():
    assert (
        fitted(
            lambda rates: np.abs(rates[:, 0] - rates[:, 1]) - np.abs(rates[:, 2] - rates[:, 9]), 1
        ).verdict
        == "none"
    )
    with pytest.raises(av.InputError, match="hardly depend on the rates"):
        fitted(lambda rates: 0 * rates[:, 0], 1)


@pytest.mark.parametrize("n_patterns", [100, 274])
def test_too_few_patterns_are_refused_before_any_run_as_the_fit_would(n_patterns, monkeypatch):
    monkeypatch.setattr("avisim.icx.validation.responses", lambda *_, **__: pytest.fail())
    with pytest.raises(av.InputError, match=r"give at least \d+ patterns") as early:
        av.icx.validate(patterns=n_patterns)
    rates = np.random.default_rng(0).uniform(size=(n_patterns, 24))
    with pytest.raises(av.InputError) as late:
        av.icx.fit_layers(rates, rates[:, :2], np.arange(24) // 2)
    assert str(early.value) == str(late.value)


def test_a_subunit_with_a_negative_weight_is_drawn_against_a_rate():
    knots = np.array([[-100.0, 0, 100], [50, 0, 10]])
    model = av.icx.LayerModel([0, 0], np.array([0.25, -0.75]), [knots], None)
    ((rates_hz, outputs),) = subunit_curves(model)
    assert (rates_hz.min(), rates_hz.max()) == (0, 100)
    assert outputs == pytest.approx(model(np.column_stack([rates_hz, rates_hz])))


def test_a_cell_with_very_weak_synapses_is_linear():
    assert av.icx.validate("ampa_spine", weight=1e-6, patterns=1000).verdict == "linear"


def test_the_command_gives_a_verdict_with_its_evidence(command):
    summary = command("validate", "--preset", "ampa_spine", "--patterns", 1500, "-o", "out")
    linear, point, two_layer = summary["models"]
    assert summary["verdict"] == "two_layer"
    assert linear["explained"] < point["explained"] < 0.98 < two_layer["explained"]
    assert two_layer["stack_rms_mv"] < 1
    assert summary["evidence"] in Path("out/report.html").read_text()
    command("validate", "--subunits", "branches", "--patterns", 600, "-o", "branches")
    assert len(av.read_result("branches").data["subunit_names"]) == 4


def test_the_quick_study_shows_the_main_findings(command):
    summary = command("study", "subunits", "--quick", "-o", "out")
    assert holding(summary)["Broad subunits cannot be expansive"]
    assert holding(summary)["Two layers describe ampa_dendrite"]
    tables = av.read_result("out").tables
    assert [row["verdict"] for row in tables["cells"][:2]] == ["point", "two_layer"]
    assert len(tables["map"]) == 8
