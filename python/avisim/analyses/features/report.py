"""The report of `avisim features`."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from avisim.analyses.features.tables import Panel
from avisim.clamp.features import FEATURES, QUALITY
from avisim.plot.axes import as_text
from avisim.plot.clamp import draw_fi_curve, draw_phase_plane, sweep_colours
from avisim.report import panels
from avisim.report.chapter import Chapter, Page, counted, headed
from avisim.store.result import Result
from avisim.support.rows import Rows, column, where

_NAMES = {**FEATURES, "firing": "firing", **QUALITY}


def page_of(found: Result) -> Page:
    tables, drawn = found.tables, found.data["panels"]
    names = list(_NAMES)
    first_of_firing, first_of_spike = map(names.index, ["rheobase_pa", "threshold_mv"])
    parts = {
        "Below threshold": names[:first_of_firing],
        "Firing": [*names[first_of_firing:first_of_spike], "firing"],
        "The first spike": names[first_of_spike : names.index("firing")],
        "Conditions and quality": list(QUALITY),
    }
    chapters = [
        Chapter(
            title, table=headed(tables["cells"], {"cell": "cell"} | {k: _NAMES[k] for k in own})
        )
        for title, own in parts.items()
    ]
    chapters += [
        Chapter(
            "Sweeps, f-I curves and first spikes",
            "The sweeps are the lowest, the weakest that fires, and the one that fires most."
            + f" Only the first {len(drawn)} cells are drawn."
            * (len(drawn) < len(tables["cells"])),
            [_cells_figure(drawn, tables["fi_curve"])],
        ),
        Chapter(
            "Remarks",
            "These say why a feature is undefined, or what to know of it.",
            table=headed(
                [x for x in tables["cells"] if x["remarks"]], {"cell": "cell", "remarks": "remarks"}
            ),
        ),
        *failure_chapters(found),
    ]
    lead = f"These are the features of {counted(len(tables['cells']), 'cell')}."
    return Page("Cells in current clamp", lead, chapters)


def failure_chapters(found: Result) -> list[Chapter]:
    rows = found.tables.get("failures")
    return [Chapter("Left out", table=rows)] if rows else []


def _cells_figure(drawn: Sequence[Panel], fi_curve: Rows) -> Figure:
    figure, axes = panels.grid(len(drawn), 3, 2.3 * len(drawn), width_ratios=[2.4, 1, 1])
    for (traces, rates, phase), panel in zip(axes, drawn, strict=True):
        colours = sweep_colours(len(panel["sweeps"]))
        for colour, (times_ms, _, voltage_mv) in reversed(
            list(zip(colours, panel["sweeps"], strict=True))
        ):
            traces.plot(times_ms, voltage_mv, color=colour, linewidth=0.7)
        name = as_text(panels.shortened(panel["cell"], 60))
        traces.set(title=name, xlabel="time (ms)", ylabel="V (mV)")
        steps = where(fi_curve, cell=panel["cell"])
        draw_fi_curve(rates, column(steps, "amplitude_pa"), column(steps, "rate_hz"), color="black")
        rates.set_visible(bool(steps))
        phase.set_visible(len(panel["spike_mv"]) > 1)
        if phase.get_visible():
            draw_phase_plane(phase, panel["spike_mv"], panel["sample_ms"], color="black")
    return figure


# Pickled results of earlier releases name this.
write_report = page_of
