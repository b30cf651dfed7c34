"""The result of `avisim icx` in words, and what its figures need."""

from collections.abc import Mapping
from typing import Any

from avisim.analyses.icx.curves import label_of
from avisim.report.chapter import counted, shown

_MOST_TOLD = 8
# It is strict, since the best of several curves is tested.
_CHANCE_OF_A_BEND = 0.01


def describe(summary: Mapping[str, Any]) -> list[str]:
    lines = describe_model(summary)
    if "class" in summary:
        scores = (
            f"{n} {r2(summary[n + '_adjusted_r2'])}" for n in ["linear", "quadratic", "sigmoid"]
        )
        lines.append(
            f"Vstack against Vadd is {summary['class']}. Adjusted R²: {', '.join(scores)}."
        )
    if (chance := summary.get("bend_p") or 0) > _CHANCE_OF_A_BEND:
        lines.append(f"The bend may be noise about a straight line (p = {chance:.2g}).")
    lines += [_told(row) for row in summary.get("tuning", [])[-_MOST_TOLD:]]
    for row in summary.get("peaks", [])[:_MOST_TOLD]:
        peak = f"{row['stimulus']}, {row['response']}: the response is largest at {label_of(row)}."
        lines.append(f"{peak} {row.get('evidence', '')}".strip())
    for row in [row for row in summary.get("mean_responses", []) if row["stereo"]][:_MOST_TOLD]:
        spikes = f", with {row['spikes']:.1f} spikes" if "spikes" in row else ""
        voltage = f"the median voltage is {row['median_mv']:.1f} mV"
        lines.append(f"{row['stimulus']} is heard as it is: {voltage}{spikes}.")
    if "spiking_class" in summary:
        lines.append(f"The spiking nonlinearity is {summary['spiking_class'].replace('_', ' ')}.")
    if check := summary.get("check"):
        spikes = check.get("largest_difference_spikes")
        lines.append(
            f"NEURON repeated {counted(check['runs'], 'run')}, and differs by at most "
            f"{check['largest_difference_mv']:.1g} mV"
            + ("." if spikes is None else f" and {counted(int(spikes), 'spike')}.")
        )
    return lines


def describe_model(summary: Mapping[str, Any]) -> list[str]:
    lines = [summary[name] for name in ["placement", "description"] if name in summary]
    if "ra" in summary:
        lines.append(f"The axial resistivity (ra) is {summary['ra']:g} Ω cm.")
    return lines


def _told(row: Mapping[str, Any]) -> str:
    forms = {
        "best_itd_us": "the best ITD is {:.0f} µs",
        "hw_us": "the half-width {:.0f} µs",
        "sps_percent": "the side-peak suppression {:.0f}%",
    }
    told = ", ".join(form.format(row[key]) for key, form in forms.items() if row[key] is not None)
    subject = ", ".join(filter(None, [row["stimulus"], label_of(row), row["response"]]))
    return f"{subject}: {'; '.join(filter(None, [told, row['note']]))}."


def r2(value: float | None) -> str:
    return shown(value) if value is None else f"{value:.4f}"
