"""Each finding of the decoding study holds where its claim is true, and fails for its control."""

import pytest

from avisim.studies.decoding.findings import model_findings, recorded_findings, with_either_cell
from avisim.studies.pairs.control_cells import NO_KLT, STRONG_LEAK
from pair_tables import (
    as_recorded,
    assert_its_findings_fail,
    like_tonic,
    poisson_models,
    swapped,
    true_models,
    verdicts_of,
    with_phasic_replaced,
)

MODELS = true_models(45)
DECODING = [
    {**row, "tau_ms": tau, "accuracy": row["accuracy"] - (row["cell"] == "tonic") * tau / 200}
    for row in MODELS
    for tau in (5, 25, 45)
]


def of_models(models=MODELS, controls=None, decoding=DECODING):
    controls = controls or like_tonic(models)
    return model_findings({"models": models, "controls": controls, "decoding": decoding})


def findings(recorded=MODELS[1::2], **changes):
    found = of_models(**changes)
    return [*with_either_cell({100: found, 50: found}), *recorded_findings(as_recorded(recorded))]


CONTROLS = {
    "a 40 pF cell without KLT in the phasic cell's place": lambda: with_phasic_replaced(NO_KLT),
    "a 40 pF cell with a 4 nS leak and no KLT in the phasic cell's place": lambda: (
        with_phasic_replaced(STRONG_LEAK)
    ),
    "Poisson cells of many rates that ignore the song": lambda: {
        "models": poisson_models(),
        "recorded": poisson_models()[:12],
    },
    "the tonic and phasic cells swapped": lambda: {
        "models": swapped(MODELS),
        "decoding": swapped(DECODING),
    },
}


def test_every_finding_holds_where_its_claim_is_true_and_has_a_control_below():
    found = findings()
    assert verdicts_of(found) == dict.fromkeys(verdicts_of(found), "holds")
    assert len(verdicts_of(found)) == len(found)
    assert {each["control"] for each in found} == set(CONTROLS)


@pytest.mark.parametrize("control", CONTROLS)
def test_each_finding_fails_for_its_control(control):
    assert_its_findings_fail(control, findings(**CONTROLS[control]()))


def test_a_finding_on_which_the_two_phasic_cells_differ_is_untested():
    joined = with_either_cell({100: of_models(swapped(MODELS)), 50: of_models()})
    (mi,) = [each for each in joined if each["name"] == "Phasic cells have higher MI"]
    assert (mi["verdict"], mi["holds"]) == ("untested", False)
    assert "100 nS (fails)" in mi["ours"]
    assert "50 nS (holds)" in mi["ours"]


def test_findings_on_recorded_cells_are_untested_without_them():
    assert set(verdicts_of(recorded_findings([])).values()) == {"untested"}
