"""Which of three models is enough for a cell: a linear sum, a point neuron, or two layers."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np
from numpy.typing import ArrayLike, NDArray

from avisim import _core
from avisim.errors import InputError, warn
from avisim.support.checks import Floats, as_finite, as_number

MODELS = {"linear": "a linear sum", "point": "a point neuron", "two_layer": "a two-layer model"}
ENOUGH = 0.98
HELD_OUT_EVERY = 4
_LEAST_CEILING = 0.2
# A score may fall short by its standard error, up to this. A smaller error needs no note.
_SURE_ERROR = 0.01
# A model is enough only if its score, less so many standard errors, is this near to enough.
_CHANCE_ERRORS, _NEAR = 3, 0.05
# As a share of a nonlinearity's range, down and up again.
_TOOTH = 0.2
# These two are the core's, which checks them only once it has the responses.
_KNOTS = 14
_MOST_PARAMETERS = 4000


@dataclass(frozen=True, eq=False)
class LayerModel:
    """A fitted model of how inputs add.

    Call it on rates in Hz, as (patterns, inputs), to get the response to each pattern. Each
    nonlinearity is a broken line, given as (2, knots): the inputs, and then the outputs.

    Attributes
    ----------
    subunit_of : list of int
        The subunit that each input goes to.
    weights : ndarray
        The factor on each input's rate. Their sizes sum to 1 in each subunit. They may be
        negative, and a subunit's input with them.
    subunits : list of ndarray
        Each subunit's nonlinearity.
    output : ndarray or None
        The nonlinearity that the subunits' sum goes through, if there is one.
    explained : float
        The share of the explainable variance that it explains on held-out patterns.
    error : float
        The standard error of `explained`.
    rms : float
        The root-mean-square error on those patterns, in the responses' unit.
    """

    subunit_of: list[int] = field(repr=False)
    weights: Floats = field(repr=False)
    subunits: list[Floats] = field(repr=False)
    output: Floats | None = field(repr=False)
    explained: float = 0
    error: float = 0
    rms: float = 0

    def __call__(self, rates_hz: ArrayLike) -> Floats:
        return _core.predict_layers(self, as_finite("rates_hz", rates_hz, 2))


@dataclass(frozen=True, eq=False, repr=False)
class LayerFits:
    """A linear, a point and a two-layer model of one cell, and which is enough.

    Attributes
    ----------
    verdict : str
        The name of the simplest model that is shown to be enough, or "none".
    evidence : str
        The verdict and the scores behind it, in words.
    ceiling : float
        The share of the mean responses' variance that is not trial-to-trial noise.
    models : dict of str to LayerModel
        The models "linear", "point" and "two_layer".
    subunit_names : list of str
        The subunits' names, in the order in which the two-layer model numbers them.
    held_out_rates_hz : ndarray
        The rates that the models were scored on, in Hz, as (patterns, inputs).
    held_out_responses : ndarray
        The responses to them, as (patterns, repeats).
    """

    verdict: str
    evidence: str
    ceiling: float
    models: dict[str, LayerModel]
    subunit_names: list[str] = field(repr=False)
    held_out_rates_hz: Floats = field(repr=False)
    held_out_responses: Floats = field(repr=False)

    def __repr__(self) -> str:
        scores = ", ".join(f"{name} {each.explained:.1%}" for name, each in self.models.items())
        return f"<{type(self).__name__}: verdict {self.verdict!r}; explained: {scores}>"


def numbered(subunits: Sequence[Hashable]) -> tuple[list[int], list[str]]:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(subunits))}
    return [numbers[name] for name in subunits], [str(name) for name in numbers]


def fit_layers(
    rates_hz: ArrayLike,
    responses: ArrayLike,
    subunits: Sequence[Hashable],
    *,
    enough: float = ENOUGH,
) -> LayerFits:
    """Finds whether a linear sum, a point neuron or two layers explain a cell's responses.

    A random quarter of the patterns are held out of the fits, to score them. Which they are depends
    on their rates and not on their order, and rows with the same rates stay together. If noise
    leaves the verdict open, it is "none", and a warning says so.

    Parameters
    ----------
    rates_hz : array_like
        The inputs' rates in Hz, as (patterns, inputs).
    responses : array_like
        The responses in any one unit, as (patterns, repeats), with two or more repeats.
    subunits : sequence
        The name of each input's subunit.
    enough : float
        The share of the explainable variance that a model must explain, within its standard error
        or 0.01, whichever is less.

    Returns
    -------
    LayerFits
        The three models and the verdict.

    Examples
    --------
    >>> rates_hz = np.random.default_rng(0).uniform(0, 100, (200, 2))
    >>> response = np.tanh(rates_hz / 20).sum(axis=1)
    >>> fit_layers(rates_hz, np.column_stack([response, response]), ["a", "b"]).verdict
    'two_layer'
    """
    rates, trials = as_finite("rates_hz", rates_hz, 2), as_finite("responses", responses, 2)
    if len(rates) != len(trials) or rates.shape[1] != len(subunits) or trials.shape[1] < 2:
        raise InputError(
            f"the rates are {rates.shape} and the responses {trials.shape}, with {len(subunits)} "
            "subunit names; give a name for each input, and two or more repeats of each pattern"
        )
    require_share(enough)
    order = np.lexsort(np.hstack([rates, trials]).T)
    rates, trials = rates[order], trials[order]
    distinct, pattern_of = np.unique(rates, axis=0, return_inverse=True)
    require_patterns(len(distinct), subunits)
    places = _core.uniforms(len(distinct), 0, _core.stream_id("held out"), 0).argsort()
    held = places[pattern_of.ravel()] % HELD_OUT_EVERY == 0
    return scored_layers(rates, trials, held, subunits, enough)


def scored_layers(
    rates: Floats,
    trials: Floats,
    held: NDArray[np.bool_],
    subunits: Sequence[Hashable],
    enough: float,
) -> LayerFits:
    subunit_of, names = numbered(subunits)
    found = _core.fit_layers(rates[~held], trials[~held].mean(axis=1), subunit_of)
    models = {}
    for name, fields in zip(MODELS, found, strict=True):
        *scores, ceiling = _core.explained_by(LayerModel(*fields)(rates[held]), trials[held])
        models[name] = LayerModel(*fields, *scores)
    if not ceiling > _LEAST_CEILING or np.ptp(trials) <= 1e-12 * np.abs(trials).max():
        raise InputError(
            "the responses hardly depend on the rates, beside their noise; use stronger inputs, "
            "or more repeats"
        )
    passed = [name for name, each in models.items() if _is_enough(each, enough)]
    if (
        passed[:1] == ["point"]
        and len(names) > 1
        and (n_rates := _fewest_rates(rates)) < _KNOTS / 2
    ):
        opening = f"An input takes only {n_rates} rates, so a point neuron can mimic two layers."
        if _zigzags(models["point"].subunits[0][1]):
            warn(f"{opening} Its nonlinearity has a tooth for each, and so it does not count.")
            passed.remove("point")
        else:
            warn(f"{opening} To tell them apart, give each input {_KNOTS // 2} rates or more.")
    verdict = passed[0] if passed else "none"
    unsure = False
    for name in takewhile(lambda name: name != verdict, MODELS):
        # A model that is enough for its training patterns may lack data, and not the right form.
        model = models[name]
        trained, error, *_ = _core.explained_by(model(rates[~held]), trials[~held])
        margin = 2 * model.error + max(trained - model.explained, 0)
        if name not in passed and trained + 2 * error >= enough and margin > 2 * _SURE_ERROR:
            unsure = True
            warn(
                f"The score of {MODELS[name]} is unsure by {margin:.1%}, so it may be enough; use "
                "more patterns, or more repeats."
            )
    evidence = _evidence(verdict, unsure, models, enough)
    return LayerFits(verdict, evidence, ceiling, models, names, rates[held], trials[held])


def require_patterns(n_patterns: int, subunits: Sequence[Hashable]) -> None:
    """Refuses what the fit would refuse, so that nothing is simulated in vain."""
    n_parameters = len(subunits) + (len(set(subunits)) + 1) * _KNOTS
    if n_parameters > _MOST_PARAMETERS:
        raise InputError(
            f"the two-layer model has {n_parameters} parameters, and the limit is "
            f"{_MOST_PARAMETERS}; use fewer inputs, or branches as the subunits"
        )
    n_training = n_patterns - len(range(0, n_patterns, HELD_OUT_EVERY))
    if n_training < n_parameters:
        raise InputError(
            f"there are {n_training} training patterns for {n_parameters} parameters; give at "
            f"least {3 * n_parameters} patterns, all different"
        )


def require_share(enough: float) -> None:
    if not 0 < as_number("enough", enough) <= 1:
        raise InputError(f"enough is {enough}; give a share above 0 and up to 1")


def _is_enough(model: LayerModel, enough: float) -> bool:
    return (
        model.explained + min(model.error, _SURE_ERROR) >= enough
        and model.explained - _CHANCE_ERRORS * model.error >= enough - _NEAR
    )


def _fewest_rates(rates: Floats) -> int:
    """Among the inputs that vary."""
    return min(n for column in rates.T if (n := len(np.unique(column))) > 1)


def _zigzags(heights: Floats) -> bool:
    """Whether a line goes up and down much more than one hill or one valley would."""
    ends = heights[0] + heights[-1]
    needed = max(2 * heights.max() - ends, ends - 2 * heights.min())
    return bool(np.abs(np.diff(heights)).sum() - needed > _TOOTH * np.ptp(heights))


def _evidence(verdict: str, unsure: bool, models: dict[str, LayerModel], enough: float) -> str:
    scores = ", ".join(f"{MODELS[name]} {each.explained:.1%}" for name, each in models.items())
    opening = MODELS.get(verdict, "none of the three models").capitalize() + " is enough."
    if unsure and verdict not in MODELS:
        opening = "The scores are too unsure to say whether any model is enough."
    return (
        f"{opening} A model counts as enough if it explains {enough:.1%} of the "
        f"explainable variance on held-out patterns. The models explain these shares: {scores}."
    )
