"""The part of each trial that the metrics use."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from avisim import _core
from avisim.data.responses import Responses, warn_if_seconds
from avisim.data.sound import Syllable
from avisim.errors import listed, warn
from avisim.support.checks import Floats, as_instance

Trials = tuple[tuple[tuple[Floats, ...], ...], list[Floats]]
Window = tuple[float, float]
CoreStimulus = tuple[float, tuple[Floats, ...], Floats, list[tuple[float, float, str]]]

# A window that loses less of the recorded time than this needs no note.
_SLIGHT_SHARE = 0.01


def heard_trials(responses: Responses) -> Trials:
    """The trains, and the part of each trial's recording during which its stimulus played."""
    as_instance("the responses", responses, Responses)
    warn_if_seconds(
        [train for trials in responses.spikes for train in trials],
        min(stimulus.duration_ms for stimulus in responses.stimuli),
    )
    return responses.spikes, [
        _core.heard_intervals(intervals, stimulus.duration_ms)
        for stimulus, intervals in zip(responses.stimuli, responses.intervals_ms, strict=True)
    ]


def core_stimuli(
    responses: Responses, syllables: Sequence[Sequence[Syllable]] | None = None
) -> list[CoreStimulus]:
    """The responses as the core takes them, with these syllables for each stimulus."""
    # The core only compares labels, and escaping lets any text through.
    labelled = [
        [
            (onset_ms, offset_ms, ascii(label) if label else "")
            for onset_ms, offset_ms, label in sung
        ]
        for sung in syllables or [()] * len(responses.stimuli)
    ]
    durations_ms = [stimulus.duration_ms for stimulus in responses.stimuli]
    return list(zip(durations_ms, responses.spikes, responses.intervals_ms, labelled, strict=True))


def loses_time(window: Window, recorded_ms: float) -> bool:
    return window[1] - window[0] < (1 - _SLIGHT_SHARE) * recorded_ms


def binned_trials(
    responses: Responses,
    trials: Trials,
    bin_ms: float,
    origins_ms: Sequence[float] | None = None,
) -> Trials:
    """For each stimulus, the trials that make its PSTH, which all get one window of whole bins.

    The edges count from the onset, or from the stimulus's entry in `origins_ms`.
    """
    spikes, windows, uneven = [], [], []
    for place, (trains, intervals) in enumerate(zip(*trials, strict=True)):
        origin_ms = origins_ms[place] if origins_ms else 0
        window, whole_bins, chosen = _core.psth_window(intervals, bin_ms, origin_ms)
        if not all(chosen) or not window[1] or loses_time(window, np.ptp(intervals)):
            uneven.append(
                f"{responses.stimuli[place].name} ({sum(chosen)} of {len(chosen)} trials, "
                f"{window[0]:g} to {window[1]:g} ms)"
            )
        spikes.append(tuple(compress(trains, chosen)))
        windows.append(np.tile(whole_bins, (sum(chosen), 1)))
    if uneven:
        warn(
            f"{responses.name}: some trials cover only a part of their stimulus, so the PSTHs use "
            f"{listed(uneven)}."
        )
    return tuple(spikes), windows


def warn_of_unused_trials(
    responses: Responses, trials: Trials, bin_ms: float, origins_ms: Sequence[float] | None = None
) -> None:
    """Says what the measures of reliability leave out."""
    counts = [len(trains) for trains in binned_trials(responses, trials, bin_ms, origins_ms)[0]]
    single = [each.name for each, n in zip(responses.stimuli, counts, strict=True) if n < 2]
    if 0 < len(single) < len(counts):
        warn(
            f"{responses.name}: even_odd, cc_max and cc_norm leave out the stimuli with one trial: "
            f"{listed(single)}."
        )
