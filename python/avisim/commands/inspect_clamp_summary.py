"""How current clamp was read, in words, and what its figures need."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from avisim.report.chapter import counted, headed, shown
from avisim.support.checks import Floats
from avisim.support.rows import Row, Rows, column, levels, where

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
    lines = [line for row in tables["cells"] for line in described(row, tables)]
    return lines + (_aligned(sweep_table(tables["sweeps"])) if len(tables["cells"]) == 1 else [])


def described(cell: Row, tables: Mapping[str, Rows]) -> Iterator[str]:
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


def sweep_table(sweeps: Rows) -> Rows:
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
