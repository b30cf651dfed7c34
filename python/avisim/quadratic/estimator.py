"""The quadratic model as an estimator."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from avisim import _core
from avisim.data.recipe import Recipe
from avisim.data.responses import Responses, Stimulus
from avisim.encoding.estimator import Estimator, choices
from avisim.encoding.front_end import AS_HEARD, FrontEnd, Playable, warn_of_odd_stimuli
from avisim.errors import about, warn
from avisim.quadratic import significance
from avisim.quadratic.fits import Candidate, CoreModel, Fits, QuadraticFit, untested_fit
from avisim.quadratic.shapes import Shapes, shapes_of
from avisim.support.checks import Floats, as_positive, as_seed, as_threads, as_whole, require_known
from avisim.support.progress import progress_bar

PATCH_SETTINGS = {"n_bands": 16, "hop_ms": 3, "window_ms": 6}
FITS = ("linear", "full", "low_rank")


@dataclass(eq=False, kw_only=True)
class QuadraticModel(Estimator):
    """A model of the several features of a sound that excite or suppress a cell.

    The chance of a spike in a frame is sigmoid(a + h·x + x'Jx), where x is the recent spectrogram.
    `fit` makes three fits: `linear_`; `full_`, whose features must pass `test`; and `low_rank_`,
    which the other methods use unless told otherwise. docs/quadratic.md has the details.

    Parameters
    ----------
    n_lags : int
        The number of frames that x covers.
    test : str
        What the full J's eigenvalues must exceed: those of J shuffled ("shuffle"), those of refits
        to responses shifted in time ("shift"), or "both".
    shifts : int
        The number of refits in the shift test, at least 19.
    max_rank : int
        The highest rank that the low-rank fit tries.
    smoothness : float or sequence of float
        The SD of the low-rank prior's correlation, in bands and in lags. Cross-validation chooses
        among several.
    strength : float or sequence of float
        The precision of that prior. Cross-validation chooses among several.
    recipe : Recipe, str or None
        How sounds become spectrograms. Stimuli without sounds use their own spectrograms.
    front_end : str
        "plain", or "onsets" for a spectrogram like that of the `NRF`. Unless the recipe has its
        own, that has a range of 0.25 to 9 kHz and a `log_knee` of 0.5. Its bands are followed by
        as many rows of their onsets.
    seed : int
        The seed of the tests, and of the search for shapes.
    threads : int, optional
        The number of threads; by default, one for each core. Results do not depend on it.
    progress : bool
        Whether long work shows progress bars.

    Examples
    --------
    This synthetic cell fires when the first of two bands is far from its mean, on either side.

    >>> import avisim as av
    >>> random = np.random.default_rng(0)
    >>> noise = av.Spectrogram(random.normal(size=(2, 4000)), [1000, 2000], 3, name="noise")
    >>> fired = random.logistic(size=4000) < noise.values[0] ** 2 - 3
    >>> stimulus = av.Stimulus("noise", noise.stop_ms, spectrogram=noise)
    >>> cell = av.Responses([stimulus], [[3 * np.flatnonzero(fired) + 1.5]])
    >>> model = QuadraticModel(n_lags=2, smoothness=0.1, strength=1).fit(cell)
    >>> model.low_rank_
    <QuadraticFit: 1 excitatory and 0 suppressive features, 2 bands by 2 lags>
    """

    n_lags: int = 20
    test: str = "both"
    shifts: int = 19
    max_rank: int = 8
    smoothness: float | Sequence[float] = (1.5, 2.5)
    strength: float | Sequence[float] = (300, 1500, 7500, 37500)
    recipe: Recipe | str | None = AS_HEARD.replace(**PATCH_SETTINGS)  # noqa: RUF009
    front_end: str = "plain"
    seed: int = 0
    threads: int | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        self._state: Fits | None = None

    def __repr__(self) -> str:
        if self._state is None:
            return "<QuadraticModel: not fitted>"
        return (
            f"<QuadraticModel: {self.low_rank_.n_excitatory} excitatory and "
            f"{self.low_rank_.n_suppressive} suppressive features, "
            f"{self._state.prior['bits_per_spike']:.3g} bits per spike in cross-validation>"
        )

    def fit(self, responses: Responses) -> Self:
        """Makes the linear, the full and the low-rank fit.

        Parameters
        ----------
        responses : Responses
            One cell's training data. Two spikes of a trial in one frame count as one.

        Returns
        -------
        QuadraticModel
            This model, fitted.
        """
        require_known("test", self.test, significance.TESTS)
        seed, threads = as_seed(self.seed), as_threads(self.threads)
        n_shifts = as_whole("shifts", self.shifts, 19, 10_000)
        smoothnesses = [as_positive("smoothness", each) for each in choices(self.smoothness)]
        strengths = [as_positive("strength", each) for each in choices(self.strength)]
        search = smoothnesses, strengths, as_whole("max_rank", self.max_rank, 1, 50)
        front_end = FrontEnd.of(responses, self.recipe, self.front_end)
        rows = front_end.rows(responses)
        with about(responses.name):
            data = rows, front_end.frame_ms, as_whole("n_lags", self.n_lags, 2)
            with progress_bar(
                len(smoothnesses) * len(strengths), "low rank", "prior", self.progress
            ) as report:
                low_rank, linear, prior, candidates, n_crowded = _core.fit_low_rank_quadratic(
                    *data, *search, threads, report
                )
        warn_of_odd_stimuli(rows, self.n_lags)
        if n_crowded:
            warn(
                f"{responses.name}: {n_crowded:,} frames hold two or more spikes of a "
                "trial, and count as one. The model is of the chance of any spike."
            )
        with progress_bar(_core.QUADRATIC_FOLDS, "full J", "fold", self.progress) as report:
            full = CoreModel(*_core.fit_full_quadratic(*data, threads, report))
        tested, limits = significance.significant_fit(
            full, rows, self.test, n_shifts, seed, threads, self.progress
        )
        fits = {
            "linear": untested_fit(CoreModel(*linear)),
            "full": tested,
            "low_rank": untested_fit(CoreModel(*low_rank), self.progress),
        }
        if prior["rank"] == self.max_rank:
            warn(f"{responses.name}: the rank reached max_rank, {self.max_rank}; try a higher one.")
        self._state = Fits(
            front_end,
            full.band_means,
            full.band_scales,
            full.constant_logit,
            fits,
            limits,
            cast(Candidate, prior),
            cast(list[Candidate], candidates),
        )
        return self

    @property
    def linear_(self) -> QuadraticFit:
        """The best fit whose J is 0."""
        return self._fit.fits["linear"]

    @property
    def full_(self) -> QuadraticFit:
        """The fit of all of J. Its features are those that pass `test`."""
        return self._fit.fits["full"]

    @property
    def low_rank_(self) -> QuadraticFit:
        """The fit whose J has the rank that cross-validation chose."""
        return self._fit.fits["low_rank"]

    @property
    def cross_validation_(self) -> list[Candidate]:
        """Each prior and rank that was tried, with its held-out `bits_per_spike`."""
        return list(self._fit.candidates)

    def shapes(self, fit: str = "low_rank") -> Shapes:
        """Describes a fit's J as a sum of gammatone × Gaussian shapes.

        Parameters
        ----------
        fit : str
            Which fit to use: "low_rank", "full" or "linear".

        Returns
        -------
        Shapes
            The shapes, and how they relate.
        """
        require_known("fit", fit, FITS)
        return shapes_of(self._fit.fits[fit], self._fit.front_end, as_seed(self.seed))

    def score(self, responses: Responses, fit: str = "low_rank") -> float:
        """How well a fit predicts responses.

        Parameters
        ----------
        responses : Responses
            The data to score, which should not be those of the fit.
        fit : str
            Which fit to use: "low_rank", "full" or "linear".

        Returns
        -------
        float
            The gain over the training data's constant chance of a spike, in bits per spike.
        """
        rows, model = self._fit.front_end.rows(responses), self._core_model(fit)
        with about(responses.name):
            return _core.score_quadratic(model, rows)

    def predict(
        self, stimuli: Playable | Iterable[Playable], fit: str = "low_rank"
    ) -> list[Floats]:
        """The chance of a spike in each frame.

        Parameters
        ----------
        stimuli : Sound, Spectrogram or Stimulus, or several
            What is played to the model.
        fit : str
            Which fit to use: "low_rank", "full" or "linear".

        Returns
        -------
        list of ndarray
            For each stimulus, a chance from 0 to 1 for each frame of its spectrogram.
        """
        return [
            self._spike_chances(stimulus, fit) for stimulus in self._fit.front_end.stimuli(stimuli)
        ]

    def simulate(
        self,
        stimuli: Playable | Iterable[Playable],
        trials: int = 10,
        *,
        seed: int = 0,
        fit: str = "low_rank",
    ) -> Responses:
        """Draws spike trains from a fit.

        Parameters
        ----------
        stimuli : Sound, Spectrogram or Stimulus, or several
            What is played to the model.
        trials : int
            How many times each stimulus is played.
        seed : int
            The seed of the random spikes.
        fit : str
            Which fit to use: "low_rank", "full" or "linear".

        Returns
        -------
        Responses
            The trains, in ms. Each spike lies in the middle of its frame.
        """
        ready, spikes, intervals = self._fit.front_end.stimuli(stimuli), [], []
        for stimulus in ready:
            chances, heard = (
                self._spike_chances(stimulus, fit),
                self._fit.front_end.spectrogram(stimulus),
            )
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

    def _main_rf(self) -> tuple[Floats, Floats, float]:
        return self.linear_.h, self._fit.front_end.freq_hz, self._fit.front_end.frame_ms

    def _core_model(self, fit: str) -> CoreModel:
        require_known("fit", fit, FITS)
        return self._fit.core_model(fit)

    def _spike_chances(self, stimulus: Stimulus, fit: str) -> Floats:
        heard = self._fit.front_end.spectrogram(stimulus)
        logits = _core.quadratic_logits(self._core_model(fit), heard.values)
        return (1 + np.tanh(logits / 2)) / 2
