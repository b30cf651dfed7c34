"""The result of `avisim iccl` in words, and what its figures need."""

from collections.abc import Mapping
from typing import Any, TypedDict

from avisim.report.chapter import counted
from avisim.support.checks import Floats

FORMS = {
    "neuron": "fitted neuron",
    "plain_product": "plain product",
    "free_sum": "free sum",
    "free_product": "free product",
    "sigmoid_sum": "sum through a sigmoid",
}


class NeuronFigure(TypedDict):
    """Each stimulus, with its mean count and the fit's."""

    itd_us: Floats
    ild_db: Floats
    count: Floats
    fit: Floats


def describe(summary: Mapping[str, Any]) -> list[str]:
    lines = [f"Fitted {counted(summary['n_neurons'], 'ICcl neuron')}."]
    if scores := summary["median_scores"]:
        medians = ", ".join(f"{label} {scores[form]:.3f}" for form, label in FORMS.items())
        lines += [
            f"Median share of the explainable variance, on stimuli left out: {medians}.",
            f"A product beats a sum in {summary['n_product_beats_sum']} of {summary['n_scored']}.",
        ]
    others = {
        "Without a score, as they vary no more than noise": summary["n_neurons"]
        - summary["n_scored"],
        "Scored on all variance, as they have no repeats": summary["n_without_repeats"],
        "Files or neurons that failed, as the notes explain": summary["n_failures"],
    }
    return lines + [f"{text}: {n}." for text, n in others.items() if n]
