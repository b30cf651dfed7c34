"""The usual features of a cell, from its responses to steps and from its spikes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from avisim.checks import Floats
from avisim.clamp.recording import block_means, shapes_of
from avisim.clamp.repeats import noise_pa

_BLOCK_MS = 2
_SHORTEST_STEP_MS, _SHORTEST_BASELINE_MS = 100, 20
_LEAST_STEP_PA = 5
# As in eFEL, a baseline and a steady state are the last tenth of their stretch.
_LAST_SHARE = 0.1
FEATURES = {
    "rest_mv": "resting potential (mV)",
    "input_resistance_mohm": "input resistance (MΩ)",
    "time_constant_ms": "membrane time constant (ms)",
    "sag_mv": "sag (mV)",
    "threshold_mv": "spike threshold (mV)",
    "half_width_ms": "spike half-width (ms)",
    "adaptation": "adaptation index",
}


class Sweep(NamedTuple):
    current_pa: Floats
    voltage_mv: Floats
    sample_ms: float


class Step(NamedTuple):
    """A constant current after a constant baseline, with their places in samples."""

    sweep: Sweep
    baseline: slice
    during: slice

    @property
    def current_pa(self) -> float:
        return float(self.sweep.current_pa[self.during].mean())

    @property
    def amplitude_pa(self) -> float:
        return self.current_pa - float(self.sweep.current_pa[self.baseline].mean())

    @property
    def duration_ms(self) -> float:
        return float((self.during.stop - self.during.start) * self.sweep.sample_ms)

    @property
    def spikes_ms(self) -> Floats:
        return shapes_of(self.sweep.voltage_mv[self.during], self.sweep.sample_ms).time_ms


def steps_in(sweep: Sweep) -> list[Step]:
    """Those that start from the sweep's first level, which is its holding current."""
    size = max(round(_BLOCK_MS / sweep.sample_ms), 1)
    levels, stretches, first = block_means(sweep.current_pa, size).tolist(), [], 0
    # A measured current wavers, and two blocks of one level may lie this far apart.
    wavering_pa = max(
        _LEAST_STEP_PA * 0.8, 8 * noise_pa(sweep.current_pa, sweep.sample_ms) / size**0.5
    )
    for block, level in enumerate([*levels, np.inf]):
        if abs(level - levels[first]) > wavering_pa:
            if (block - first) * size * sweep.sample_ms >= _SHORTEST_BASELINE_MS:
                stretches.append(slice(first * size, block * size))
            first = block
    steps = []
    for before, during in pairwise(stretches):
        held_pa = sweep.current_pa[before].mean()
        from_start = abs(held_pa - levels[0]) < max(_LEAST_STEP_PA, wavering_pa)
        if during.start - before.stop <= size and from_start:
            # The step starts somewhere in the block between the two.
            near = sweep.current_pa[before.stop - size : during.start + size] - held_pa
            start = before.stop - size + int((np.abs(near) > np.abs(near[-1]) / 2).argmax())
            steps.append(Step(sweep, slice(before.start, start), slice(start, during.stop)))
    return [
        s
        for s in steps
        if s.duration_ms >= _SHORTEST_STEP_MS - 2 * _BLOCK_MS
        and abs(s.amplitude_pa) >= _LEAST_STEP_PA
    ]


def features_of(sweeps: Sequence[Sweep]) -> dict[str, float | None]:
    """Each is a median over the steps or the spikes that show it, or else None."""
    found: dict[str, list[float]] = {name: [] for name in FEATURES}
    for sweep in sweeps:
        shapes = shapes_of(sweep.voltage_mv, sweep.sample_ms)
        found["threshold_mv"] += shapes.onset_mv.tolist()
        found["half_width_ms"] += shapes.half_width_ms.tolist()
        for place, step in enumerate(steps_in(sweep)):
            base_mv, intervals = (
                _settled_mv(sweep.voltage_mv[step.baseline]),
                np.diff(step.spikes_ms),
            )
            if place == 0 and abs(step.current_pa - step.amplitude_pa) < _LEAST_STEP_PA:
                found["rest_mv"].append(base_mv)
            if step.amplitude_pa < 0:
                for name, value in _of_hyperpolarisation(step, base_mv).items():
                    found[name].append(value)
            elif len(intervals) > 1:
                # eFEL's adaptation_index, but with no first spikes left out.
                found["adaptation"].append(
                    float(np.mean(np.diff(intervals) / (intervals[1:] + intervals[:-1])))
                )
    return {name: float(np.median(values)) if values else None for name, values in found.items()}


def _settled_mv(voltage_mv: Floats) -> float:
    return float(voltage_mv[-max(round(_LAST_SHARE * len(voltage_mv)), 1) :].mean())


def _of_hyperpolarisation(step: Step, base_mv: float) -> dict[str, float]:
    voltage_mv, sample_ms = step.sweep.voltage_mv[step.during], step.sweep.sample_ms
    steady_mv = _settled_mv(voltage_mv)
    lowest_mv = float(block_means(voltage_mv, max(round(_BLOCK_MS / sample_ms), 1)).min())
    reached = voltage_mv - base_mv <= (1 - np.exp(-1)) * (lowest_mv - base_mv)
    return {
        "input_resistance_mohm": 1000 * (steady_mv - base_mv) / step.amplitude_pa,
        "time_constant_ms": sample_ms * int(reached.argmax()),
        "sag_mv": steady_mv - lowest_mv,
    }
