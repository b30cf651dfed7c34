"""Which data a model is fitted to, and which are held out."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from avisim.coding.trials import heard_trials
from avisim.data.responses import Responses, Stimulus, is_control, part_of
from avisim.errors import InputError, listed, warn
from avisim.support.checks import Floats, as_instance, as_number, require_known

TEST_SHARE = 0.2


class _TimeSlice(Responses):
    """Trials cut in time. A GLM takes their history from the trains that they were cut from."""

    whole_trains: Sequence[Sequence[Floats]]

    def with_stimuli(self, stimuli: Sequence[Stimulus]) -> Responses:
        found = _TimeSlice(stimuli, self.spikes, intervals_ms=self.intervals_ms, name=self.name)
        found.whole_trains = self.whole_trains
        return found


def trains_with_history(responses: Responses) -> Sequence[Sequence[Floats]]:
    """The trains, with any spikes that a split in time has put outside their intervals."""
    return responses.whole_trains if isinstance(responses, _TimeSlice) else responses.spikes


def audible(responses: Responses) -> Responses:
    """Without the stimuli that have neither a sound nor a spectrogram."""
    stimuli = as_instance("the responses", responses, Responses).stimuli
    unknown = [each.name for each in stimuli if not (each.sound or each.spectrogram)]
    if len(unknown) == len(stimuli):
        raise InputError(
            f"{responses.name}: none of its stimuli has a sound; give them with --sounds (in "
            "Python, sounds=)"
        )
    if not unknown:
        return responses
    warn(f"{responses.name}: the model leaves out {listed(unknown)}, for lack of audio.")
    return part_of(responses, [each.name for each in stimuli if each.name not in unknown])


def split_responses(
    responses: Responses, test: float | Sequence[str] = TEST_SHARE
) -> tuple[Responses, Responses]:
    """Training and test data, which have no spike in common.

    Parameters
    ----------
    responses
        One cell's spikes. Stimuli without a sound or a spectrogram are left out, with a warning.
    test
        The names of the test stimuli, or the share of the stimuli that comes last by name. With a
        single stimulus, it is the share of that one's time that comes last. Silent controls do not
        count, and are held out only if you name them.

    Returns
    -------
    training, test : Responses
        After a split in time, each has only the spikes on its own side of the cut. A GLM that
        scores the test data still counts the spikes before the cut as their history. A test
        stimulus's copy under another name is left out of the training data, with a warning.
    """
    responses = audible(responses)
    names = sorted(stimulus.name for stimulus in responses.stimuli)
    sounds = sorted(each.name for each in responses.stimuli if not is_control(each)) or names
    if isinstance(test, Iterable):
        held_out = [test] if isinstance(test, str) else list(test)
        for name in held_out:
            require_known("stimulus", name, names)
        if not 0 < len(set(held_out)) < len(names):
            raise InputError(
                f"the test takes {len(held_out)} of {len(names)} stimuli; give it some"
            )
        if set(sounds) <= set(held_out):
            raise InputError(
                f"{responses.name}: the test leaves only silence to train on; hold out fewer sounds"
            )
    elif not 0 < as_number("the test share", test) < 1:
        raise InputError(f"the test share is {test}; give a number between 0 and 1")
    elif len(sounds) == 1:
        if controls := [name for name in names if name not in sounds]:
            warn(
                f"{responses.name}: its one sound is split in time, so the model leaves out the "
                f"silent {listed(controls)}."
            )
            responses = part_of(responses, sounds)
        return _split_in_time(responses, test)
    else:
        held_out = sounds[-min(max(round(test * len(sounds)), 1), len(sounds) - 1) :]
    kept = [name for name in names if name not in held_out]
    tested = part_of(responses, sorted(set(held_out)))
    return _without_twins(part_of(responses, kept), tested), tested


def content_of(stimulus: Stimulus) -> int:
    """It is the same for the same sound, whatever its name."""
    if stimulus.sound:
        return hash(stimulus.sound.samples.tobytes())
    assert stimulus.spectrogram
    return hash(stimulus.spectrogram.values.tobytes())


def _without_twins(training: Responses, test: Responses) -> Responses:
    """A test stimulus that was also played under another name would be no new one to the model."""
    tested = set(map(content_of, test.stimuli))
    twins = [each.name for each in training.stimuli if content_of(each) in tested]
    if not twins:
        return training
    if len(twins) == len(training.stimuli):
        raise InputError(
            f"{training.name}: every training stimulus is the same sound as one of the test; give "
            "all trials of a sound one name, or add other sounds"
        )
    warn(f"{training.name}: the training leaves out {listed(twins)}, whose sound is in the test.")
    return part_of(training, [each.name for each in training.stimuli if each.name not in twins])


def _split_in_time(responses: Responses, share: float) -> tuple[Responses, Responses]:
    (heard,) = heard_trials(responses)[1]
    heard = heard[heard[:, 0] < heard[:, 1]]
    if not len(heard):
        raise InputError(
            f"{responses.name}: no trial was recorded while {responses.stimuli[0].name!r} played; "
            "check the unit and origin of the times"
        )
    cut_ms = heard.max() - share * np.ptp(heard)
    (intervals,), (trains,) = responses.intervals_ms, responses.spikes
    in_training, in_test = intervals[:, 0] < cut_ms, intervals[:, 1] > cut_ms
    # A trial that lies on one side of the cut goes there whole.
    cuts_ms = np.select([~in_test, ~in_training], [np.inf, -np.inf], cut_ms)

    def part(chosen: ArrayLike, pieces: Sequence[Floats], limits_ms: Floats) -> _TimeSlice:
        kept = np.flatnonzero(chosen).tolist()
        found = _TimeSlice(
            responses.stimuli,
            [[pieces[trial] for trial in kept]],
            intervals_ms=[limits_ms[kept]],
            name=responses.name,
        )
        whole = trains_with_history(responses)[0]
        found.whole_trains = [[whole[trial] for trial in kept]]
        return found

    before = [train[train < at] for train, at in zip(trains, cuts_ms, strict=True)]
    after = [train[train >= at] for train, at in zip(trains, cuts_ms, strict=True)]
    return (
        part(in_training, before, np.minimum(intervals, cut_ms)),
        part(in_test, after, np.maximum(intervals, cut_ms)),
    )
