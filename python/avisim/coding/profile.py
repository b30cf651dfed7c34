"""Every metric of one cell, as plain data for tables and figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np

from avisim.checks import Floats
from avisim.coding.decoding import Decoding, decode
from avisim.coding.rates import CodingMetrics
from avisim.coding.timing import cc_norm, coherence, level_and_slope
from avisim.drive import Currents
from avisim.responses import Responses

_HIGHEST_SHOWN_HZ = 150


@dataclass(frozen=True)
class Part:
    """`numbers` are columns of the cell's row, and `arrays` are for its figures."""

    numbers: dict[str, Any]
    arrays: dict[str, Any]


def joined(parts: Sequence[Part]) -> Part:
    return Part(
        {name: value for part in parts for name, value in part.numbers.items()},
        {name: value for part in parts for name, value in part.arrays.items()},
    )


def rate_part(metrics: CodingMetrics) -> Part:
    names = ["mean_rates_hz", "edges_hz", "distribution"]
    return Part(metrics.numbers(), {name: getattr(metrics, name) for name in names})


def decoding_part(responses: Responses, taus_ms: Sequence[float], seed: int) -> Part:
    """The row has the mean over time constants: the best would flatter a cell that is at chance."""
    found: list[Decoding] = [each for tau in taus_ms if (each := decode(responses, tau, seed=seed))]
    if not found:
        return Part(dict.fromkeys(["accuracy", "chance", "best_tau_ms"]), {"decoding": []})
    best = max(found, key=lambda each: each.accuracy)
    return Part(
        {
            "accuracy": fmean(each.accuracy for each in found),
            "chance": fmean(each.chance for each in found),
            "best_tau_ms": best.tau_ms,
        },
        {
            "decoding": [
                {name: getattr(each, name) for name in ["tau_ms", "accuracy", "chance", "p"]}
                for each in found
            ],
            "window_ms": best.window_ms,
            "confusion": best.confusion,
        },
    )


def tracking_part(responses: Responses, currents: Currents, bin_ms: float = 10) -> Part:
    given = responses, currents.values_pa, currents.frame_ms
    predictors = level_and_slope(*given, start_ms=currents.start_ms, bin_ms=bin_ms)
    numbers: dict[str, Any] = {}
    arrays: dict[str, Any] = {}
    for name, predictor in zip(["level", "slope"], predictors, strict=True):
        numbers[f"{name}_r"] = predictor.r
        numbers[f"{name}_cc_norm"] = cc_norm(responses, predictor.binned, bin_ms=bin_ms, start_ms=0)
        arrays[name] = predictor.binned[0]
    numbers["coherence_edge_hz"] = None
    segment_ms = 256 * currents.frame_ms
    if found := coherence(*given, start_ms=currents.start_ms, segment_ms=segment_ms):
        freq_hz, values = found
        shown = (freq_hz > 0) & (freq_hz <= _HIGHEST_SHOWN_HZ)
        if shown.any():
            arrays |= {"coherence_hz": freq_hz[shown], "coherence": values[shown]}
            numbers["coherence_edge_hz"] = _upper_edge_hz(freq_hz[shown], values[shown])
    return Part(numbers, arrays)


def _upper_edge_hz(freq_hz: Floats, values: Floats) -> float:
    """The last frequency, from the peak upward, at which the coherence is still half of that."""
    peak = int(values.argmax())
    above_half = np.logical_and.accumulate(values[peak:] >= values[peak] / 2)
    return float(freq_hz[peak + above_half.sum() - 1])
