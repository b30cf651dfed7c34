"""The quadratic model as an estimator."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from avisim import _core
from avisim.checks import Floats, as_positive, as_seed, as_threads, as_whole, require_known
from avisim.encoding.estimator import Estimator, choices
from avisim.encoding.hearing import AS_HEARD, Hearing, Playable, warn_of_odd_stimuli
from avisim.errors import InputError, about, warn
from avisim.progress import progress_bar
from avisim.quadratic import significance
from avisim.quadratic.fits import Fits, QuadraticFit
from avisim.quadratic.shapes import Shapes, shapes_of
from avisim.recipe import Recipe
from avisim.responses import Responses, Stimulus

PATCH_SETTINGS = {"n_bands": 16, "hop_ms": 3, "window_ms": 6}
FITS = ("linear", "full", "low_rank")
_FEWEST_SPIKES = 40
_FRAMES_A_DIMENSION = 2


@dataclass(eq=False, kw_only=True)
class QuadraticModel(Estimator):
    """P(a spike in a frame) = sigmoid(a + h·x + x'Jx). docs/quadratic.md has the details.

    `fit` makes three fits: `linear_`; `full_`, whose features must pass `test`; and `low_rank_`,
    which the other methods use unless told otherwise. Stimuli without sounds use their
    spectrograms.
    """

    n_lags: int = 20
    test: str = "both"
    shifts: int = 19
    max_rank: int = 8
    smoothness: float | Sequence[float] = (1.5, 2.5)
    strength: float | Sequence[float] = (300, 1500, 7500, 37500)
    recipe: Recipe | str | None = AS_HEARD.replace(**PATCH_SETTINGS)  # noqa: RUF009
    seed: int = 0
    threads: int | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        self._state: Fits | None = None

    def __repr__(self) -> str:
        return f"<QuadraticModel: {self._state.prior if self._state else 'not fitted'}>"

    def fit(self, responses: Responses) -> Self:
        require_known("test", self.test, significance.TESTS)
        seed, threads = as_seed(self.seed), as_threads(self.threads)
        n_shifts = as_whole("shifts", self.shifts, 19, 10_000)
        smoothnesses = [as_positive("smoothness", each) for each in choices(self.smoothness)]
        strengths = [as_positive("strength", each) for each in choices(self.strength)]
        search = smoothnesses, strengths, as_whole("max_rank", self.max_rank, 1, 50)
        hearing = Hearing.of(responses, self.recipe)
        rows, n_bands = hearing.rows(responses), len(hearing.freq_hz)
        with about(responses.name):
            patches = _core.Patches(
                rows, hearing.frame_ms, as_whole("n_lags", self.n_lags, 2), [], []
            )
            constant = _checked_logit(patches, n_bands * self.n_lags)
            with progress_bar(
                len(smoothnesses) * len(strengths), "low rank", "prior", self.progress
            ) as report:
                low_rank, linear, chosen, tried = patches.fit_low_rank(*search, threads, report)
        warn_of_odd_stimuli(rows, self.n_lags)
        if patches.n_crowded:
            warn(
                f"{responses.name}: {patches.n_crowded:,} frames hold two or more spikes of a "
                "trial, and count as one. The model is of the chance of any spike."
            )
        with progress_bar(_core.QUADRATIC_FOLDS, "full J", "fold", self.progress) as report:
            stopped_early = patches.fit_stopped_early(0, threads, report)
        full = QuadraticFit.of(stopped_early, n_bands, self.progress)
        limits = significance.limits_of(
            patches, full, self.test, n_shifts, seed, threads, self.progress
        )
        limit = limits.get(self.test, max(limits.values()))
        fits = {
            "linear": QuadraticFit.of(linear, n_bands),
            "full": full._beyond(limit),
            "low_rank": QuadraticFit.of(low_rank, n_bands, self.progress),
        }
        nats_a_bit = patches.counts()[0].sum() * math.log(2)
        prior, *candidates = (
            {
                "smoothness": smoothness,
                "strength": strength,
                "rank": rank,
                "bits_per_spike": gain / nats_a_bit,
            }
            for smoothness, strength, rank, gain in [chosen, *tried]
        )
        if prior["rank"] == self.max_rank:
            warn(f"{responses.name}: the rank reached max_rank, {self.max_rank}; try a higher one.")
        means, scales = patches.scaling()
        self._state = Fits(hearing, means, scales, constant, fits, limits, prior, candidates)
        return self

    @property
    def linear_(self) -> QuadraticFit:
        return self._fit.fits["linear"]

    @property
    def full_(self) -> QuadraticFit:
        return self._fit.fits["full"]

    @property
    def low_rank_(self) -> QuadraticFit:
        return self._fit.fits["low_rank"]

    @property
    def cross_validation_(self) -> list[dict[str, Any]]:
        """Each prior and rank that was tried, with its held-out `bits_per_spike`."""
        return list(self._fit.candidates)

    def shapes(self, fit: str = "low_rank") -> Shapes:
        return shapes_of(self._named(fit), self._fit.hearing, as_seed(self.seed))

    def score(self, responses: Responses, fit: str = "low_rank") -> float:
        """Bits per spike over the training data's constant chance."""
        patches = self._patches(self._fit.hearing.rows(responses))
        if not (n_spikes := patches.counts()[0].sum()):
            raise InputError(f"{responses.name}: there are no spikes to score; give more data")
        parameters = self._named(fit)._parameters()
        constant = self._fit.constant, 0 * parameters[1], np.empty((0, 0))
        return (patches.cost(constant) - patches.cost(parameters)) / n_spikes / math.log(2)

    def predict(
        self, stimuli: Playable | Iterable[Playable], fit: str = "low_rank"
    ) -> list[Floats]:
        """For each stimulus, the chance of a spike in each frame of its spectrogram."""
        return [self._chances(stimulus, fit) for stimulus in self._fit.hearing.stimuli(stimuli)]

    def simulate(
        self,
        stimuli: Playable | Iterable[Playable],
        trials: int = 10,
        *,
        seed: int = 0,
        fit: str = "low_rank",
    ) -> Responses:
        """A spike lies in the middle of its frame."""
        ready, spikes, intervals = self._fit.hearing.stimuli(stimuli), [], []
        for stimulus in ready:
            chances, heard = self._chances(stimulus, fit), self._fit.hearing.spectrogram(stimulus)
            times_ms = heard.start_ms + heard.frame_ms * (np.arange(len(chances)) + 0.5)
            key = len(chances), as_seed(seed), _core.stream_id(stimulus.name)
            spikes.append(
                [
                    times_ms[_core.uniforms(*key, k) < chances]
                    for k in range(as_whole("trials", trials, 1))
                ]
            )
            intervals.append((heard.start_ms, heard.stop_ms))
        return Responses(ready, spikes, intervals_ms=intervals, name="quadratic")

    @property
    def _fit(self) -> Fits:
        return self._require_fitted(self._state)

    def _named(self, fit: str) -> QuadraticFit:
        require_known("fit", fit, FITS)
        return self._fit.fits[fit]

    def _patches(self, rows: Sequence[Any]) -> Any:
        fit = self._fit
        return _core.Patches(
            rows,
            fit.hearing.frame_ms,
            self.full_.h.shape[1],
            fit.means.tolist(),
            fit.scales.tolist(),
        )

    def _chances(self, stimulus: Stimulus, fit: str) -> Floats:
        heard = self._fit.hearing.spectrogram(stimulus)
        row = (
            heard.values,
            heard.start_ms,
            [np.empty(0)],
            np.array([[heard.start_ms, heard.stop_ms]], dtype=float),
        )
        return (1 + np.tanh(self._patches([row]).logits(self._named(fit)._parameters()) / 2)) / 2


def _checked_logit(patches: Any, n_dimensions: int) -> float:
    spikes, trials = patches.counts()
    if len(spikes) < _FRAMES_A_DIMENSION * n_dimensions:
        raise InputError(
            f"there are {len(spikes)} frames for {n_dimensions} dimensions; give at least "
            f"{_FRAMES_A_DIMENSION * n_dimensions}, or use fewer bands or lags"
        )
    if not _FEWEST_SPIKES <= spikes.sum() <= trials.sum() - _FEWEST_SPIKES:
        raise InputError(
            f"{spikes.sum():.0f} of {trials.sum():.0f} frames hold a spike; a fit needs "
            f"{_FEWEST_SPIKES} that do and as many that do not, so give more trials"
        )
    return math.log(spikes.sum() / (trials.sum() - spikes.sum()))
