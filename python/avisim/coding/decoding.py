"""The temporal code: distances between trains, and telling stimuli apart by them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.coding.reprs import rounded_fields
from avisim.coding.trials import core_stimuli, heard_trials, loses_time
from avisim.data.responses import Responses, as_trains, warn_if_seconds
from avisim.errors import warn
from avisim.support import limits
from avisim.support.checks import Floats, as_duration_ms, as_positive, as_seed, require_known
from avisim.support.units import recorded_span_ms


@dataclass(frozen=True, eq=False)
class Decoding:
    """How well spike timing tells the stimuli apart.

    Attributes
    ----------
    tau_ms : float
        The time constant of the distance, in ms.
    accuracy : float
        The share of trains that were given their own stimulus.
    chance : float
        The mean accuracy with the trains' labels permuted.
    p : float
        The share of those permutations that do as well as the true labels.
    window_ms : tuple of two floats
        The start and stop, in ms from the onset, of the time whose spikes were used.
    confusion : ndarray
        `confusion[i, j]` counts the trains of stimulus i that were given stimulus j.
    """

    tau_ms: float
    accuracy: float
    chance: float
    p: float
    window_ms: tuple[float, float]
    confusion: Floats = field(repr=False)

    def __repr__(self) -> str:
        return f"<Decoding: {rounded_fields(self, 'tau_ms', 'accuracy', 'chance', 'p')}>"


def van_rossum(trains: Sequence[ArrayLike], tau_ms: float = 10) -> Floats:
    """The distances between all pairs of trains. An empty train is 1 from a single spike.

    Parameters
    ----------
    trains : sequence of array_like
        The spike times of each train in ms, in any order. Duplicate and negative times count.
    tau_ms : float
        The time constant in ms. Spikes much closer together than this count as the same.

    Returns
    -------
    ndarray
        (trains, trains): the distances, which have no unit.

    Examples
    --------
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


def decode(
    responses: Responses, tau_ms: float = 10, *, method: str = "kmeans", seed: int = 0
) -> Decoding | None:
    """Tells the stimuli apart by the van Rossum distances between the trains.

    All trains are cut to one window, so that no stimulus is known by its length. It is the window
    with the most time in the trials that cover it, and the other trials are left out with a note.

    Parameters
    ----------
    responses : Responses
        The cell.
    tau_ms : float
        The time constant of the distance, in ms.
    method : "kmeans" or "templates"
        The first clusters the trains, and lets each cluster vote for a stimulus. The second gives
        each train to the stimulus whose other trains have the nearest mean.
    seed : int
        Keys the starts of k-means and the permutations.

    Returns
    -------
    Decoding or None
        None if the stimuli share no recorded time, or there is one stimulus or no repeated trial.

    Examples
    --------
    >>> from avisim import Stimulus
    >>> cell = Responses([Stimulus("a", 100), Stimulus("b", 100)], [[[20], [21]], [[70], [72]]])
    >>> decode(cell).accuracy
    1.0
    """
    require_known("method", method, _core.Decoder.__members__)
    intervals = heard_trials(responses)[1]
    tau_ms, window = as_duration_ms("tau_ms", tau_ms), _core.best_window(intervals)
    if len(intervals) < 2 or window is None:
        return None
    n_kept = sum(sum(_core.covering(each, *window)) for each in intervals)
    lengths_ms = [np.ptp(each) for each in intervals]
    used = f"{responses.name}: decoding uses the time from {window[0]:g} to {window[1]:g} ms"
    if n_kept < responses.n_trials or loses_time(window, min(lengths_ms)):
        warn(f"{used}, and the {n_kept} of {responses.n_trials} trials that cover it.")
    found = _core.decode_stimuli(
        core_stimuli(responses), tau_ms, as_seed(seed), _core.Decoder[method]
    )
    if found is None:
        return None
    if min(lengths_ms) < max(lengths_ms) / 4:
        warn(
            f"{used}, since {responses.stimuli[np.argmin(lengths_ms)].name} has no more. That is "
            "under a quarter of the longest stimulus; leave out the short ones to use more."
        )
    decoding = Decoding(tau_ms, *found)
    n_used = decoding.confusion.sum(axis=1)
    if n_used.sum() < n_kept:
        warn(f"Decoding uses only the first {n_used.max():.0f} trials of each stimulus.")
    return decoding
