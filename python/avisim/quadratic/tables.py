"""A fitted quadratic model as plain data, for tables and figures."""

from typing import TypedDict

import numpy as np

from avisim.data.responses import Responses
from avisim.encoding.properties import rf_columns
from avisim.quadratic.estimator import QuadraticModel
from avisim.quadratic.fits import QuadraticFit
from avisim.quadratic.shapes import Shapes
from avisim.support.checks import Floats
from avisim.support.rows import Rows

TABLES = ("shapes", "pairs", "suppression", "cross_validation")
_DRAWN_FEATURES = 6


class ScoresAndCounts(TypedDict):
    """Columns of a cell's row. The last two are the low-rank fit's prior."""

    linear_bits_per_spike: float
    full_bits_per_spike: float
    low_rank_bits_per_spike: float
    full_excitatory: int
    full_suppressive: int
    low_rank_excitatory: int
    low_rank_suppressive: int
    shuffle_features: int
    smoothness: float
    strength: float


class DrawnShape(TypedDict):
    weight: float
    broadband: bool
    values: Floats


class DrawnFit(TypedDict):
    """It has every eigenvalue, but only the strongest features."""

    h: Floats
    eigenvalues: Floats
    features: Floats
    shapes: list[DrawnShape]


class DrawnCell(TypedDict):
    """`limits` has the size that an eigenvalue of the full J must exceed, by test."""

    freq_hz: Floats
    frame_ms: float
    limits: dict[str, float]
    full: DrawnFit
    low_rank: DrawnFit


def scores_and_counts(model: QuadraticModel, test: Responses) -> ScoresAndCounts:
    full, low_rank, fitted = model.full_, model.low_rank_, model._fit
    return {
        "linear_bits_per_spike": model.score(test, "linear"),
        "full_bits_per_spike": model.score(test, "full"),
        "low_rank_bits_per_spike": model.score(test, "low_rank"),
        "full_excitatory": full.n_excitatory,
        "full_suppressive": full.n_suppressive,
        "low_rank_excitatory": low_rank.n_excitatory,
        "low_rank_suppressive": low_rank.n_suppressive,
        "shuffle_features": int((np.abs(full.eigenvalues) > fitted.limits["shuffle"]).sum()),
        "smoothness": fitted.prior["smoothness"],
        "strength": fitted.prior["strength"],
    }


def tables_and_figure_data(model: QuadraticModel) -> tuple[dict[str, Rows], DrawnCell]:
    """The cell's rows of each of the TABLES, and what its figures show. Both need its shapes,
    which are slow to find."""
    shapes = {name: model.shapes(name) for name in ["full", "low_rank"]}
    tables = shape_tables(shapes) | {"cross_validation": model.cross_validation_}
    return tables, {
        "freq_hz": model._fit.front_end.freq_hz,
        "frame_ms": model._fit.front_end.frame_ms,
        "limits": model._fit.limits,
        "full": _drawn_fit(model.full_, shapes["full"]),
        "low_rank": _drawn_fit(model.low_rank_, shapes["low_rank"]),
    }


def feature_rows(model: QuadraticModel) -> Rows:
    """A feature's sign means nothing, so it has no balance, and its largest weight is its peak."""
    heard, rows = model._fit.front_end, []
    for name, fit in {"full": model.full_, "low_rank": model.low_rank_}.items():
        for place, weights in enumerate(fit.features):
            peak = weights.flat[np.abs(weights).argmax()]
            columns = rf_columns(np.sign(peak) * weights, heard.freq_hz, heard.frame_ms)
            del columns["rf_balance"]
            rows.append(
                {"fit": name, "feature": place, "eigenvalue": fit.eigenvalues[place], **columns}
            )
    return rows


def shape_tables(shapes_by_fit: dict[str, Shapes]) -> dict[str, Rows]:
    fits = shapes_by_fit.items()
    return {
        "shapes": [{"fit": name, **row} for name, each in fits for row in _shape_rows(each)],
        "pairs": [{"fit": name, **row} for name, each in fits for row in each.pairs],
        "suppression": [{"fit": name, **row} for name, each in fits for row in each.suppression],
    }


def _shape_rows(found: Shapes) -> Rows:
    return [
        {
            "shape": place,
            **{key: value for key, value in vars(shape).items() if key != "values"},
            "error_of_its_sign": found.errors["excitatory" if shape.weight > 0 else "suppressive"],
        }
        for place, shape in enumerate(found.shapes)
    ]


def _drawn_fit(fit: QuadraticFit, found: Shapes) -> DrawnFit:
    return {
        "h": fit.h,
        "eigenvalues": fit.eigenvalues,
        "features": fit.features[:_DRAWN_FEATURES],
        "shapes": [
            {"weight": shape.weight, "broadband": shape.broadband, "values": shape.values}
            for shape in found.shapes
        ],
    }
