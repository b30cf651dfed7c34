"""The network receptive field on recorded cells, beside deepSTRF's StateNet.

Name the parts to run: scores, transfer, growth, aa1 or ns1. The last two need deepSTRF and PyTorch.
"""

import sys
import warnings
from dataclasses import replace
from functools import partial

import numpy as np

import avisim as av
from avisim.analyses.compare.cell import predicted_hz
from avisim.data.responses import part_of
from avisim.nrf.estimator import usual_recipe
from measure import cpu_seconds, data_path, fresh_process, note_goal, print_heading, print_table

CELLS = ["l2a_good", "mld_good", "mld_avg", "ov_good", "ov_bad"]
# The folder, the kind of sound, the test, the bands, and how many networks are averaged.
# The test and the bands of ns1 are deepSTRF's.
SETS = {
    "aa1": ("data/aa1", "conspecific", 0.2, (250, 9000), 8),
    "ns1": ("data/ns1/cells", (), ["s17", "s18", "s19"], (500, 22_000), 4),
}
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


def population(name):
    """The training and test data of the cells that heard all the sounds, and each one's animal."""
    folder, kind, test, *_ = SETS[name]
    cells = list(av.read_cells(data_path(folder), kind=kind).values())
    names = sorted(each.name for each in cells[0].stimuli)
    splits = [av.split_responses(part_of(cell, names), test) for cell in cells]
    # The ferrets are not named, so there each cell stands for itself.
    return splits, [cell.name.partition("_")[0] for cell in cells]


def with_margin(values, animals):
    from scipy.stats import sem, t

    means = [np.mean(values[np.equal(animals, each)]) for each in set(animals)]
    return f"{np.mean(values):.3f} ± {t.ppf(0.975, len(means) - 1) * sem(means):.3f}"


def with_first_networks(model, n):
    """So many of each kind."""
    core = model._fit.model
    shared = core.shared and core.shared._replace(
        first_layers=core.shared.first_layers[:n], networks=core.shared.networks[:n]
    )
    fewer = replace(model)
    fewer._state = replace(
        model._fit, model=core._replace(networks=core.networks[:n], shared=shared)
    )
    return fewer


def beside_peer(name):
    """All three predictions are means of as many networks, though we train eight."""
    from nrf_peer import state_net_rates

    splits, animals = population(name)
    trainings, tests = zip(*splits, strict=True)
    band_hz, n_averaged = SETS[name][-2:]
    recipe = usual_recipe(trainings[0]).replace(f_min_hz=band_hz[0], f_max_hz=band_hz[1])
    form = av.NRF(n_fits=8, recipe=recipe, threads=1, progress=False)
    alone_s, alone = cpu_seconds(lambda: [replace(form).fit(each) for each in trainings], 1)
    sharing_s, parts = cpu_seconds(lambda: form._shared_parts(trainings), 1)
    shared = [replace(form) for _ in alone]
    for model, own, part in zip(shared, alone, parts, strict=True):
        model._state = own._fit.sharing(part)
    alone = [with_first_networks(each, n_averaged) for each in alone]
    shared = [with_first_networks(each, n_averaged // 2) for each in shared]
    peer_s, theirs = cpu_seconds(lambda: state_net_rates(splits, band_hz, n_averaged), 1)
    rates = {
        label: [model.predict(test.stimuli) for model, test in zip(models, tests, strict=True)]
        for label, models in {"alone": alone, "shared": shared}.items()
    }
    found = {
        label: np.array([av.cc_norm(*pair) or 0 for pair in zip(tests, own, strict=True)])
        for label, own in (rates | {"StateNet": theirs}).items()
    }
    times = [alone_s, alone_s + sharing_s, peer_s]
    rows = [
        [label, f"{own.mean():.3f}", with_margin(own - found["StateNet"], animals), f"{s:.0f}"]
        for (label, own), s in zip(found.items(), times, strict=True)
    ]
    note_goal(f"shared NRF on {name}", "deepSTRF's StateNet", 30, peer_s / times[1])
    print_heading(f"The {len(tests)} cells of {name}, beside deepSTRF")
    print_table(["model", "CCnorm", "lead, with its 95% margin", "CPU s"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", av.AvisimWarning)
    parts = {each.__name__: each for each in (growth, scores, transfer)}
    parts |= {name: partial(beside_peer, name) for name in SETS}
    for part in sys.argv[1:] or parts:
        if part == "growth" or data_path("data"):
            parts[part]()
        else:
            print(f"The NRF's {part} needs AVISIM_TEST_DATA.")
