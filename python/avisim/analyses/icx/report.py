"""The report of `avisim icx`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from avisim.analyses.icx.curves import label_of
from avisim.io.result import Result
from avisim.plot.icx import draw_fits
from avisim.report import icx_panels, panels
from avisim.report.chapter import Chapter, counted, headed, shown
from avisim.report.icx_maps import Curve, curves_figure, is_map, map_figure
from avisim.report.icx_panels import STACK_CAPTION
from avisim.report.page import write_page
from avisim.report.sites import sites_figure
from avisim.rows import Rows, levels, where

_MOST_TOLD = 8
_MOST_CURVES = 10
# It is strict, since the best of several curves is tested.
_CHANCE_OF_A_BEND = 0.01
_HEADINGS = {
    "stimulus": "stimulus",
    "response": "response",
    "itd_us": "ITD (µs)",
    "ild_db": "ILD (dB)",
    "azimuth_deg": "azimuth (°)",
    "elevation_deg": "elevation (°)",
    "largest": "largest response",
    "cues": "the cues",
    "median_mv": "median V (mV)",
    "spikes": "spikes",
    "best_itd_us": "best ITD (µs)",
    "hw_us": "half-width (µs)",
    "sps_percent": "side-peak suppression (%)",
    "note": "note",
}
_OF_CUES = (
    "The mean response at each interaural time difference (ITD) and level difference (ILD). The "
    "table says where it is largest, and whether the two cues add or multiply."
)
_OF_DIRECTIONS = (
    "The mean response to each direction, and where it is largest. A direction sets both cues at "
    "once, so only a run with --ild-db can tell whether they add or multiply."
)
_CURVES = {
    "linear": "a straight line",
    "quadratic": "a curve with one bend",
    "sigmoid": "an S-shaped curve",
}


def write_report(folder: Path, found: Result) -> None:
    summary, data, tables = found.summary, found.data, found.tables
    chapters = []
    if stack := data.get("stack"):
        text = STACK_CAPTION
        if stack.get("spread") is not None:
            text += f" Bands are the SD over {found.settings['repeats']} repeats."
        chapters.append(
            Chapter("Tones alone and stacked", text, [icx_panels.stacks_figure([stack])])
        )
    curves = list(map(_with_axes, data.get("curves", [])))
    if maps := [curve for curve in curves if is_map(curve)][:_MOST_CURVES]:
        text = _OF_CUES if "ild_db" in maps[0]["axes"] else _OF_DIRECTIONS
        table = headed(tables["peaks"], _HEADINGS)
        chapters.append(Chapter("Maps", text, list(map(map_figure, maps)), table))
    if curves:
        chapters.append(_curves_chapter(curves, tables["tuning"], summary["mean_responses"]))
    if traces := data.get("traces"):
        text = "Dots mark the synapses, with a colour for each preferred tone or group of inputs."
        chapters.append(
            Chapter("The cell and its voltage", text, [sites_figure(data["sites"], traces)])
        )
    if spiking := data.get("spiking"):
        figure, ((axes,),) = panels.grid(1, 1, 3.4, width=5)
        draw_fits(axes, spiking)
        axes.set(xlabel="median V (mV)", ylabel="spikes")
        chapters.append(Chapter("From voltage to spikes", figures=[figure]))
    if tables["fits"]:
        text = (
            "A curve wins only with both the best adjusted R² and the least leave-one-out error. "
            "Little noise lets the most flexible curve win by a hair, so read the R² too. Sets of "
            "under 7 points are not fitted."
        )
        chapters.append(Chapter("Fits", text, table=_fit_table(tables["fits"])))
    if "synapses" in tables:
        chapters.append(Chapter("Synapses", summary["placement"], table=tables["synapses"]))
    lead = " ".join(line for line in describe(summary) if line != summary.get("placement"))
    if curve := _CURVES.get(summary.get("class", "")):
        lead = (
            "The response to the tones together (Vstack) follows the sum of their single responses "
            f"(Vadd) in {curve}. {lead}"
        )
    subject = "Combining tones" if stack or not curves else "Sounds"
    write_page(folder, found, f"{subject}: {summary['cell']}", lead, chapters)


def describe(summary: Mapping[str, Any]) -> list[str]:
    lines = describe_model(summary)
    if "class" in summary:
        scores = (
            f"{n} {_r2(summary[n + '_adjusted_r2'])}" for n in ["linear", "quadratic", "sigmoid"]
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


def _with_axes(stored: Any) -> Curve:
    """Older results were played over ITD alone."""
    axes = {} if stored["itd_us"] is None else {"itd_us": stored["itd_us"]}
    return cast(Curve, {"axes": axes} | stored)


def _told(row: Mapping[str, Any]) -> str:
    forms = {
        "best_itd_us": "the best ITD is {:.0f} µs",
        "hw_us": "the half-width {:.0f} µs",
        "sps_percent": "the side-peak suppression {:.0f}%",
    }
    told = ", ".join(form.format(row[key]) for key, form in forms.items() if row[key] is not None)
    subject = ", ".join(filter(None, [row["stimulus"], label_of(row), row["response"]]))
    return f"{subject}: {'; '.join(filter(None, [told, row['note']]))}."


def _curves_chapter(curves: Sequence[Curve], tuning: Rows, means: Rows) -> Chapter:
    if not (drawn := [curve for curve in curves if curve["axes"]][:_MOST_CURVES]):
        return Chapter("Responses", table=headed(means, _HEADINGS))
    cues = drawn[0]["axes"]
    title = "direction" if "azimuth_deg" in cues else "ITD" + " and ILD" * ("ild_db" in cues)
    text = "The mean responses, with bands of one SD over the repeats."
    text += " Each curve cuts through the largest response." * is_map(drawn[0])
    if tuning:
        text += (
            " The half-width is that of the main peak over the interaural time difference (ITD). "
            "Side-peak suppression says how far the next peak stays below it."
        )
    return Chapter(f"Tuning to {title}", text, [curves_figure(drawn)], headed(tuning, _HEADINGS))


def _r2(value: float | None) -> str:
    return shown(value) if value is None else f"{value:.4f}"


def _fit_table(fits: Rows) -> Rows:
    return [
        {
            "points": points.replace("_", " ") if place == 0 else "",
            "n": row["n_points"] if place == 0 else "",
            "curve": row["curve"].replace("_", " "),
            "adjusted R²": _r2(row["adjusted_r2"]),
            "leave-one-out MSE": row["loo_mse"],
            "verdict": "wins" if row["wins"] else "",
        }
        for points in levels(fits, "points")
        for place, row in enumerate(where(fits, points=points))
    ]
