"""The findings of Gorman et al. (2021) on the three cells of its figure 7."""

import math
from itertools import pairwise

from avisim.studies.icx.contrasts import Contrast, measured
from avisim.studies.verdicts import Finding, finding, judged, within
from avisim.support.rows import Rows, levels

LINEAR_CELL = "linear cells, with 10⁻⁴ of the weight"


def preset_findings(rows: Rows) -> list[Finding]:
    presets = levels(rows, "preset")

    def more_linear(claim: str, straight: str, bent: str) -> Finding:
        def gap(preset: str) -> Contrast:
            near, far = (
                measured(rows, f"{part}_rms_mv", preset=preset) for part in (straight, bent)
            )
            return far - near

        parts = [(preset, gap(preset).is_positive()) for preset in presets]
        control = LINEAR_CELL if straight == "main_peak" else "cells that bend at matched points"
        what = "the RMS about a line is smaller, in mV, by"
        return finding(claim, "figure 7D, F, H", judged(what, parts), control)

    steps = [
        (f"{a} to {b}", (measured(rows, preset=b) - measured(rows, preset=a)).is_positive())
        for a, b in pairwise(presets)
    ]
    shortfalls = [(p, (-measured(rows, "summation", preset=p)).is_positive()) for p in presets]
    return [
        *_of_shapes(rows),
        finding(
            "A line fits worse from dendrites to spines to NMDA",
            "figure 7",
            judged("nonlinearity rises by", steps),
            LINEAR_CELL,
        ),
        finding(
            "The response to a stack is less than the sum of those to its tones",
            "implied by saturation; here each tone alone is as weak as in the stack",
            judged("Vstack over Vadd is below a linear cell's by", shortfalls),
            LINEAR_CELL,
        ),
        more_linear("Matched points are more linear than mismatched ones", "matched", "mismatched"),
        more_linear("The main peak is more linear than the side peaks", "main_peak", "side_peaks"),
    ]


def _of_shapes(rows: Rows) -> list[Finding]:
    """The paper's quadratic cells level off at the top, and its sigmoid ones at both ends.

    An end counts as straight if it levels off less than the top of the quadratic cell does.
    """

    def levelling(preset: str, end: str) -> Contrast:
        middle, at_end = (measured(rows, f"{t}_slope", preset=preset) for t in ("middle", end))
        return middle - at_end

    what = "relative to the whole line's, the slope is below the middle third's by"
    top, foot = (levelling("ampa_spine", end) for end in ["high", "low"])
    margin = abs(top.evidence.effect)
    note = f"the margin, {margin:.2g}, is the quadratic cell's value at the top"
    ends = {"bottom": "low", "top": "high"}
    straight = [(k, levelling("ampa_dendrite", end).is_within(margin)) for k, end in ends.items()]
    saturating = [("bottom", within(foot.evidence, -math.inf, margin)), ("top", top.is_positive())]
    sigmoid = [(k, levelling("nmda_spine", end).is_positive()) for k, end in ends.items()]
    return [
        finding(
            "ampa_dendrite is linear",
            "figure 7D: straight",
            judged(what, straight, note),
            "a cell that bends more than the quadratic one",
        ),
        finding(
            "ampa_spine is quadratic",
            "figure 7F: levels off at the top",
            judged(what, saturating, note),
            LINEAR_CELL,
        ),
        finding(
            "nmda_spine is sigmoid",
            "figure 7H: levels off at both ends",
            judged(what, sigmoid),
            LINEAR_CELL,
        ),
    ]
