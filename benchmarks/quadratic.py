"""The full-J fit and the shape fit beside SciPy, what they recover, and the tests' false alarms.

`quadratic.py speed`, `recovery` or `calibration` runs one part.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import differential_evolution, minimize, nnls
from scipy.special import expit

import avisim as av
from avisim import _core
from avisim.quadratic.fits import QuadraticFit
from measure import cpu_seconds, data_path, print_heading, print_table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import synthetic_cell as cells


def scipy_fit(x, spikes, trials):
    """The same four early-stopped fits, each from the linear one."""
    d = x.shape[1]

    def cost(p, rows, with_gradient=True):
        part, j = x[rows], p[1 + d :].reshape(-1, d)
        z = p[0] + part @ p[1 : 1 + d] + (np.einsum("td,td->t", part @ j, part) if j.size else 0)
        value = (trials[rows] * np.logaddexp(0, z) - spikes[rows] * z).sum()
        if not with_gradient:
            return value
        r = trials[rows] * expit(z) - spikes[rows]
        by_j = (part.T @ (r[:, np.newaxis] * part)).ravel() if j.size else []
        return value, np.concatenate([[r.sum()], r @ part, by_j])

    def stopped_early(start, held):
        seen = [(cost(start, held, False), start)]

        def watch(p):
            seen.append((cost(p, held, False), p.copy()))
            if len(seen) - np.argmin([value for value, _ in seen]) > 10:
                raise StopIteration

        minimize(cost, start, (~held,), "CG", jac=True, callback=watch)
        return min(seen, key=lambda pair: pair[0])[1]

    fits = []
    for fold in range(4):
        held = 4 * np.arange(len(x)) // len(x) == fold
        start = np.append(np.log(spikes.sum() / (trials - spikes).sum()), np.zeros(d))
        fits.append(stopped_early(np.append(stopped_early(start, held), np.zeros(d * d)), held))
    return cost(np.mean(fits, axis=0), slice(None), False)


def scipy_shapes(vectors, values, error):
    """SciPy's defaults, on the same cheap cost, stopped once it is as good."""
    values = values / np.linalg.norm(values)

    def cost(p):
        shapes = np.array(
            [
                cells.feature(16, 20, b, np.exp(s), c, f, o, np.exp(n), np.exp(r))
                for b, s, c, f, o, n, r in p.reshape(-1, 7)
            ]
        )
        pulls, overlaps = values @ (vectors @ shapes.T) ** 2, (shapes @ shapes.T) ** 2
        weights = nnls(overlaps, pulls)[0]
        return 1 - 2 * weights @ pulls + weights @ overlaps @ weights

    bounds = [
        (-1, 16),
        np.log([0.4, 32]),
        (0, 0.4),
        (0, 2 * np.pi),
        (-2, 16),
        np.log([1.001, 10]),
        np.log([0.005, 0.5]),
    ]
    return differential_evolution(
        cost,
        bounds * len(values),
        seed=0,
        callback=lambda intermediate_result: intermediate_result.fun < error + 1e-3,
    ).fun


def speed(stimuli):
    cell = cells.quadratic_cell(stimuli, cells.three_features(), 10, 0)
    patches = cells.core_patches(cell, 20)
    our_s, fitted = cpu_seconds(lambda: patches.fit_stopped_early(0, 1, lambda done: None), 1)
    peer_s, peer_cost = cpu_seconds(
        lambda: scipy_fit(cells.patches_of(stimuli, 20), *patches.counts()), 1
    )
    rows = [
        [
            "full J, 320 dimensions",
            peer_s,
            our_s,
            f"cost {peer_cost:.0f} / {patches.cost(fitted):.0f}",
        ]
    ]
    low_rank = QuadraticFit.of(patches.fit_low_rank([2.5], [1500], 3, 1, lambda done: None)[0], 16)
    vectors, values = low_rank.features[:2].reshape(2, -1), low_rank.eigenvalues[:2]
    our_s, (_, error) = cpu_seconds(lambda: _core.fit_shapes(vectors, values.tolist(), 16, 20, 0))
    peer_s, peer_error = cpu_seconds(lambda: scipy_shapes(vectors, values, error), 1)
    rows.append(["two shapes", peer_s, our_s, f"error {peer_error:.4f} / {error:.4f}"])
    print_heading("Quadratic fits, CPU s on one core")
    print_table(
        ["fit", "SciPy", "avisim", "ratio", "SciPy / avisim"],
        [[name, f"{a:.3g}", f"{b:.2g}", f"{a / b:.1f}", same] for name, a, b, same in rows],
    )


def recovery(stimuli):
    true, rows = cells.three_features(), []
    for trials in [2, 5, 10, 40]:
        model = av.QuadraticModel(test="shuffle", progress=False).fit(
            cells.quadratic_cell(stimuli, true, trials, 0)
        )
        fits = [
            f"+{f.n_excitatory} -{f.n_suppressive}, {cells.overlap(f.features, true):.2f}"
            for f in (model.full_, model.low_rank_)
        ]
        rows.append(
            [str(trials), *fits, str(any(row["quadrature"] for row in model.shapes().pairs))]
        )
    print_heading("Features of a synthetic cell, and their overlap with its own")
    print_table(["trials", "full J", "low rank", "pair found"], rows)


def calibration(stimuli):
    found = [
        cells.features_by_test(cells.linear_cell(stimuli, 20, 10, seed), 20) for seed in range(40)
    ]
    print_heading("Of 40 synthetic cells with J = 0, those with features")
    print_table(list(found[0]), [[str(sum(each[test] for each in found)) for test in found[0]]])


if __name__ == "__main__":
    songs = data_path("data/songs")
    heard = cells.stimuli_of(av.read_sounds(songs) if songs else av.demo_songs(20))
    print(f"On {'real' if songs else 'synthetic'} song.")
    for part in sys.argv[1:] or ["speed", "recovery", "calibration"]:
        {"speed": speed, "recovery": recovery, "calibration": calibration}[part](heard)
