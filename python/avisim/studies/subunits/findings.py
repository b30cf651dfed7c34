"""The circuit findings of Gorman et al. (2021), and ours on two-layer models."""

import numpy as np

from avisim.icx.tuning import MEASURED_SPS_PERCENT
from avisim.studies.evidence import mean_of
from avisim.studies.icx.findings import SIMILAR, SIMILAR_MV
from avisim.studies.subunits.circuits import FIGURE_5, FIGURE_6_SIGMAS_KHZ, CircuitTables
from avisim.studies.verdicts import (
    Finding,
    Judgement,
    computed,
    directed,
    finding,
    judged,
    untested,
    within,
)
from avisim.support.rows import Rows, column, levels, where

# The paper's test: a circuit fits if its SPS and HW are within this many SDs of measured cells'.
_FITTING_Z = 2
_BROAD_KHZ = max(circuit.sigma_khz for circuit in FIGURE_5)


def findings_of(circuits: CircuitTables, seeds: Rows) -> list[Finding]:
    cells = where(seeds, table="cells")
    return [
        *_of_power_subunits(circuits["power"]),
        _of_examples(circuits["examples"]),
        *_of_sigmoid_subunit(circuits["sigmoid"]),
        *(_of_cell(name, where(cells, cell=name)) for name in levels(cells, "cell")),
        _of_map(where(seeds, table="map_ends")),
    ]


def _fitting(rows: Rows) -> Rows:
    fits = np.maximum(*(np.abs(column(rows, name)) for name in ["sps_z", "hw_z"])) <= _FITTING_Z
    return [row for row, fit in zip(rows, fits, strict=True) if fit]


def _of_power_subunits(rows: Rows) -> list[Finding]:
    powers = column(_fitting(rows), "power")
    counts = [(powers < 1).sum(), (powers == 1).sum(), (powers > 1).sum()]
    broad = [row for row in rows if row["sigma_khz"] >= _BROAD_KHZ and row["power"] > 1]
    mean, sd = MEASURED_SPS_PERCENT
    return [
        finding(
            "Suppressive, linear and expansive subunits can all fit measured cells",
            f"figure 4: SPS and HW within {_FITTING_Z} SD of the measured mean",
            computed(all(counts), "{}, {} and {} circuits do".format(*counts)),
            "circuits of broad subunits alone",
        ),
        finding(
            "Broad subunits cannot be expansive",
            f"figure 4; the broad circuit of figure 5 has σ = {_BROAD_KHZ:g} kHz",
            computed(
                not _fitting(broad),
                f"{len(_fitting(broad))} of {len(broad)} expansive circuits from {_BROAD_KHZ:g} "
                "kHz up fit",
            ),
            "broad circuits that are tuned as narrow ones are",
        ),
        finding(
            "No circuit has too little side-peak suppression",
            f"figure 4: no z below -{_FITTING_Z}",
            untested(
                f"no circuit could fail this, since even an SPS of 0 has z = {-mean / sd:.2f}"
            ),
            "",
        ),
    ]


def _of_examples(rows: Rows) -> Finding:
    ours = "; ".join(
        "σ {sigma_khz:.2f} kHz and power {power:.2f}: SPS {sps_percent:.1f}% (z = {sps_z:.2f}), "
        "HW {hw_us:.1f} µs (z = {hw_z:.2f})".format(**row)
        for row in rows
    )
    return finding(
        "Two very different circuits both fit measured cells",
        f"figure 5: both within {_FITTING_Z} SD",
        computed(_fitting(rows) == list(rows), ours),
        "the two circuits with their powers exchanged",
    )


def _of_sigmoid_subunit(rows: Rows) -> list[Finding]:
    sigmas_khz = column(rows, "sigma_khz")
    first, last = (int(np.abs(sigmas_khz - each).argmin()) for each in FIGURE_6_SIGMAS_KHZ)
    narrow, broad, between = rows[first], rows[last], rows[first : last + 1]
    widths = column(_fitting(rows), "sigma_khz")
    fitted = f"at {len(widths)} of {len(rows)} widths"
    if len(widths):
        fitted += f", from {widths.min():.1f} to {widths.max():.1f} kHz"
    changes = "; ".join(
        "at {sigma_khz:.1f} kHz, from {input_sps_percent:.1f} to {sps_percent:.1f}%".format(**row)
        for row in (narrow, broad)
    )
    return [
        finding(
            "One sigmoid subunit fits over a wide range of bandwidths",
            "figure 6: at least from its narrow example to its broad one, {} to {} kHz".format(
                *FIGURE_6_SIGMAS_KHZ
            ),
            computed(_fitting(between) == list(between), fitted),
            "a linear subunit",
        ),
        finding(
            "The sigmoid raises the SPS of narrow inputs, and lowers that of broad ones",
            "figure 6B-D",
            computed(
                narrow["sps_percent"] > narrow["input_sps_percent"]
                and broad["sps_percent"] < broad["input_sps_percent"],
                changes,
            ),
            "a linear subunit",
        ),
    ]


def _of_cell(name: str, rows: Rows) -> Finding:
    def told(model: str) -> str:
        miss, share = (column(rows, f"{model}_{k}") for k in ["largest_miss_mv", "explained"])
        return f"by at most {mean_of(miss).ours} mV, and explaining {share.mean():.1%}"

    miss, again = (
        mean_of(column(rows, f"two_layer_{k}_mv")) for k in ["largest_miss", "miss_again"]
    )
    return finding(
        f"Two layers describe {name}",
        "assumed",
        Judgement(
            within(miss, -SIMILAR_MV, SIMILAR_MV).verdict,
            f"missing the unseen tone stacks {told('two_layer')}; a point neuron {told('point')}; "
            f"with new input spikes, two layers miss their worst stimulus by {again.ours} mV",
            f"n = {len(rows)}; {SIMILAR}",
        ),
        "a point neuron in the place of two layers, on spines",
    )


def _of_map(rows: Rows) -> Finding:
    parts = []
    for synapse in levels(rows, "synapse"):
        thin, thick = (
            100 * column(rows, "point_explained", synapse=synapse, spine_diam=diam)
            for diam in levels(rows, "spine_diam")
        )
        parts.append((synapse, directed(mean_of(thick - thin), +1)))
    return finding(
        "A point neuron does worse on thin spines than on thick ones",
        "implied by figure 7",
        judged("it explains less of the variance, in percent, by", parts)
        if parts
        else untested("the quick study has one seed for these cells"),
        "cells with the opposite trend",
    )
