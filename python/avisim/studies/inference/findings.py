"""Whether inference meets our aims. No paper has tried it."""

import numpy as np

from avisim import _core
from avisim.studies.inference.synthetic_cells import RIGHT
from avisim.studies.verdicts import Finding, Judgement, finding, untested
from avisim.support.checks import Floats
from avisim.support.rows import Rows, column, levels, where

AMPLE_SPIKES = 800
_FEWEST_CELLS = 20
_FAR_NS, _FAR_COSINE = 10, 0.7
_Z_90 = 1.645


def judged_cells(rows: Rows) -> Rows:
    """Those of the right form that heard all songs, and fired enough."""
    right = where(rows, kind=RIGHT, n_songs=max((row["n_songs"] for row in rows), default=0))
    return [row for row in right if row["n_spikes"] >= AMPLE_SPIKES]


def findings_of(rows: Rows) -> list[Finding]:
    cells = judged_cells(rows)

    def claim(name: str, aim: str, true: bool, ours: str, control: str) -> Finding:
        judgement = Judgement("holds" if true else "fails", ours, f"n = {len(cells)}")
        if len(cells) < _FEWEST_CELLS:
            judgement = untested(f"{ours}; {len(cells)} cells are too few to judge")
        return finding(name, f"our aim: {aim}", judgement, control)

    error, cosine = _median(errors_ns(cells)), _median(column(cells, "rf_cosine"))
    baseline, glm_cosine = (
        _median(_baseline_errors_ns(cells)),
        _median(column(cells, "glm_rf_cosine")),
    )
    prior_width = np.ptp([_core.cascade_prior_at("g_klt", z) for z in (-_Z_90, _Z_90)])
    covered, of_c_m = (_covered(cells, name) for name in ("g_klt", "c_m"))
    far = (errors_ns(cells) > _FAR_NS) | (column(cells, "rf_cosine") < _FAR_COSINE)
    flagged = column(cells, "flagged") > 0
    shuffled = "estimates that are shuffled among the cells"
    return [
        claim(
            "gKLT is recovered",
            "a median error of at most 4 nS",
            error <= 4,
            f"a median error of {error:.2g} nS",
            shuffled,
        ),
        claim(
            "The RF is recovered",
            "a median cosine of at least 0.92",
            cosine >= 0.92,
            f"a median cosine of {cosine:.3f}",
            shuffled,
        ),
        claim(
            "The 90% intervals of gKLT hold the truth",
            "in 83 to 97% of cells",
            0.83 <= covered <= 0.97,
            f"in {covered:.0%} of cells, with a median width of {_median(_widths_ns(cells)):.2g} "
            "nS "
            f"against the prior's {prior_width:.0f}; those of the capacitance in {of_c_m:.0%}",
            shuffled,
        ),
        claim(
            "A search that ends far from the truth is rare, and is flagged",
            f"at most 5% miss by {_FAR_NS} nS or have a cosine under {_FAR_COSINE}, and all are "
            "flagged",
            bool(far.sum() <= 0.05 * len(cells) and flagged[far].all()),
            f"{far.sum()} are far, of which {flagged[far].sum()} are flagged; so are "
            f"{flagged[~far].sum()} others",
            shuffled,
        ),
        claim(
            "It beats the GLM",
            "a lower error and a higher cosine",
            error < baseline and cosine > glm_cosine,
            f"a regression on the GLM's parameters misses by {baseline:.2g} nS, and the GLM's RF "
            f"has a cosine of {glm_cosine:.2f}",
            shuffled,
        ),
    ]


def errors_ns(rows: Rows) -> Floats:
    return np.abs(column(rows, "g_klt") - column(rows, "true_g_klt"))


def departure_rows(rows: Rows) -> Rows:
    found = []
    for kind in levels(rows, "kind"):
        if own := judged_cells(rows) if kind == RIGHT else where(rows, kind=kind):
            bias = column(own, "g_klt") - column(own, "true_g_klt")
            numbers = {"bias_ns": _median(bias), "largest_error_ns": float(np.abs(bias).max())}
            numbers |= {name: _median(column(own, name)) for name in ("rf_cosine", "misfit")}
            found.append(
                {
                    "kind": kind,
                    "n": len(own),
                    **numbers,
                    "n_flagged": int(column(own, "flagged").sum()),
                }
            )
    return found


def amount_rows(rows: Rows) -> Rows:
    """Of the cells that have a result at every amount."""
    right = where(rows, kind=RIGHT)
    amounts = sorted(levels(right, "n_songs"))
    always = [row for row in right if len(where(right, seed=row["seed"])) == len(amounts)]
    return [
        {
            "n_songs": n_songs,
            "n": len(own),
            "n_spikes": _median(column(own, "n_spikes")),
            "error_ns": _median(errors_ns(own)),
            "width_ns": _median(_widths_ns(own)),
            "rf_cosine": _median(column(own, "rf_cosine")),
        }
        for n_songs in amounts
        if (own := where(always, n_songs=n_songs))
    ]


def _median(values: Floats) -> float:
    return float(np.median(values)) if len(values) else np.nan


def _widths_ns(rows: Rows) -> Floats:
    return column(rows, "g_klt_high_90") - column(rows, "g_klt_low_90")


def _covered(rows: Rows, name: str) -> float:
    low, true, high = (
        column(rows, k) for k in [f"{name}_low_90", f"true_{name}", f"{name}_high_90"]
    )
    return float(((low <= true) & (true <= high)).sum() / max(len(rows), 1))


def _baseline_errors_ns(rows: Rows) -> Floats:
    """Each cell is predicted by a regression on the others."""
    predictors = [np.arcsinh(column(rows, name)) for name in ("omega", "alpha1", "alpha2")]
    design = np.column_stack([np.ones(len(rows)), *predictors, np.log(column(rows, "n_spikes"))])
    true = column(rows, "true_g_klt")
    fits = (
        np.linalg.lstsq(np.delete(design, k, 0), np.delete(true, k))[0] for k in range(len(rows))
    )
    return np.abs(np.array([x @ fit for x, fit in zip(design, fits, strict=True)]) - true)
