"""The part of each trial that the metrics use."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from avisim.checks import Floats, as_instance
from avisim.errors import listed, warn
from avisim.responses import Responses, warn_if_seconds

Trials = tuple[tuple[tuple[Floats, ...], ...], list[Floats]]
Window = tuple[float, float]

# A trial that misses an end of its stimulus by a sample at 10 kHz has only been rounded.
_ROUNDING_MS = 0.1
# As the core's kEdgeSlackMs.
_EDGE_MS = 1e-7
# A window that loses less of the recorded time than this needs no note.
_SLIGHT_SHARE = 0.01


def heard_trials(responses: Responses) -> Trials:
    """The trains, and the part of each trial's recording during which its stimulus played."""
    as_instance("the responses", responses, Responses)
    warn_if_seconds(
        [train for trials in responses.spikes for train in trials],
        min(stimulus.duration_ms for stimulus in responses.stimuli),
    )
    heard = []
    for stimulus, intervals in zip(responses.stimuli, responses.intervals_ms, strict=True):
        whole = 0, stimulus.duration_ms
        clipped = np.clip(intervals, *whole)
        heard.append(np.where(np.abs(clipped - whole) < _ROUNDING_MS, whole, clipped))
    return responses.spikes, heard


def best_window(groups: Sequence[Floats], fewest: int = 1) -> Window | None:
    """The window with the most time in the trials that cover it whole.

    Each group has the (trials, 2) intervals of one stimulus. At least `fewest` of them, or all if
    it has fewer, must cover the window. The answer is None if no window allows that.
    """
    intervals = np.concatenate(groups)
    best, most_ms = None, 0.0
    for start in np.unique(intervals[:, 0]):
        latest = np.inf
        for group in groups:
            stops = np.sort(np.where(group[:, 0] <= start, group[:, 1], -np.inf))
            latest = min(latest, stops[-min(fewest, len(group))])
        stops = np.sort(intervals[intervals[:, 0] <= start, 1])
        held_ms = np.where(stops <= latest, stops - start, 0) * np.arange(len(stops), 0, -1)
        if held_ms.max() > most_ms:
            best, most_ms = (float(start), float(stops[held_ms.argmax()])), held_ms.max()
    return best


def covering(intervals: Floats, window: Window) -> list[bool]:
    start_ms, stop_ms = window
    return (
        (intervals[:, 0] <= start_ms + _EDGE_MS) & (intervals[:, 1] >= stop_ms - _EDGE_MS)
    ).tolist()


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
        # Reliability takes two trials.
        window = best_window([intervals], 2) or best_window([intervals]) or (0, 0)
        chosen = covering(intervals, window) if window[1] else [True] * len(trains)
        if not all(chosen) or not window[1] or loses_time(window, np.ptp(intervals)):
            uneven.append(
                f"{responses.stimuli[place].name} ({sum(chosen)} of {len(chosen)} trials, "
                f"{window[0]:g} to {window[1]:g} ms)"
            )
        origin_ms = origins_ms[place] if origins_ms else 0
        first = np.ceil((window[0] - origin_ms - _EDGE_MS) / bin_ms)
        last = np.floor((window[1] - origin_ms + _EDGE_MS) / bin_ms)
        spikes.append(tuple(compress(trains, chosen)))
        windows.append(np.tile(origin_ms + bin_ms * np.array([first, last]), (sum(chosen), 1)))
    if uneven:
        warn(
            f"{responses.name}: some trials cover only a part of their stimulus, so the PSTHs use "
            f"{listed(uneven)}."
        )
    return tuple(spikes), windows


def repeated_places(responses: Responses, trials: Trials) -> list[int]:
    """The stimuli that show their trial-to-trial noise."""
    counts = [len(trains) for trains in trials[0]]
    single = [each.name for each, n in zip(responses.stimuli, counts, strict=True) if n < 2]
    if 0 < len(single) < len(counts):
        warn(
            f"{responses.name}: even_odd, cc_max and cc_norm leave out the stimuli with one trial: "
            f"{listed(single)}."
        )
    return [place for place, count in enumerate(counts) if count > 1]
