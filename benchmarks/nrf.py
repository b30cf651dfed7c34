"""The network receptive field on recorded cells, beside deepSTRF's StateNet.

Name the parts to run: scores, transfer, growth or peer. The last needs deepSTRF and PyTorch.
"""

import sys
import warnings

import numpy as np

import avisim as av
from avisim.analyses.compare.cell import predicted_hz
from avisim.encoding.splitting import part_of
from measure import cpu_seconds, data_path, fresh_process, note_goal, print_heading, print_table

CELLS = ["l2a_good", "mld_good", "mld_avg", "ov_good", "ov_bad"]
SEEDS = range(3)
GROWTH = """
import sys, avisim as av
songs = av.demo_songs(int(sys.argv[1]))
(cell,) = av.simulate_sounds(songs, av.draw_rfs(1), {"tonic": av.CMCell()}, threads=1).values()
if sys.argv[2] == "fit":
    av.NRF(threads=1, progress=False).fit(cell)
"""


def recorded(folder):
    return [av.read_responses(data_path(f"data/{folder}/all_cells/{name}")) for name in CELLS]


def scores():
    from scipy.stats import t

    splits = [av.split_responses(cell) for cell in recorded("aa2")]
    names = [each.name for each in splits[0][1].stimuli]
    parts = [names, *([name for name in names if name != out] for out in names)]
    found, times = np.zeros((len(SEEDS), len(CELLS), len(parts))), []
    for seed in SEEDS:
        for place, (training, test) in enumerate(splits):
            model = av.NRF(seed=seed, threads=1, progress=False)
            times.append(cpu_seconds(lambda m=model, data=training: m.fit(data), 1)[0])
            found[seed, place] = [model.evaluate(part_of(test, part)).cc_norm for part in parts]
    means, n = found.mean(axis=1), len(names)
    over_songs = t.ppf(0.975, n - 1) * np.sqrt(n - 1) * means[:, 1:].mean(axis=0).std()
    over_seeds = t.ppf(0.975, len(SEEDS) - 1) * means[:, 0].std(ddof=1) / np.sqrt(len(SEEDS))
    print_heading("CCnorm on the test songs")
    rows = [
        [str(seed), *(f"{x:.3f}" for x in [*found[seed, :, 0], means[seed, 0]])] for seed in SEEDS
    ]
    print_table(["seed", *CELLS, "mean"], rows)
    print(f"95% margins: {over_songs:.3f} over songs, and {over_seeds:.3f} over seeds.")
    print(f"CPU s a cell: {np.mean(times):.2f} on average, and {max(times):.2f} at most.")


def transfer():
    models = {
        "GLM": lambda: av.GLM(tau_ms=(1, 3, 10, 30, 200)),
        "quadratic": lambda: av.QuadraticModel(test="shuffle"),
        "NRF": av.NRF,
    }
    splits = {
        kind: [av.split_responses(cell) for cell in recorded(folder)]
        for kind, folder in {"song": "aa2", "ripples": "aa2-ripples"}.items()
    }
    rows = []
    for name, make in models.items():
        rows.append([name])
        for trained in splits.values():
            fits = [make().set_params(progress=False).fit(training) for training, _ in trained]
            for tested in splits.values():
                pairs = zip(fits, (test for _, test in tested), strict=True)
                found = [av.cc_norm(test, predicted_hz(fit, test, 0)) or 0 for fit, test in pairs]
                rows[-1].append(f"{np.mean(found):.2f}")
    print_heading("Mean CCnorm, from the kind of sound in training to that in the test")
    print_table(["model", *(f"{first} to {then}" for first in splits for then in splits)], rows)


def growth():
    rows = []
    for n_songs in (20, 200):
        bare, fitted = (np.array(fresh_process(GROWTH, n_songs, job)) for job in ("none", "fit"))
        rows.append([str(n_songs), *(f"{x:.3g}" for x in fitted - bare)])
    print_heading("Growth with the amount of sound")
    print_table(["synthetic songs", "CPU s", "MB"], rows)


def peer():
    from nrf_peer import state_net_rates

    splits = [av.split_responses(cell) for cell in recorded("aa2")]
    model = av.NRF(threads=1, progress=False)
    our_s, ours = cpu_seconds(lambda: [model.fit(a).predict(b.stimuli) for a, b in splits], 1)
    peer_s, theirs = cpu_seconds(lambda: state_net_rates(splits), 1)
    rows = []
    for name, seconds, rates in [("avisim", our_s, ours), ("StateNet", peer_s, theirs)]:
        found = [av.cc_norm(test, each) for (_, test), each in zip(splits, rates, strict=True)]
        numbers = [*found, np.mean(found), seconds / len(CELLS)]
        rows.append([name, *(f"{x:.3g}" for x in numbers)])
    note_goal("NRF fit", "deepSTRF's StateNet", 20, peer_s / our_s)
    print_heading("Beside deepSTRF, CCnorm on the test songs")
    print_table(["model", *CELLS, "mean", "CPU s a cell"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", av.AvisimWarning)
    for part in sys.argv[1:] or ["growth", "scores", "transfer", "peer"]:
        if part == "growth" or data_path("data"):
            {each.__name__: each for each in (scores, transfer, growth, peer)}[part]()
        else:
            print(f"The NRF's {part} needs AVISIM_TEST_DATA.")
