"""The compartmental findings of Gorman et al. (2021), on our results.

The paper gives directions and no sizes. Seeds are the units, and each effect is the cell's less its
linear control's. Nonlinearity is the share of Vstack's variance that a line leaves.
"""

import math
from collections.abc import Sequence

import numpy as np

from avisim.studies.evidence import mean_of
from avisim.studies.icx.conditions import (
    CLOSED,
    EQUAL_VOLUME,
    NARROW_TUNING_KHZ,
    OPENED,
    REGIONAL_LEAKS,
    SPINE_PRESETS,
)
from avisim.studies.icx.contrasts import Contrast, measured
from avisim.studies.icx.measures import CONTROL
from avisim.studies.icx.preset_findings import LINEAR_CELL, preset_findings
from avisim.studies.seeds import all_within
from avisim.studies.verdicts import Finding, Judgement, finding, judged, untested
from avisim.support.checks import Floats
from avisim.support.rows import Rows, column, levels, where

SIMILAR_MV = 3
SIMILAR = f"the paper calls responses within {SIMILAR_MV} mV similar"
_REAL_CHANGE = (
    "the margin of nonlinearity is the step from the paper's linear to its quadratic cell"
)
_STATED = "stated, without figures"
_OF_RECORDED_CELLS = {
    "In most recorded cells, spiking is a sigmoid of the voltage": "23 of 32",
    "In recorded cells, Vstack is less than Vadd": "all 20",
    "Most recorded cells combine tones nonlinearly": "14 of 20",
    "In some recorded cells, matched points are more linear": "figure 8; inconclusive",
}


def findings_of(seeds: Rows) -> list[Finding]:
    presets, factors = where(seeds, table="presets"), where(seeds, table="factors")
    step = measured(presets, preset="ampa_spine") - measured(presets, preset="ampa_dendrite")
    real_change = abs(step.evidence.effect)
    return [
        *preset_findings(presets),
        *_of_factors(factors),
        _of_sizes(factors, real_change),
        _of_synapse_type(where(factors, factor="weight")),
        _of_clustering(seeds, real_change),
        _of_tone_spacing(where(seeds, table="tone_spacing")),
        *_of_toric_spines(where(seeds, table="toric")),
        *(
            finding(claim, paper, untested("we have no recordings of ICx cells"), "")
            for claim, paper in _OF_RECORDED_CELLS.items()
        ),
    ]


def _at_end(rows: Rows, synapse: str, factor: str, end: int) -> Contrast:
    rows = where(rows, synapse=synapse, factor=factor)
    return measured(rows, value=levels(rows, "value")[end])


def _rise(rows: Rows, synapse: str, factor: str, to_factor: str | None = None) -> Contrast:
    """How nonlinearity changes from the low end of a factor's range to the high end."""
    return _at_end(rows, synapse, to_factor or factor, -1) - _at_end(rows, synapse, factor, 0)


def _of_factors(rows: Rows) -> list[Finding]:
    def trend(claim: str, sign: int, *ranges: Sequence[str]) -> Finding:
        parts = []
        for synapse in SPINE_PRESETS:
            rise = Contrast.mean([_rise(rows, synapse, *each) for each in ranges])
            parts.append((synapse.upper(), (rise if sign > 0 else -rise).is_positive()))
        what = f"nonlinearity {'rises' if sign > 0 else 'falls'} over the range by"
        return finding(claim, _STATED, judged(what, parts), "cells with the opposite trend")

    return [
        trend(
            "From thin spines to thick dendrites, it gets more linear",
            -1,
            ["spine_diam", "dendrite_diam"],
        ),
        trend("Stronger synapses make it less linear", +1, ["weight"]),
        trend("Higher input rates make it less linear", +1, ["drive_hz"]),
        trend("A larger leak makes it more linear", -1, ["g_pas"]),
        trend(
            "A larger leak in one region makes it more linear, on average over the three",
            -1,
            *([name] for name in REGIONAL_LEAKS),
        ),
    ]


def _of_sizes(rows: Rows, real_change: float) -> Finding:
    def rises(factor: str) -> Judgement:
        changes = {s.upper(): _rise(rows, s, factor).evidence for s in SPINE_PRESETS}
        return all_within(changes, real_change)

    parts = [
        (factor.replace("_", " "), rises(factor))
        for factor in ["spine_length", "dendrite_length", "soma_size"]
    ]
    return finding(
        "Lengths and the soma's size matter little",
        "implied: varied, but not among its four key factors",
        judged("the rise in nonlinearity over the range", parts, _REAL_CHANGE),
        "cells whose nonlinearity grows with their spines' length",
    )


def _of_synapse_type(rows: Rows) -> Finding:
    def curve(synapse: str, seed: int) -> tuple[Floats, Floats]:
        own = where(rows, synapse=synapse, seed=seed)
        return column(own, "depolarisation_mv"), measured(own).excess

    gaps = []
    for seed in levels(rows, "seed"):
        (ampa_mv, ampa), (nmda_mv, nmda) = curve("ampa", seed), curve("nmda", seed)
        shared = (nmda_mv >= ampa_mv.min()) & (nmda_mv <= ampa_mv.max())
        gap = (nmda - np.interp(nmda_mv, ampa_mv, ampa))[shared]
        gaps.append(gap.mean() if len(gap) else math.nan)
    noise = (_at_end(rows, "nmda", "weight", 0) - _at_end(rows, "ampa", "weight", 0)).noise
    contrast = Contrast(np.array(gaps), np.zeros(len(gaps)), noise)
    return finding(
        "At equal depolarisation, NMDA is less linear than AMPA",
        "nonlinear at lower saturation",
        judged("nonlinearity is higher by", [("where they overlap", contrast.is_positive())]),
        "NMDA synapses that act as AMPA ones do",
    )


def _of_clustering(seeds: Rows, real_change: float) -> Finding:
    """Inputs that hear both tones alike cannot show an effect, so narrow ones are tested too."""

    def shortfall_mv(rows: Rows) -> Floats:
        return column(rows, "depolarisation_mv") * (1 / column(rows, "stack_over_add") - 1)

    parts = []
    tunings = {"clustering": "the authors'", "narrow_clustering": f"{NARROW_TUNING_KHZ} kHz"}
    for table, tuning in tunings.items():
        shapes, sizes = {}, {}
        for layout in levels(where(seeds, table=table), "layout"):
            clustered, mixed = (
                where(seeds, table=table, layout=layout, arrangement=each)
                for each in ["clustered", "mixed"]
            )
            shapes[layout] = (measured(mixed) - measured(clustered)).evidence
            sizes[layout] = mean_of(shortfall_mv(mixed) - shortfall_mv(clustered))
        parts += [
            (f"with {tuning} tuning, nonlinearity", all_within(shapes, real_change)),
            ("the mean Vadd less Vstack, in mV", all_within(sizes, SIMILAR_MV)),
        ]
    return finding(
        "Clustering makes no difference",
        "none significant, with inputs that hear both tones nearly alike",
        judged("the change from mixing", parts, f"{_REAL_CHANGE}; {SIMILAR}"),
        "cells whose inputs tell the tones apart",
    )


def _of_tone_spacing(rows: Rows) -> Finding:
    def range_over_gaps(preset: str, part: str) -> Contrast:
        def ranges(name: str) -> Floats:
            by_seed = [column(rows, name, preset=preset, seed=s) for s in levels(rows, "seed")]
            known = [values[~np.isnan(values)] for values in by_seed]
            return np.array([np.ptp(each) if len(each) > 1 else math.nan for each in known])

        return Contrast.of(ranges(f"{part}_rms_mv"), ranges(f"{CONTROL}{part}_rms_mv"))

    parts = [
        (p, (range_over_gaps(p, "side_peaks") - range_over_gaps(p, "main_peak")).is_positive())
        for p in levels(rows, "preset")
    ]
    return finding(
        "Tone spacing changes the side peaks more than the main peak",
        _STATED,
        judged("the range over spacings of the RMS about a line is larger, in mV, by", parts),
        LINEAR_CELL,
    )


def _of_toric_spines(rows: Rows) -> list[Finding]:
    def leaves_responses(shape: str) -> Judgement:
        changes = {}
        for row in where(rows, shape=CLOSED, seed=rows[0]["seed"]):
            own = where(rows, spine=row["spine"], synapse=row["synapse"])
            after, before = (column(own, "depolarisation_mv", shape=s) for s in (shape, CLOSED))
            changes[f"{row['spine']} with {row['synapse'].upper()}"] = mean_of(after - before)
        return judged(
            "the change in mV", [("mean Vstack", all_within(changes, SIMILAR_MV))], SIMILAR
        )

    claims = {OPENED: "Opening the loops", EQUAL_VOLUME: "A cylinder of equal area and volume"}
    papers = {OPENED: "not in the paper", EQUAL_VOLUME: "assumed"}
    return [
        finding(
            f"{claims.get(shape, f'A {shape} of equal area')} leaves a toric spine's responses as "
            "they are",
            papers.get(shape, "not in the paper, whose cylinders match the volume too"),
            leaves_responses(shape),
            "a shape that passes much less current to the soma",
        )
        for shape in levels(rows, "shape")
        if shape != CLOSED
    ]
