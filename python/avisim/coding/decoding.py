"""The temporal code: distances between trains, and telling stimuli apart by them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from avisim import _core, limits
from avisim.checks import Floats, as_positive, as_seed
from avisim.coding.trials import heard_trials
from avisim.errors import warn
from avisim.responses import Responses, as_trains, warn_if_seconds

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
    sorted_trains = as_trains(trains)
    limits.COMPARED_TRAINS.require(len(sorted_trains))
    warn_if_seconds(sorted_trains)
    return _core.van_rossum(sorted_trains, as_positive("tau_ms", tau_ms))


def decode(responses: Responses, tau_ms: float = 10, *, seed: int = 0) -> Decoding | None:
    """Clusters the trains by van Rossum distance, and lets each cluster vote for a stimulus.

    Only the time that every trial and stimulus covers is used, so that no stimulus is known by its
    length. The answer is None if there is no such time, one stimulus, or no repeated trial.
    """
    spikes, intervals = heard_trials(responses)
    tau_ms = as_positive("tau_ms", tau_ms)
    if responses.n_trials > _MOST_TRAINS:
        most = max(2, _MOST_TRAINS // len(spikes))
        warn(f"Decoding uses only the first {most} trials of each stimulus.")
        spikes = tuple(trains[:most] for trains in spikes)
        intervals = [each[:most] for each in intervals]
    start_ms = float(max(each[:, 0].max() for each in intervals))
    stop_ms = float(min(each[:, 1].min() for each in intervals))
    if len(spikes) < 2 or responses.n_trials == len(spikes) or stop_ms <= start_ms:
        return None
    accuracy, chance, p, confusion = _core.decode(
        (spikes, intervals), start_ms, stop_ms, tau_ms, as_seed(seed)
    )
    return Decoding(tau_ms, accuracy, chance, p, (start_ms, stop_ms), confusion)
