"""The findings of Fehrman, Robbins & Meliza (2021) on single RFs: figures 3, 4 and 7.

The units of these tests are seeds, or in the sweep cells that each have their own seed.
"""

import math

from avisim.data.recipe import PAIRED_CELLS
from avisim.studies.evidence import correlated, defined_together, interaction, mean_of, paired
from avisim.studies.glm.measures import FAST_HZ
from avisim.studies.glm.statistics import METRICS, Curve, cell_pairs, largest_step
from avisim.studies.verdicts import Finding, Judgement, computed, directed, finding, judged, within
from avisim.support.checks import SIGNIFICANCE, Floats
from avisim.support.rows import Rows, column, where

EXAMPLES = ("WB", "BP-L", "BP-H")
# The mean r of the paper's groups, and its spread, by the kind of RF and of cell.
PAPERS_R = {
    ("WB", "tonic"): (0.86, 0.04),
    ("WB", "phasic"): (0.75, 0.08),
    ("BP", "tonic"): (0.90, 0.04),
    ("BP", "phasic"): (0.87, 0.05),
}
# The phasic cells' mean less the tonic cells', in the paper's mixed models.
PAPERS_EFFECTS = {
    "WB": {"delta_l": 0.11, "omega": 1.29, "alpha1": 150.99, "alpha2": 0.49},
    "BP": {"delta_l": -0.15, "omega": 1.29, "alpha1": 150.99, "alpha2": -0.19},
}
_PAPERS_EXAMPLE_R = {"WB": (0.87, 0.78), "BP-L": (0.94, 0.90), "BP-H": (0.86, 0.85)}
_PAPERS_EXAMPLE_DELTA_L = {"WB": (-0.08, -0.03), "BP-L": (0.44, 0.30), "BP-H": (-0.15, -0.33)}
_PAPERS_WHITE_NOISE_R = (0.96, 0.84)
# The paper calls an r of 0.84 comparable to an even/odd r of 0.90.
_COMPARABLE_R = 0.06
IGNORES_STIMULUS = "cells that ignore the stimulus"


def of_steps(rows: Rows) -> list[Finding]:
    tonic, phasic = (where(rows, cell=cell) for cell in PAIRED_CELLS)
    repeating = [row for row in tonic if row["n_late_spikes"] > 1]
    last = max(repeating, key=lambda row: row["step_pa"], default=None)
    blocked = [
        row["step_pa"]
        for row in tonic
        if last and not row["n_late_spikes"] and row["late_mv"] > last["late_mv"]
    ]
    most = max(row["n_spikes"] for row in phasic)
    return [
        finding(
            "With steps, the tonic cell fires repeatedly or is blocked, and the phasic fires once",
            "figure 3A",
            computed(
                bool(blocked) and most == 1,
                f"tonic: repeats at {_span([row['step_pa'] for row in repeating])}, and is blocked "
                f"at {_span(blocked)}; phasic: at most {most} spike{'s' * (most != 1)} at "
                f"{_span([row['step_pa'] for row in phasic])}",
            ),
            "a phasic cell without gKLT",
        )
    ]


def _span(steps_pa: list[float]) -> str:
    return f"{min(steps_pa):g} to {max(steps_pa):g} pA" if steps_pa else "no step"


def of_white_noise(rows: Rows) -> list[Finding]:
    scores = [
        (cell, within(mean_of(column(rows, "r", cell=cell)), paper - _COMPARABLE_R, math.inf))
        for cell, paper in zip(PAIRED_CELLS, _PAPERS_WHITE_NOISE_R, strict=True)
    ]
    given, estimated = (column(rows, name, cell="phasic") for name in ["input_peak_hz", "peak_hz"])
    adaptation = [
        (METRICS[name], directed(paired(*cell_pairs(rows, name, "seed"), PAIRED_CELLS), -1))
        for name in ["alpha1", "alpha2"]
    ]
    return [
        finding(
            "The GLM predicts responses to white noise",
            "r: tonic 0.96, phasic 0.84; ours may be lower by 0.06, a gap that it calls comparable",
            judged("r", scores),
            IGNORES_STIMULUS,
        ),
        finding(
            "With white noise, the phasic cell's RF is compressed in time",
            "figure 3D; we test the peak of the temporal MTF, in Hz",
            directed(paired(given, estimated, ["input", "estimate"]), +1),
            "an estimate that is slower than its input",
        ),
        finding(
            "With white noise, the tonic cell has the larger α1 and α2",
            "figure 3E",
            judged("phasic less tonic", adaptation),
            "the two cells exchanged",
        ),
    ]


def of_examples(rows: Rows) -> list[Finding]:
    def values(name: str, example: str) -> tuple[Floats, Floats]:
        return cell_pairs(where(rows, example=example), name, "seed")

    def change(name: str, example: str, sign: int, papers: float | None = None) -> Judgement:
        return directed(paired(*values(name, example), PAIRED_CELLS), sign, papers)

    scores = [
        (f"{example} {cell}", within(mean_of(r), paper - PAPERS_R[example[:2], cell][1], math.inf))
        for example, papers in _PAPERS_EXAMPLE_R.items()
        for cell, r, paper in zip(PAIRED_CELLS, values("r", example), papers, strict=True)
    ]
    peaks = [
        (f"{example} {cell}", within(mean_of(peak_hz), -math.inf, FAST_HZ))
        for example in EXAMPLES
        for cell, peak_hz in zip(PAIRED_CELLS, values("peak_hz", example), strict=True)
    ]
    attenuation = [
        (example, change("delta_l", example, 1 if phasic > tonic else -1, phasic - tonic))
        for example, (tonic, phasic) in _PAPERS_EXAMPLE_DELTA_L.items()
    ]
    overlaps = [
        (example, within(mean_of(values("overlap", example)[0]), -math.inf, SIGNIFICANCE / 2))
        for example in EXAMPLES
    ]
    return [
        finding(
            "The GLM predicts the three examples",
            "r = 0.87 / 0.78, 0.94 / 0.90, 0.86 / 0.85; ours may be lower by its group's spread",
            judged("r", scores),
            IGNORES_STIMULUS,
        ),
        finding(
            "The examples' estimated RFs are tuned below 100 Hz",
            "figure 4G; we test the peak of the temporal MTF, in Hz",
            judged("peak in Hz", peaks),
            "estimates that peak at 150 Hz",
        ),
        finding(
            "Phasic dynamics raise Δl in the WB example, and lower it in the BP ones",
            "by 0.05, -0.14 and -0.18 (figure 4G)",
            judged("Δl", attenuation),
            "the two cells exchanged",
        ),
        finding(
            "In each example, the phasic cell has the larger α1",
            "figure 4H",
            judged("α1", [(example, change("alpha1", example, +1)) for example in EXAMPLES]),
            "the two cells exchanged",
        ),
        finding(
            "In each example, the two cells' posteriors hardly overlap",
            "figure 4H; an overlap under 0.025 keeps their 95% intervals apart",
            judged("overlap", overlaps),
            "two sets of draws from one posterior",
        ),
    ]


def of_sweep(rows: Rows) -> list[Finding]:
    def trend(claim: str, metric: str, panel: str, sign: int) -> Finding:
        parts = [
            (name, directed(correlated(*_curve(rows, name, metric), ranks=True), sign))
            for name in EXAMPLES
        ]
        return finding(
            claim, f"figure 7{panel}", judged("against gKLT", parts), "the sweep in reverse"
        )

    def depends_on_rf(metric: str, panel: str) -> Finding:
        parts = []
        for name in EXAMPLES[1:]:
            both = [row for row in rows if row["example"] in ("WB", name)]
            bandpass = [row["example"] == name for row in both]
            slopes = interaction(
                column(both, metric), column(both, "g_klt"), bandpass, ["WB", name]
            )
            parts.append((name, directed(slopes, -1)))
        return finding(
            f"gKLT raises {METRICS[metric]} more with the WB RF than with the BP ones",
            f"figure 7{panel}, in the direction of figures 5 and 6; slopes are per nS",
            judged(METRICS[metric], parts),
            "the sweep in reverse",
        )

    scaled = {
        f"{label} of {name}": Curve(x, y / abs(PAPERS_EFFECTS[name[:2]][metric]))
        for name in EXAMPLES
        for metric, label in METRICS.items()
        for x, y in [_curve(rows, name, metric)]
    }
    return [
        trend("Reliability rises with gKLT", "even_odd_bins", "A", +1),
        trend("The GLM predicts less well as gKLT rises", "r", "B", -1),
        depends_on_rf("delta_l", "C"),
        trend("ω rises with gKLT", "omega", "D", +1),
        trend("α1 rises with gKLT", "alpha1", "E", +1),
        depends_on_rf("alpha2", "F"),
        finding(
            "No parameter jumps as gKLT rises",
            "figure 7C-F; a step of 1 is its whole difference between tonic and phasic cells",
            within(largest_step(scaled), 0, 1),
            "a parameter that steps by twice that difference",
        ),
    ]


def _curve(rows: Rows, example: str, metric: str) -> Curve:
    rising = sorted(where(rows, example=example), key=lambda row: row["g_klt"])
    return Curve(*defined_together(column(rising, "g_klt"), column(rising, metric)))
