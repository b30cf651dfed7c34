"""The features of cells and of their sweeps, as tables and figure data."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypedDict

import numpy as np

from avisim import _core
from avisim.analyses.clamp_cells import ClampCells
from avisim.clamp.features import FEATURES, QUALITY, measured_sweeps
from avisim.errors import joined_notes, warn
from avisim.io.clamp import ClampFile
from avisim.support.checks import Floats
from avisim.support.rows import Row, Rows

_DRAWN_CELLS, _DRAWN_POINTS = 12, 1500
_MOST_DRIFT_MV = 5
# The fast charging of dendrites looks like a few MΩ of it.
_MOST_BRIDGE_MOHM, _MOST_BRIDGE_SHARE = 5, 0.1
_OF_STEP = "onset_ms", "duration_ms", "amplitude_pa", "rate_hz"
_PASSIVE = "steady_mv", "input_resistance_mohm", "time_constant_ms", "capacitance_pf"
_OF_RESPONSE = *_PASSIVE, "sag_mv", "sag_ratio", "bridge_mohm", "adaptation"
_OF_SPIKE = "threshold_mv", "spike_height_mv", "half_width_ms", "ahp_mv"


class Panel(TypedDict):
    """Each sweep has rows of times, currents and voltages. `spike_mv` is the first spike's."""

    cell: str
    sweeps: list[Floats]
    spike_mv: Floats
    sample_ms: float


def measured(
    cells: ClampCells, drawn: Callable[[Sequence[_core.SweepFeatures]], list[int]]
) -> tuple[dict[str, Rows], list[Panel]]:
    """`drawn` gives the places of the sweeps that a cell's panel shows."""
    tables: dict[str, list[Row]] = defaultdict(list)
    panels: list[Panel] = []
    for name, files in cells.each():
        by_file = [measured_sweeps(each.recording) for each in files]
        sweeps = [sweep for own in by_file for sweep in own]
        cell = _core.cell_features(sweeps)
        found: dict[str, Iterable[Row]] = {
            "cells": [_cell_row(cell, files, sweeps)],
            "sweeps": _sweep_rows(files, sweeps),
            "fi_curve": [_values_of(step, ("holding_pa", *_OF_STEP[1:])) for step in cell.fi_curve],
            "recordings": map(_file_row, files, by_file),
        }
        for table, rows in found.items():
            tables[table] += [{"cell": name, **row} for row in rows]
        if len(panels) < _DRAWN_CELLS:
            panels.append(_panel_of(name, files, sweeps, drawn(sweeps)))
    with joined_notes():
        for row in tables["cells"]:
            _note_quality(row)
    return {**tables, **cells.tables()}, panels


def telling_sweeps(sweeps: Sequence[_core.SweepFeatures]) -> list[int]:
    """The places of the lowest, of the weakest that fires, and of the one that fires most."""
    places = range(len(sweeps))
    amplitudes = [[step.amplitude_pa for step in each.steps] or [0] for each in sweeps]
    lowest = min(places, key=lambda k: (min(amplitudes[k]), max(amplitudes[k])))
    first = min(places, key=lambda k: (not sweeps[k].n_spikes, max(amplitudes[k])))
    return list(dict.fromkeys([lowest, first, max(places, key=lambda k: sweeps[k].n_spikes)]))


def _cell_row(
    cell: _core.CellFeatures, files: Sequence[ClampFile], sweeps: Sequence[_core.SweepFeatures]
) -> Row:
    values = cell.values
    firing = {1.0: "tonic", 0.0: "phasic"}.get(values.get("is_tonic", -1))
    remarks = defaultdict(list)
    for name, text in cell.remarks.items():
        remarks[text].append(name.replace("is_tonic", "firing"))
    return {
        **{name: values.get(name) for name in FEATURES},
        "firing": firing,
        **{name: values.get(name) for name in QUALITY},
        "n_sweeps": len(sweeps),
        "n_lost_sweeps": sum(len(each.lost) for each in files),
        "remarks": " ".join(f"{', '.join(names)}: {text}." for text, names in remarks.items()),
    }


def _note_quality(row: Row) -> None:
    if (row["drift_mv"] or 0) > _MOST_DRIFT_MV:
        warn(
            f"{row['cell']}: its baseline moves by {row['drift_mv']:.1f} mV between sweeps. "
            "--skip-sweeps leaves some out."
        )
    bridge_mohm, resistance_mohm = row["bridge_mohm"] or 0, row["input_resistance_mohm"] or 0
    if abs(bridge_mohm) > max(_MOST_BRIDGE_MOHM, _MOST_BRIDGE_SHARE * resistance_mohm):
        warn(
            f"{row['cell']}: its bridge seems off by {bridge_mohm:.0f} MΩ, which shifts the input "
            "resistance, and voltages during steps."
        )


def _values_of(source: object, names: Sequence[str]) -> Row:
    return {name: None if source is None else getattr(source, name) for name in names}


def _sweep_rows(files: Sequence[ClampFile], sweeps: Sequence[_core.SweepFeatures]) -> Iterator[Row]:
    """A sweep's row is of its rarest step, which is then no test pulse."""

    def key_of(step: _core.StepFeatures) -> tuple[int, int]:
        return round(step.onset_ms), round(step.amplitude_pa / 5)

    counts = Counter(key_of(step) for sweep in sweeps for step in sweep.steps)
    left = iter(sweeps)
    for file in files:
        rows = []
        for number in file.numbers:
            sweep = next(left)
            step = min(sweep.steps, key=lambda each: counts[key_of(each)], default=None)
            rows.append({"sweep": number, **_sweep_row(sweep, step)})
        rows += [
            dict.fromkeys(rows[0]) | {"sweep": number, "remark": f"it is lost, since {why}"}
            for number, why in file.lost.items()
        ]
        for row in sorted(rows, key=lambda row: row["sweep"]):
            yield {"file": file.recording.name, **row}


def _sweep_row(sweep: _core.SweepFeatures, step: _core.StepFeatures | None) -> Row:
    spike = (step or sweep).first_spike
    return {
        **_values_of(sweep, ("protocol", "holding_pa")),
        "baseline_mv": (step or sweep).baseline_mv,
        **_values_of(step, _OF_STEP),
        "n_spikes": len(step.spikes_ms) if step else sweep.n_spikes,
        **_values_of(step, _OF_RESPONSE),
        "latency_ms": spike.time_ms if step and spike else None,
        **_values_of(spike, _OF_SPIKE),
        "remark": _remark_on(sweep, step),
    }


def _remark_on(sweep: _core.SweepFeatures, step: _core.StepFeatures | None) -> str:
    """Why values are missing, where the number of spikes does not show that."""
    if sweep.holding_pa is None:
        return "it does not start with a holding current"
    if (step or sweep).baseline_mv is None:
        return "the cell fires at the holding current"
    if step is None:
        return "it has no step from its holding current"
    if step.first_spike:
        return "the step ends before the trough" * (step.first_spike.ahp_mv is None)
    if step.input_resistance_mohm is None:
        return "the voltage does not follow the step"
    return "no exponential fits the step's onset" * (step.time_constant_ms is None)


def _file_row(file: ClampFile, sweeps: Sequence[_core.SweepFeatures]) -> Row:
    recording = file.recording
    return {
        "file": recording.name,
        "n_sweeps": len(sweeps),
        "sweep_ms": recording.sample_ms * max(map(len, recording.voltage_mv)),
        "sample_ms": recording.sample_ms,
        "voltage": file.channels[0],
        "current": file.channels[1],
    }


def _panel_of(
    name: str, files: Sequence[ClampFile], sweeps: Sequence[_core.SweepFeatures], places: list[int]
) -> Panel:
    traces = [
        (current_pa, voltage_mv, each.recording.sample_ms)
        for each in files
        for current_pa, voltage_mv in zip(
            each.recording.current_pa, each.recording.voltage_mv, strict=True
        )
    ]
    spike_mv, sample_ms = np.empty(0), 1.0
    for place in places:
        if spike := sweeps[place].first_spike:
            _, voltage_mv, sample_ms = traces[place]
            start, end = (max(round((spike.time_ms + ms) / sample_ms), 0) for ms in (-5, 15))
            spike_mv = voltage_mv[start:end].copy()
            break
    thinned = [_thinned(*traces[place]) for place in places]
    return {"cell": name, "sweeps": thinned, "spike_mv": spike_mv, "sample_ms": sample_ms}


def _thinned(current_pa: Floats, voltage_mv: Floats, sample_ms: float) -> Floats:
    """Each stretch keeps its extremes of voltage, so that spikes keep their height."""
    starts = np.arange(0, len(voltage_mv), max(len(voltage_mv) // _DRAWN_POINTS, 1))
    means_pa = np.add.reduceat(current_pa, starts) / np.diff(starts, append=len(current_pa))
    extremes = [each.reduceat(voltage_mv, starts) for each in (np.minimum, np.maximum)]
    return np.array([(sample_ms * starts).repeat(2), means_pa.repeat(2), np.ravel(extremes, "F")])
