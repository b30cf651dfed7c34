"""The temporal code: distances between trains, and telling stimuli apart by them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core, limits
from avisim.checks import Floats, as_positive, as_seed
from avisim.coding.trials import best_window, covering, heard_trials, loses_time
from avisim.errors import warn
from avisim.responses import Responses, as_trains, warn_if_seconds
from avisim.units import recorded_span_ms

TAUS_MS = (5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0, 45.0)
# The distance matrix grows with the square of this.
_MOST_TRAINS = 3000


@dataclass(frozen=True, eq=False)
class Decoding:
    """How well spike timing tells the stimuli apart.

    `accuracy` is the share of trains given their own stimulus, from the spikes in `window_ms`.

    `chance` is its mean with the labels permuted, and `p` the share of permutations that do as
    well. `confusion[i, j]` counts the trains of stimulus i that were given stimulus j.
    """

    tau_ms: float
    accuracy: float
    chance: float
    p: float
    window_ms: tuple[float, float]
    confusion: Floats = field(repr=False)


def van_rossum(trains: Sequence[ArrayLike], tau_ms: float = 10) -> Floats:
    """The distances between all pairs of trains. An empty train is 1 from a single spike.

    Times are in ms, in any order. Duplicate and negative times count.

    >>> van_rossum([[], [20], [20]], tau_ms=10)[:, 1]
    array([1., 0., 0.])
    """
    given = list(trains) if np.iterable(trains) else trains
    sorted_trains = as_trains(given)
    limits.COMPARED_TRAINS.require(len(sorted_trains))
    warn_if_seconds(sorted_trains)
    spans = list(filter(None, map(recorded_span_ms, given)))
    if spans and max(start for start, _ in spans) >= min(stop for _, stop in spans):
        warn("These trains were recorded at different times. Count each one's from its own onset.")
    return _core.van_rossum(sorted_trains, as_positive("tau_ms", tau_ms))


def decode(responses: Responses, tau_ms: float = 10, *, seed: int = 0) -> Decoding | None:
    """Clusters the trains by van Rossum distance, and lets each cluster vote for a stimulus.

    All trains are cut to one window, so that no stimulus is known by its length. It is the window
    with the most time in the trials that cover it, and the other trials are left out with a note.

    Parameters
    ----------
    responses : Responses
        The cell.
    tau_ms : float
        The time constant of the distance.
    seed : int
        Keys the starts of k-means and the permutations.

    Returns
    -------
    Decoding or None
        None if the stimuli share no recorded time, or there is one stimulus or no repeated trial.
    """
    spikes, intervals = heard_trials(responses)
    tau_ms, window = as_positive("tau_ms", tau_ms), best_window(intervals)
    if len(spikes) < 2 or window is None:
        return None
    chosen = [covering(each, window) for each in intervals]
    kept = [tuple(compress(*pair)) for pair in zip(spikes, chosen, strict=True)]
    n_kept = sum(map(len, kept))
    lengths_ms = [np.ptp(each) for each in intervals]
    used = f"{responses.name}: decoding uses the time from {window[0]:g} to {window[1]:g} ms"
    if n_kept < responses.n_trials or loses_time(window, min(lengths_ms)):
        warn(f"{used}, and the {n_kept} of {responses.n_trials} trials that cover it.")
    if n_kept == len(kept):
        return None
    if min(lengths_ms) < max(lengths_ms) / 4:
        warn(
            f"{used}, since {responses.stimuli[np.argmin(lengths_ms)].name} has no more. That is "
            "under a quarter of the longest stimulus; leave out the short ones to use more."
        )
    if n_kept > _MOST_TRAINS:
        most = max(2, _MOST_TRAINS // len(kept))
        warn(f"Decoding uses only the first {most} trials of each stimulus.")
        kept = [trains[:most] for trains in kept]
    trials = kept, [np.tile(window, (len(trains), 1)) for trains in kept]
    accuracy, chance, p, confusion = _core.decode(trials, *window, tau_ms, as_seed(seed))
    return Decoding(tau_ms, accuracy, chance, p, window, confusion)
