"""The statistics of the GLM study: mixed models, a classifier, and a search for steps."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import stats

from avisim.data.recipe import PAIRED_CELLS
from avisim.glm.scores import LOWEST_RATE_HZ
from avisim.studies.evidence import NO_EVIDENCE, Evidence, estimate, with_interval
from avisim.studies.glm.measures import discriminant_of
from avisim.studies.glm.mixed_model import fit_mixed_model
from avisim.support.checks import SIGNIFICANCE, Floats
from avisim.support.rows import Rows, column, levels, where

METRICS = {"delta_l": "Δl", "omega": "ω", "alpha1": "α1", "alpha2": "α2"}
_MODELS = {"variance components": 1, "main effects": 3, "interaction": 4}
_TERMS = ("intercept", "phasic", "bandpass", "phasic_bandpass")
_FEWEST_ON_A_SIDE = 4


class Curve(NamedTuple):
    x: Floats
    y: Floats


def firing(rows: Rows) -> Rows:
    """The cells with enough spikes to fix a GLM's parameters."""
    return [row for row in rows if row["rate_hz"] >= LOWEST_RATE_HZ]


def cell_pairs(rows: Rows, metric: str, unit: str = "rf") -> tuple[Floats, Floats]:
    """The tonic and the phasic cell's value for each RF or seed. A missing one is NaN."""
    values = {(row[unit], row["cell"]): row[metric] for row in rows}
    tonic, phasic = (
        np.array([values.get((each, cell)) for each in levels(rows, unit)], dtype=float)
        for cell in PAIRED_CELLS
    )
    return tonic, phasic


def twin_values(models: Rows, twins: Rows, name: str) -> Floats:
    """The value of each model's Poisson twin. A missing one is NaN."""
    values = {(row["rf"], row["cell"]): row[name] for row in twins}
    return np.array([values.get((row["rf"], row["cell"])) for row in models], dtype=float)


def rf_means(rows: Rows, values: Floats) -> Floats:
    """The mean of each RF's defined values. Its two cells share their noise, so it counts once."""
    names = np.array([row["rf"] for row in rows])[~np.isnan(values)]
    return np.array([values[~np.isnan(values)][names == name].mean() for name in np.unique(names)])


def mixed_model_rows(models: Rows) -> Rows:
    """Tables 2 to 5: a random intercept for each RF, by maximum likelihood."""
    rows = []
    for metric in METRICS:
        kept = [row for row in firing(models) if row[metric] is not None]
        phasic, bandpass = (
            np.array([row[key] == value for row in kept], dtype=float)
            for key, value in [("cell", "phasic"), ("kind", "BP")]
        )
        design = np.column_stack([np.ones(len(kept)), phasic, bandpass, phasic * bandpass])
        if len(kept) < 8 or np.linalg.matrix_rank(design) < 4:
            continue
        values, rfs, before = column(kept, metric), np.array([row["rf"] for row in kept]), None
        for name, width in _MODELS.items():
            coefficients, errors, likelihood = fit_mixed_model(values, design[:, :width], rfs)
            # The two variances are parameters too.
            costs = {"aic": 2 * (width + 2), "bic": np.log(len(kept)) * (width + 2)}
            row: dict[str, object] = {"metric": metric, "model": name}
            row |= {criterion: cost - 2 * likelihood for criterion, cost in costs.items()}
            row |= dict.fromkeys(["chi2", "df", "p"])
            if before:
                chi2, df = max(2 * (likelihood - before[0]), 0), width - before[1]
                row |= {"chi2": chi2, "df": df, "p": stats.chi2.sf(chi2, df)}
            for names, numbers in [(_TERMS, coefficients), ([f"{t}_se" for t in _TERMS], errors)]:
                row |= dict.fromkeys(names) | dict(zip(names, numbers, strict=False))
            rows.append(row | {"n_rfs": len(set(rfs))})
            before = likelihood, width
    return rows


def coefficient(mixed: Rows, metric: str, term: str) -> Evidence:
    """From the simplest mixed model that has the term, as in the paper."""
    model = "interaction" if term == "phasic_bandpass" else "main effects"
    for row in where(mixed, metric=metric, model=model):
        return estimate(row[term], row[f"{term}_se"], row["n_rfs"] - 2).told("coefficient")
    return NO_EVIDENCE


def shares_told_apart(models: Rows) -> Floats:
    """For each RF, the share of its cells that ω, α1 and α2 class rightly as tonic or phasic.

    The classifier is a linear discriminant, fitted to the other RFs.
    """
    values = np.array([cell_pairs(models, metric) for metric in ["omega", "alpha1", "alpha2"]]).T
    values = values[~np.isnan(values).any(axis=(1, 2))]
    if len(values) < _FEWEST_ON_A_SIDE:
        return np.empty(0)
    shares = []
    for place, pair in enumerate(values):
        others = np.delete(values, place, axis=0)
        sides = (pair - others.mean(axis=(0, 1))) @ discriminant_of(others[:, 0], others[:, 1])
        shares.append(np.mean([sides[0] < 0, sides[1] > 0]))
    return np.array(shares)


def largest_step(curves: Mapping[str, Curve]) -> Evidence:
    """The size of the largest step that, added to a cubic, fits any curve at any place.

    The interval's lower end allows for the whole search (Bonferroni), so noise alone shows no
    step. Its upper end is the highest of any step. Noise may vary along a curve (HC3).
    """
    steps = []
    for name, (x, y) in curves.items():
        for edge in np.unique(x)[_FEWEST_ON_A_SIDE : 1 - _FEWEST_ON_A_SIDE]:
            design = np.column_stack([x >= edge, np.vander(stats.zscore(x), 4)])
            solver = np.linalg.pinv(design)
            hat = design @ solver
            noise = (y - hat @ y) / (1 - np.diag(hat))
            size, error = abs(solver[0] @ y), np.linalg.norm(solver[0] * noise)
            steps.append((size, error, len(x) - 5, f"{name} at {edge:g} nS"))
    if not steps:
        return NO_EVIDENCE
    sizes, errors, freedoms, places = (np.array(each) for each in zip(*steps, strict=True))
    low = (sizes - errors * stats.t.isf(SIGNIFICANCE / 2 / len(steps), freedoms)).max()
    high = (sizes + errors * stats.t.isf(SIGNIFICANCE / 2, freedoms)).max()
    searched = f"the largest of {len(steps)} steps is in {places[sizes.argmax()]}"
    return with_interval(sizes.max(), max(low, 0), high, math.nan, searched)
