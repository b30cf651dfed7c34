"""The findings of Bjoring & Meliza (2019), tested on our results."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import stats

from avisim.studies.birds import bird_means
from avisim.studies.coding import paper
from avisim.studies.coding.paper_cells import cell_by_cell_findings
from avisim.studies.coding.sweep_findings import slope_of, sweep_findings
from avisim.studies.evidence import Evidence, defined_together, jackknifed, share, unpaired
from avisim.studies.pairs.examples import SkewTest
from avisim.studies.pairs.findings import (
    NOT_IN_PAPER,
    SWAPPED,
    by_cell,
    in_corner,
    level_and_slope_findings,
)
from avisim.studies.pairs.klt_findings import WITHOUT_KLT, advantage, klt_findings
from avisim.studies.pairs.relations import (
    NO_RECORDINGS,
    POISSON,
    beyond_rate,
    correlation,
    rf_means,
)
from avisim.studies.verdicts import Finding, Judgement, directed, finding, untested, within
from avisim.support.checks import SIGNIFICANCE, Floats
from avisim.support.rows import Rows, column

# The sign of phasic less tonic, for each advantage that the paper credits to KLT.
CREDITED_TO_KLT = {
    "noise_entropy": -1,
    "mi": +1,
    "mi_corrected": +1,
    "selectivity": +1,
    "efficiency": +1,
    "even_odd": +1,
    "slope_preference": +1,
}


def findings_of(
    *,
    models: Rows,
    controls: Rows,
    sweeps: Rows,
    recorded: Rows,
    paper_cells: Rows,
    skews: Sequence[SkewTest | None],
) -> list[Finding]:
    cells = [*models, *controls]
    credit = "credited to KLT, and not to lower excitability"
    return [
        *_of_pairs(cells),
        _of_skews(skews),
        *klt_findings(cells, CREDITED_TO_KLT, paper.EFFECTS, credit),
        *cell_by_cell_findings(models, paper_cells),
        *_of_rf_shape(models),
        *_of_trade_offs(models, recorded),
        *_of_groups(models, recorded),
        *level_and_slope_findings(models, "8"),
        *sweep_findings(sweeps),
    ]


def skew_test(tonic_hz: Floats, phasic_hz: Floats) -> SkewTest | None:
    """Kolmogorov-Smirnov on rates over their highest, and whether the phasic ones lie lower."""
    if not tonic_hz.any() or not phasic_hz.any():
        return None
    test = stats.ks_2samp(tonic_hz / tonic_hz.max(), phasic_hz / phasic_hz.max(), method="asymp")
    return {"p": test.pvalue, "phasic": test.statistic_sign < 0}


def _of_pairs(cells: Rows) -> list[Finding]:
    claims = [
        ("lower noise entropy", "noise_entropy", -1, "by {:.3g} bits, t = 18.1 (figure 5C)"),
        ("higher MI", "mi", +1, "by {:.3g} bits, t = 7.4 (figure 5E)"),
        ("higher selectivity", "selectivity", +1, "by {:.3g}, t = 7.18 (figure 3B)"),
        ("lower total entropy", "total_entropy", -1, "by {:.3g} bits, t = 4.7 (figure 5A)"),
        ("higher coding efficiency", "efficiency", +1, "by {:.3g} (figure 7C)"),
        ("lower firing rates", "relative_rate", -1, "by {:.3g} of the tonic mean, t = 7.74"),
        ("more reliable timing (even/odd r)", "even_odd", +1, "shown in figures 1B and 2"),
        ("higher MI when it is corrected for sample size", "mi_corrected", +1, NOT_IN_PAPER),
    ]
    tonic_hz = column(cells, "rate_hz", cell="tonic").mean()
    cells = [
        {**row, "relative_rate": row["rate_hz"] / tonic_hz if tonic_hz else None} for row in cells
    ]
    tonic, phasic = defined_together(*by_cell(cells, "noise_entropy"))
    return [
        *(
            finding(
                f"Phasic cells have {claim}",
                published.format(paper.EFFECTS.get(metric)),
                advantage(cells, metric, sign, paper.EFFECTS.get(metric)),
                WITHOUT_KLT,
            )
            for claim, metric, sign, published in claims
        ),
        finding(
            "Noise entropy is lower in the phasic cell of every pair",
            _unanimous(paper.N_RFS).ours,
            _as_unanimous(int((phasic < tonic).sum()), len(tonic), paper.N_RFS),
            SWAPPED,
        ),
    ]


def _unanimous(n: int) -> Evidence:
    return share(n, n, 0.5)


def _as_unanimous(count: int, total: int, papers_total: int) -> Judgement:
    """The claim that all cases agree, as closely as the paper's own number of cases can show."""
    return within(share(count, total, 0.5), _unanimous(papers_total).low, np.inf)


def _of_skews(skews: Sequence[SkewTest | None]) -> Finding:
    skewed = [test["phasic"] and test["p"] < SIGNIFICANCE for test in skews if test]
    return finding(
        "In most examples, the phasic cell's rates are the more skewed",
        "a tendency over nine RFs, by Kolmogorov-Smirnov tests (figure 3A); we test every RF",
        directed(share(sum(skewed), len(skewed), 0.5), +1),
        SWAPPED,
    )


def _of_rf_shape(models: Rows) -> list[Finding]:
    tonic, phasic = by_cell(models, "selectivity")

    def interaction(predictor: str, unit: str) -> Evidence:
        x, gain = defined_together(column(models, predictor, cell="tonic"), phasic - tonic)
        found = jackknifed(lambda kept: slope_of(x[kept], gain[kept]), len(x))
        return found.told(f"phasic less tonic slope, per {unit}:")

    margin = paper.OMEGA_T_INTERACTION * paper.OMEGA_T_SD_HZ / paper.OMEGA_F_SD_PER_KHZ
    return [
        finding(
            "Across RFs, selectivity rises with Ωt faster in phasic cells",
            f"by {paper.OMEGA_T_INTERACTION} per Hz, F = 27 (figure 3D)",
            directed(interaction("omega_t_hz", "Hz"), +1, paper.OMEGA_T_INTERACTION),
            SWAPPED,
        ),
        finding(
            "Ωf does not interact with the cell type",
            f"{paper.OMEGA_F_INTERACTION} per cycle/kHz, F = 0.001 (figure 3E); the margin of "
            f"±{margin:.2g} is the paper's interaction with Ωt, SD for SD",
            within(interaction("omega_f_per_khz", "cycle/kHz"), -margin, margin),
            "phasic cells whose selectivity rises steeply with Ωf",
        ),
    ]


def _of_trade_offs(models: Rows, recorded: Rows) -> list[Finding]:
    claims = [
        ("models", models, "less total entropy", "total_entropy", -0.84, "A"),
        ("models", models, "higher coding efficiency", "efficiency", 0.48, "C"),
        ("recorded cells", recorded, "less total entropy", "total_entropy", -0.76, "B"),
        ("recorded cells", recorded, "higher coding efficiency", "efficiency", 0.58, "D"),
    ]
    return [
        finding(
            f"In {group}, selective cells have {claim}",
            f"r = {r} (figure 7{panel})",
            beyond_rate(
                rows,
                partial(correlation, first="selectivity", second=metric),
                1 if r > 0 else -1,
                paper.EFFECTS["selectivity"],
                r,
            )
            if rows
            else untested(NO_RECORDINGS),
            POISSON,
        )
        for group, rows, claim, metric, r, panel in claims
    ]


def _of_groups(models: Rows, recorded: Rows) -> list[Finding]:
    tonic, phasic = in_corner(models, ["selectivity", "efficiency"], +1)
    n_papers = paper.N_SELECTIVE_AND_EFFICIENT

    def against_models(metric: str, sign: int) -> Judgement:
        if not recorded:
            return untested(NO_RECORDINGS)
        groups = rf_means(models, metric), bird_means(recorded, column(recorded, metric))
        return directed(unpaired(*groups, ["models", "recorded"]), sign)

    return [
        finding(
            "Only phasic cells are both selective and efficient",
            f"of the cells above both medians, {_unanimous(n_papers).ours} are phasic (figure 7C)",
            _as_unanimous(phasic, tonic + phasic, n_papers),
            SWAPPED,
        ),
        *(
            finding(
                f"Recorded cells are {claim} than the models",
                "shown in figure 7",
                against_models(metric, sign),
                f"recorded cells that are {opposite}",
            )
            for claim, opposite, metric, sign in [
                ("less efficient", "more efficient", "efficiency", -1),
                ("more selective", "less selective", "selectivity", +1),
            ]
        ),
    ]
