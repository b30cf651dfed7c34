"""The report of `avisim icx`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from avisim.analyses.icx.curves import Curve
from avisim.io.result import Result
from avisim.plot.axes import as_text
from avisim.plot.icx import draw_fits
from avisim.report import icx_panels, panels
from avisim.report.icx_panels import STACK_CAPTION
from avisim.report.page import Chapter, counted, headed, shown, write_page
from avisim.report.sites import sites_figure
from avisim.rows import Rows, levels, where

_MOST_TOLD = 8
_MOST_CURVES = 10
# It is strict, since the best of several curves is tested.
_CHANCE_OF_A_BEND = 0.01
_HEADINGS = {
    "stimulus": "stimulus",
    "response": "response",
    "median_mv": "median V (mV)",
    "spikes": "spikes",
    "best_itd_us": "best ITD (µs)",
    "hw_us": "half-width (µs)",
    "sps_percent": "side-peak suppression (%)",
    "note": "note",
}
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
    if curves := data.get("curves"):
        chapters.append(_curves_chapter(curves, tables["tuning"], summary["mean_responses"]))
    if traces := data.get("traces"):
        text = "Dots mark the synapses, with a colour for each preferred frequency."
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
    title = f"{'Combining tones' if tables['fits'] or stack else 'Sounds'}: {summary['cell']}"
    write_page(folder, found, title, lead, chapters)


def describe(summary: Mapping[str, Any]) -> list[str]:
    lines = [summary["placement"]] if "placement" in summary else []
    if "ra" in summary:
        lines.append(describe_ra(summary["ra"]))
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


def describe_ra(ra: float) -> str:
    return f"The axial resistivity (ra) is {ra:g} Ω cm."


def _told(row: Mapping[str, Any]) -> str:
    forms = {
        "best_itd_us": "the best ITD is {:.0f} µs",
        "hw_us": "the half-width {:.0f} µs",
        "sps_percent": "the side-peak suppression {:.0f}%",
    }
    told = ", ".join(form.format(row[key]) for key, form in forms.items() if row[key] is not None)
    return f"{row['stimulus']}, {row['response']}: {'; '.join(filter(None, [told, row['note']]))}."


def _curves_chapter(curves: Sequence[Curve], tuning: Rows, means: Rows) -> Chapter:
    drawn = [curve for curve in curves if curve["itd_us"] is not None][:_MOST_CURVES]
    if not drawn:
        return Chapter("Responses", table=headed(means, _HEADINGS))
    labels = {"voltage_mv": "median V (mV)"} | (
        {} if drawn[0]["spikes"] is None else {"spikes": "spikes in a run"}
    )
    figure, (row,) = panels.grid(1, len(labels), 3.8, width=3 + 4 * len(labels))
    for axes, (key, label) in zip(row, labels.items(), strict=True):
        for place, curve in enumerate(drawn):
            trials = curve["voltage_mv"] if key == "voltage_mv" else curve["spikes"]
            assert trials is not None
            mean, sd = trials.mean(axis=0), trials.std(axis=0, ddof=len(trials) > 1)
            name = as_text(panels.shortened(curve["name"], 40))
            axes.plot(curve["itd_us"], mean, ".-", ms=2, lw=1.2, color=f"C{place}", label=name)
            axes.fill_between(
                curve["itd_us"], mean - sd, mean + sd, color=f"C{place}", alpha=0.2, lw=0
            )
        axes.set(xlabel="ITD (µs)", ylabel=label)
    figure.legend(
        row[0].lines,
        [line.get_label() for line in row[0].lines],
        loc="outside upper center",
        ncols=3,
    )
    text = (
        "The responses at each interaural time difference (ITD), with bands of one SD over the "
        "repeats. The half-width is that of the main peak. Side-peak suppression says how far the "
        "next peak stays below it."
    )
    return Chapter("Tuning to ITD", text, [figure], headed(tuning, _HEADINGS))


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
