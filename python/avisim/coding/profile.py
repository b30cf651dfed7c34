"""Every metric of one cell, as plain data for tables and figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NotRequired, TypedDict

import numpy as np

from avisim.coding.decoding import Decoding, decode
from avisim.coding.rates import CodingMetrics
from avisim.coding.timing import cc_norm, coherence, level_and_slope
from avisim.data.drive import Currents
from avisim.data.responses import Responses
from avisim.support.checks import Floats

DECODING_COLUMNS = ("accuracy", "chance", "best_tau_ms")
_HIGHEST_SHOWN_HZ = 150


class DecodingRow(TypedDict):
    tau_ms: float
    accuracy: float
    chance: float
    p: float
    template_accuracy: NotRequired[float]
    template_chance: NotRequired[float]
    template_p: NotRequired[float]


class CellArrays(TypedDict, total=False):
    """What a cell's figures show. Each function below gives some of the keys."""

    mean_rates_hz: Floats
    edges_hz: Floats
    distribution: Floats
    decoding: list[DecodingRow]
    window_ms: tuple[float, float]
    confusion: Floats
    level: Floats
    slope: Floats
    coherence_hz: Floats
    coherence: Floats


@dataclass(frozen=True)
class Profile:
    """`numbers` are columns of the cell's row, and `arrays` are for its figures."""

    numbers: dict[str, float | None]
    arrays: CellArrays

    def __or__(self, other: "Profile") -> "Profile":
        return Profile(self.numbers | other.numbers, self.arrays | other.arrays)


def rate_profile(metrics: CodingMetrics) -> Profile:
    return Profile(
        metrics.numbers(),
        {
            "mean_rates_hz": metrics.mean_rates_hz,
            "edges_hz": metrics.edges_hz,
            "distribution": metrics.distribution,
        },
    )


def decoding_profile(responses: Responses, taus_ms: Sequence[float], seed: int) -> Profile:
    """The row has the mean over time constants: the best would flatter a cell that is at chance."""
    found: list[Decoding] = [each for tau in taus_ms if (each := decode(responses, tau, seed=seed))]
    if not found:
        return Profile(dict.fromkeys(DECODING_COLUMNS), {"decoding": []})
    best = max(found, key=lambda each: each.accuracy)
    return Profile(
        {
            "accuracy": fmean(each.accuracy for each in found),
            "chance": fmean(each.chance for each in found),
            "best_tau_ms": best.tau_ms,
        },
        {
            "decoding": [
                {
                    "tau_ms": each.tau_ms,
                    "accuracy": each.accuracy,
                    "chance": each.chance,
                    "p": each.p,
                }
                for each in found
            ],
            "window_ms": best.window_ms,
            "confusion": best.confusion,
        },
    )


def with_templates(profile: Profile, responses: Responses, seed: int) -> Profile:
    """Adds template matching at each time constant at which the profile has k-means."""
    rows = []
    for row in profile.arrays["decoding"]:
        found = decode(responses, row["tau_ms"], method="templates", seed=seed)
        assert found
        rows.append(row.copy())
        rows[-1]["template_accuracy"], rows[-1]["template_p"] = found.accuracy, found.p
        rows[-1]["template_chance"] = found.chance
    means = {
        "template_accuracy": fmean(row["template_accuracy"] for row in rows) if rows else None,
        "template_chance": fmean(row["template_chance"] for row in rows) if rows else None,
    }
    return profile | Profile(means, {"decoding": rows})


def tracking_profile(responses: Responses, currents: Currents, bin_ms: float = 10) -> Profile:
    """How closely the spikes follow the current that drove them."""
    given = responses, currents.values_pa, currents.frame_ms
    level, slope = level_and_slope(*given, start_ms=currents.start_ms, bin_ms=bin_ms)
    numbers: dict[str, float | None] = {}
    arrays: CellArrays = {"level": level.binned[0], "slope": slope.binned[0]}
    for name, predictor in [("level", level), ("slope", slope)]:
        numbers[f"{name}_r"] = predictor.r
        numbers[f"{name}_cc_norm"] = cc_norm(responses, predictor.binned, bin_ms=bin_ms, start_ms=0)
    numbers["coherence_edge_hz"] = None
    segment_ms = 256 * currents.frame_ms
    if found := coherence(*given, start_ms=currents.start_ms, segment_ms=segment_ms):
        freq_hz, values = found
        shown = (freq_hz > 0) & (freq_hz <= _HIGHEST_SHOWN_HZ)
        if shown.any():
            arrays |= {"coherence_hz": freq_hz[shown], "coherence": values[shown]}
            numbers["coherence_edge_hz"] = _upper_edge_hz(freq_hz[shown], values[shown])
    return Profile(numbers, arrays)


def _upper_edge_hz(freq_hz: Floats, values: Floats) -> float:
    """The frequency above the peak up to which the coherence stays at half the peak or more."""
    peak = int(values.argmax())
    above_half = np.logical_and.accumulate(values[peak:] >= values[peak] / 2)
    return float(freq_hz[peak + above_half.sum() - 1])
