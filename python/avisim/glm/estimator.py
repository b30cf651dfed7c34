"""The GLM as an estimator."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.data.recipe import Recipe
from avisim.data.responses import Responses
from avisim.encoding.estimator import Estimator, choices
from avisim.encoding.front_end import (
    FrontEnd,
    Playable,
    StimulusRow,
    in_frames,
    warn_of_odd_stimuli,
)
from avisim.errors import InputError, about, warn
from avisim.glm.model import (
    Candidate,
    Fit,
    Model,
    Penalty,
    PenaltyRow,
    Shape,
    as_refractory_ms,
    simulated,
)
from avisim.glm.posterior import Posterior, posterior_of
from avisim.glm.scores import TRIALS, Evaluation, Evaluator, bits_per_spike, ignores_stimulus
from avisim.support import limits
from avisim.support.checks import (
    Floats,
    as_duration_ms,
    as_finite,
    as_number,
    as_positive,
    as_threads,
    as_whole,
)
from avisim.support.progress import progress_bar

Found = TypeVar("Found")
RANKS = (1, 2, 3, "full")
STRENGTHS = tuple(np.geomspace(1e5, 0.1, 20).tolist())
L1_SHARES = (0.0, 0.1, 0.5, 0.9, 1.0)
# The time constants of Fehrman et al. (2021), and a set that can also follow a real cell's
# refractory period and bursts.
_HISTORIES_MS = [(10, 200), (1, 3, 10, 30, 200)]
# A history weight whose posterior SD is over a tenth of its prior's is barely bounded by the data.
_BARELY_BOUNDED_SD = 100
_FEW_SPIKES = 50
_MOST_LAGS = 10_000
_MOST_CAPPED_SHARE = 0.02


@dataclass(eq=False, kw_only=True)
class GLM(Estimator):
    """A Poisson model of a cell's receptive field and spike history.

    The rate per ms is exp(rf * stimulus - omega - history·h), where h sums a decaying exponential
    over the earlier spikes. docs/glm.md has the details.

    `rank`, `strength` and `l1_share` take one value, or several for cross-validation to choose
    from.

    Parameters
    ----------
    rf_ms : float
        The RF's length, in ms. For a simulation, `avisim glm` takes that simulation's by default.
    n_basis : int or None
        How many raised cosines span the lags. None gives each lag its own weight.
    tau_ms : sequence of float
        The time constants of the spike history, in ms, which are used as given. For a recording,
        `avisim glm` also tries (1, 3, 10, 30, 200) by default, and keeps the set that does better
        in cross-validation.
    rank : int or "full", or a sequence of them
        The rank of the RF. The lowest within a standard error of the best is chosen.
    strength : float or sequence of float
        The strength of the elastic-net penalty. By default, 20 from 1e5 down to 0.1 are offered.
    l1_share : float or sequence of float
        The share of that penalty which is L1, from 0 to 1.
    folds : int
        How many contiguous folds the cross-validation has.
    bin_ms : float
        The longest bin in which spikes are counted, in ms. Bins divide the frames evenly.
    refractory_ms : float
        How long the rate is 0 after a spike, in ms, in the fit, the scores and the simulation
        alike. Training spikes that come closer together shorten it to `refractory_ms_`.
    recipe : Recipe or str, optional
        How sounds become spectrograms. By default the stimuli's own spectrograms are used if all
        have one, and otherwise sounds become gammatone spectrograms at their own level.
    front_end : str
        "plain", or "onsets" for a spectrogram like that of the `NRF`. Unless the recipe has its
        own, that has a range of 0.25 to 9 kHz and a `log_knee` of 0.5. Its bands are followed by
        as many rows of their onsets.
    threads : int, optional
        How many threads to work in. By default there is one for each core.
    progress : bool
        Whether to show a progress bar during long work.

    Examples
    --------
    A known model gives synthetic spikes, from which a fit recovers the RF's peak.

    >>> import avisim as av
    >>> known = GLM.from_parameters([0, 1, -0.5], omega=4, history=[1, 0], frame_ms=10)
    >>> training, test = av.split_responses(known.simulate(av.white_noise(20), trials=3))
    >>> model = GLM(rf_ms=30, n_basis=None, rank=1, strength=1, l1_share=0).fit(training)
    >>> int(model.rf_.argmax()), model.score(test) > 0
    (1, True)
    """

    rf_ms: float = 50
    n_basis: int | None = 12
    tau_ms: Sequence[float] = (10, 200)
    rank: int | str | Sequence[int | str] = RANKS
    strength: float | Sequence[float] = STRENGTHS
    l1_share: float | Sequence[float] = L1_SHARES
    folds: int = 4
    bin_ms: float = 0.5
    refractory_ms: float = 2
    recipe: Recipe | str | None = None
    front_end: str = "plain"
    threads: int | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        self._state: Fit | None = None

    def __repr__(self) -> str:
        if self._state is None:
            return "<GLM: not fitted>"
        n_bands, n_lags = self._state.model.rf.shape
        origin = "given parameters"
        if self._state.penalty:
            origin = "rank {rank}, strength {strength:.3g}, l1_share {l1_share:g}"
            origin = origin.format_map(self.penalty_)
        return f"<GLM: {n_bands} bands, {n_lags} lags, {origin}>"

    @classmethod
    def from_parameters(
        cls, rf: ArrayLike, omega: float, history: ArrayLike, *, frame_ms: float = 1, **options: Any
    ) -> Self:
        """A known model, to simulate from.

        Parameters
        ----------
        rf : array_like
            The weights, as (bands, lags), or as one row for a one-band stimulus.
        omega : float
            The offset. Without a stimulus or earlier spikes, the rate is exp(-omega) per ms.
        history : array_like
            A weight for each time constant in `tau_ms`. A positive one is adaptation.
        frame_ms : float
            The step between lags in ms, which must be that of the stimuli's frames.
        **options
            Other arguments of `GLM`, such as `tau_ms` or `recipe`, but not `rf_ms` or `n_basis`.

        Returns
        -------
        GLM
            A model that can simulate, predict and score, but has no penalty and no posterior.
        """
        if options.get("front_end", "plain") != "plain":
            raise InputError("a given model hears the plain spectrogram; leave out front_end")
        weights = as_finite("the RF", rf, 2, promote=True).copy()
        frame_ms = as_positive("frame_ms", frame_ms, "ms")
        glm = cls(rf_ms=weights.shape[1] * frame_ms, n_basis=None, **options)
        history = as_finite("the history", history, 1).tolist()
        model = Model(glm._shape(frame_ms), weights, as_number("omega", omega), history)
        recipe = Recipe.preset(glm.recipe) if isinstance(glm.recipe, str) else glm.recipe
        glm._state = Fit(FrontEnd(recipe, np.zeros(len(weights)), frame_ms), model)
        return glm

    def fit(self, responses: Responses) -> Self:
        """Fits the model, and chooses its penalty by cross-validation.

        Parameters
        ----------
        responses : Responses
            The training data. Stimuli without a sound or a spectrogram are left out, with a
            warning.

        Returns
        -------
        GLM
            This model, whose attributes that end in an underscore now hold the fit.
        """
        front_end = FrontEnd.of(responses, self.recipe, self.front_end)
        rows, shape = front_end.rows(responses), self._shape(front_end.frame_ms)
        found = self._searched(_core.fit_glm, responses.name, rows, shape)
        fitted_shape = shape._replace(refractory_ms=found.pop("refractory_ms"))
        model = Model(fitted_shape, *(found.pop(name) for name in Model._fields[1:]))
        counts = {name: found.pop(name) for name in list(found) if name.startswith("n_")}
        _warn_of_spikes(responses.name, shape.refractory_ms, fitted_shape.refractory_ms, **counts)
        found["penalty"] = Penalty(*found["penalty"])
        found["candidates"] = [
            Penalty(*penalty).row() | {"bits_per_spike": bits}
            for penalty, bits in found["candidates"]
        ]
        self._state = Fit(front_end, model, **found, asked_refractory_ms=shape.refractory_ms)
        warn_of_odd_stimuli(rows, shape.n_lags)
        _warn_of_doubts(responses.name, self._state, self._strengths())
        return self

    @property
    def rf_(self) -> Floats:
        """The RF as (bands, lags), in log rate per unit of the spectrogram."""
        return self._fit.model.rf

    @property
    def omega_(self) -> float:
        """The offset: without a stimulus or earlier spikes, the rate is exp(-omega) per ms."""
        return self._fit.model.omega

    @property
    def history_(self) -> Floats:
        """The weight α of each time constant, where a positive one is adaptation."""
        return np.array(self._fit.model.history)

    @property
    def refractory_ms_(self) -> float:
        """The refractory period in ms: `refractory_ms`, or the shortest training interval."""
        return self._fit.model.shape.refractory_ms

    @property
    def converged_(self) -> bool:
        """Whether the fit converged, which is False for a model that was given."""
        return bool(self._fit.converged)

    @property
    def penalty_(self) -> PenaltyRow:
        """The `rank`, `strength` and `l1_share` that were used."""
        return self._require_fitted(self._fit.penalty).row()

    @property
    def cross_validation_(self) -> list[Candidate]:
        """Each penalty that was tried, with its held-out `bits_per_spike`."""
        return list(self._fit.candidates)

    def simulate(
        self, stimuli: Playable | Iterable[Playable], trials: int = 10, *, seed: int = 0
    ) -> Responses:
        """Draws spike trains from the model.

        Parameters
        ----------
        stimuli : Sound, Spectrogram or Stimulus, or several
            What to play. Their spectrograms must have the model's bands and frames.
        trials : int
            How many trials each stimulus gets.
        seed : int
            The seed of the spikes. Each stimulus's name also keys them.

        Returns
        -------
        Responses
            The synthetic spikes, in ms from each onset.
        """
        ready, repeats = self._fit.front_end.stimuli(stimuli), as_whole("trials", trials, 1)
        limits.TRIALS.require(repeats * len(ready))
        refractory_ms = self._fit.simulated_refractory_ms(self.refractory_ms)
        return simulated([self._fit.model], ready, repeats, refractory_ms, seed)

    def predict(
        self,
        stimuli: Playable | Iterable[Playable],
        *,
        bin_ms: float = 10,
        trials: int = TRIALS,
        seed: int = 0,
    ) -> list[Floats]:
        """The mean rate over simulated trials, for each stimulus.

        Parameters
        ----------
        stimuli : Sound, Spectrogram or Stimulus, or several
            What to play. Their spectrograms must have the model's bands and frames.
        bin_ms : float
            The width of a bin, in ms.
        trials : int
            How many trials of each stimulus are averaged.
        seed : int
            The seed of those trials.

        Returns
        -------
        list of ndarray
            For each stimulus, the rate in Hz, in bins from its onset to its end.
        """
        ready = self._fit.front_end.stimuli(stimuli)
        return self._evaluator(trials, seed).predictions(ready, [0] * len(ready), bin_ms)

    def score(self, responses: Responses) -> float:
        """Bits per spike, given the observed history, over the training data's constant rate.

        Parameters
        ----------
        responses : Responses
            The spikes to score, which the fit should not have seen. There must be at least one.

        Returns
        -------
        float
            The gain in log-likelihood, in bits per spike. Above 0, the model beats a constant rate.
            A model that was given is compared with the mean rate of these responses.
        """
        bits = bits_per_spike(self._fit, self._fit.front_end.rows(responses), responses.name)
        if bits is None:
            raise InputError(f"{responses.name}: there are no spikes to score; give more data")
        return bits

    def evaluate(self, responses: Responses, *, trials: int = TRIALS, seed: int = 0) -> Evaluation:
        """Every score on these responses, which the fit should not have seen.

        Parameters
        ----------
        responses : Responses
            The test data.
        trials : int
            How many simulated trials of each stimulus make the predicted rate.
        seed : int
            The seed of those trials, and of the correction for binning in time rescaling.

        Returns
        -------
        Evaluation
            The likelihood, the correlations with the PSTH, and the test in rescaled time.
        """
        return self._evaluator(trials, seed).evaluate(responses)

    def posterior(
        self,
        responses: Responses,
        method: str = "sample",
        *,
        chains: int = 4,
        draws: int = 250,
        warm_up: int = 200,
        seed: int = 0,
    ) -> Posterior:
        """Draws from the posterior of the fit, whose penalty is the prior.

        Parameters
        ----------
        responses
            The ones that the model was fitted to. Other spikes, trials or stimuli are refused.
        method
            "sample" for Hamiltonian Monte Carlo, or "laplace" for a quicker normal approximation.
        chains, draws, warm_up
            How many chains there are, and how many draws each keeps and first discards.
        seed
            The seed of the draws.

        Returns
        -------
        Posterior
            The draws of omega, the history weights and the RF.
        """
        self._require_fitted(self._fit.penalty)
        sizes = (
            as_whole("chains", chains, 1),
            as_whole("warm_up", warm_up),
            as_whole("draws", draws),
        )
        return posterior_of(
            self._fit,
            responses,
            method,
            sizes,
            seed,
            self.refractory_ms,
            self.threads,
            self.progress,
        )

    @property
    def _fit(self) -> Fit:
        fit = self._require_fitted(self._state)
        if fit.penalty:
            return fit
        # No data tie a given model to a refractory period, so it follows the setting.
        shape = fit.model.shape._replace(refractory_ms=as_refractory_ms(self.refractory_ms))
        return replace(fit, model=fit.model._replace(shape=shape))

    def _strengths(self) -> list[float]:
        return sorted({as_number("strength", each) for each in choices(self.strength)})

    def _searched(
        self, search: Callable[..., Found], name: str, rows: Sequence[StimulusRow], shape: Shape
    ) -> Found:
        ranks = [0 if r == "full" else as_whole("rank", r, 1) for r in choices(self.rank)]
        shares = [as_number("l1_share", each) for each in choices(self.l1_share)]
        among = ranks, self._strengths(), shares, as_whole("folds", self.folds, 2, 100)
        with (
            about(name),
            progress_bar(len(ranks) * len(shares), "GLM", "path", self.progress) as report,
        ):
            return search(rows, shape, *among, as_threads(self.threads), report)

    def _better_history(self, training: Responses) -> Sequence[float]:
        """By cross-validation along one quick path of penalties."""
        front_end = FrontEnd.of(training, self.recipe, self.front_end)
        rows = front_end.rows(training)

        def best_score(tau_ms: Sequence[float]) -> float:
            quick = replace(self, tau_ms=tau_ms, rank=2, l1_share=0, strength=STRENGTHS[::2])
            shape = quick._shape(front_end.frame_ms)
            return max(quick._searched(_core.cross_validate_glm, training.name, rows, shape))

        return max(_HISTORIES_MS, key=best_score)

    def _main_rf(self) -> tuple[Floats, Floats, float]:
        return self.rf_, self._fit.front_end.freq_hz, self._fit.front_end.frame_ms

    def _evaluator(self, trials: int, seed: int) -> Evaluator:
        limits.TRIALS.require(trials := as_whole("trials", trials, 1))
        refractory_ms = self._fit.simulated_refractory_ms(self.refractory_ms)
        return Evaluator(self._fit, trials, refractory_ms, seed, self.threads, self.progress)

    def _shape(self, frame_ms: float) -> Shape:
        n_lags = max(math.ceil(in_frames("rf_ms", self.rf_ms, frame_ms, _MOST_LAGS) - 1e-9), 1)
        n_basis = 0 if self.n_basis is None else as_whole("n_basis", self.n_basis, 2)
        tau_ms = [as_duration_ms("tau_ms", each) for each in choices(self.tau_ms)]
        bin_ms = as_positive("bin_ms", self.bin_ms)
        return Shape(
            frame_ms, bin_ms, n_lags, n_basis, tau_ms, as_refractory_ms(self.refractory_ms)
        )


def _warn_of_spikes(
    name: str,
    asked_ms: float,
    kept_ms: float,
    *,
    n_spikes: float,
    n_early_spikes: int,
    n_crowded_bins: int,
    n_capped_spikes: float,
    n_skipped_folds: int,
) -> None:
    if n_spikes < _FEW_SPIKES:
        warn(f"{name}: the fit rests on only {n_spikes:.0f} spikes.")
    if n_early_spikes:
        warn(
            f"{name}: {n_early_spikes:,} of {n_spikes:,.0f} spikes come within {asked_ms:g} ms of "
            f"the one before, so the model's refractory period is {kept_ms:g} ms."
        )
    if n_capped_spikes > _MOST_CAPPED_SHARE * n_spikes:
        warn(
            f"{name}: at its peaks the fitted rate is more than a bin holds, so a simulation loses "
            f"about {n_capped_spikes / n_spikes:.0%} of the spikes. A shorter bin_ms may help."
        )
    if n_crowded_bins:
        warn(
            f"{name}: {n_crowded_bins:,} bins hold two or more spikes. The fit counts them all, "
            "and a simulation draws a Poisson count in each bin."
        )
    if n_skipped_folds:
        warn(f"{name}: all spikes lie in one fold, so cross-validation has no spikes to score.")


def _warn_of_doubts(name: str, fit: Fit, strengths: Sequence[float]) -> None:
    assert fit.penalty
    if not fit.converged:
        warn(f"{name}: the fit did not converge. A stronger penalty or a lower rank may help.")
    model = fit.model
    for tau_ms, weight, sd in zip(
        model.shape.tau_ms, model.history, fit.history_sd or [], strict=True
    ):
        if sd > _BARELY_BOUNDED_SD:
            warn(
                f"{name}: the data barely bound the {tau_ms:g} ms history weight ({weight:.0f} ± "
                f"{sd:.0f}); a wide prior keeps it finite. Read its sign, and not its size."
            )
    if ignores_stimulus(fit):
        warn(f"{name}: the penalty leaves no RF, so the model ignores the stimulus.")
    elif len(strengths) > 1 and fit.penalty.strength == strengths[0] > STRENGTHS[-1] * 1.001:
        warn(f"{name}: the weakest penalty did best; try strengths below {strengths[0]:g} too.")
