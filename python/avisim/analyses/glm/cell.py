"""The work of `avisim glm` on one cell."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypedDict, cast

from avisim.analyses.encoding import held_out
from avisim.data.responses import Responses
from avisim.glm import tables
from avisim.glm.estimator import GLM
from avisim.store.models import StoredModel, stored_model
from avisim.support.rows import Rows


class Choices(NamedTuple):
    """The settings, with every default decided. `model` is not fitted."""

    model: GLM
    chooses_history: bool
    test: Sequence[str] | float
    trials: int
    posterior: str
    draws: int
    seed: int


class Scores(TypedDict):
    """The columns of a cell's row that are read again. The others depend on the model's form."""

    cell: str
    bits_per_spike: float | None
    cc_norm: float | None
    r: float | None
    converged: bool
    rank: int | str
    strength: float
    l1_share: float
    r_hat: float | None
    ess: float | None


class GLMOfCell(TypedDict):
    row: Scores
    parameters: Rows
    cross_validation: Rows
    model: StoredModel
    drawn: tables.DrawnCell


def fit_of(choices: Choices, cell: Responses, threads: int) -> GLMOfCell:
    training, test, split = held_out(cell, choices.test)
    model, seed = replace(choices.model, threads=threads), choices.seed
    if choices.chooses_history:
        model.tau_ms = model._better_history(training)
    scores = model.fit(training).evaluate(test, trials=choices.trials, seed=seed)
    posterior = model.posterior(training, choices.posterior, draws=choices.draws, seed=seed)
    prediction = tables.prediction_of(model, posterior, test, scores, seed)
    row = {
        "cell": cell.name,
        **scores.numbers(),
        **tables.fit_numbers(model),
        "tau_ms": " ".join(f"{tau_ms:g}" for tau_ms in model.tau_ms),
        **tables.posterior_numbers(posterior),
        **split,
    }
    return {
        "row": cast(Scores, row),
        "parameters": tables.parameter_rows(model, posterior),
        "cross_validation": model.cross_validation_,
        "model": stored_model(model),
        "drawn": tables.drawn_cell(model, posterior, prediction),
    }
