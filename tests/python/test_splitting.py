import pickle

import numpy as np
import pytest

import avisim as av
from glm_peer import smooth_noise

NOISE = smooth_noise(1, 1000, "noise", np.random.default_rng(0))
STIMULI = [av.Stimulus("noise", 1000, spectrogram=NOISE)]


def trains_of(cell):
    return [train.tolist() for train in cell.spikes[0]]


def test_a_split_in_time_gives_each_spike_to_one_side():
    trains = [[-50, 100, 799.9, 800, 1100], [300, 900], [700, 950]]
    intervals = [(-100, 1200), (0, 500), (850, 1000)]
    training, test = av.split_responses(av.Responses(STIMULI, [trains], intervals_ms=[intervals]))
    assert trains_of(training) == [[-50, 100, 799.9], [300, 900]]
    assert trains_of(test) == [[800, 1100], [700, 950]]
    assert training.intervals_ms[0].tolist() == [[-100, 800], [0, 500]]
    assert test.intervals_ms[0].tolist() == [[800, 1200], [850, 1000]]
    earlier, later = av.split_responses(training, 0.5)
    assert (trains_of(earlier), trains_of(later)) == ([[-50, 100], [300]], [[799.9], [900]])


def test_a_glm_scores_the_test_data_with_the_history_from_before_the_cut():
    model = av.GLM.from_parameters([[0.3]], 2, [1, 0.2])
    cell = model.simulate(NOISE, 20)
    test = av.split_responses(cell)[1]
    expected = model.score(av.Responses(cell.stimuli, cell.spikes, intervals_ms=[(800, 1000)]))
    for same in [test, test.with_stimuli(STIMULI), pickle.loads(pickle.dumps(test))]:
        assert model.score(same) == expected
    assert model.score(av.Responses(STIMULI, test.spikes, intervals_ms=[(800, 1000)])) < expected


def test_trials_that_miss_their_stimulus_cannot_be_split():
    with pytest.raises(av.InputError, match="no trial was recorded while 'noise' played"):
        av.split_responses(av.Responses(STIMULI, [[[5500]]], intervals_ms=[(5000, 6000)]))
