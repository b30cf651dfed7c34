"""Which numbers of a result describe its cells."""

import math
from collections.abc import Mapping

from avisim.support.rows import Row, Rows, levels

# Counts of trials, settings and the ends of intervals are no measures.
_LABELS = {
    "spontaneous_hz": "spontaneous rate (Hz)",
    "driven_hz": "driven rate (Hz)",
    "responds": "responds to sound",
    "latency_ms": "latency (ms)",
    "reliability": "reliability",
    "d_prime": "d′ between stimuli",
    "selectivity": "selectivity",
    "mi_corrected": "corrected MI (bits)",
    "efficiency_corrected": "corrected efficiency",
    "template_accuracy": "accuracy of template matching",
    "cc_norm": "CCnorm",
    "glm_cc_norm": "CCnorm of the GLM",
    "quadratic_cc_norm": "CCnorm of the quadratic model",
    "nrf_cc_norm": "CCnorm of the NRF",
    "bits_per_spike": "bits per spike",
    "linear_bits_per_spike": "bits per spike, linear",
    "low_rank_bits_per_spike": "bits per spike, low rank",
    "low_rank_excitatory": "excitatory features",
    "low_rank_suppressive": "suppressive features",
    "rf_best_frequency_hz": "best frequency (Hz)",
    "rf_bandwidth_hz": "bandwidth (Hz)",
    "rf_latency_ms": "RF latency (ms)",
    "rf_duration_ms": "RF duration (ms)",
    "rf_temporal_modulation_hz": "temporal modulation (Hz)",
    "rf_spectral_modulation_per_khz": "spectral modulation (cycles/kHz)",
    "rf_separability": "separability",
    "rf_balance": "balance of excitation",
    "g_klt": "gKLT (nS)",
    "c_m": "capacitance (pF)",
    "rest_mv": "rest (mV)",
    "input_resistance_mohm": "input resistance (MΩ)",
    "time_constant_ms": "time constant (ms)",
    "capacitance_pf": "capacitance (pF)",
    "sag_ratio": "sag ratio",
    "rheobase_pa": "rheobase (pA)",
    "fi_slope_hz_per_pa": "slope of the f-I curve (Hz/pA)",
    "threshold_mv": "threshold (mV)",
    "spike_height_mv": "spike height (mV)",
    "half_width_ms": "spike width (ms)",
    "ahp_mv": "afterhyperpolarisation (mV)",
    "adaptation": "adaptation",
    "best_khz": "best frequency (kHz)",
    "best_itd_us": "best ITD (µs)",
    "best_ild_db": "best ILD (dB)",
}
_BETWEEN_KINDS = "d_prime_"


def cell_rows(tables: Mapping[str, Rows]) -> Rows:
    """A row for each cell of a result, with its name as `cell`. Other results have none."""
    if "neurons" in tables:
        return [{"cell": row["neuron"], **row} for row in tables["neurons"]]
    if "cells" in tables:
        return [row for row in tables["cells"] if "cell" in row]
    scores: dict[str, dict[str, object]] = {}
    for row in (each for each in tables.get("scores", []) if "model" in each):
        own = scores.setdefault(row["cell"], {"cell": row["cell"]})
        own[f"{row['model']}_cc_norm"] = row["cc_norm"]
    return list(scores.values())


def with_facts(rows: Rows, facts: Rows) -> Rows:
    by_cell = {row["cell"]: row for row in facts}
    return [{**row, **by_cell.get(row["cell"], {})} for row in rows]


def number_in(row: Row, name: str) -> float | None:
    value = row.get(name)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def numeric_columns(rows: Rows) -> list[str]:
    return list(dict.fromkeys(k for row in rows for k in row if number_in(row, k) is not None))


def usual_measures(rows: Rows) -> list[str]:
    """Of a fit's parameters, those that are not of a gate and that some cell had free."""

    def is_measure(name: str) -> bool:
        if all(f"{name}_status" in row for row in rows):
            is_of_gate = name.endswith((".shift", ".time", ".slope"))
            return not is_of_gate and levels(rows, f"{name}_status") != ["fixed"]
        return name in _LABELS or name.startswith(_BETWEEN_KINDS)

    return list(filter(is_measure, numeric_columns(rows)))


def label_of(measure: str) -> str:
    if measure.startswith(_BETWEEN_KINDS):
        return f"d′, {measure.removeprefix(_BETWEEN_KINDS).replace('_less_', ' less ')}"
    return _LABELS.get(measure, measure)
