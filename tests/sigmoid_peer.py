"""The bounded sigmoid fitted by SciPy, for the tests and the benchmark.

Run as a script, it prints tests/python/fixtures/scipy-sigmoid-errors.txt.
"""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

N_CURVES = 200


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


def varied_curve(number):
    random = np.random.default_rng(number)
    n, span = random.integers(8, 100), random.uniform(2, 60)
    u = random.beta(*random.uniform(0.3, 3, 2), n)
    shape = [
        u,
        u**2,
        np.sqrt(u),
        expit(random.uniform(3, 60) * (u - random.uniform(0.2, 0.8))),
        1.0 * (u > 0.5),
        1 - u,
        np.sin(6 * u),
        0 * u,
    ][number % 8]
    noise = random.normal(0, 10 ** random.uniform(-2, 0.3), n)
    return -65 + span * u, -65 + random.uniform(2, 40) * shape + noise


def scipy_errors():
    """The squared error of the best of 20 starts, for each of the varied curves."""
    for x, y in map(varied_curve, range(N_CURVES)):
        yield ((sigmoid(scipy_sigmoid(x, y, 20, np.random.default_rng(0)), x) - y) ** 2).sum()


if __name__ == "__main__":
    print("# SciPy's squared errors, printed by tests/sigmoid_peer.py", *scipy_errors(), sep="\n")
