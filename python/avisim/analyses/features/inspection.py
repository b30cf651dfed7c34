"""What `avisim inspect` says and draws of current clamp."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from avisim.analyses.features.report import failure_chapters
from avisim.analyses.features.tables import Panel
from avisim.checks import Floats
from avisim.io.result import Result
from avisim.plot.axes import as_text
from avisim.plot.clamp import sweep_colours
from avisim.report import panels
from avisim.report.chapter import Chapter, counted, headed, shown
from avisim.report.page import write_page
from avisim.rows import Row, Rows, column, levels, where

_MOST_DRAWN = 40
_HEADINGS = {
    "file": "file",
    "sweep": "sweep",
    "protocol": "protocol",
    "holding_pa": "holding (pA)",
    "amplitude_pa": "step (pA)",
    "baseline_mv": "baseline (mV)",
    "n_spikes": "spikes",
    "remark": "remark",
}


def spread_sweeps(sweeps: Sequence[object]) -> list[int]:
    return list(range(0, len(sweeps), -(-len(sweeps) // _MOST_DRAWN)))


def describe(tables: Mapping[str, Rows]) -> list[str]:
    lines = [line for row in tables["cells"] for line in _described(row, tables)]
    return lines + (_aligned(_sweep_table(tables["sweeps"])) if len(tables["cells"]) == 1 else [])


def _described(cell: Row, tables: Mapping[str, Rows]) -> Iterator[str]:
    name = cell["cell"]
    files, sweeps = (where(tables[each], cell=name) for each in ("recordings", "sweeps"))
    lengths, rates = _span(column(files, "sweep_ms")), _span(1 / column(files, "sample_ms"))
    yield f"{name}: {counted(cell['n_sweeps'], 'sweep')} of {lengths} ms, sampled at {rates} kHz"
    for kind in "voltage", "current":
        # Files of one sweep each differ only in their numbers.
        alike = {re.sub(r"\d+", "", each): each for each in reversed(levels(files, kind))}
        others = ", and the like" * (len(alike) < len(levels(files, kind)))
        yield f"  {kind}: {'; '.join(reversed(alike.values()))}{others}"
    protocols: dict[tuple[str, float], list[Row]] = {}
    for row in (row for row in sweeps if row["protocol"]):
        protocols.setdefault((row["protocol"], round(row["duration_ms"] or 0, -1)), []).append(row)
    for (protocol, step_ms), rows in protocols.items():
        text = {"constant": "a constant current", "ramp": "a ramp"}.get(protocol, protocol)
        if step_ms:
            amplitudes, lengths, onsets = (
                _span(column(rows, each)) for each in ("amplitude_pa", "duration_ms", "onset_ms")
            )
            text += " and steps" * (protocol != "steps")
            text += f" of {amplitudes} pA, for {lengths} ms from {onsets} ms"
        held = _span(column(rows, "holding_pa"))
        yield f"  {counted(len(rows), 'sweep')} with {text}" + f", held at {held} pA" * bool(held)
    drift, bridge = (
        "unknown" if cell[key] is None else f"{cell[key]:.1f} {unit}"
        for key, unit in [("drift_mv", "mV"), ("bridge_mohm", "MΩ")]
    )
    yield f"  drift {drift}, bridge error {bridge}, {counted(cell['n_lost_sweeps'], 'lost sweep')}"


def _span(values: Floats) -> str:
    known = values[~np.isnan(values)]
    ends = (known.min(), known.max()) if len(known) else ()
    return " to ".join(dict.fromkeys(shown(round(float(each), 1) + 0.0) for each in ends))


def _sweep_table(sweeps: Rows) -> Rows:
    def text_of(key: str, value: object) -> str:
        if isinstance(value, float):
            return f"{value:z.1f}"
        return "" if value is None else Path(str(value)).name if key == "file" else str(value)

    rows = [{key: text_of(key, row[key]) for key in _HEADINGS} for row in sweeps]
    idle = ["file"] * (len(levels(sweeps, "file")) == 1)
    kept = [key for key in _HEADINGS if key not in idle and any(row[key] for row in rows)]
    return headed(rows, {key: _HEADINGS[key] for key in kept})


def _aligned(rows: Rows) -> list[str]:
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, each)) for each in zip(*lines, strict=True)]
    return ["", *("  ".join(["", *map(str.ljust, line, widths)]).rstrip() for line in lines)]


def write_report(folder: Path, stored: Result) -> None:
    tables, chapters = stored.tables, []
    figures = {panel["cell"]: panel for panel in stored.data["panels"]}
    for cell in tables["cells"]:
        name, sweeps = cell["cell"], where(tables["sweeps"], cell=cell["cell"])
        text = ". ".join(line[2].upper() + line[3:] for line in list(_described(cell, tables))[1:])
        own = [_figure(figures[name], sweeps)] if name in figures else []
        chapters.append(Chapter(name, f"{text}.", own, _sweep_table(sweeps)))
    lead = "This is how the recordings are read. The sweeps go from dark to light."
    write_page(folder, stored, "Your current clamp", lead, chapters + failure_chapters(stored))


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
