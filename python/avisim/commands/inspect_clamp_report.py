"""What `avisim inspect` says and draws of current clamp."""

import numpy as np
from matplotlib.figure import Figure

from avisim.analyses.features.report import failure_chapters
from avisim.analyses.features.tables import Panel
from avisim.commands.inspect_clamp_summary import described, sweep_table
from avisim.plot.axes import as_text
from avisim.plot.clamp import sweep_colours
from avisim.report import panels
from avisim.report.chapter import Chapter, Page
from avisim.store.result import Result
from avisim.support.rows import Rows, column, levels, where


def page_of(stored: Result) -> Page:
    tables, chapters = stored.tables, []
    figures = {panel["cell"]: panel for panel in stored.data["panels"]}
    for cell in tables["cells"]:
        name, sweeps = cell["cell"], where(tables["sweeps"], cell=cell["cell"])
        text = ". ".join(line[2].upper() + line[3:] for line in list(described(cell, tables))[1:])
        own = [_figure(figures[name], sweeps)] if name in figures else []
        chapters.append(Chapter(name, f"{text}.", own, sweep_table(sweeps)))
    lead = "This is how the recordings are read. The sweeps go from dark to light."
    return Page("Your current clamp", lead, chapters + failure_chapters(stored))


def _figure(panel: Panel, sweeps: Rows) -> Figure:
    figure, ((voltage, baseline), (current, bridge)) = panels.grid(
        2, 2, 5.5, width_ratios=[3, 1], height_ratios=[3, 2], sharex="col"
    )
    drawn = list(zip(panel["sweeps"], sweep_colours(len(panel["sweeps"])), strict=True))
    for (times_ms, current_pa, voltage_mv), colour in reversed(drawn):
        voltage.plot(times_ms, voltage_mv, color=colour, linewidth=0.6)
        current.plot(times_ms, current_pa, color=colour, linewidth=0.6)
    voltage.set(title=as_text(panels.shortened(panel["cell"], 60)), ylabel="V (mV)")
    current.set(xlabel="time (ms)", ylabel="I (pA)")
    one_file = len(levels(sweeps, "file")) == 1
    places = column(sweeps, "sweep") if one_file else 1 + np.arange(len(sweeps))
    for axes, key in (baseline, "baseline_mv"), (bridge, "bridge_mohm"):
        axes.plot(places, column(sweeps, key), "o", color="black", markersize=3)
    baseline.set(ylabel="baseline (mV)")
    bridge.set(xlabel="sweep" if one_file else "row of the table", ylabel="bridge error (MΩ)")
    bridge.axhline(0, color="0.7", linewidth=0.8)
    bridge.locator_params(axis="x", integer=True)
    return figure
