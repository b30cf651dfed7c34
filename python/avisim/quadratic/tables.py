"""A fitted quadratic model as plain data, for tables and figures."""

from typing import Any

import numpy as np

from avisim.quadratic.estimator import FITS, QuadraticModel
from avisim.responses import Responses

TABLES = ("shapes", "pairs", "suppression", "cross_validation")
_QUADRATIC_FITS = ("full", "low_rank")
_DRAWN_FEATURES = 6


def analysed(model: QuadraticModel, test: Responses) -> dict[str, Any]:
    """The cell's `numbers`, its rows of each of the TABLES, and what is `drawn`."""
    fitted = model._fit
    numbers = {f"{name}_bits_per_spike": model.score(test, name) for name in FITS}
    found: dict[str, Any] = {name: [] for name in TABLES} | {
        "cross_validation": model.cross_validation_
    }
    drawn: dict[str, Any] = {
        "freq_hz": fitted.front_end.freq_hz,
        "frame_ms": fitted.front_end.frame_ms,
        "limits": fitted.limits,
    }
    for name in _QUADRATIC_FITS:
        fit, shapes = fitted.fits[name], model.shapes(name)
        numbers |= {
            f"{name}_excitatory": fit.n_excitatory,
            f"{name}_suppressive": fit.n_suppressive,
        }
        for place, shape in enumerate(shapes.shapes):
            fields = {key: value for key, value in vars(shape).items() if key != "values"}
            error = shapes.errors["excitatory" if shape.weight > 0 else "suppressive"]
            found["shapes"].append(
                {"fit": name, "shape": place, **fields, "error_of_its_sign": error}
            )
        found["pairs"] += [{"fit": name, **row} for row in shapes.pairs]
        found["suppression"] += [{"fit": name, **row} for row in shapes.suppression]
        drawn[name] = {
            "h": fit.h,
            "eigenvalues": fit.eigenvalues,
            "features": fit.features[:_DRAWN_FEATURES],
            "shapes": [
                {"weight": s.weight, "broadband": s.broadband, "values": s.values}
                for s in shapes.shapes
            ],
        }
    numbers["shuffle_features"] = int(
        (np.abs(model.full_.eigenvalues) > fitted.limits["shuffle"]).sum()
    )
    numbers |= {name: fitted.prior[name] for name in ["smoothness", "strength"]}
    return found | {"numbers": numbers, "drawn": drawn}
