"""A linear model with a random intercept for each group, by maximum likelihood."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from avisim.support.checks import Floats


class MixedFit(NamedTuple):
    """The standard errors are those of generalised least squares, at the fitted variances."""

    coefficients: Floats
    errors: Floats
    log_likelihood: float


def fit_mixed_model(values: Floats, design: Floats, groups: NDArray[Any]) -> MixedFit:
    same_group, n = groups[:, None] == groups, len(values)

    def fit_at(share: float) -> MixedFit:
        """`share` is the part of the variance that lies between groups."""
        correlation = (1 - share) * np.eye(n) + share * same_group
        weighted = np.linalg.solve(correlation, design)
        covariance = np.linalg.inv(design.T @ weighted)
        coefficients = covariance @ weighted.T @ values
        misses = values - design @ coefficients
        variance = max(misses @ np.linalg.solve(correlation, misses) / n, np.finfo(float).tiny)
        deviance = n * np.log(2 * np.pi * np.e * variance) + np.linalg.slogdet(correlation)[1]
        return MixedFit(coefficients, np.sqrt(variance * np.diag(covariance)), -deviance / 2)

    best = minimize_scalar(
        lambda share: -fit_at(share).log_likelihood, bounds=(0, 1), options={"xatol": 1e-9}
    )
    return fit_at(best.x)
