"""Draws from a GLM's posterior."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from avisim import _core
from avisim.data.responses import Responses
from avisim.encoding.front_end import Playable
from avisim.errors import InputError, about, warn
from avisim.glm.model import Fit, simulated
from avisim.support.checks import Floats, as_seed, as_threads, as_whole, require_known
from avisim.support.optional import optional
from avisim.support.progress import map_threads, progress_bar

METHODS = ("sample", "laplace")
_HIGHEST_R_HAT = 1.05
_FEWEST_EFFECTIVE = 100
_MOST_DIVERGENT = 0.01


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws from a GLM's posterior.

    Attributes
    ----------
    method : str
        "sample" for Hamiltonian Monte Carlo, or "laplace" for the normal approximation.
    r_hat, ess : float or None
        The highest R-hat and the lowest bulk effective sample size, over omega, the history and
        every RF weight. Both are None for the Laplace approximation, whose draws are independent.
    n_divergent : int
        How many of the sampler's moves diverged.
    omega : ndarray
        The offset, as (chains, draws).
    history : ndarray
        The history weights, as (chains, draws, time constants).
    rf : ndarray
        The RF, as (chains, draws, bands, lags), in the unit of `GLM.rf_`.
    """

    method: str
    r_hat: float | None
    ess: float | None
    n_divergent: int
    omega: Floats = field(repr=False)
    history: Floats = field(repr=False)
    rf: Floats = field(repr=False)
    _fit: Fit = field(repr=False)
    _refractory_ms: float = field(repr=False)

    def __repr__(self) -> str:
        chains, draws = self.omega.shape
        text = f"{chains} chains of {draws} draws"
        if self.r_hat is not None:
            text += f", R-hat {self.r_hat:.3f}, ESS {self.ess:.0f}, {self.n_divergent} divergent"
        return f"<Posterior {self.method!r}: {text}>"

    def interval(self, name: str, share: float = 0.9) -> Floats:
        """A parameter's central credible interval.

        Parameters
        ----------
        name : str
            "omega", "history" or "rf".
        share : float
            The share of the draws that the interval holds, between 0 and 1.

        Returns
        -------
        ndarray
            The low and the high end along the first axis, each with the parameter's shape.
        """
        require_known("parameter", name, ["omega", "history", "rf"])
        if not 0 < share < 1:
            raise InputError(f"the share is {share}; give a number between 0 and 1")
        return np.quantile(getattr(self, name), [(1 - share) / 2, (1 + share) / 2], axis=(0, 1))

    def simulate(
        self, stimuli: Playable | Iterable[Playable], trials: int = 10, *, seed: int = 0
    ) -> Responses:
        """Posterior predictive trains, whose trials are spread evenly over the draws.

        Parameters
        ----------
        stimuli : Sound, Spectrogram or Stimulus, or several
            What to play. Their spectrograms must have the model's bands and frames.
        trials : int
            How many trials each stimulus gets. Each has a draw of its own, if there are enough.
        seed : int
            The seed of the spikes.

        Returns
        -------
        Responses
            The synthetic spikes, in ms from each onset.
        """
        spread = np.linspace(0, self.omega.size, as_whole("trials", trials, 1), endpoint=False)
        models = [
            self._fit.model._replace(
                rf=self.rf[at], omega=self.omega[at], history=self.history[at].tolist()
            )
            for at in zip(*np.unravel_index(spread.astype(int), self.omega.shape), strict=True)
        ]
        refractory_ms = self._fit.simulated_refractory_ms(self._refractory_ms)
        return simulated(models, self._fit.front_end.stimuli(stimuli), 1, refractory_ms, seed)

    def to_arviz(self) -> Any:
        """The draws in the form of ArviZ, which must be installed.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            What your version of `arviz.from_dict` makes. Its posterior has `omega`, `history` over
            `tau_ms`, and `rf` over `band` and `lag_ms`.
        """
        arviz = optional("arviz")
        shape = self._fit.model.shape
        draws = {"omega": self.omega, "history": self.history, "rf": self.rf}
        named = {
            "coords": {"tau_ms": shape.tau_ms, "lag_ms": shape.frame_ms * np.arange(shape.n_lags)},
            "dims": {"history": ["tau_ms"], "rf": ["band", "lag_ms"]},
        }
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=draws, **named)
        return arviz.from_dict({"posterior": draws}, **named)


def posterior_of(
    fit: Fit,
    responses: Responses,
    method: str,
    sizes: tuple[int, int, int],
    seed: int,
    refractory_ms: float,
    threads: int | None,
    progress: bool,
) -> Posterior:
    """`sizes` are the chains, and each one's warm-up and draws."""
    require_known("method", method, METHODS)
    n_chains, n_warm_up, n_draws = sizes
    rows, sampled = fit.front_end.rows(responses), method == "sample"
    n_moves = n_chains * (n_warm_up + n_draws)
    with about(responses.name), progress_bar(n_moves, "posterior", "move", progress) as report:
        table, n_divergent = _core.glm_posterior(
            rows, fit, not sampled, *sizes, as_seed(seed), as_threads(threads), report
        )
    table = table.reshape(n_chains, n_draws, -1)
    r_hat = ess = None
    if sampled:
        varied = [each.copy() for each in np.moveaxis(table, 2, 0) if each.any()]
        mixing = np.array(map_threads(_core.mixing, varied, threads, "R-hat", "weight", progress))
        r_hat, ess = float(mixing[:, 0].max()), float(mixing[:, 1].min())
        if r_hat > _HIGHEST_R_HAT or ess < _FEWEST_EFFECTIVE:
            warn(
                f"{responses.name}: the chains have not mixed well (R-hat up to {r_hat:.2f}, "
                f"effective samples down to {ess:.0f}). Take more draws, or a lower rank."
            )
        if n_divergent > _MOST_DIVERGENT * n_chains * n_draws:
            warn(
                f"{responses.name}: {n_divergent} of {n_chains * n_draws} moves diverged, so the "
                "posterior's edges may be missed. A barely bounded history weight can do that."
            )
    omega, history, rf = np.split(table, [1, 1 + len(fit.model.history)], axis=2)
    rf = rf.reshape(n_chains, n_draws, *fit.model.rf.shape)
    return Posterior(
        method, r_hat, ess, n_divergent, omega[..., 0], history, rf, fit, refractory_ms
    )
