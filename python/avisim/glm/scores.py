"""How well a GLM describes spikes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from avisim import _core
from avisim.data.responses import Responses, Stimulus
from avisim.encoding.front_end import StimulusRow, rows_of
from avisim.encoding.rates import BIN_MS, PsthBins, rates_hz
from avisim.encoding.splitting import audible
from avisim.errors import warn
from avisim.glm.model import Fit, draw_trials, warn_of_runaways
from avisim.support.checks import Floats, as_positive, as_seed
from avisim.support.progress import map_threads

TRIALS = 2000
# Below this, a minute of song has too few spikes to fix any parameter.
LOWEST_RATE_HZ = 0.5
_TRIALS_AT_ONCE = 100
_MANY_INTERVALS = 200
# An RF that moves the log of the rate by less is lost in the noise of the simulated trials.
_LEAST_LOG_RATE = 0.01


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A GLM's scores on held-out data.

    A score is None where the data do not define it. A model without an RF predicts a constant rate,
    whose correlations are 0.

    Attributes
    ----------
    bits_per_spike : float or None
        The gain in log-likelihood over a constant rate, as from `GLM.score`.
    cc_norm : float or None
        The prediction's r with the PSTH, over the highest r that trial-to-trial noise allows.
    r : float or None
        The correlation between the smoothed PSTHs of the model and the cell.
    even_odd : float or None
        The correlation between the smoothed PSTHs of the cell's even and odd trials.
    rescaling_ks, rescaling_p : float or None
        The distance and the p-value of a Kolmogorov-Smirnov test of `rescaled` against the
        exponential distribution. A small p says that the model misses something.
    rescaled : ndarray
        The intervals between spikes, in rescaled time.
    rates_hz : list of ndarray
        The predicted rate in Hz for each stimulus, in 10 ms bins from the onset, or from when the
        latest trial starts.
    """

    bits_per_spike: float | None
    cc_norm: float | None
    r: float | None
    even_odd: float | None
    rescaling_ks: float | None
    rescaling_p: float | None
    rescaled: Floats = field(repr=False)
    rates_hz: list[Floats] = field(repr=False)

    def __repr__(self) -> str:
        scores = (f"{k}={v:.3g}" for k, v in self.numbers().items() if v is not None)
        return f"<Evaluation: {', '.join(scores) or 'no score is defined'}>"

    def numbers(self) -> dict[str, float | None]:
        """The scores alone.

        Returns
        -------
        dict
            Every field but `rescaled` and `rates_hz`, by its name.
        """
        return {k: v for k, v in vars(self).items() if k not in ("rescaled", "rates_hz")}


@dataclass(frozen=True)
class Evaluator:
    """Predicts and scores with one fit, and one choice of simulated trials."""

    fit: Fit
    trials: int
    refractory_ms: float
    seed: int
    threads: int | None
    progress: bool

    def predictions(
        self, stimuli: Sequence[Stimulus], starts_ms: Sequence[float], bin_ms: float
    ) -> list[Floats]:
        bin_ms = as_positive("bin_ms", bin_ms)
        batches = [
            (place, range(first, min(first + _TRIALS_AT_ONCE, self.trials)))
            for place in range(len(stimuli))
            for first in range(0, self.trials, _TRIALS_AT_ONCE)
        ]

        def run(batch: tuple[int, range]) -> tuple[Floats, int]:
            place, trials = batch
            _, chances, n_runaways = draw_trials(
                self.fit.model, stimuli[place], trials, self.refractory_ms, self.seed
            )
            rates = rates_hz(chances, stimuli[place], starts_ms[place], bin_ms)
            return rates * len(trials) / self.trials, n_runaways

        found = map_threads(run, batches, self.threads, "prediction", "batch", self.progress)
        warn_of_runaways(sum(count for _, count in found), self.trials * len(stimuli))
        each = len(batches) // max(len(stimuli), 1)
        return [
            np.sum([rates for rates, _ in found[first : first + each]], axis=0)
            for first in range(0, len(found), each or 1)
        ]

    def evaluate(self, responses: Responses) -> Evaluation:
        responses = audible(responses)
        stimuli, bins = self.fit.front_end.stimuli(responses.stimuli), PsthBins.of(responses)
        rows = rows_of([each.spectrogram for each in stimuli if each.spectrogram], responses)
        rates = self.predictions(stimuli, bins.starts_ms, BIN_MS)
        cc_norm, r = bins.cc_norm(rates), bins.r(rates)
        if ignores_stimulus(self.fit):
            # What varies in its prediction is the noise of the simulated trials.
            mean_hz = np.concatenate(rates).mean()
            rates = [np.full_like(each, mean_hz) for each in rates]
            cc_norm, r = cc_norm and 0.0, r and 0.0
        rescaled = _core.score_glm(self.fit.model, rows, as_seed(self.seed))[-1]
        distance, p = ks_test(rescaled) if len(rescaled) else (None, None)
        return Evaluation(
            bits_per_spike(self.fit, rows, responses.name),
            cc_norm,
            r,
            bins.even_odd(),
            distance,
            p,
            rescaled,
            bins.from_latest_start(rates),
        )


def ignores_stimulus(fit: Fit) -> bool:
    """A ridge shrinks an RF toward 0 without ever reaching it."""
    if fit.stimulus_sd is None:
        return not fit.model.rf.any()
    return bool(np.abs(fit.model.rf).sum() * fit.stimulus_sd < _LEAST_LOG_RATE)


def ks_test(intervals: Floats) -> tuple[float, float]:
    """The Kolmogorov-Smirnov distance from a unit exponential distribution, and its p value."""
    n = len(intervals)
    above = -np.expm1(-np.sort(intervals)) - np.arange(n) / n
    distance = float(max(above.max(), 1 / n - above.min()))
    if n < _MANY_INTERVALS:
        from scipy.stats import kstwo

        return distance, float(kstwo.sf(distance, n))
    # SciPy takes a second to import. Kolmogorov's series, as Vrbik (2018) corrected it for a
    # finite sample, is within 0.0001 of the exact chance.
    x = distance * math.sqrt(n)
    x += 1 / (6 * math.sqrt(n)) + (x - 1) / (4 * n)
    terms = np.exp(-2 * (np.arange(1, 101) * x) ** 2)
    return distance, 1.0 if x < 0.1 else min(2 * float((terms[::2] - terms[1::2]).sum()), 1.0)


def bits_per_spike(fit: Fit, rows: Sequence[StimulusRow], name: str) -> float | None:
    """The gain over a Poisson cell of constant rate, which has no refractory period."""
    log_likelihood, n_spikes, duration_ms, n_early, _ = _core.score_glm(fit.model, rows, 0)
    if not n_spikes:
        return None
    if n_early:
        warn(
            f"{name}: {n_early:,} of {n_spikes:,.0f} spikes fall in the model's refractory period "
            f"of {fit.model.shape.refractory_ms:g} ms. The likelihood gives that period their mean "
            "rate in place of 0, and time rescaling leaves them out."
        )
    rate = fit.mean_rate or n_spikes / duration_ms
    return (
        (log_likelihood - n_spikes * math.log(rate) + rate * duration_ms) / n_spikes / math.log(2)
    )
