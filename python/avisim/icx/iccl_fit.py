"""Fits a recorded ICcl neuron's tuning to ITD and ILD."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.errors import InputError, warn
from avisim.icx.iccl_neuron import IcclNeuron
from avisim.support.checks import Floats, as_duration_ms, as_floats

FORMS = ("neuron", "plain_product", "free_sum", "free_product", "sigmoid_sum")
# Fewer cannot show both sides of a peak.
_FEWEST_VALUES = 3
_LEAST_SCORE = 0.5


@dataclass(frozen=True)
class IcclFit:
    """What `fit_iccl` finds.

    Attributes
    ----------
    neuron : IcclNeuron
        The fit to all the entries, with its rates in Hz.
    scores : dict
        The share of the explainable variance that each form predicts on stimuli left out. The
        forms are this "neuron", the "plain_product" without floors or a moving best ITD, and the
        "free_sum", "free_product" and "sigmoid_sum" of `cue_combination`. The scores are None if
        the counts vary no more than their noise.
    noise_is_known : bool
        Whether repeats or standard errors told the noise. If not, the scores are shares of all
        variance, and so are lower.
    n_stimuli : int
        How many different stimuli were fitted.
    window_ms : float
        The time that a count covers.
    """

    neuron: IcclNeuron
    scores: dict[str, float | None]
    noise_is_known: bool
    n_stimuli: int
    window_ms: float

    def predict(self, itd_us: ArrayLike, ild_db: ArrayLike) -> Floats:
        """The mean counts that the fitted neuron gives.

        Parameters
        ----------
        itd_us, ild_db : array_like
            The ITDs in µs and the ILDs in dB, which are broadcast against each other.

        Returns
        -------
        ndarray
            The counts, in the unit of those that were fitted.
        """
        return self.neuron.rate_hz(itd_us, ild_db) * (self.window_ms / 1000)


def fit_iccl(
    itd_us: ArrayLike,
    ild_db: ArrayLike,
    count: ArrayLike,
    *,
    window_ms: float = 100,
    standard_error: ArrayLike | None = None,
) -> IcclFit:
    """Fits an `IcclNeuron` to spike counts for noise, and scores it beside rival forms.

    The arrays are flat, with an entry for each trial or for each stimulus. The stimuli need not
    lie on a grid, but at least 12 must differ. docs/iccl.md explains the method.

    Parameters
    ----------
    itd_us : array_like
        Each entry's interaural time difference (ITD) in µs, positive where the right ear leads.
    ild_db : array_like
        Its level difference (ILD) in dB, positive where the right ear is louder.
    count : array_like
        Its spike count, or mean count. An entry with a NaN is left out, with a warning.
    window_ms : float
        The time that a count covers. For rates in Hz, give 1000.
    standard_error : array_like, optional
        That of each mean count. It tells the scores the noise, as repeats otherwise do.

    Returns
    -------
    IcclFit
        The neuron, its scores, and its predictions.

    Examples
    --------
    >>> itds, ilds = np.mgrid[-150:151:30, -20:21:10].reshape(2, -1)
    >>> counts = IcclNeuron(best_itd_us=40).rate_hz(itds, ilds) / 10
    >>> round(fit_iccl(itds, ilds, counts).neuron.best_itd_us)
    40
    """
    window_ms = as_duration_ms("window_ms", window_ms)
    given = {"itd_us": itd_us, "ild_db": ild_db, "count": count}
    if standard_error is not None:
        given["standard_error"] = standard_error
    columns = [as_floats(name, values, 1, masked="nan") for name, values in given.items()]
    if len({len(each) for each in columns}) > 1:
        lengths = ", ".join(
            f"{name} {len(each)}" for name, each in zip(given, columns, strict=True)
        )
        raise InputError(f"the lengths differ ({lengths}); give one of each for every entry")
    missing = np.isnan(columns[:3]).any(axis=0)
    if missing.any():
        warn(f"{missing.sum()} of {missing.size} entries hold NaN, and are left out.")
    itds, ilds, counts, *errors = (each[~missing].tolist() for each in columns)
    if 0 < np.abs(itds).max(initial=0) < 2:
        raise InputError(f"the ITDs reach {max(map(abs, itds)):g}; give them in µs")
    found = _core.fit_iccl(itds, ilds, counts, errors[0] if errors else [], window_ms)
    scores = {form: getattr(found.scores, form) for form in FORMS}
    fit = IcclFit(found.neuron, scores, found.noise_is_known, found.n_stimuli, window_ms)
    _warn_of_doubts(fit, itds, ilds)
    return fit


def _warn_of_doubts(fit: IcclFit, itds_us: list[float], ilds_db: list[float]) -> None:
    neuron, score = fit.neuron, fit.scores["neuron"]
    if score is None:
        warn("The counts vary no more than their noise, so the fitted tuning means nothing.")
        return
    # Without repeats, noise alone can keep the score of a good fit low.
    if score < (_LEAST_SCORE if fit.noise_is_known else 0.1):
        warn(f"The fit scores only {score:.2f} on stimuli left out, so do not trust its tuning.")
    cues = ("ITD", itds_us, neuron.best_itd_us), ("ILD", ilds_db, neuron.best_ild_db)
    for cue, played, best in cues:
        if len(set(played)) < _FEWEST_VALUES:
            warn(f"With fewer than {_FEWEST_VALUES} {cue}s, the tuning to {cue} is only assumed.")
        elif not min(played) <= best <= max(played):
            warn(f"The best {cue} lies outside those that were played, so it is uncertain.")
    # At a spacing of over half a period, another frequency fits the same points.
    if len(gaps := np.diff(np.unique(itds_us))) and gaps.min() * neuron.best_khz > 500:
        warn(f"ITDs that are {gaps.min():g} µs apart are too coarse to fix the best frequency.")
