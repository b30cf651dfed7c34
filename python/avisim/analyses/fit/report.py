"""The report of `avisim fit`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from avisim.analyses.fit.tables import Firing, Trace
from avisim.clamp.features import FEATURES
from avisim.io.result import Result
from avisim.plot.axes import MODEL_COLOUR, as_text
from avisim.report import panels
from avisim.report.page import Chapter, headed, shown, write_page
from avisim.rows import Row, levels, where

_HEADINGS = {
    "data": "data",
    "recording": "recording",
    "coincidence": "coincidence factor",
    "reliability": "the same between repeats",
    "rms_mv": "RMS error below -35 mV",
    "n_recorded_spikes": "recorded spikes",
    "n_model_spikes": "model spikes",
}
_UNITS = {"c": " (pF)", "g": " (nS)", "e": " (mV)"}


def describe(summary: Row) -> list[str]:
    lines = [f"The fit is poor: {summary['poor']}."] if summary["poor"] else []
    tested = where(summary["scores"], data="test")
    lines.append(
        f"The spikes' coincidence factor is {shown(summary['training_coincidence'])} in training"
        + (
            f", and {shown(summary['coincidence'])} in the test."
            if tested
            else ". Only another recording, given with --test, can show how well the cell predicts."
        )
    )
    bound, loose = (
        levels(where(summary["parameters"], status=k), "parameter") for k in ["bound", "not bound"]
    )
    lines.append(
        f"The data bind {', '.join(bound) or 'no parameter'}; {len(loose)} others could have "
        "other values."
    )
    return lines


def write_report(folder: Path, found: Result) -> None:
    tables = found.tables
    features = [
        row | {"feature": FEATURES[row["feature"]]} for row in map(dict, tables["features"])
    ]
    parameters = [
        {
            "parameter": row["parameter"]
            + (_UNITS.get(row["parameter"][0], "") if row["parameter"][1] == "_" else ""),
            "value": row["value"],
            "lowest": row["low"],
            "highest": row["high"],
            "status": row["status"],
        }
        for status in ("bound", "not bound")
        for row in where(tables["parameters"], status=status)
    ]
    chapters = [
        Chapter(
            "Spikes and voltage",
            "The coincidence factor is the share of spikes that the model places within 4 ms, "
            "corrected for chance. A cell's own spikes drift during long steps, so expect less "
            "there.",
            [_traces_figure(found.data["traces"])],
            headed(tables["scores"], _HEADINGS),
        ),
        Chapter(
            "Features",
            "Both columns are measured in the same way, on the responses to the recorded currents. "
            "Most need current steps, and are undefined without them.",
            [_firing_figure(found.data["firing"])],
            features,
        ),
        Chapter(
            "Parameters",
            "Many cells fit about equally well. The lowest and highest values are among those that "
            "independent searches found, and are no confidence interval. Do not interpret a "
            "parameter that is not bound. A gate's shift is in mV, and its time and slope are "
            "factors.",
            table=parameters,
        ),
    ]
    write_page(
        folder, found, "A cell fitted to current clamp", " ".join(describe(found.summary)), chapters
    )


def _traces_figure(traces: Sequence[Trace]) -> Figure:
    figure, axes = panels.grid(
        2 * len(traces), 1, 0.3 + 2.9 * len(traces), height_ratios=[3, 1] * len(traces)
    )
    for (voltage, current), trace in zip(axes.reshape(-1, 2), traces, strict=True):
        current_pa, recorded_mv, model_mv = trace["values"]
        times_ms = trace["sample_ms"] * np.arange(len(current_pa))
        voltage.plot(times_ms, recorded_mv, color="black", linewidth=0.6, label="recorded")
        voltage.plot(times_ms, model_mv, color=MODEL_COLOUR, linewidth=0.6, label="model")
        voltage.set(
            title=as_text(trace["title"]), ylabel="V (mV)", xlim=times_ms[[0, -1]], xticklabels=[]
        )
        current.plot(times_ms, current_pa, color="0.4", linewidth=0.6)
        current.set(xlabel="time (ms)", ylabel="I (pA)", xlim=times_ms[[0, -1]])
    figure.legend(handles=axes[0, 0].lines, loc="outside upper right", ncols=2)
    return figure


def _firing_figure(firing: Firing) -> Figure:
    figure, ((axes,),) = panels.grid(1, 1, 3.2, width=6)
    others = axes.plot(firing["current_pa"], firing["rates_hz"][1:].T, color="0.75", linewidth=0.7)
    others[0].set_label("other good fits")
    axes.plot(firing["current_pa"], firing["rates_hz"][0], color=MODEL_COLOUR, label="model")
    if len(firing["recorded"]):
        axes.plot(*firing["recorded"].T, "o", color="black", ms=4, label="recorded")
    axes.set(xlabel="current (pA)", ylabel=f"rate in a step of {firing['step_ms']:.0f} ms (Hz)")
    axes.legend()
    return figure
