"""The result of `avisim fit` in words, and what its figures need."""

from avisim.report.chapter import shown
from avisim.support.rows import Row, Rows, levels, mean_of_defined, where

_PARTS = {"training": "In training", "test": "In the test", "held_out": "On held-out sweeps"}
_ERRORS = {
    "count_error": "{:.0%} in the spike count",
    "latency_error": "{:.0%} in the latency",
    "first_interval_error": "{:.0%} in the first interval",
    "subthreshold_mv": "{:.1f} mV below threshold",
}


def describe(summary: Row) -> list[str]:
    lines = [f"The fit is poor: {summary['poor']}."] if summary["poor"] else []
    for part in levels(summary["scores"], "data"):
        lines.append(f"{_PARTS[part]}, {_verdict(where(summary['scores'], data=part))}.")
    if len(levels(summary["scores"], "data")) == 1:
        lines.append("Only another recording, given with --test, can show how well it predicts.")
    parameters = summary["parameters"]
    bound, loose = (
        levels(where(parameters, status=k), "parameter") for k in ["bound", "not bound"]
    )
    lines.append(
        f"The data bind {', '.join(bound) or 'no parameter'}; {len(loose)} others could have "
        "other values."
    )
    if where(parameters, parameter="klt_m.shift", status="not bound"):
        lines.append("With free kinetics, one potassium channel can stand in for another.")
    elif where(parameters, parameter="klt_m.shift", status="fixed"):
        lines.append("That holds only if the cell has the kinetics that the fit kept fixed.")
    pairs = {
        " and ".join(sorted([row["parameter"], other]))
        for row in parameters
        for other in row.get("trades_with", "").split()
    }
    if pairs:
        lines.append(f"These can stand in for each other: {'; '.join(sorted(pairs))}.")
    return lines


def in_noise(row: Row) -> bool:
    """Earlier releases scored every current as noise."""
    return "noise" in row.get("current", "noise")


def _verdict(scores: Rows) -> str:
    errors = [
        form.format(value)
        for name, form in _ERRORS.items()
        if name in scores[0] and (value := mean_of_defined(scores, name)) is not None
    ]
    found = [f"the errors are {', '.join(errors)}"] if errors else []
    if noise := list(filter(in_noise, scores)):
        factor = shown(mean_of_defined(noise, "coincidence"))
        found.append(f"the spikes' coincidence factor is {factor}")
    return ", and ".join(found) or f"the voltage is off by {shown(scores[0]['rms_mv'])} mV"
