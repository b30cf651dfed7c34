"""The report of `avisim fit`."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from avisim.analyses.fit import folder_report
from avisim.analyses.fit.summary import describe, in_noise
from avisim.analyses.fit.tables import Firing, Trace
from avisim.clamp.features import FEATURES
from avisim.plot.axes import MODEL_COLOUR, as_text
from avisim.report import panels
from avisim.report.chapter import Chapter, Page, headed
from avisim.store.result import Result
from avisim.support.rows import Rows, where

_HEADINGS = {
    "data": "data",
    "recording": "recording",
    "current": "current",
    "count_error": "error of the spike count",
    "rheobase_steps": "of the rheobase, in steps",
    "latency_error": "of the latency",
    "first_interval_error": "of the first interval",
    "subthreshold_mv": "RMS error in silent steps (mV)",
    "coincidence": "coincidence factor",
    "reliability": "the same between repeats",
    "rms_mv": "RMS error below -35 mV",
    "n_recorded_spikes": "recorded spikes",
    "n_model_spikes": "model spikes",
}
_INTERVALS = "Low and high are the ends of a 90% interval, if the cell has the model's channels."
_RANGES = "Low and high are among the values that searches found, and are no confidence interval."
_UNITS = {"c_": "pF", "g_": "nS", "e_": "mV"}
_OF_GATES = "A gate's shift is in mV, and its time and slope are factors."
_OF_PLACES = "A value that varies from place to place is given as its mean over the segments."


def _score_table(scores: Rows) -> Rows:
    """It has only the scores that suit the currents."""
    unsuited = {"coincidence": None, "reliability": None}
    rows = [row if in_noise(row) else {**row, **unsuited} for row in scores]
    used = {k: text for k, text in _HEADINGS.items() if any(x.get(k) is not None for x in rows)}
    return headed([{**row, "data": str(row["data"]).replace("_", " ")} for row in rows], used)


def page_of(found: Result) -> Page:
    if "folders" in found.data:
        return folder_report.page_of(found)
    tables = found.tables
    features = [
        row | {"feature": FEATURES[row["feature"]]} for row in map(dict, tables["features"])
    ]
    parameters = [
        {
            "parameter": _with_unit(row["parameter"], found.data.get("units")),
            "value": row["value"],
            "low": row["low"],
            "high": row["high"],
            "status": row["status"],
            "trades with": row.get("trades_with") or "",
        }
        for status in ("bound", "not bound")
        for row in where(tables["parameters"], status=status)
    ]
    chapters = [
        Chapter(
            "Spikes and voltage",
            "In steps and ramps, the errors of counts and times are shares of the recorded ones. "
            "In noise, the coincidence factor is the share of spikes that the model places within "
            "4 ms, corrected for chance. Held-out sweeps are scored before the cell is fitted to "
            "them too.",
            [_traces_figure(found.data["traces"])],
            _score_table(tables["scores"]),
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
            "Many cells fit about equally well. "
            + (_INTERVALS if "trades_with" in tables["parameters"][0] else _RANGES)
            + " Do not interpret a parameter that is not bound. "
            + (_OF_PLACES if "units" in found.data else _OF_GATES),
            table=parameters,
        ),
    ]
    return Page("A cell fitted to current clamp", " ".join(describe(found.summary)), chapters)


def _with_unit(name: str, units: Mapping[str, str] | None) -> str:
    """Only a CableCell's fit stores its units."""
    unit = _UNITS.get(name[:2]) if units is None else units.get(name)
    return f"{name} ({unit})" if unit else name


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


# Pickled results of earlier releases name this.
write_report = page_of
