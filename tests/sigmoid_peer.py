"""The bounded sigmoid fitted by SciPy, for the tests and the benchmark."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit


def sigmoid(p, x):
    return p[0] * expit(p[1] * (x - p[2])) + p[3] + p[4] * x


def bounds_of(x, y):
    low = [0, -1, x.min() - 5, y.min() - 20, 0]
    return np.array(low), np.array([1.25 * np.ptp(y), 18, x.max() + 5, y.max() + 20, 1])


def scipy_sigmoid(x, y, n_starts, random):
    def jacobian(p):
        step = expit(p[1] * (x - p[2]))
        slope = p[0] * step * (1 - step)
        return np.column_stack([step, slope * (x - p[2]), -slope * p[1], np.ones_like(x), x])

    low, high = bounds_of(x, y)
    starts = random.uniform(low, high, (n_starts, 5))
    starts[0] = np.clip([np.ptp(y), 4 / np.ptp(x), x.mean(), y.min(), 0.01], low, high)
    fits = (
        least_squares(lambda p: sigmoid(p, x) - y, start, jacobian, (low, high)) for start in starts
    )
    return min(fits, key=lambda fit: fit.cost).x
