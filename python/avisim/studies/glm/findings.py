"""The findings of Fehrman, Robbins & Meliza (2021), on our results.

Those on the population stand here. The unit of each test is the RF.
"""

import math
from collections.abc import Mapping

import numpy as np

from avisim.data.recipe import PAIRED_CELLS
from avisim.studies.evidence import Evidence, defined_together, mean_of, paired
from avisim.studies.glm import example_findings as examples
from avisim.studies.glm.example_findings import IGNORES_STIMULUS, PAPERS_EFFECTS, PAPERS_R
from avisim.studies.glm.statistics import (
    METRICS,
    cell_pairs,
    coefficient,
    firing,
    rf_means,
    shares_told_apart,
    twin_values,
)
from avisim.studies.verdicts import Finding, Judgement, directed, finding, judged, within
from avisim.support.checks import Floats
from avisim.support.rows import Rows, column, where

KINDS = ("WB", "BP")
# The mean and its spread.
_PAPERS_EVEN_ODD = {
    ("WB", "tonic"): (0.93, 0.01),
    ("WB", "phasic"): (0.92, 0.02),
    ("BP", "tonic"): (0.84, 0.03),
    ("BP", "phasic"): (0.90, 0.02),
}
_PAPERS_ATTENUATED = 71 / 120
_CELLS_ALIKE = "two cells that differ only in their noise"


def findings_of(tables: Mapping[str, Rows]) -> list[Finding]:
    models = firing(tables["models"])
    return [
        *examples.of_steps(tables["steps"]),
        *examples.of_white_noise(firing(tables["white_noise_seeds"])),
        *examples.of_examples(firing(tables["example_seeds"])),
        *_of_scores(models),
        of_smearing(models, tables["poisson_twins"]),
        _of_fast_modulations([*models, *firing(tables["further_models"])], tables["poisson_twins"]),
        *_of_main_effects(tables["mixed_models"]),
        *_of_interactions(models, tables["mixed_models"]),
        _of_separation(models),
        _of_uncompressed(tables["uncompressed_mixed_models"]),
        *examples.of_sweep(firing(tables["sweep"])),
    ]


def _of_scores(models: Rows) -> list[Finding]:
    def mean(name: str, kind: str, cell: str) -> Evidence:
        return mean_of(column(models, name, kind=kind, cell=cell))

    reliability = [
        (" ".join(group), within(mean("even_odd_bins", *group), paper - spread, paper + spread))
        for group, (paper, spread) in _PAPERS_EVEN_ODD.items()
    ]
    return [
        *(
            finding(
                f"The GLM predicts {kind} {cell} cells",
                f"r = {paper:.2f} ± {spread}; ours may be lower by that spread",
                within(mean("r", kind, cell), paper - spread, math.inf),
                IGNORES_STIMULUS,
            )
            for (kind, cell), (paper, spread) in PAPERS_R.items()
        ),
        finding(
            "With WB RFs, it predicts phasic cells less well than tonic ones",
            "r is lower by 0.11",
            _between_cells(models, "r", "WB", -0.11),
            _CELLS_ALIKE,
        ),
        finding(
            "The cells are as reliable as the paper's",
            "even/odd r of time bins, with the spread that ours must lie in: "
            + ", ".join(f"{paper:.2f} ± {spread}" for paper, spread in _PAPERS_EVEN_ODD.values()),
            judged("even/odd r", reliability),
            IGNORES_STIMULUS,
        ),
    ]


def of_smearing(models: Rows, twins: Rows) -> Finding:
    """Song and the penalty smear any estimate, so a cell's must be wider than its twin's.

    Where it is not, the finding fails if the membrane cannot account for the smearing that is seen.
    """
    spreads = [column(models, "input_spread_ms"), column(models, "spread_ms")]
    spreads.append(twin_values(models, twins, "spread_ms"))
    undefined = np.isnan(np.sum(spreads, axis=0))
    given, cells, controls = (rf_means(models, np.where(undefined, np.nan, s)) for s in spreads)
    evidence, seen = paired(controls, cells, ["Poisson twins", "cells"]), None
    if len(given):
        evidence, seen = (
            evidence.told(f"inputs {given.mean():.3g},"),
            abs(float(np.mean(cells - given))),
        )
    return finding(
        "Estimated RFs are smeared in time",
        "figure 4; we test their SD over lags, in ms, against Poisson cells with no membrane",
        directed(evidence, +1, seen),
        "a Poisson cell with no membrane",
    )


def _of_fast_modulations(models: Rows, twins: Rows) -> Finding:
    def attenuated(rows: Rows) -> Floats:
        change = column(rows, "fast_gain") - column(rows, "input_fast_gain")
        return np.where(np.isnan(change), np.nan, change < 0)

    cells, controls = (defined_together(attenuated(rows))[0] for rows in (models, twins))
    evidence = mean_of(rf_means(models, attenuated(models)) - 0.5).told(
        f"{cells.sum():.0f} of {len(cells)} cells, and {controls.sum():.0f} of {len(controls)} "
        "Poisson twins; the cells' share less a half is"
    )
    return finding(
        "Most cells pass less from 100 Hz up than their input RFs do",
        "71 of 120, by a measure that it does not give; ours is the MTF's mean there",
        directed(evidence, +1, _PAPERS_ATTENUATED - 0.5),
        "estimates that pass more than their inputs",
    )


def _of_main_effects(mixed: Rows) -> list[Finding]:
    claims = [
        ("Phasic cells have the larger ω", "omega", "phasic", PAPERS_EFFECTS["WB"]["omega"]),
        ("Phasic cells have the larger α1", "alpha1", "phasic", PAPERS_EFFECTS["WB"]["alpha1"]),
        ("WB cells have the larger ω", "omega", "bandpass", -2.37),
        ("BP cells have the larger α1", "alpha1", "bandpass", 1.21),
    ]
    return [
        finding(
            claim,
            f"{'phasic less tonic' if term == 'phasic' else 'BP less WB'}: {paper:.3g}",
            _as_in_paper(coefficient(mixed, metric, term), paper),
            _CELLS_ALIKE if term == "phasic" else "the two types of RF exchanged",
        )
        for claim, metric, term, paper in claims
    ]


def _of_interactions(models: Rows, mixed: Rows) -> list[Finding]:
    """An interaction is what phasic dynamics do with a BP RF, less what they do with a WB one."""
    found = []
    for metric, chi2 in [("delta_l", 19.0), ("alpha2", 72.0)]:
        label, (wide, band) = METRICS[metric], (PAPERS_EFFECTS[kind][metric] for kind in KINDS)
        by_kind = zip(KINDS, [wide, band], strict=True)
        found += [
            finding(
                f"{label} interacts with RF type",
                f"{band - wide:.2f}, with χ²(1) = {chi2}",
                _as_in_paper(coefficient(mixed, metric, "phasic_bandpass"), band - wide),
                _CELLS_ALIKE,
            ),
            finding(
                f"Phasic dynamics raise {label} with WB RFs, and lower it with BP ones",
                f"by {wide} and {band}",
                judged(
                    label, [(k, _between_cells(models, metric, k, paper)) for k, paper in by_kind]
                ),
                _CELLS_ALIKE,
            ),
        ]
    for metric, chi2 in [("omega", 0.38), ("alpha1", 0.08)]:
        margin = PAPERS_EFFECTS["WB"][metric]
        found.append(
            finding(
                f"{METRICS[metric]} does not interact with RF type",
                f"χ²(1) = {chi2}; ours must be smaller than its main effect of {margin:.3g}",
                within(coefficient(mixed, metric, "phasic_bandpass"), -margin, margin),
                "an effect with BP RFs that is three times that with WB ones",
            )
        )
    return found


def _of_separation(models: Rows) -> Finding:
    evidence = mean_of(shares_told_apart(models) - 0.5)
    return finding(
        "ω, α1 and α2 tell phasic cells from tonic ones",
        "a clear separation (figure 6A), which would be 0.5",
        directed(
            evidence.told("the share of held-out cells classed rightly, less a half, is"), +1, 0.5
        ),
        _CELLS_ALIKE,
    )


def _of_uncompressed(mixed: Rows) -> Finding:
    effects = [
        ("ω, phasic less tonic", "omega", "phasic", +1),
        ("α1, phasic less tonic", "alpha1", "phasic", +1),
        ("ω, BP less WB", "omega", "bandpass", -1),
        ("Δl interaction", "delta_l", "phasic_bandpass", -1),
        ("α2 interaction", "alpha2", "phasic_bandpass", -1),
    ]
    return finding(
        "The effects keep their signs without centring and compression",
        "qualitatively similar (methods)",
        judged(
            "uncompressed",
            [(name, directed(coefficient(mixed, m, t), sign)) for name, m, t, sign in effects],
        ),
        "the two cells exchanged",
    )


def _between_cells(models: Rows, metric: str, kind: str, papers: float) -> Judgement:
    return _as_in_paper(paired(*cell_pairs(where(models, kind=kind), metric), PAIRED_CELLS), papers)


def _as_in_paper(evidence: Evidence, papers: float) -> Judgement:
    return directed(evidence, 1 if papers > 0 else -1, papers)
