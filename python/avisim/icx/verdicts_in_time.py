"""Which model is enough for a cell's voltage, and which for its spikes, with the evidence."""

from collections.abc import Mapping

import numpy as np

from avisim.icx.layers import MODELS
from avisim.icx.scores_in_time import Comparison, ScoreInTime, interval_of
from avisim.support.checks import Floats

NAMES = MODELS | {"control": "two layers with the wrong subunits"}
ENOUGH_COINCIDENCE = 0.5
# A smaller lead may only show how far each fit converged.
LEAST_CUT_IN_ERROR = 0.1
_LEAST_GAIN_IN_COINCIDENCE = 0.05
_LEAST_CEILING = 0.2
_FEWEST_SPIKES = 10


def _leads(first: Floats | None, second: Floats | None, least: float) -> bool:
    if first is None or second is None:
        return False
    return bool(first[0] - second[0] >= least and interval_of(first - second)[0] > 0)


def voltage_verdict(compared: Mapping[str, Comparison], enough: float) -> tuple[str, str]:
    scores = {name: each.score() for name, each in compared.items()}
    two, ceiling = scores["two_layer"], scores["two_layer"].ceiling
    least = -2 * np.log1p(-LEAST_CUT_IN_ERROR)
    unbeaten = [
        NAMES[name]
        for name in ("point", "control")
        if name in compared
        and not _leads(compared[name].log_error, compared["two_layer"].log_error, least)
    ]
    needed = enough * (1 if ceiling is None else ceiling)
    passed = [name for name in MODELS if scores[name].r2 >= needed]
    if unbeaten and "two_layer" in passed:
        passed.remove("two_layer")
    noisy = ceiling is not None and ceiling < _LEAST_CEILING
    verdict = passed[0] if passed and not noisy else "none"
    words = [
        "The voltage is too noisy for a verdict."
        if noisy
        else f"For the voltage in time, {MODELS.get(verdict, 'none of the models')} is enough.",
        f"A model counts as enough if it explains {enough:.1%} of the explainable variance on "
        "held-out input.",
        "Without repeats, all of the variance counts as explainable."
        if ceiling is None
        else f"Noise allows an R² of {ceiling:.4f}.",
        *(f"{NAMES[name].capitalize()}: {_voltage_words(each)}." for name, each in scores.items()),
    ]
    if unbeaten:
        words.append(f"Two layers do not count, since they do not clearly beat {unbeaten[0]}.")
    else:
        cut = 1 - two.rms_mv / scores["point"].rms_mv
        words.append(f"Two layers clearly beat the point neuron, and cut its error by {cut:.0%}.")
    if "control" not in compared:
        words.append("There is no control, since the synapses cannot be grouped in another way.")
    if two.n_model_spikes is not None:
        words.append(
            "These scores are between the cell's spikes, whose times the models were told. Going "
            f"by their own spikes, two layers have an R² of {two.free_r2:.4f}."
        )
    return verdict, " ".join(words)


def spike_verdict(compared: Mapping[str, Comparison]) -> tuple[str, str]:
    scores = {name: each.score() for name, each in compared.items()}
    two = scores["two_layer"]
    if two.n_model_spikes is None or two.n_spikes < _FEWEST_SPIKES:
        where = "that was fitted" if two.n_model_spikes is None else "that was held out"
        return "untested", (
            f"Spikes are untested, since fewer than {_FEWEST_SPIKES} were found in the time "
            f"{where}. If the cell fired more, give their times as spikes_ms."
        )

    def beats(first: str, second: str) -> bool:
        ahead, behind = compared[first].coincidence, compared[second].coincidence
        return _leads(ahead, behind, _LEAST_GAIN_IN_COINCIDENCE)

    counted = ["linear", "point"]
    if all(beats("two_layer", name) for name in ("point", "control") if name in compared):
        counted.append("two_layer")
    reliability = 1 if two.reliability is None else two.reliability
    passed = [
        name
        for name in counted
        if (scores[name].coincidence or 0) >= ENOUGH_COINCIDENCE * max(reliability, _LEAST_CEILING)
        and not any(beats(other, name) for other in MODELS)
    ]
    verdict = passed[0] if passed else "none"
    words = [
        f"For the spikes, {MODELS.get(verdict, 'none of the models')} is enough.",
        f"A model counts as enough if its coincidence factor is {ENOUGH_COINCIDENCE} of the cell's "
        "own on held-out input, and no other model's is clearly higher.",
        f"The cell fired {two.n_spikes:.0f} spikes, and its own factor "
        + ("counts as 1." if two.reliability is None else f"is {reliability:.2f}."),
        *(f"{NAMES[name].capitalize()}: {_spike_words(each)}." for name, each in scores.items()),
    ]
    if "two_layer" not in counted:
        words.append(
            "Two layers do not count, since they do not clearly beat both the point neuron and the "
            "wrong subunits."
        )
    return verdict, " ".join(words)


def _voltage_words(score: ScoreInTime) -> str:
    return "R² {:.4f} ({:.4f} to {:.4f}), error {:.2g} mV ({:.2g} to {:.2g})".format(
        score.r2, *score.r2_interval, score.rms_mv, *score.rms_interval_mv
    )


def _spike_words(score: ScoreInTime) -> str:
    if score.coincidence is None or score.coincidence_interval is None:
        return f"{score.n_model_spikes} spikes, for which the factor is undefined"
    return "{} spikes, factor {:.2f} ({:.2f} to {:.2f})".format(
        score.n_model_spikes, score.coincidence, *score.coincidence_interval
    )
