"""The usual features of a cell, which the core measures. docs/clamp-features.md defines them."""

from collections.abc import Sequence
from typing import NamedTuple

from avisim import _core
from avisim.data.clamp_recording import ClampRecording
from avisim.support.checks import Floats

FEATURES = {
    "rest_mv": "resting potential (mV)",
    "input_resistance_mohm": "input resistance (MΩ)",
    "time_constant_ms": "membrane time constant (ms)",
    "capacitance_pf": "capacitance (pF)",
    "sag_mv": "sag (mV)",
    "sag_ratio": "sag ratio",
    "rheobase_pa": "rheobase (pA)",
    "rheobase_total_pa": "rheobase with the holding current (pA)",
    "latency_ms": "latency (ms)",
    "fi_slope_hz_per_pa": "f-I slope (Hz/pA)",
    "max_rate_hz": "highest rate (Hz)",
    "adaptation": "adaptation index",
    "threshold_mv": "first spike's threshold (mV)",
    "spike_height_mv": "its height (mV)",
    "half_width_ms": "its half-width (ms)",
    "ahp_mv": "its afterhyperpolarisation (mV)",
}
# These are of the recording, and not of the cell.
QUALITY = {
    "holding_pa": "holding current (pA)",
    "baseline_mv": "baseline (mV)",
    "step_ms": "length of the steps (ms)",
    "drift_mv": "drift (mV)",
    "bridge_mohm": "bridge error (MΩ)",
}


class Sweep(NamedTuple):
    current_pa: Floats
    voltage_mv: Floats
    sample_ms: float


def measured_sweeps(recording: ClampRecording) -> list[_core.SweepFeatures]:
    pairs = zip(recording.current_pa, recording.voltage_mv, strict=True)
    return [_core.sweep_features(*each, recording.sample_ms) for each in pairs]


def steps_in(sweep: Sweep) -> list[_core.StepFeatures]:
    """Those that start from the sweep's holding current."""
    return _core.sweep_features(*sweep).steps


def features_of(sweeps: Sequence[Sweep]) -> dict[str, float | None]:
    values = _core.cell_features([_core.sweep_features(*each) for each in sweeps]).values
    return {name: values.get(name) for name in FEATURES}
