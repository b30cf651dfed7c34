"""A fitted cell beside its recordings, as tables and figure data."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypedDict

import numpy as np

from avisim.clamp.features import FEATURES, Sweep, features_of, steps_in
from avisim.clamp.fit import CellFit
from avisim.clamp.overlap import with_sweeps
from avisim.clamp.scores import faults_in, scores_of, stimulus_of
from avisim.data.clamp_recording import ClampRecording, block_means
from avisim.engines.run import simulate
from avisim.support.checks import Floats
from avisim.support.rows import Rows

_DRAWN_MS, _DRAWN_SAMPLE_MS = 4000, 0.2
_MOST_TRACES_A_PART = 3
_CURVE_POINTS, _USUAL_STEP_MS = 30, 500


class Compared(NamedTuple):
    """A recording, with the model's spikes and voltage in each of its sweeps."""

    part: str
    recording: ClampRecording
    spikes: list[Floats]
    voltages_mv: list[Floats]

    def sweeps(self, of_model: bool) -> list[Sweep]:
        voltages = self.voltages_mv if of_model else self.recording.voltage_mv
        return [
            Sweep(*each, self.recording.sample_ms)
            for each in zip(self.recording.current_pa, voltages, strict=True)
        ]


class Trace(TypedDict):
    """`values` has the current, the recorded voltage and the model's."""

    title: str
    sample_ms: float
    values: Floats


class Firing(TypedDict):
    """`rates_hz` has a row for the cell and each of its ensemble, and `recorded` pA and Hz."""

    step_ms: float
    current_pa: Floats
    rates_hz: Floats
    recorded: Floats


def score_rows(compared: Sequence[Compared]) -> Rows:
    rows = []
    for part, recording, spikes, voltages_mv in _with_steps_together(compared):
        scores = scores_of(recording, spikes, voltages_mv)
        rows.append(
            {"data": part, "recording": recording.name, **scores, "faults": faults_in(scores)}
        )
    return rows


def _with_steps_together(compared: Sequence[Compared]) -> list[Compared]:
    """Some rigs write a file for each step, but a rheobase or a median needs the whole series."""
    series: dict[object, list[Compared]] = {}
    for number, each in enumerate(compared):
        (current_pa, *others), sample_ms = each.recording.current_pa, each.recording.sample_ms
        is_alone = not others and stimulus_of(current_pa, sample_ms).kind != "noise"
        series.setdefault((each.part, sample_ms) if is_alone else number, []).append(each)
    return list(map(_joined, series.values()))


def _joined(series: Sequence[Compared]) -> Compared:
    first, *rest = series
    recording = with_sweeps(
        first.recording,
        [current_pa for each in series for current_pa in each.recording.current_pa],
        [voltage_mv for each in series for voltage_mv in each.recording.voltage_mv],
        first.recording.name + f" and {len(rest)} more" * bool(rest),
    )
    spikes = [train for each in series for train in each.spikes]
    voltages_mv = [voltage_mv for each in series for voltage_mv in each.voltages_mv]
    return Compared(first.part, recording, spikes, voltages_mv)


def feature_rows(compared: Sequence[Compared]) -> Rows:
    recorded, model = (
        features_of([s for each in compared for s in each.sweeps(k)]) for k in (False, True)
    )
    return [
        {"feature": name, "recorded": recorded[name], "model": model[name]} for name in FEATURES
    ]


def trace_data(compared: Sequence[Compared]) -> list[Trace]:
    """Of each recording's sweep with the most spikes, and of the one with the lowest current."""
    traces: dict[str, list[Trace]] = {}
    for part, recording, _, voltages_mv in compared:
        busiest = int(np.argmax(list(map(len, recording.spikes))))
        lowest = int(np.argmin([each.mean().round() for each in recording.current_pa]))
        size = max(round(_DRAWN_SAMPLE_MS / recording.sample_ms), 1)
        for sweep in dict.fromkeys([busiest, lowest]):
            signals = recording.current_pa[sweep], recording.voltage_mv[sweep], voltages_mv[sweep]
            values = np.array(
                [block_means(x[: round(_DRAWN_MS / recording.sample_ms)], size) for x in signals]
            )
            title = f"{part}: {Path(recording.name).name[-60:]}, sweep {sweep + 1}"
            traces.setdefault(part, []).append(
                {"title": title, "sample_ms": size * recording.sample_ms, "values": values}
            )
    return [trace for own in traces.values() for trace in own[:_MOST_TRACES_A_PART]]


def firing_data(fit: CellFit, compared: Sequence[Compared]) -> Firing:
    sweeps = [sweep for each in compared for sweep in each.sweeps(False)]
    steps = [step for sweep in sweeps for step in steps_in(sweep) if step.amplitude_pa > 0]
    step_ms = float(np.median([each.duration_ms for each in steps])) if steps else _USUAL_STEP_MS
    highest_pa = max(float(np.quantile(sweep.current_pa, 0.99)) for sweep in sweeps)
    current_pa = np.linspace(
        0, max([highest_pa, 10, *(s.current_pa for s in steps)]), _CURVE_POINTS
    )
    counts = [
        list(map(len, simulate(cell, current_pa[:, np.newaxis], step_ms, progress=False).spikes))
        for cell in [fit.cell, *fit.ensemble]
    ]
    recorded = [(each.current_pa, 1000 * len(each.spikes_ms) / each.duration_ms) for each in steps]
    return {
        "step_ms": step_ms,
        "current_pa": current_pa,
        "rates_hz": 1000 * np.array(counts) / step_ms,
        "recorded": np.reshape(recorded, (-1, 2)),
    }
