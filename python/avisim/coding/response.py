"""Whether and how a cell responds to sound at all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from avisim import _core
from avisim.coding.reprs import rounded_fields
from avisim.coding.trials import core_stimuli, heard_trials
from avisim.data.responses import Responses, is_control
from avisim.errors import InputError, warn
from avisim.support.checks import (
    SIGNIFICANCE,
    Floats,
    as_duration_ms,
    as_positive,
    as_seed,
    require_known,
)

BASELINE_MS = 1000


@dataclass(frozen=True, eq=False, kw_only=True)
class ResponseMetrics:
    """The first numbers that a paper gives of a cell. One that the data do not define is None.

    docs/groups.md defines each in full.

    Attributes
    ----------
    spontaneous_hz, driven_hz : float or None
        The rate in Hz before the onsets and in silent controls, and while the sounds play.
    responds : bool or None
        Whether `responds_p` is under 0.05.
    responds_p : float or None
        The chance that a cell which ignores sound would change its rate as much, or repeat its
        timing as well.
    latency_ms : float or None
        When the rate of a cell that responds first leaves the spontaneous one, in ms from the
        onset.
    reliability : float or None
        The mean correlation between two trials of one stimulus.
    d_prime : float or None
        The root mean square of d′ over all pairs of stimuli, without the bias from few trials.
    rates_hz : dict of str to ndarray
        Each trial's rate in Hz, by stimulus. Silent controls are left out.
    """

    spontaneous_hz: float | None
    driven_hz: float | None
    responds: bool | None
    responds_p: float | None
    latency_ms: float | None
    reliability: float | None
    d_prime: float | None
    rates_hz: Mapping[str, Floats] = field(repr=False)

    def __repr__(self) -> str:
        shown = rounded_fields(self, "spontaneous_hz", "driven_hz", "responds_p", "latency_ms")
        return f"<ResponseMetrics: {shown}>"

    def d_prime_between(
        self, first: str | Sequence[str], second: str | Sequence[str]
    ) -> float | None:
        """The difference of two mean rates, over the root of the mean of their trials' variances.

        Parameters
        ----------
        first, second : str or sequence of str
            A stimulus, or several whose trials are pooled, such as all songs.

        Returns
        -------
        float or None
            It is positive if the first drives the cell more. It is None if a side has under two
            trials, or if no rate varies.
        """
        sides = []
        for names in ([each] if isinstance(each, str) else each for each in (first, second)):
            for name in names:
                require_known("stimulus", name, self.rates_hz)
            sides.append(np.concatenate([np.empty(0), *(self.rates_hz[name] for name in names)]))
        if min(map(len, sides)) < 2 or not any(map(np.ptp, sides)):
            return None
        spread = np.sqrt(np.mean([each.var(ddof=1) for each in sides]))
        return float((sides[0].mean() - sides[1].mean()) / spread)


def response_metrics(
    responses: Responses, *, baseline_ms: float | None = None, bin_ms: float = 10, seed: int = 0
) -> ResponseMetrics:
    """A cell's spontaneous and driven rates, whether it responds, how soon and how reliably.

    Parameters
    ----------
    responses : Responses
        The cell.
    baseline_ms : float, optional
        How long before each onset the spontaneous rate is measured, in ms. If you give it, trials
        that start at their onset are taken to have been recorded for that long before. By default
        it is up to 1000 ms, as far back as the trials or else the spikes reach.
    bin_ms : float
        The width in ms of the bins in which trials are compared.
    seed : int
        Keys the permutations of the test.

    Returns
    -------
    ResponseMetrics
        The metrics, and each trial's rate.

    Examples
    --------
    >>> from avisim import Stimulus
    >>> trials = [[-150, 12, 14]] * 20
    >>> cell = Responses([Stimulus("tone", 100)], [trials], intervals_ms=[(-500, 100)])
    >>> found = response_metrics(cell)
    >>> found.spontaneous_hz, found.driven_hz, found.responds, found.latency_ms
    (2.0, 20.0, True, 12.0)
    """
    heard_trials(responses)
    if baseline_ms is None:
        unstated_ms = inferred_baseline_ms(earliest_unstated_ms(responses))
        return measured_response(responses, BASELINE_MS, unstated_ms, bin_ms, seed)
    baseline_ms = as_duration_ms("baseline_ms", baseline_ms)
    return measured_response(responses, baseline_ms, baseline_ms, bin_ms, seed)


def earliest_unstated_ms(responses: Responses) -> float:
    """The earliest spike of the trials that seem to start at their onset, or 0."""
    pairs = zip(responses.spikes, responses.intervals_ms, strict=True)
    trials = (each for trains, spans in pairs for each in zip(trains, spans[:, 0], strict=True))
    return min(
        (float(train[0]) for train, at in trials if len(train) and train[0] < at == 0), default=0
    )


def inferred_baseline_ms(earliest_ms: float) -> float:
    if (length_ms := min(-earliest_ms, BASELINE_MS)) > 0:
        warn(
            f"The trials have spikes from {earliest_ms:.0f} ms on, but do not say when their "
            f"recording starts. The spontaneous rate is from the {length_ms:.0f} ms before each "
            "onset; --baseline-ms gives another time (in Python, baseline_ms=)."
        )
    return length_ms


def measured_response(
    responses: Responses, baseline_ms: float, unstated_ms: float, bin_ms: float, seed: int
) -> ResponseMetrics:
    """A trial that starts at its onset was recorded for `unstated_ms` before."""
    sounds, silences = {}, []
    for stimulus, (duration_ms, trains, spans, sung) in zip(
        responses.stimuli, core_stimuli(responses), strict=True
    ):
        spans = spans - np.outer(spans[:, 0] == 0, [unstated_ms, 0])
        if is_control(stimulus):
            silences.append((duration_ms, trains, spans, sung))
        else:
            sounds[stimulus.name] = duration_ms, trains, spans, sung
    if not sounds:
        raise InputError(f"{responses.name}: heard only silence; give a cell that heard a sound")
    found = _core.response_metrics(
        list(sounds.values()), silences, baseline_ms, as_positive("bin_ms", bin_ms), as_seed(seed)
    )
    responds = None if found.p is None else found.p < SIGNIFICANCE
    rates_hz = dict(zip(sounds, map(np.array, found.trial_rates_hz), strict=True))
    return ResponseMetrics(
        spontaneous_hz=found.spontaneous_hz,
        driven_hz=found.driven_hz,
        responds=responds,
        responds_p=found.p,
        latency_ms=found.latency_ms if responds else None,
        reliability=found.reliability,
        d_prime=_mean_d_prime([each for each in rates_hz.values() if len(each) > 1]),
        rates_hz=rates_hz,
    )


def _mean_d_prime(rates_hz: Sequence[Floats]) -> float | None:
    """The means' variance is too large by that of their own errors."""
    if len(rates_hz) < 2 or not any(map(np.ptp, rates_hz)):
        return None
    within = np.array([each.var(ddof=1) for each in rates_hz])
    errors = np.mean(within / [len(each) for each in rates_hz])
    between = np.var([each.mean() for each in rates_hz], ddof=1) - errors
    return float(np.sqrt(2 * max(between, 0) / within.mean()))
