"""Whether a cell's responses to ITD and to ILD add or multiply."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.errors import InputError
from avisim.support.checks import as_finite

_Verdict = Literal["add", "multiply", "undecided"]
# In standard errors. A form with needless freedom predicts worse, so chance seldom gives this.
_CLEAR_LEAD = 2
# Shares of the variance. Without noise, a lead of any size would be clear.
_LEAST_GAIN = 0.01
_MOST_SATURATION = 0.05
_LEAST_SCORE = 0.5
_FEWEST_STIMULI = 12


@dataclass(frozen=True)
class CueCombination:
    """How a cell combines two cues, as `cue_combination` finds it.

    Attributes
    ----------
    verdict : "add", "multiply" or "undecided"
        The form that the responses support.
    evidence : str
        The reasons, in sentences for a report.
    scores : dict
        The share of the explainable variance that "free_sum", "free_product" and "sigmoid_sum"
        predict on stimuli left out. With one repeat it is the share of all variance. The scores
        are None if the map is too small, or varies no more than its noise.
    """

    verdict: _Verdict
    evidence: str
    scores: dict[str, float | None]


def cue_combination(itd_us: ArrayLike, ild_db: ArrayLike, trials: ArrayLike) -> CueCombination:
    """Says whether the interaural time and level differences (ITD and ILD) add or multiply.

    Like Peña and Konishi (2001), it compares a sum, a(ITD) + b(ILD), with an offset plus a
    product, where a and b have a free value at each ITD and ILD. Each form predicts stimuli that it
    was not fitted to. docs/iccl.md has the rules of the verdict.

    Parameters
    ----------
    itd_us, ild_db : array_like
        The ITDs in µs and the ILDs in dB of the map.
    trials : array_like
        Voltages or spike counts, as (repeats, ITDs, ILDs), or as (ITDs, ILDs) for one repeat.

    Returns
    -------
    CueCombination
        The verdict, its evidence and the scores.

    Examples
    --------
    >>> itds, ilds = np.linspace(-90, 90, 7), np.linspace(-10, 10, 5)
    >>> by_itd, by_ild = 1 + np.cos(itds / 30)[:, None], np.exp(-(ilds / 8) ** 2)
    >>> cue_combination(itds, ilds, -65 + 5 * by_itd * by_ild).verdict
    'multiply'
    """
    itds = as_finite("itd_us", itd_us, 1, promote=True)
    ilds = as_finite("ild_db", ild_db, 1, promote=True)
    responses = as_finite("trials", trials, 3, promote=True)
    if responses.shape[1:] != (len(itds), len(ilds)) or not responses.size:
        raise InputError(
            f"trials has the shape {responses.shape}; give (repeats, ITDs, ILDs), which here is "
            f"(1 or more, {len(itds)}, {len(ilds)})"
        )
    forms = "free_sum", "free_product", "sigmoid_sum"
    n_itds, n_ilds = len(set(itds)), len(set(ilds))
    if min(n_itds, n_ilds) < 2 or n_itds * n_ilds < _FEWEST_STIMULI:
        reason = (
            f"A map of {n_itds} by {n_ilds} stimuli cannot tell a sum from a product, which takes "
            f"at least 2 values of each cue and {_FEWEST_STIMULI} stimuli."
        )
        return CueCombination("undecided", reason, dict.fromkeys(forms))
    entries = np.broadcast_arrays(itds[:, None], ilds, responses)
    found = _core.compare_cue_forms(*(each.flatten() for each in entries))
    scores = {form: getattr(found, form) for form in forms}
    if found.free_sum is None or found.free_product is None:
        return CueCombination("undecided", "The responses vary no more than their noise.", scores)
    verdict, reason = _verdict_of(found, found.free_sum, found.free_product)
    evidence = (
        f"{reason} On stimuli left out, a sum explains {found.free_sum:.1%} of the "
        f"{'explainable ' * found.noise_is_known}variance, and a product {found.free_product:.1%}. "
        "A sum through a nonlinearity can look like a product: through a sigmoid it explains "
        f"{found.sigmoid_sum:.1%}."
    )
    return CueCombination(verdict, evidence, scores)


def _verdict_of(
    found: _core.CueComparison, of_sum: float, of_product: float
) -> tuple[_Verdict, str]:
    leads = {"ITD": found.itd_lead, "ILD": found.ild_lead}
    if idle := [cue for cue, lead in leads.items() if lead < _CLEAR_LEAD]:
        return "undecided", f"The responses do not clearly depend on {' or on '.join(idle)}."
    if found.noise_is_known and max(of_sum, of_product) < _LEAST_SCORE:
        return "undecided", "Neither a sum nor a product describes the responses."
    matters = of_product - of_sum > (_MOST_SATURATION if found.is_sublinear else _LEAST_GAIN)
    if matters and found.product_lead > _CLEAR_LEAD:
        if found.is_sublinear:
            return "undecided", "Together the cues give less than their sum, as with saturation."
        return "multiply", "The cues multiply."
    if found.sum_lead > _CLEAR_LEAD and not (matters and found.product_lead > _CLEAR_LEAD / 2):
        return "add", "The cues add."
    return "undecided", "The responses cannot tell a sum from a product."
