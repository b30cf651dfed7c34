"""The circuit findings of Gorman et al. (2021), and ours on two-layer models."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from avisim.icx.layers import ENOUGH
from avisim.rows import Rows, column, levels, where
from avisim.studies.findings import finding

EXAMPLE_SIGMAS_KHZ = (0.5, 2.5)
_BROAD_KHZ = 2
_ALIKE_Z = 0.5


def fits_owls(row: Mapping[str, Any]) -> bool:
    return all(row[name] is not None and abs(row[name]) <= 2 for name in ["sps_z", "hw_z"])


def look_alikes(power: Rows) -> Rows:
    """The closest two that fit owls, and differ at least twofold in both width and power."""
    rows = list(filter(fits_owls, where(power, half_range_khz=0)))
    pairs = [
        (one, other)
        for one, other in combinations(rows, 2)
        if all(not 0.5 < one[name] / other[name] < 2 for name in ["sigma_khz", "power"])
    ]
    return min(pairs, key=lambda pair: _z_apart(*pair), default=())


def findings_of(tables: Mapping[str, Rows]) -> Rows:
    power, sigmoid = tables["power"], tables["sigmoid"]
    fitting = list(filter(fits_owls, power))
    counts = [
        sum(test(row["power"]) for row in fitting)
        for test in ((1.0).__gt__, (1.0).__eq__, (1.0).__lt__)
    ]
    broad = [row for row in power if row["sigma_khz"] >= _BROAD_KHZ and row["power"] > 1]
    widths = [row["sigma_khz"] for row in sigmoid if fits_owls(row)]
    pair, lowest_z = look_alikes(power), np.nanmin(column(power, "sps_z"))
    return [
        finding(
            "Suppressive, linear and expansive subunits can all fit measured cells",
            "figure 4",
            "{}, {} and {} circuits do".format(*counts),
            all(counts),
            "SPS and HW within 2 SD of the measured mean",
        ),
        finding(
            "Broad subunits cannot be expansive",
            "figure 4",
            f"{sum(map(fits_owls, broad))} of {len(broad)} expansive circuits from {_BROAD_KHZ} "
            "kHz up fit",
            not any(map(fits_owls, broad)),
        ),
        finding(
            "Very different circuits give like tuning",
            "figure 5",
            "; ".join(
                f"σ {r['sigma_khz']:.2f} kHz and power {r['power']:.2g}: SPS "
                f"{r['sps_percent']:.1f}%, HW {r['hw_us']:.1f} µs"
                for r in pair
            ),
            pair and _z_apart(*pair) < _ALIKE_Z,
            f"under {_ALIKE_Z} SD apart, with twofold differences in width and power",
        ),
        finding(
            "One sigmoid subunit fits over a wide range of bandwidths",
            "figure 6",
            f"at {len(widths)} of {len(sigmoid)} widths, from {min(widths):.1f} to "
            f"{max(widths):.1f} kHz",
            len(widths) > len(sigmoid) / 2,
            "at most of the widths",
        ),
        finding(
            "No circuit has too little side-peak suppression",
            "figure 4",
            f"the lowest z is {lowest_z:.2f}",
            lowest_z >= -2,
        ),
        _of_sigmoid_ranges(sigmoid),
        *map(_of_cell, tables["cells"]),
        _of_map(tables["map"]),
    ]


def _of_sigmoid_ranges(rows: Rows) -> dict[str, Any]:
    narrow, broad = (
        min(rows, key=lambda row: abs(row["sigma_khz"] - s)) for s in EXAMPLE_SIGMAS_KHZ
    )
    return finding(
        "The sigmoid raises the SPS of narrow inputs, and lowers that of broad ones",
        "figure 6B-D",
        "; ".join(
            "at {sigma_khz:.1f} kHz, from {input_sps_percent:.1f} to {sps_percent:.1f}%".format(
                **row
            )
            for row in (narrow, broad)
        ),
        narrow["sps_percent"] > narrow["input_sps_percent"]
        and broad["sps_percent"] < broad["input_sps_percent"],
    )


def _z_apart(first: Mapping[str, Any], second: Mapping[str, Any]) -> float:
    return math.hypot(first["sps_z"] - second["sps_z"], first["hw_z"] - second["hw_z"])


def _of_cell(row: Mapping[str, Any]) -> dict[str, Any]:
    return finding(
        f"Two layers describe {row['cell']}",
        "assumed",
        f"{row['two_layer_explained']:.1%} explained, and {row['two_layer_stack_rms_mv']:.2f} mV "
        f"off the tone stacks; a point neuron {row['point_explained']:.1%} and "
        f"{row['point_stack_rms_mv']:.2f} mV",
        row["two_layer_explained"] >= ENOUGH and row["two_layer_stack_rms_mv"] < 1,
        f"{ENOUGH:.0%} of the explainable variance, and under 1 mV RMS",
    )


def _of_map(rows: Rows) -> dict[str, Any]:
    by_synapse = {name: where(rows, synapse=name) for name in levels(rows, "synapse")}
    parts = []
    for name, of_synapse in by_synapse.items():
        diams = [f"{r['spine_diam']:g}" for r in of_synapse if r["verdict"] in ("linear", "point")]
        parts.append(f"{name}: {', '.join(diams) + ' µm' if diams else 'none'}")
    return finding(
        "A point neuron does worse on thin spines than on thick ones",
        "implied by figure 7",
        "it is enough at " + "; ".join(parts),
        all(
            each[0]["point_explained"] < each[-1]["point_explained"] for each in by_synapse.values()
        ),
        "for every kind of synapse",
    )
