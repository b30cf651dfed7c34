import numpy as np
import pytest

import avisim as av
from support import poisson_cell


def cell_with_counts(counts, length_ms=100):
    """`counts[syllable][trial]`, in one song of syllables that follow one another."""
    counts = np.array(counts)
    syllables = [(i * length_ms, (i + 1) * length_ms) for i in range(len(counts))]
    trains = [
        np.concatenate(
            [
                np.linspace(*syllable, n, endpoint=False)
                for syllable, n in zip(syllables, trial, strict=True)
            ]
        )
        for trial in counts.T
    ]
    return av.Responses([av.Stimulus("song", syllables[-1][1], syllables=syllables)], [trains])


def test_entropies_meet_closed_forms():
    exact = av.coding_metrics(cell_with_counts([[n] * 6 for n in range(8)]))
    assert (exact.total_entropy, exact.noise_entropy, exact.mi) == pytest.approx((3, 0, 3))
    assert exact.efficiency == exact.efficiency_corrected == 1
    assert exact.total_entropy_corrected == pytest.approx(3 + 7 / (2 * 48 * np.log(2)))

    flipped = av.coding_metrics(cell_with_counts([[0, 0, 0, 1], [1, 1, 1, 0]]))
    noise = -0.25 * np.log2(0.25) - 0.75 * np.log2(0.75)
    assert (flipped.total_entropy, flipped.noise_entropy) == pytest.approx((1, noise))
    assert flipped.mi == flipped.efficiency == pytest.approx(1 - noise)


@pytest.mark.parametrize(
    ("means", "expected"), [([3, 3, 3, 3], 0), ([5, 0, 0, 0], 1), ([2, 2, 0, 0], 2 / 3)]
)
def test_selectivity_meets_closed_forms(means, expected):
    found = av.coding_metrics(cell_with_counts([[n, n] for n in means]))
    assert found.selectivity == pytest.approx(expected, abs=1e-12)
    assert found.rate_hz == pytest.approx(10 * np.mean(means))


def test_bins_start_at_the_lowest_rate_or_at_zero():
    cell = cell_with_counts([[9, 9], [10, 10]])
    assert av.coding_metrics(cell, bins=2).mi == pytest.approx(1)
    assert av.coding_metrics(cell, bins=2, from_zero=True).mi == 0


def test_repeats_pool_within_a_song_and_a_trial_must_cover_a_syllable():
    syllables = [(0, 100, "a"), (100, 150, "b"), (200, 400, "a"), (400, 500, "")]
    stimuli = [av.Stimulus(name, 500, syllables=syllables) for name in "xy"]
    spikes = [[[0, 100, 250], [50, 60]], [[]]]
    cell = av.Responses(stimuli, spikes, intervals_ms=[[(0, 500), (0, 300)], (0, 500)])
    with pytest.warns(av.AvisimWarning, match="leave out 2 of 12 syllable rates"):
        rates = {key: list(values) for key, values in av.syllable_rates(cell).items()}
    assert rates["x", "a"] == [10, 20, 5]
    assert rates["x", "b"] == [20, 0]
    assert rates["x", "unlabelled 4"] == [0]
    assert rates["y", "a"] == [0, 0]


@pytest.mark.parametrize(("rate_hz", "trials"), [(3, 10), (15, 10), (80, 10), (15, 3)])
def test_corrected_mi_is_near_zero_for_a_cell_that_ignores_the_sound(rate_hz, trials):
    stimuli = [av.Stimulus(song.name, song.duration_ms, song) for song in av.demo_songs(20)]
    found = [av.coding_metrics(poisson_cell(stimuli, rate_hz, trials, seed)) for seed in range(10)]
    assert np.mean([each.mi for each in found]) > 0.25
    assert abs(np.mean([each.mi_corrected for each in found])) < 0.03


def test_corrected_mi_is_near_a_known_truth():
    # Half the syllables never fire, and the rest always do, at counts that tell nothing more.
    counts = np.random.default_rng(0).integers(3, 7, (200, 10)) * (np.arange(200) % 2)[:, None]
    found = av.coding_metrics(cell_with_counts(counts))
    assert abs(found.mi_corrected - 1) < abs(found.mi - 1)


def test_a_silent_cell_has_no_entropy_and_no_ratios():
    found = av.coding_metrics(cell_with_counts([[0, 0], [0, 0]]))
    assert found.rate_hz == found.total_entropy == found.mi == found.mi_corrected == 0
    assert found.selectivity is found.efficiency is found.even_odd is found.cc_max is None


def test_one_trial_gives_plain_entropies_alone():
    found = av.coding_metrics(cell_with_counts([[1], [4]]))
    assert (found.mi, found.noise_entropy) == pytest.approx((1, 0))
    assert found.mi_corrected is found.even_odd is found.cc_max is None


def test_syllables_weigh_the_same_whatever_their_trial_counts():
    stimuli = [av.Stimulus(name, 100) for name in "ab"]
    with pytest.warns(av.AvisimWarning, match="whole stimulus"):
        found = av.coding_metrics(av.Responses(stimuli, [[[10]] * 9, [[]] * 2]))
    assert found.mi == pytest.approx(1)


def test_the_segmenter_finds_the_synthetic_syllables_in_noise():
    noise = np.random.default_rng(0).normal
    for song in av.demo_songs(4):
        samples = 0.2 + song.samples + noise(0, 0.003 * song.samples.std(), len(song.samples))
        found = av.find_syllables(av.Sound(samples, song.rate_hz))
        times = [[syllable[:2] for syllable in each] for each in (found, song.syllables)]
        np.testing.assert_allclose(*times, atol=5)
