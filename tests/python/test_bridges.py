"""Neo and pynapple, with objects that are made and cut by their own usual calls."""

import neo
import numpy as np
import pynapple as nap
import pytest
import quantities as pq
from elephant.statistics import mean_firing_rate
from neo.utils import add_epoch, cut_block_by_epochs, cut_segment_by_epoch

import avisim as av
from avisim.errors import gathered_notes

ONSETS_S = np.array([10.0, 12, 14, 16])
SONGS = ["a", "b", "a", "b"]
TIMES_S = np.sort(np.concatenate([ONSETS_S + 0.1, ONSETS_S[::2] + 0.3]))
RIGHT = {"a": [[100, 300]] * 2, "b": [[100]] * 2}


def noted(read, *given, **options):
    with gathered_notes(printed=False) as notes:
        return read(*given, **options), " ".join(notes)


def spikes_of(cell):
    pairs = zip(cell.stimuli, cell.spikes, strict=True)
    return {each.name: [train.round(6).tolist() for train in trains] for each, trains in pairs}


def recording():
    whole = neo.Segment()
    whole.spiketrains.append(neo.SpikeTrain(TIMES_S, 30, units="s", name="unit 7"))
    return whole


def cut(whole=None, length_s=1, reset_time=False, **annotations):
    epoch = neo.Epoch(ONSETS_S * pq.s, length_s * pq.s, array_annotations=annotations)
    return cut_segment_by_epoch(whole or recording(), epoch, reset_time)


@pytest.mark.parametrize("reset_time", [False, True])
@pytest.mark.parametrize("length_s", [1, 2, 2.05])
def test_cut_segments_count_from_their_starts(reset_time, length_s):
    cell, notes = noted(av.from_neo, cut(None, length_s, reset_time, stimulus=SONGS))
    assert spikes_of(cell) == RIGHT
    assert cell.intervals_ms[1].tolist() == [[0, pytest.approx(1000 * length_s)]] * 2
    assert ("taken to start with its segment" in notes) != reset_time
    assert spikes_of(noted(av.from_neo, cut(stimulus=SONGS)[1])[0]) == {"b": [[100]]}


@pytest.mark.parametrize("reset_time", [False, True])
def test_an_event_gives_the_onset_within_a_longer_trial(reset_time):
    whole, block = recording(), neo.Block(bird="B12")
    played = neo.Event(ONSETS_S * pq.s, name="ttl", array_annotations={"stimulus": SONGS})
    whole.events.append(played)
    add_epoch(whole, played, pre=-500 * pq.ms, post=1 * pq.s, name="trial")
    block.segments.append(whole)
    trials = cut_block_by_epochs(block, reset_time=reset_time)
    with pytest.raises(av.InputError, match="'ttl time' seems to hold a time"):
        noted(av.from_neo, trials)
    cell, _ = noted(av.from_neo, trials, columns={"ttl time": "onset"})
    assert spikes_of(cell) == RIGHT
    assert cell.intervals_ms[0].tolist() == [[-500, 1000]] * 2


def test_an_epoch_of_songs_gives_their_names_onsets_and_lengths():
    whole = recording()
    whole.epochs.append(neo.Epoch((ONSETS_S + 0.05) * pq.s, 400 * pq.ms, SONGS, name="song"))
    cell, _ = noted(av.from_neo, cut(whole))
    assert spikes_of(cell) == {"a": [[50, 250]] * 2, "b": [[50]] * 2}
    assert cell.stimuli[0].duration_ms == 400
    with pytest.raises(av.InputError, match="Cut a whole recording into trials first"):
        noted(av.from_neo, whole)


def test_an_onset_annotation_needs_a_unit_and_the_trains_clock():
    later = {"a": [[50, 250]] * 2, "b": [[50]] * 2}
    for onsets in [{"onset": (ONSETS_S + 0.05) * pq.s}, {"onset_ms": [50] * 4}]:
        assert spikes_of(noted(av.from_neo, cut(stimulus=SONGS, **onsets))[0]) == later
    with pytest.raises(av.InputError, match="has no unit of time"):
        av.from_neo(cut(stimulus=SONGS, onset=[50] * 4))
    with pytest.raises(av.InputError, match="put both on one clock"):
        av.from_neo(cut(reset_time=True, stimulus=SONGS, onset=ONSETS_S * pq.s))


def test_the_train_is_the_same_cells_in_every_segment():
    whole = recording()
    whole.spiketrains.append(neo.SpikeTrain(ONSETS_S + 0.5, 30, units="s", name="unit 9"))
    segments = cut(whole, stimulus=SONGS)
    assert "have 2 trains each" in noted(av.from_neo, segments)[1]
    segments[2].spiketrains = list(segments[2].spiketrains)[::-1]
    with pytest.raises(av.InputError, match="another order"):
        av.from_neo(segments, unit=0)
    assert spikes_of(noted(av.from_neo, segments, unit="unit 7")[0]) == RIGHT


def test_a_train_of_two_cells_is_not_merged():
    whole = recording()
    whole.spiketrains[0].array_annotate(cluster=[7, 9, 7, 7, 9, 7])
    with pytest.raises(av.InputError, match="'cluster' splits the data"):
        noted(av.from_neo, cut(whole, stimulus=SONGS))
    cell, _ = noted(av.from_neo, cut(whole, stimulus=SONGS), keep={"cluster": 9})
    assert spikes_of(cell) == {"a": [[300]] * 2, "b": [[]] * 2}


def by_neo(metadata, **options):
    return noted(av.from_neo, cut(**metadata), **options)


def by_pynapple(metadata, **options):
    trials = nap.IntervalSet(ONSETS_S, ONSETS_S + 1, metadata=metadata)
    return noted(av.from_pynapple, nap.Ts(TIMES_S), trials, **options)


@pytest.mark.parametrize("read", [by_neo, by_pynapple])
def test_every_column_is_used_noted_or_refused(read):
    cell, notes = read({"bout": SONGS, "room": ["B"] * 4}, columns={"bout": "stimulus"})
    assert spikes_of(cell) == RIGHT
    assert "room is not used" in notes
    drugged = {"stimulus": SONGS, "drug": ["saline", "saline", "ttx", "ttx"]}
    with pytest.raises(av.InputError, match="'drug' splits the data"):
        read(drugged)
    assert spikes_of(read(drugged, keep={"drug": "ttx"})[0]) == {"a": [[100, 300]], "b": [[100]]}
    assert len(read(drugged, columns={"drug": "stimulus", "stimulus": "stimulus"})[0].stimuli) == 4
    with pytest.raises(av.InputError, match="is never 'ttz'"):
        read(drugged, keep={"drug": "ttz"})
    with pytest.raises(av.InputError, match="marks some of the data as bad"):
        read({"stimulus": SONGS, "valid": [True, True, False, True]})
    with pytest.raises(av.InputError, match="'delay_s' seems to hold a time"):
        read({"stimulus": SONGS, "delay_s": [0.05] * 4})
    with pytest.raises(av.InputError, match="has no column or key 'bird'"):
        read({"stimulus": SONGS}, columns={"bird": "stimulus"})
    assert "name c is not used" in read({"stimulus": SONGS}, stimuli=[av.Stimulus("c", 1)])[1]


@pytest.mark.parametrize("read", [by_neo, by_pynapple])
def test_a_sound_that_was_stopped_early_ends_its_trial(read):
    cell, notes = read({"stimulus": SONGS, "duration_s": [0.8, 0.8, 0.2, 0.8]})
    assert cell.intervals_ms[0].tolist() == [[0, 1000], [0, 200]]
    assert "a was stopped early in 1 trials" in notes


@pytest.mark.filterwarnings("ignore:Some starts and ends are equal")
def test_epochs_that_touch_keep_all_their_trials():
    starts = np.arange(20.0)
    trials = nap.IntervalSet(starts, starts + 1, metadata={"stimulus": ["a", "b"] * 10})
    assert trials.end[0] < 1
    spikes = nap.Ts(np.sort(np.concatenate([starts + 0.1, starts[::2] + 0.3])))
    for given in [spikes, spikes.restrict(trials)]:
        cell = av.from_pynapple(given, trials)
        assert np.concatenate(cell.intervals_ms).tolist() == [[0, 1000]] * 20
        assert noted(av.coding_metrics, cell)[0].mi == 1


def test_time_outside_the_support_was_not_recorded():
    trials = nap.IntervalSet(ONSETS_S, ONSETS_S + 1, metadata={"stimulus": SONGS})
    cell, notes = noted(
        av.from_pynapple, nap.Ts(TIMES_S).restrict(nap.IntervalSet(0, 14.2)), trials
    )
    assert [each.tolist() for each in cell.intervals_ms] == [[[0, 1000], [0, 200]], [[0, 1000]]]
    assert "2 of 4 trials reach beyond" in notes


def test_one_cell_is_picked_from_a_group():
    trials = nap.IntervalSet(ONSETS_S, ONSETS_S + 1, metadata={"stimulus": SONGS})
    cells = {7: nap.Ts(TIMES_S), 9: nap.Ts(ONSETS_S + 0.5)}
    group = nap.TsGroup(cells, metadata={"quality": ["good", "mua"]})
    with pytest.raises(av.InputError, match="pick one with unit="):
        av.from_pynapple(group, trials)
    cell = av.from_pynapple(group, trials, keep={"quality": "good"})
    assert (spikes_of(cell), cell.intervals_ms[0].tolist()) == (RIGHT, [[0, 1000]] * 2)
    assert "'quality' is mua" in noted(av.from_pynapple, group, trials, unit=9)[1]
    with pytest.raises(av.InputError, match="'value' splits the data"):
        av.from_pynapple(group.to_tsd(), trials)
    assert spikes_of(av.from_pynapple(group.to_tsd(), trials, keep={"value": 7})) == RIGHT


def test_outlying_spikes_change_no_rate():
    cell = av.Responses([av.Stimulus("a", 500)], [[[-900, 100, 300, 1800]]])
    block, notes = noted(av.to_neo, cell)
    assert "2 spikes lie outside" in notes
    assert mean_firing_rate(block.segments[0].spiketrains[0]).rescale("Hz") == pytest.approx(4)
    spikes, trials = noted(av.to_pynapple, cell)[0]
    assert (spikes.rate, spikes.restrict(trials).rate) == pytest.approx((4, 4))
    assert spikes_of(av.from_neo(block)) == spikes_of(cell)
    assert spikes_of(av.from_pynapple(spikes, trials)) == spikes_of(cell)


def test_our_own_objects_can_be_cut_further():
    cell = av.Responses([av.Stimulus("a", 500)], [[[100, 300]]], intervals_ms=[(50, 500)])
    part = av.to_neo(cell).segments[0].time_slice(200 * pq.ms, 400 * pq.ms)
    found = av.from_neo(part)
    assert (spikes_of(found), found.intervals_ms[0].tolist()) == ({"a": [[300]]}, [[200, 400]])
    spikes, trials = av.to_pynapple(cell)
    onset = trials.get_info("stimulus_onset").item()
    found = av.from_pynapple(spikes, trials.intersect(nap.IntervalSet(onset + 0.2, onset + 0.4)))
    assert (spikes_of(found), found.intervals_ms[0].tolist()) == ({"a": [[300]]}, [[200, 400]])
