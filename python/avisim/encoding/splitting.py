"""Which data a model is fitted to, and which are held out."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from avisim.checks import as_instance, as_number, require_known
from avisim.coding.trials import heard_trials
from avisim.errors import InputError, listed, warn
from avisim.responses import Responses

TEST_SHARE = 0.2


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
    return _part_of(responses, [each.name for each in stimuli if each.name not in unknown])


def split_responses(
    responses: Responses, test: float | Sequence[str] = TEST_SHARE
) -> tuple[Responses, Responses]:
    """Training and test data. `test` names stimuli, or is the share that comes last by name.

    A single stimulus is split in time.
    """
    responses = audible(responses)
    names = sorted(stimulus.name for stimulus in responses.stimuli)
    if isinstance(test, Iterable):
        held_out = [test] if isinstance(test, str) else list(test)
        for name in held_out:
            require_known("stimulus", name, names)
        if not 0 < len(set(held_out)) < len(names):
            raise InputError(
                f"the test takes {len(held_out)} of {len(names)} stimuli; give it some"
            )
    elif not 0 < as_number("the test share", test) < 1:
        raise InputError(f"the test share is {test}; give a number between 0 and 1")
    elif len(names) == 1:
        return _split_in_time(responses, test)
    else:
        held_out = names[-min(max(round(test * len(names)), 1), len(names) - 1) :]
    kept = [name for name in names if name not in held_out]
    return _part_of(responses, kept), _part_of(responses, sorted(set(held_out)))


def _part_of(responses: Responses, names: Sequence[str]) -> Responses:
    place_of = {stimulus.name: place for place, stimulus in enumerate(responses.stimuli)}
    places = [place_of[name] for name in names]
    return Responses(
        [responses.stimuli[place] for place in places],
        [responses.spikes[place] for place in places],
        intervals_ms=[responses.intervals_ms[place] for place in places],
        name=responses.name,
    )


def _split_in_time(responses: Responses, share: float) -> tuple[Responses, Responses]:
    (intervals,), (trains,) = heard_trials(responses)[1], responses.spikes
    cut_ms = intervals.max() - share * np.ptp(intervals)

    def within(start_ms: float, stop_ms: float) -> Responses:
        clipped = np.clip(intervals, start_ms, stop_ms)
        kept = np.flatnonzero(clipped[:, 0] < clipped[:, 1])
        spikes = [[trains[trial] for trial in kept]]
        return Responses(
            responses.stimuli, spikes, intervals_ms=[clipped[kept]], name=responses.name
        )

    return within(0, cut_ms), within(cut_ms, math.inf)
