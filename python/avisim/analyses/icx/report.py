"""The report of `avisim icx`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from avisim.io.result import Result
from avisim.plot.icx import draw_fits
from avisim.report import icx_panels, panels
from avisim.report.icx_panels import STACK_CAPTION
from avisim.report.page import Chapter, counted, shown, write_page
from avisim.rows import Rows, levels, where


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
    title = f"Combining tones: {summary['cell']}"
    write_page(folder, found, title, lead, chapters)


def describe(summary: Mapping[str, Any]) -> list[str]:
    lines = [summary["placement"]] if "placement" in summary else []
    if "class" in summary:
        scores = (
            f"{n} {_r2(summary[n + '_adjusted_r2'])}" for n in ["linear", "quadratic", "sigmoid"]
        )
        lines.append(
            f"Vstack against Vadd is {summary['class']}. Adjusted R²: {', '.join(scores)}."
        )
    if "spiking_class" in summary:
        lines.append(f"The spiking nonlinearity is {summary['spiking_class'].replace('_', ' ')}.")
    if check := summary.get("check"):
        lines.append(
            f"NEURON repeated {counted(check['runs'], 'run')}, and differs by at most "
            f"{check['largest_difference_mv']:.1g} mV."
        )
    return lines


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
