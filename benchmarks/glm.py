"""A GLM fit beside scikit-learn, glum and NeMoS, the sampler beside emcee, and a large fit."""

import json
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import avisim as av
from avisim import _core
from measure import cpu_seconds, data_path, note_goal, peak_mb, print_heading, print_table

sys.path.append(str(Path(__file__).parents[1] / "tests"))

STRENGTH = 10
# The peers have one penalty. On a history this much larger it moves the optimum by under 1e-7.
HISTORY_SCALE = 30
PEERS = ["scikit-learn", "scikit-learn, float32", "glum", "glum, float32", "NeMoS"]
# A peer is as accurate if its objective is within this share of ours.
EQUAL_WITHIN = 1e-5


def training_data():
    cell = av.read_responses(data_path("data/aa2/all_cells/l2a_good"))
    recipe = av.Recipe(level_dbfs=None)
    stimuli = [
        av.Stimulus(s.name, s.duration_ms, spectrogram=av.spectrogram(s.sound, recipe))
        for s in cell.stimuli
    ]
    return av.split_responses(cell.with_stimuli(stimuli))[0]


def ours(cell, rank="full"):
    # The peers' models have no refractory period.
    settings = {"strength": STRENGTH, "l1_share": 0, "refractory_ms": 0}
    return av.GLM(rank=rank, threads=1, progress=False, **settings).fit(cell)


def peer_fit(name, design, counts):
    alpha = STRENGTH / len(counts)
    if name.startswith("scikit-learn"):
        from sklearn.linear_model import PoissonRegressor

        return PoissonRegressor(alpha=alpha, solver="newton-cholesky", tol=1e-5).fit(design, counts)
    if name.startswith("glum"):
        from glum import GeneralizedLinearRegressor

        options = {"family": "poisson", "l1_ratio": 0, "solver": "irls-ls", "gradient_tol": 1e-5}
        return GeneralizedLinearRegressor(alpha=alpha, **options).fit(design, counts)
    import jax
    import nemos

    jax.config.update("jax_enable_x64", True)
    options = {"regularizer": "Ridge", "regularizer_strength": alpha, "solver_name": "LBFGS"}
    # It has no Newton solver, and is stopped here, far slower than the others already.
    return nemos.glm.GLM(solver_kwargs={"maxiter": 100}, **options).fit(design, counts)


def one_fit(name):
    """In a process of its own. A peer's time leaves out the building of its design."""
    cell = training_data()
    if name == "avisim":
        seconds, model = cpu_seconds(lambda: ours(cell))
        return seconds, peak_mb(), model._fit.objective
    from glm_peer import cosine_basis, cost_of, whole_design

    design, counts = whole_design(cell, cosine_basis(50, 12), [10, 200])
    design[:, :2] *= HISTORY_SCALE
    if name.endswith("float32"):
        design, counts = design.astype(np.float32), counts.astype(np.float32)
    peer_fit(name, design[::200], counts[::200])  # Imports.
    seconds, model = cpu_seconds(lambda: peer_fit(name, design, counts), 1)
    peak, weights = peak_mb(), np.asarray(model.coef_, dtype=float)
    cost = cost_of(design @ weights + np.asarray(model.intercept_), counts)
    return seconds, peak, cost + STRENGTH / 2 * weights[2:] @ weights[2:]


def large_fit():
    random = np.random.default_rng(0)
    noise = av.Spectrogram(random.normal(size=(50, 600_000)), np.arange(50))
    cell = av.GLM.from_parameters(random.normal(0, 0.02, (50, 50)), 4, [5, 0.1]).simulate(noise)
    seconds, model = cpu_seconds(lambda: ours(cell), 1)
    return seconds, peak_mb(), model.converged_


def in_new_process(job):
    printed = subprocess.run([sys.executable, __file__, job], check=True, stdout=subprocess.PIPE)
    return json.loads(printed.stdout.splitlines()[-1])


def emcee_rate(cell, model, posterior):
    """Effective samples a CPU second, of the median RF weight, with no time for a warm-up.

    It gets a log posterior that shares the stimulus over trials, its differential-evolution moves,
    and walkers that start as draws from the posterior.
    """
    import emcee

    from glm_peer import by_stimulus, cosine_basis, stimulus_sd

    basis = cosine_basis(50, 12)
    parts = list(by_stimulus(cell, basis, [10, 200]))
    features = np.concatenate([each for each, _, _ in parts])
    counts, history = (np.concatenate([part[k] for part in parts], axis=1) for k in (1, 2))
    by_frame = counts.reshape(len(counts), -1, 2).sum(axis=(0, 2))
    spike_history = np.tensordot(counts, history)
    history = np.ascontiguousarray(history.reshape(len(counts), -1, 2, 2).transpose(3, 0, 2, 1))

    def weights_of(x):
        return x[:, 43:].reshape(-1, 2, 12).transpose(0, 2, 1) @ x[:, 3:43].reshape(-1, 2, 20)

    def log_posterior(x):
        drive = x[:, :1] + weights_of(x).reshape(len(x), -1) @ features.T
        gains = [np.exp(np.tensordot(-each, history, 1)).sum(axis=(0, 1)) for each in x[:, 1:3]]
        prior = STRENGTH / 2 * (x[:, 3:] ** 2).sum(axis=1)
        return (
            drive @ by_frame
            - (np.exp(drive) * gains).sum(axis=1)
            - x[:, 1:3] @ spike_history
            - prior
        )

    n_walkers, n_steps = 140, 400
    rfs = posterior.rf.reshape(-1, 20, 50)[::7][:n_walkers]
    means = np.hstack([each.spectrogram.values for each in cell.stimuli]).mean(axis=1)
    start = []
    for rf, omega, alpha in zip(
        rfs, posterior.omega.ravel()[::7], posterior.history.reshape(-1, 2)[::7], strict=False
    ):
        weights = stimulus_sd(cell) * rf @ np.linalg.pinv(basis)
        temporal = model._fit.state[43:].reshape(2, 12)
        spectral = (
            weights
            @ np.linalg.pinv(temporal)
            @ (np.eye(2) + np.random.default_rng(len(start)).normal(0, 0.01, (2, 2)))
        )
        intercept = means @ rf.sum(axis=1) - omega + np.log(0.5)
        start.append(
            [intercept, *alpha, *spectral.T.ravel(), *(np.linalg.pinv(spectral) @ weights).ravel()]
        )
    sampler = emcee.EnsembleSampler(
        n_walkers, 67, log_posterior, moves=emcee.moves.DEMove(), vectorize=True
    )
    seconds = cpu_seconds(lambda: sampler.run_mcmc(start, n_steps), 1)[0]
    chains = weights_of(sampler.get_chain().reshape(-1, 67)).reshape(n_steps, n_walkers, -1).T
    return np.median([_core.mixing(each.copy())[1] for each in chains]) / seconds


def samplers():
    cell = training_data()
    model = ours(cell, rank=2)
    start = time.process_time()
    posterior = model.posterior(cell, draws=250)
    seconds = time.process_time() - start
    chains = posterior.rf.reshape(4, 250, -1).transpose(2, 0, 1)
    our_rate = np.median([_core.mixing(each.copy())[1] for each in chains]) / seconds
    peer_rate = emcee_rate(cell, model, posterior)
    row = [f"{peer_rate:.2g}", f"{our_rate:.3g}", f"{our_rate / peer_rate:.0f}"]
    print_table(["emcee", "avisim, warm-up included", "ratio"], [row])


def main():
    print_heading("Ten minutes × 50 bands × 10 trials, at full rank")
    seconds, peak, converged = in_new_process("large")
    print_table(
        ["CPU s", "peak MB", "converged"], [[f"{seconds:.1f}", f"{peak:.0f}", str(converged)]]
    )
    if not data_path("data"):
        print("SKIPPED the rest: AVISIM_TEST_DATA is not set")
        return
    print_heading("A full-rank ridge GLM of l2a_good, on one core")
    found = {name: in_new_process(name) for name in ["avisim", *PEERS]}
    our_s, our_mb, optimum = found["avisim"]
    rows = [
        [
            name,
            f"{s:.3g} ({s / our_s:.0f}×)",
            f"{mb:.0f} ({mb / our_mb:.0f}×)",
            f"{cost / optimum - 1:.0e}",
        ]
        for name, (s, mb, cost) in found.items()
    ]
    print_table(["solver", "CPU s", "peak MB", "objective, over avisim's"], rows)
    equal = [name for name in PEERS if found[name][2] / optimum - 1 < EQUAL_WITHIN]
    fastest = min(equal, key=lambda name: found[name][0])
    note_goal("GLM fit", fastest, 30, found[fastest][0] / our_s)
    print_heading("Effective samples a CPU second, at rank 2")
    samplers()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if len(sys.argv) == 1:
        main()
    else:
        print(json.dumps(large_fit() if sys.argv[1] == "large" else one_fit(sys.argv[1])))
