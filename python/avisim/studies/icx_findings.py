"""The compartmental findings of Gorman et al. (2021), on our results.

The paper gives directions and no statistics, and the model has next to no noise, so most of these
compare numbers without a test.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from avisim.rows import Rows, column, levels, where
from avisim.studies.findings import NOT_IN_PAPER, finding

_CLASSES = {"ampa_dendrite": "linear", "ampa_spine": "quadratic", "nmda_spine": "sigmoid"}
# What counts as no difference: in the share of variance that a line leaves, and in voltage.
_SAME_NONLINEARITY = 0.01
_SAME_MV = 1


def findings_of(tables: Mapping[str, Rows]) -> Rows:
    return [
        *_of_presets(tables["presets"]),
        *_of_factors(tables["factors"]),
        _of_synapse_type(where(tables["factors"], factor="weight")),
        _of_clustering(tables["clustering"]),
        _of_tone_spacing(tables["tone_spacing"]),
        *_of_toric_spines(tables["toric"]),
    ]


def _of_presets(rows: Rows) -> Rows:
    linear_r2 = column(rows, "linear_adjusted_r2")

    def closer(claim: str, first: str, second: str) -> dict[str, Any]:
        near, far = (column(rows, f"{name}_rms_mv") for name in (first, second))
        both = ~np.isnan(near + far)
        pairs = (
            f"{row['preset']}: {a:.2f} against {b:.2f} mV"
            for row, a, b in zip(rows, near, far, strict=True)
            if not np.isnan(a + b)
        )
        holds = both.any() and (near < far)[both].all()
        return finding(
            claim, "figure 7D, F, H", "; ".join(pairs), holds, "RMS about each part's own line"
        )

    return [
        *(
            finding(
                f"{row['preset']} is {_CLASSES[row['preset']]}",
                "figure 7",
                row["class"],
                row["class"] == _CLASSES[row["preset"]],
                "adjusted R²: "
                + ", ".join(f"{n} {row[n + '_adjusted_r2']:.4f}" for n in _CLASSES.values()),
            )
            for row in rows
        ),
        finding(
            "A line fits worse from dendrites to spines to NMDA",
            "figure 7",
            "adjusted R² " + ", ".join(f"{value:.3f}" for value in linear_r2),
            (np.diff(linear_r2) < 0).all(),
        ),
        finding(
            "The response to a stack is less than the sum of those to its tones",
            "in all 20 recorded cells",
            "mean Vstack over Vadd: " + ", ".join(f"{row['stack_over_add']:.2f}" for row in rows),
            (column(rows, "stack_over_add") < 1).all(),
        ),
        closer("Matched points are more linear than mismatched ones", "matched", "mismatched"),
        closer("The main peak is more linear than the side peaks", "main_peak", "side_peaks"),
    ]


def _of_factors(rows: Rows) -> Rows:
    def between_ends(claim: str, factors: list[str], sign: int) -> dict[str, Any]:
        ends = {
            synapse: (
                column(rows, "nonlinearity", synapse=synapse, factor=factors[0])[0],
                column(rows, "nonlinearity", synapse=synapse, factor=factors[-1])[-1],
            )
            for synapse in levels(rows, "synapse")
        }
        return finding(
            claim,
            "stated, without figures",
            "; ".join(f"{name.upper()} from {a:.3f} to {b:.3f}" for name, (a, b) in ends.items()),
            all(sign * (last - first) > 0 for first, last in ends.values()),
            "the share of variance that a line leaves, at the range's two ends",
        )

    return [
        between_ends(
            "From thin spines to thick dendrites, it gets more linear",
            ["spine_diam", "dendrite_diam"],
            -1,
        ),
        between_ends("Stronger synapses make it less linear", ["weight"], +1),
        between_ends("Higher input rates make it less linear", ["drive_hz"], +1),
        between_ends("A larger leak makes it more linear", ["g_pas"], -1),
    ]


def _of_synapse_type(rows: Rows) -> dict[str, Any]:
    (ampa_mv, ampa), (nmda_mv, nmda) = (
        (column(rows, "depolarisation_mv", synapse=s), column(rows, "nonlinearity", synapse=s))
        for s in ["ampa", "nmda"]
    )
    shared = (nmda_mv >= ampa_mv.min()) & (nmda_mv <= ampa_mv.max())
    excess = (nmda - np.interp(nmda_mv, ampa_mv, ampa))[shared]
    return finding(
        "At equal depolarisation, NMDA is less linear than AMPA",
        "nonlinear at lower saturation",
        f"at {(excess > 0).sum()} of {len(excess)} weights",
        len(excess) and (excess > 0).all(),
    )


def _of_clustering(rows: Rows) -> dict[str, Any]:
    pairs = {name: column(rows, "nonlinearity", layout=name) for name in levels(rows, "layout")}
    return finding(
        "Clustering makes no difference",
        "none significant",
        "; ".join(f"{name}: {a:.3f} clustered, {b:.3f} mixed" for name, (a, b) in pairs.items()),
        all(np.ptp(pair) < _SAME_NONLINEARITY for pair in pairs.values()),
        f"the share that a line leaves must differ by under {_SAME_NONLINEARITY}",
    )


def _of_tone_spacing(rows: Rows) -> dict[str, Any]:
    def range_of(name: str, preset: str) -> float:
        values = column(rows, f"{name}_rms_mv", preset=preset)
        return float(np.ptp(values[~np.isnan(values)]))

    ranges = {
        p: (range_of("main_peak", p), range_of("side_peaks", p)) for p in levels(rows, "preset")
    }
    return finding(
        "Tone spacing changes the side peaks more than the main peak",
        "stated, without figures",
        "; ".join(
            f"{name}: {side:.2f} against {main:.2f} mV" for name, (main, side) in ranges.items()
        ),
        all(side > main for main, side in ranges.values()),
        "the range over spacings of the RMS about a line",
    )


def _of_toric_spines(rows: Rows) -> Rows:
    closed, *others = levels(rows, "shape")
    usual_mv = column(rows, "depolarisation_mv", shape=closed)
    claims = ["Opening the loops", *(f"A {shape} of equal area" for shape in others[1:])]
    found = []
    for claim, shape in zip(claims, others, strict=True):
        changes_mv = column(rows, "depolarisation_mv", shape=shape) - usual_mv
        found.append(
            finding(
                f"{claim} leaves a toric spine's responses as they are",
                NOT_IN_PAPER if shape == others[0] else "assumed",
                f"the mean Vstack changes by {changes_mv.min():+.1f} to {changes_mv.max():+.1f} mV",
                np.abs(changes_mv).max() < _SAME_MV,
                f"under {_SAME_MV} mV for every spine and synapse type",
            )
        )
    return found
