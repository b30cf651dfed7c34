"""What the metrics share: the part of each trial that they use, and undefined values."""

import math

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


def defined(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
