"""A cell's first numbers, and decoding by templates, on synthetic cells whose truth is known."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import stats

import avisim as av
from support import tone, write_songs

pytestmark = pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")
TIMES_MS = np.arange(-500, 500)


def cell_of(rates_hz, trials, random, name="cell"):
    """Poisson spikes, for a rate in each ms from -500 to 500 for each stimulus."""

    def train(hz):
        bins = np.repeat(TIMES_MS, random.poisson(np.broadcast_to(hz, 1000) / 1000))
        return bins + random.uniform(size=len(bins))

    stimuli = [av.Stimulus(f"s{k}", 500) for k in range(len(rates_hz))]
    spikes = [[train(hz) for _ in range(trials)] for hz in rates_hz]
    return av.Responses(stimuli, spikes, intervals_ms=[(-500, 500)] * len(stimuli), name=name)


@pytest.mark.parametrize(("before", "after", "latency"), [(5, 80, 12), (60, 0, 25), (0, 40, 60)])
def test_rates_and_latency_are_recovered(before, after, latency):
    step = np.where(latency > TIMES_MS, before, after)
    found = av.response_metrics(cell_of([step] * 5, 40, np.random.default_rng(0)))
    assert found.spontaneous_hz == pytest.approx(before, rel=0.1)
    assert found.driven_hz == pytest.approx(step[500:].mean(), rel=0.1)
    assert found.responds
    assert found.latency_ms == pytest.approx(latency, abs=1.5)


def test_a_deaf_cell_seldom_responds_and_one_that_keeps_its_rate_can():
    random = np.random.default_rng(0)
    found = [av.response_metrics(cell_of([10, 10], 6, random)) for _ in range(200)]
    assert sum(each.responds for each in found) <= stats.binom.ppf(0.999, 200, 0.05)
    locked = np.where(TIMES_MS < 0, 20, 100 * (TIMES_MS % 50 < 10))
    assert av.response_metrics(cell_of([locked], 20, random)).responds


def test_reliability_and_d_prime_have_their_closed_forms():
    random = np.random.default_rng(0)
    # In bins of 10 ms, the signal has a variance of 0.25 and the noise of 0.5.
    found = av.response_metrics(cell_of([100 * (TIMES_MS % 20 < 10)] * 4, 50, random))
    assert found.reliability == pytest.approx(1 / 3, abs=0.02)
    assert found.d_prime < 0.3
    found = av.response_metrics(cell_of([40, 20], 500, random))
    truth = (20 - 10) / np.sqrt(15)
    assert (found.d_prime, found.d_prime_between("s0", "s1")) == pytest.approx([truth] * 2, 0.07)


def test_a_cell_without_a_baseline_has_no_spontaneous_rate():
    found = av.response_metrics(av.Responses([av.Stimulus("a", 100)], [[[12], [13], []]]))
    assert (found.spontaneous_hz, found.latency_ms) == (None, None)


def test_a_template_is_the_mean_of_the_other_trials():
    random = np.random.default_rng(0)
    cell = cell_of([random.exponential(20, 50).repeat(20) for _ in range(4)], 6, random)
    trains = [train[train >= 0] for own in cell.spikes for train in own]
    squares, labels = av.van_rossum(trains, tau_ms=10) ** 2, np.repeat(range(4), 6)

    def distance(trial, label):
        others = [k for k in np.flatnonzero(labels == label) if k != trial]
        spread = sum(squares[pair] for pair in combinations(others, 2)) / len(others) ** 2
        return squares[trial, others].mean() - spread

    nearest = [np.argmin([distance(trial, k) for k in range(4)]) for trial in range(24)]
    found = av.decode(cell, tau_ms=10, method="templates")
    assert 0.4 < found.accuracy == pytest.approx(np.mean(nearest == labels), abs=0.05)


def test_more_cells_decode_better_unless_they_share_their_noise():
    random = np.random.default_rng(0)
    cells = [cell_of([14, 20], 60, random, name=f"c{k}") for k in range(16)]
    found = av.decode_population(cells, tau_ms=500)
    assert (found.sizes, found.together, found.chance) == ([1, 2, 4, 8, 16], "unknown", 0.5)
    accuracy = found.accuracy.mean(axis=0)
    assert np.all(np.diff(accuracy) > 0)
    assert accuracy[0] < 0.75 < 0.95 < accuracy[-1]

    first = cells[0]
    twins = [av.Responses(first.stimuli, first.spikes, name=each.name) for each in cells]
    found = av.decode_population(twins, tau_ms=500, sessions={each.name: 1 for each in cells})
    assert found.together == "all"
    assert np.ptp(found.accuracy) == 0
    assert found.shuffled_accuracy[:, -1].mean() > found.accuracy[0, 0] + 0.1


def test_deaf_cells_decode_at_chance():
    random = np.random.default_rng(0)
    cells = [cell_of([20] * 5, 20, random, name=f"c{k}") for k in range(8)]
    assert av.decode_population(cells).accuracy.mean() == pytest.approx(0.2, abs=0.06)


def test_kinds_of_sound_are_chosen_and_compared(command):
    write_songs("sounds", 4)
    Path("cell").mkdir()
    for k in range(4):
        lines = (" ".join(map(str, range(50, 900, 20 * (1 + k) + n))) + "\n" for n in range(3))
        Path(f"cell/synthetic-0{k + 1}.txt").write_text("".join(lines))
    kinds = ["--kind", "song=*[12]", "call=*[34]"]
    (row,) = command("coding", "cell", *kinds, "-o", "all")["cells"]
    assert row["d_prime_call_less_song"] < -1
    (row,) = command("coding", "cell", *kinds[:2], "-o", "songs")["cells"]
    assert row["n_stimuli"] == 2
    error = command("coding", "cell", "--kind", "noise", "-o", "none", fails=True)
    assert "of the kind 'noise'" in error


def test_the_bands_can_follow_the_sounds(command):
    Path("cell").mkdir()
    Path("sounds").mkdir()
    random = np.random.default_rng(0)
    for khz in (14, 18, 24, 30):
        soundfile.write(f"sounds/t{khz}.wav", tone(1000 * khz, 96_000).samples, 96_000)
        trains = (" ".join(map(str, np.sort(random.uniform(0, 500, 30)))) for _ in range(4))
        Path(f"cell/t{khz}.txt").write_text("\n".join(trains))
    words = ["nrf", "cell", "--n-fits", 8, "--n-units", 2, "--rf-ms", 20, "--skip-parts"]
    assert "--auto-bands" in " ".join(command(*words, "-o", "usual")["notes"])
    assert "--auto-bands" not in " ".join(command(*words, "--auto-bands", "-o", "out")["notes"])
    freq_hz = av.read_model("out").freq_hz_
    assert 10_000 < freq_hz[0] < 14_000 < 30_000 < freq_hz[-1] < 40_000
