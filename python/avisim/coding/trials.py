"""The part of each trial that the metrics use."""

import numpy as np

from avisim.checks import Floats, as_instance
from avisim.responses import Responses, warn_if_seconds

Trials = tuple[tuple[tuple[Floats, ...], ...], list[Floats]]


def heard_trials(responses: Responses) -> Trials:
    """The trains, and the part of each trial's recording during which its stimulus played."""
    as_instance("the responses", responses, Responses)
    warn_if_seconds(
        [train for trials in responses.spikes for train in trials],
        min(stimulus.duration_ms for stimulus in responses.stimuli),
    )
    pairs = zip(responses.stimuli, responses.intervals_ms, strict=True)
    return responses.spikes, [np.clip(each, 0, stimulus.duration_ms) for stimulus, each in pairs]
