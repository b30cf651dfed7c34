"""What the result and the report of `avisim validate` hold of the models in time."""

from avisim.analyses.validate import in_time_panels as panels
from avisim.icx.tables_in_time import WINDOW_MS
from avisim.report.chapter import Chapter, headed
from avisim.store.result import Result

_MOST_STRETCHES, _MOST_FAILURES = 5, 8
_OF_FAILURES = {
    "input": "input",
    "start_ms": "from (ms)",
    "mean_hz": "mean rate (Hz)",
    "busiest_subunit": "busiest subunit",
    "busiest_hz": "its rate (Hz)",
    "linear_rms_mv": "linear sum (mV)",
    "point_rms_mv": "point neuron (mV)",
    "two_layer_rms_mv": "two layers (mV)",
}
_OF_VOLLEYS = {
    "period_ms": "a volley every (ms)",
    "spread_ms": "spread over (ms)",
    "spikes_in_phase": "spikes in phase",
    "spikes_out_of_phase": "spikes when spread",
    "differ": "clearly different",
}


def chapters_in_time(found: Result) -> list[Chapter]:
    if "in_time" not in found.data:
        return []
    words, tables, data = found.summary["findings"], found.tables, found.data["in_time"]
    worst = sorted(tables["windows"], key=lambda row: -row["point_rms_mv"])[:_MOST_FAILURES]
    fires = any(row["spikes_in_phase"] + row["spikes_out_of_phase"] for row in tables["volleys"])
    names = found.data["subunit_names"]
    return [
        Chapter(
            "Scores in time",
            f"{words['Voltage in time']} The brackets hold 95% intervals.",
            table=panels.score_table(tables["in_time"]),
            scrolls=False,
        ),
        Chapter("Spikes in time", words["Spikes in time"]),
        Chapter(
            "Predicted over simulated",
            f"{words['Tones and sounds in time']} Each figure shows the stretch of one test on "
            "which the point neuron errs most. The voltages follow the cell's own spikes and "
            "leave out their shape. Any ticks are the spikes that each fires by itself.",
            [panels.stretch_figure(each) for each in data["stretches"][:_MOST_STRETCHES]],
        ),
        Chapter(
            "The subunits in time",
            "Each subunit's nonlinearity is drawn over the inputs that it gets, with the colour "
            "and the number that its synapses have on the cell. A dotted line is straight."
            + f" These are the {panels.MOST_SUBUNITS} whose outputs vary most."
            * (len(names) > panels.MOST_SUBUNITS),
            [panels.subunits_figure(data, names, found.data["cell"])],
        ),
        Chapter(
            "Where the simpler models fail",
            f"Each dot is {WINDOW_MS} ms of input that no fit saw. The higher it lies, the more "
            "that input is clustered on one subunit. The table has the RMS errors where the point "
            "neuron's is largest.",
            [panels.failures_figure(tables["windows"])],
            headed(worst, _OF_FAILURES),
        ),
        Chapter(
            "Timing", words["Timing"], table=headed(tables["volleys"] if fires else [], _OF_VOLLEYS)
        ),
    ]
