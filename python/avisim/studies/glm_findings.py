"""The findings of Fehrman, Robbins & Meliza (2021), on our results."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from avisim.glm.judging import LOWEST_RATE_HZ
from avisim.recipe import PAIRED_CELLS
from avisim.rows import Rows, column, levels, mean_and_error, where
from avisim.studies import findings
from avisim.studies.findings import Evidence, finding, tested

EXAMPLES = ("WB", "BP-L", "BP-H")
KINDS = ("WB", "BP")
METRICS = {"delta_l": "Δl", "omega": "ω", "alpha1": "α1", "alpha2": "α2"}
_PAPERS_R = {
    ("WB", "tonic"): 0.86,
    ("WB", "phasic"): 0.75,
    ("BP", "tonic"): 0.90,
    ("BP", "phasic"): 0.87,
}
_PAPERS_EXAMPLE_R = {"tonic": (0.87, 0.94, 0.86), "phasic": (0.78, 0.90, 0.85)}
_NEAR_R = 0.05
_MODELS = {"variance components": 1, "main effects": 3, "interaction": 4}


def mixed_model_rows(models: Rows) -> Rows:
    """Tables 2 to 5: a random intercept for each RF, by maximum likelihood."""
    from statsmodels.regression.mixed_linear_model import MixedLM

    rows = []
    for metric in METRICS:
        kept = [row for row in models if row[metric] is not None]
        phasic, bandpass = (
            np.array([row[key] == value for row in kept], dtype=float)
            for key, value in [("cell", "phasic"), ("kind", "BP")]
        )
        design = np.column_stack([np.ones(len(kept)), phasic, bandpass, phasic * bandpass])
        if len(kept) < 8 or np.linalg.matrix_rank(design) < 4:
            continue
        values, before = column(kept, metric), None
        for name, width in _MODELS.items():
            with warnings.catch_warnings():
                # The RFs' variance is often best at 0, which statsmodels warns of.
                warnings.simplefilter("ignore")
                model = MixedLM(values, design[:, :width], [row["rf"] for row in kept])
                fit = model.fit(reml=False, method=["powell"])
            row = {"metric": metric, "model": name, "aic": fit.aic, "bic": fit.bic}
            row |= dict.fromkeys(["chi2", "df", "p"])
            if before:
                chi2, df = max(2 * (fit.llf - before[0]), 0), width - before[1]
                row |= {"chi2": chi2, "df": df, "p": stats.chi2.sf(chi2, df)}
            terms = ["intercept", "phasic", "bandpass", "phasic_bandpass"]
            rows.append(row | dict.fromkeys(terms) | dict(zip(terms, fit.fe_params, strict=False)))
            before = fit.llf, width
    return rows


def findings_of(tables: Mapping[str, Rows]) -> Rows:
    models, mixed = tables["models"], tables["mixed_models"]
    return [
        *(_of_prediction(models, kind, cell) for kind, cell in _PAPERS_R),
        tested("Phasic cells have the larger ω", "by 1.29", _between_cells(models, "omega"), +1),
        tested("Phasic cells have the larger α1", "by 151", _between_cells(models, "alpha1"), +1),
        tested("α2 interacts with RF type", "χ²(1) = 72.0", _interaction(mixed, "alpha2"), -1),
        tested("Δl interacts with RF type", "χ²(1) = 19.0", _interaction(mixed, "delta_l"), -1),
        tested("ω does not interact with RF type", "χ²(1) = 0.38", _interaction(mixed, "omega"), 0),
        tested(
            "α1 does not interact with RF type", "χ²(1) = 0.08", _interaction(mixed, "alpha1"), 0
        ),
        tested("WB cells have the larger ω", "by 2.37", _between_kinds(models, "omega"), -1),
        tested("BP cells have the larger α1", "by 1.21", _between_kinds(models, "alpha1"), +1),
        *_of_examples(tables["examples"]),
        *_of_white_noise(tables["white_noise"]),
        _of_sweep(tables["sweep"], "Reliability rises with gKLT", "even_odd", "A", +1),
        _of_sweep(tables["sweep"], "The GLM predicts less well as gKLT rises", "r", "B", -1),
        _of_sweep(tables["sweep"], "ω rises with gKLT", "omega", "D", +1),
        _of_sweep(tables["sweep"], "α1 rises with gKLT", "alpha1", "E", +1),
        _of_jumps(tables["sweep"]),
    ]


def _of_prediction(models: Rows, kind: str, cell: str) -> dict[str, Any]:
    r, even_odd = (
        mean_and_error(column(models, k, kind=kind, cell=cell))[0] for k in ["r", "even_odd"]
    )
    paper = _PAPERS_R[kind, cell]
    return finding(
        f"The GLM predicts {kind} {cell} cells",
        f"r = {paper:.2f}",
        f"r = {r:.2f}; even/odd {even_odd:.2f}" if r == r else "no such cells",
        r >= paper - _NEAR_R,
        f"the mean r must be within {_NEAR_R} of the paper's, or better",
    )


def _between_cells(models: Rows, metric: str) -> Evidence:
    tonic, phasic = (
        {row["rf"]: row[metric] for row in where(models, cell=c)} for c in PAIRED_CELLS
    )
    both = [name for name in tonic if name in phasic]
    return findings.paired(
        [tonic[name] for name in both], [phasic[name] for name in both], PAIRED_CELLS
    )


def _between_kinds(models: Rows, metric: str) -> Evidence:
    """An RF counts once, with the mean of its cells."""
    wideband, bandpass = (
        [column(rows, metric, rf=rf).mean() for rf in levels(rows, "rf")]
        for rows in (where(models, kind=kind) for kind in KINDS)
    )
    return findings.unpaired(wideband, bandpass, KINDS)


def _of_examples(rows: Rows) -> Rows:
    def pairs(name: str, style: str) -> str:
        texts = (column(rows, name, example=example) for example in EXAMPLES)
        return ", ".join(" / ".join(f"{value:{style}}" for value in pair) for pair in texts)

    whole = len(rows) == len(EXAMPLES) * len(PAIRED_CELLS)
    tonic, phasic = (column(rows, "alpha1", cell=cell) for cell in PAIRED_CELLS)
    return [
        finding(
            "The GLM predicts the three examples",
            "r = 0.87 / 0.78, 0.94 / 0.90, 0.86 / 0.85",
            f"tonic / phasic r = {pairs('r', '.2f')}",
            whole
            and all(
                (column(rows, "r", cell=cell) >= np.array(paper) - _NEAR_R).all()
                for cell, paper in _PAPERS_EXAMPLE_R.items()
            ),
            f"each r must be within {_NEAR_R} of the paper's, or better",
        ),
        finding(
            "In each example, the phasic cell has the larger α1",
            "figure 4H",
            f"tonic / phasic α1 = {pairs('alpha1', '.0f')}",
            whole and (phasic > tonic).all(),
        ),
    ]


def _interaction(mixed: Rows, metric: str) -> Evidence:
    """The effect is what phasic dynamics do with a BP RF, less what they do with a WB one."""
    for row in where(mixed, metric=metric, model="interaction"):
        return Evidence(
            f"phasic less tonic: WB {row['phasic']:.2g}, BP "
            f"{row['phasic'] + row['phasic_bandpass']:.2g}",
            f"χ²(1) = {row['chi2']:.3g}, {findings.p_text(row['p'])}",
            row["phasic_bandpass"],
            row["p"],
        )
    return Evidence("too few RFs of each type to test", "", math.nan, math.nan)


def _of_white_noise(rows: Rows) -> Rows:
    def listing(name: str) -> str:
        return ", ".join(f"{row['cell']} {row[name] or 0:.3g}" for row in rows)

    both = len(rows) == len(PAIRED_CELLS)
    return [
        finding(
            "The GLM predicts responses to white noise",
            "r: tonic 0.96, phasic 0.84",
            f"r: {listing('r')}; rates in Hz: {listing('rate_hz')}",
            both and (column(rows, "r") >= np.array([0.96, 0.84]) - _NEAR_R).all(),
            f"each r must be within {_NEAR_R} of the paper's, or better",
        ),
        finding(
            "With white noise, the tonic cell has the larger α1 and α2",
            "figure 3E",
            f"α1: {listing('alpha1')}; α2: {listing('alpha2')}",
            both and all(rows[0][name] > rows[1][name] for name in ["alpha1", "alpha2"]),
        ),
    ]


def _of_sweep(rows: Rows, claim: str, metric: str, panel: str, sign: int) -> dict[str, Any]:
    parts = [
        (name, findings.correlated(column(of_rf, "g_klt"), column(of_rf, metric), ranks=True), sign)
        for name in EXAMPLES
        for of_rf in [where(rows, example=name)]
    ]
    return findings.all_tested(claim, f"figure 7{panel}", parts)


def _of_jumps(rows: Rows) -> dict[str, Any]:
    firing = [row for row in rows if row["rate_hz"] >= LOWEST_RATE_HZ]
    curves = {
        f"{label} of {name}": findings.defined_together(column(firing, metric, example=name))[0]
        for name in EXAMPLES
        for metric, label in METRICS.items()
    }
    jumps = {
        name: np.abs(np.diff(values)).max() / np.ptp(values)
        for name, values in curves.items()
        if len(values) > 2 and np.ptp(values)
    }
    worst = max(jumps, key=jumps.__getitem__, default=None)
    return finding(
        "No parameter jumps as gKLT rises",
        "figure 7C-F",
        f"the largest step is {jumps[worst]:.0%} of the range, in {worst}" if worst else "no fits",
        worst and jumps[worst] < 0.5,
        f"no step may span half of a parameter's range, in cells from {LOWEST_RATE_HZ} Hz up",
    )
