"""The report of `avisim icx`."""

from collections.abc import Sequence
from typing import Any, cast

from avisim.analyses.icx import panels as icx_panels
from avisim.analyses.icx.map_figures import curves_figure, map_figure
from avisim.analyses.icx.maps import Curve, is_map
from avisim.analyses.icx.panels import STACK_CAPTION
from avisim.analyses.icx.summary import describe, r2
from avisim.plot.icx import draw_fits
from avisim.report import panels
from avisim.report.chapter import Chapter, Page, headed
from avisim.report.sites import sites_figure
from avisim.store.result import Result
from avisim.support.rows import Rows, levels, where

_MOST_CURVES = 10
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


def page_of(found: Result) -> Page:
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
    return Page(f"{subject}: {summary['cell']}", lead, chapters)


def _with_axes(stored: Any) -> Curve:
    """Older results were played over ITD alone."""
    axes = {} if stored["itd_us"] is None else {"itd_us": stored["itd_us"]}
    return cast(Curve, {"axes": axes} | stored)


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


def _fit_table(fits: Rows) -> Rows:
    return [
        {
            "points": points.replace("_", " ") if place == 0 else "",
            "n": row["n_points"] if place == 0 else "",
            "curve": row["curve"].replace("_", " "),
            "adjusted R²": r2(row["adjusted_r2"]),
            "leave-one-out MSE": row["loo_mse"],
            "verdict": "wins" if row["wins"] else "",
        }
        for points in levels(fits, "points")
        for place, row in enumerate(where(fits, points=points))
    ]


# Pickled results of earlier releases name this.
write_report = page_of
