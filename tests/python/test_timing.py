import re

import neo
import numpy as np
import pytest
import quantities
from elephant.spike_train_dissimilarity import van_rossum_distance
from scipy import ndimage, signal

import avisim as av
from avisim.errors import gathered_notes
from support import poisson_cell

RANDOM = np.random.default_rng(0)


def cell_following(rates_hz, trials, seed=0):
    """Poisson spikes, from a rate a ms for each stimulus."""
    random = np.random.default_rng(seed)
    spikes = [
        [np.repeat(np.arange(len(rate)) + 0.5, random.poisson(rate / 1000)) for _ in range(n)]
        for rate, n in zip(rates_hz, np.broadcast_to(trials, len(rates_hz)), strict=True)
    ]
    stimuli = [av.Stimulus(str(i), len(r), syllables=[(0, len(r))]) for i, r in enumerate(rates_hz)]
    return av.Responses(stimuli, spikes)


def slow_signals(n, length, sd_ms=15):
    values = ndimage.gaussian_filter1d(np.random.default_rng(1).normal(size=(n, length)), sd_ms)
    return values / values.std()


def binned(trains, stop_ms):
    return np.array([np.histogram(t, np.arange(0, stop_ms + 1, 10))[0] for t in trains])


@pytest.mark.parametrize("tau_ms", [0.05, 5, 45, 5000])
def test_van_rossum_equals_elephant(tau_ms):
    trains = [np.sort(RANDOM.uniform(0, 3000, n)) for n in [0, 1, *RANDOM.poisson(40, 15)]]
    theirs = [neo.SpikeTrain(train, 3000, units="ms") for train in trains]
    expected = van_rossum_distance(theirs, tau_ms * quantities.ms)
    np.testing.assert_allclose(av.van_rossum(trains, tau_ms), expected, rtol=0, atol=1e-9)
    in_seconds = [train.rescale("s") for train in theirs]
    np.testing.assert_allclose(av.van_rossum(in_seconds, tau_ms), expected, rtol=0, atol=1e-9)


def test_unsorted_duplicate_and_negative_times_count_as_the_definition_says():
    trains = [RANDOM.integers(-900, 900, 60).astype(float) for _ in range(5)]
    trains += [[], [-5, -5], trains[0][::-1]]
    kernel = np.array(
        [[np.exp(-np.abs(np.subtract.outer(a, b)) / 7).sum() for a in trains] for b in trains]
    )
    found = av.van_rossum(trains, 7)
    squares = np.add.outer(kernel.diagonal(), kernel.diagonal()) - 2 * kernel
    np.testing.assert_allclose(found**2, squares, atol=1e-9)
    assert (found[5, 6], found[0, 7]) == (pytest.approx(2), 0)
    assert av.van_rossum([]).shape == (0, 0)


def test_seconds_get_a_message():
    trains = [np.sort(RANDOM.uniform(0, 30, 200)) for _ in range(3)]
    with pytest.warns(av.AvisimWarning, match="look like seconds"):
        av.van_rossum(trains)
    sparse = av.Responses([av.Stimulus("a", 9000, syllables=[(0, 50)])], [[[1.0, 6.0]] * 6])
    with pytest.warns(av.AvisimWarning, match="look like seconds"):
        av.coding_metrics(sparse)


def test_a_spike_on_an_edge_at_30_khz_is_in_the_later_bin():
    samples = np.arange(0, 300_000, 300)
    for times_ms in [samples / 30_000 * 1000, samples * (1 / 30), samples * (1 / 30_000) * 1000]:
        np.testing.assert_allclose(av.psth([times_ms], 10_000)[0], 100)
    assert not av.psth([[-0.01, 20]], 20)[0].any()


def test_even_odd_and_cc_norm_follow_their_definitions():
    rate = 40 * np.exp(0.7 * slow_signals(1, 3007)[0])
    cell = cell_following([rate], 9)
    counts = binned(cell.spikes[0], 3000).astype(float)
    halves = [ndimage.gaussian_filter1d(counts[i::2].mean(axis=0), 1) for i in (0, 1)]
    assert av.coding_metrics(cell).even_odd == pytest.approx(np.corrcoef(*halves)[0, 1])

    prediction = rate[:3000:10]
    signal_power = (counts.sum(axis=0).var() - counts.var(axis=1).sum()) / (9 * 8)
    covariance = np.cov(counts.mean(axis=0), prediction, bias=True)[0, 1]
    expected = covariance / np.sqrt(prediction.var() * signal_power)
    assert av.cc_norm(cell, [prediction]) == pytest.approx(expected)
    assert av.cc_norm(cell, [np.ones(300)]) is None
    with pytest.raises(av.InputError, match="has 5 bins"):
        av.cc_norm(cell, [np.ones(5)])


def test_the_true_rate_has_a_cc_norm_of_one_with_unequal_trials():
    rates = 30 * np.exp(0.6 * slow_signals(4, 40_000))
    cell = cell_following(rates, [1, 3, 8, 20])
    with pytest.warns(av.AvisimWarning, match="leave out the stimuli with one trial: 0"):
        found = av.cc_norm(cell, rates.reshape(4, -1, 10).mean(axis=2))
    assert found == pytest.approx(1, abs=0.03)


def test_coherence_equals_scipys():
    (current,) = slow_signals(1, 20_000, 3)
    cell = cell_following([60 * np.exp(current)], 1)
    counts = np.histogram(cell.spikes[0][0], np.arange(20_001))[0]
    expected = signal.coherence(current, counts, 1000, nperseg=256)
    np.testing.assert_allclose(av.coherence(cell, [current]), expected, atol=1e-9)
    assert av.coherence(cell_following([np.zeros(2000)], 2), [current[:2000]]) is None


def test_each_predictor_recovers_the_cell_that_follows_it():
    currents = slow_signals(3, 8000, 10)
    levels = np.maximum(ndimage.uniform_filter1d(currents, 101), 0)
    rises = np.gradient(ndimage.uniform_filter1d(currents, 33), axis=1)
    slopes = np.maximum(rises / rises.std() - 1.5, 0)
    for best, followed in enumerate([levels, slopes]):
        found = av.level_and_slope(cell_following(np.roll(300 * followed, 20, 1), 40), currents)
        assert found[best].r > 0.97 > 0.5 > found[1 - best].r
        assert found[best].lag_ms == pytest.approx(20, abs=2)


def with_first_trial(cell, interval):
    """The cell with one more trial of its first stimulus, recorded over this interval alone."""
    extra = cell.spikes[0][0][
        (cell.spikes[0][0] >= interval[0]) & (cell.spikes[0][0] < interval[1])
    ]
    return av.Responses(
        cell.stimuli,
        [[*cell.spikes[0], extra], *cell.spikes[1:]],
        intervals_ms=[[*cell.intervals_ms[0], interval], *cell.intervals_ms[1:]],
    )


@pytest.mark.parametrize("late_ms", [40, 43.5, 1500])
def test_predictions_count_from_the_onset_when_a_trial_starts_late(late_ms):
    rates = 60 * np.exp(slow_signals(1, 4000))
    cell = with_first_trial(cell_following(rates, 20), (late_ms, 4000))
    with gathered_notes(printed=False):
        assert av.cc_norm(cell, rates.reshape(1, -1, 10).mean(axis=2)) == pytest.approx(1, abs=0.02)
        level, _ = av.level_and_slope(cell, rates)
        whole, _ = av.level_and_slope(cell_following(rates, 20), rates)
    np.testing.assert_allclose(level.binned, whole.binned)


def test_a_prediction_of_a_later_part_is_placed_there():
    rates = 60 * np.exp(slow_signals(1, 4000))
    whole = cell_following(rates, 20)
    cell = av.Responses(whole.stimuli, whole.spikes, intervals_ms=[(1005, 4000)])
    later = rates[:, 1005:3995].reshape(1, -1, 10).mean(axis=2)
    assert av.cc_norm(cell, later, start_ms=1005) == pytest.approx(1, abs=0.02)
    assert av.cc_norm(cell, later) == av.cc_norm(cell, later, start_ms=[1005])
    middle = av.Responses(whole.stimuli, whole.spikes, intervals_ms=[(1005, 2995)])
    with pytest.raises(av.InputError, match="say which with start_ms"):
        av.cc_norm(middle, later)


def test_a_signal_whose_length_does_not_suit_its_stimulus_is_refused_or_noted():
    rates = 60 * np.exp(slow_signals(1, 2000))
    cell = cell_following(rates, 5)
    with pytest.raises(av.InputError, match=r"has 2000 bins of 10 ms.*lasts 2000 ms"):
        av.cc_norm(cell, rates)
    for metric in [av.coherence, av.level_and_slope]:
        for wrong in [rates[:, ::10], np.repeat(rates, 2, axis=1)]:
            with pytest.raises(av.InputError, match="set frame_ms and start_ms"):
                metric(cell, wrong)
        led = np.pad(rates, [(0, 0), (50, 0)])
        with pytest.warns(av.AvisimWarning, match="give start_ms if they have a lead-in"):
            metric(cell, led)
        metric(cell, led, start_ms=-50)


def test_a_convolved_current_has_its_spectrograms_clock():
    rf, recipe = av.draw_rfs(1)[0], av.Recipe.preset("bjoring2019", hop_ms=2)
    cell = av.simulate_sounds(av.demo_songs(2), rf, recipe=recipe, trials=3)[rf.name, "tonic"]
    currents = [av.convolve(each.spectrogram, rf, recipe) for each in cell.stimuli]
    stated = {"frame_ms": 2, "start_ms": -50}
    level = av.level_and_slope(cell, currents)[0]
    assert level.r == av.level_and_slope(cell, currents, **stated)[0].r > 0.4
    np.testing.assert_array_equal(
        av.coherence(cell, currents), av.coherence(cell, currents, **stated)
    )


@pytest.mark.parametrize("interval", [(0, 30), (1470, 1500), (-500, -100)])
def test_one_short_trial_changes_no_metric_and_is_noted(interval):
    rates = 2 + 200 * (slow_signals(4, 1500) > 1.2)
    whole = cell_following(rates, 10)
    metrics = {
        "the 40 of 41 trials": lambda cell: av.decode(cell).accuracy,
        r"use 0 \(10 of 11 trials, 0 to 1500 ms": lambda cell: av.cc_norm(cell, rates[:, ::10]),
        "10 of 11 trials": lambda cell: av.level_and_slope(cell, rates)[0].r,
        "leaves out 1 of 41 trials": lambda cell: av.coherence(cell, rates)[1].tolist(),
        "1 of 41 syllable rates": lambda cell: av.coding_metrics(cell).numbers() | {"rate_hz": 0},
    }
    for note, metric in metrics.items():
        with gathered_notes(printed=False) as notes:
            found = metric(with_first_trial(whole, interval))
        assert found == metric(whole)
        assert re.search(note, " ".join(notes))


def test_trials_of_slightly_different_lengths_all_count():
    stops_ms = np.linspace(997, 1000, 10)
    intervals = [np.column_stack([0 * stops_ms, stops_ms])] * 2
    stimuli = [av.Stimulus(name, 1000) for name in "ab"]
    cell = av.Responses(stimuli, [[[100]] * 10, [[100, 300]] * 10], intervals_ms=intervals)
    assert av.decode(cell).confusion.trace() == 20
    with pytest.warns(av.AvisimWarning, match="No stimulus has syllables"):
        assert list(map(len, av.syllable_rates(cell).values())) == [10, 10]


def test_distinct_responses_are_decoded():
    cell = cell_following(2 + 200 * (slow_signals(8, 1500) > 1.2), [10, 4, 10, 7, 10, 10, 10, 10])
    found = av.decode(cell)
    assert (found.accuracy, found.p) == (1, 1 / 200)
    assert list(found.confusion.diagonal()) == [len(trials) for trials in cell.spikes]


def test_poisson_spikes_decode_at_their_chance_level_whatever_the_songs_lengths():
    stimuli = [av.Stimulus(str(i), 1000 + 300 * i) for i in range(10)]
    found = [av.decode(poisson_cell(stimuli, 20, 10, seed)) for seed in range(40)]
    chance = np.mean([each.chance for each in found])
    assert chance > 0.2
    assert np.mean([each.accuracy for each in found]) == pytest.approx(chance, abs=0.01)
    assert sum(each.p < 0.05 for each in found) <= 5
    with pytest.warns(av.AvisimWarning, match="0 to 30 ms, since click has no more"):
        av.decode(poisson_cell([*stimuli, av.Stimulus("click", 30)], 20, 10, 0))


@pytest.mark.parametrize("train", [[], [10, 50]])
def test_identical_trains_fall_in_one_cluster_that_goes_to_the_first_stimulus(train):
    stimuli = [av.Stimulus(name, 100) for name in "abcd"]
    found = av.decode(av.Responses(stimuli, [[train] * 3] * 4))
    assert (found.accuracy, found.chance, found.p) == (0.25, 0.25, 1)
    assert found.confusion[:, 0].sum() == 12
    assert av.decode(av.Responses(stimuli, [[train]] * 4)) is None
    assert av.decode(av.Responses(stimuli[:1], [[train] * 3])) is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: av.van_rossum([[1, np.nan]]), "nan at index 1"),
        (lambda: av.van_rossum([[1]], 0), "tau_ms is 0"),
        (lambda: av.van_rossum([1.0, 2.0]), "1-dimensional"),
        (lambda: av.psth([], 100), "at least one trial"),
        (lambda: av.coding_metrics([[1.0]]), "give a Responses"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(av.InputError, match=message):
        call()
