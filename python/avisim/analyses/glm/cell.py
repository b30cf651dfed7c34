"""The work of `avisim glm` on one cell."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypedDict

from avisim.analyses.cells import Pace
from avisim.analyses.encoding import held_out
from avisim.errors import gathered_notes
from avisim.glm import tables
from avisim.glm.estimator import GLM, STRENGTHS
from avisim.io.models import plain_model
from avisim.responses import Responses
from avisim.rows import Rows

# The paper's, and one that can also follow a real cell's refractory period and bursts.
_HISTORIES_MS = [(10, 200), (1, 3, 10, 30, 200)]


class Choices(NamedTuple):
    """The settings, with every default decided. `model` is not fitted."""

    model: GLM
    chooses_history: bool
    test: Sequence[str] | float
    trials: int
    posterior: str
    draws: int
    seed: int


class CellFit(TypedDict):
    row: dict[str, Any]
    parameters: Rows
    cross_validation: Rows
    model: dict[str, Any]
    drawn: dict[str, Any]


def fit_of(choices: Choices, cell: Responses, pace: Pace) -> CellFit:
    training, test, split = held_out(cell, choices.test)
    model, seed = GLM(**choices.model.get_params() | pace._asdict()), choices.seed
    if choices.chooses_history:
        model.tau_ms = _better_history(training, model)
    scores = model.fit(training).evaluate(test, trials=choices.trials, seed=seed)
    posterior = model.posterior(training, choices.posterior, draws=choices.draws, seed=seed)
    return {
        "row": {
            "cell": cell.name,
            **scores.numbers(),
            **tables.fit_numbers(model),
            "tau_ms": " ".join(f"{tau_ms:g}" for tau_ms in model.tau_ms),
            **tables.posterior_numbers(posterior),
            **split,
        },
        "parameters": tables.parameter_rows(model, posterior),
        "cross_validation": model.cross_validation_,
        "model": plain_model(model),
        "drawn": tables.filter_data(model, posterior)
        | {"example": tables.example_data(model, posterior, test, scores, seed)},
    }


def _better_history(training: Responses, model: GLM) -> Sequence[float]:
    """By cross-validation on the training data, along one quick path of penalties."""

    def best_score(tau_ms: Sequence[float]) -> float:
        quick = {"tau_ms": tau_ms, "rank": 2, "l1_share": 0, "strength": STRENGTHS[::2]}
        with gathered_notes(printed=False):
            tried = GLM(**model.get_params()).set_params(**quick).fit(training).cross_validation_
        return max(row["bits_per_spike"] for row in tried)

    return max(_HISTORIES_MS, key=best_score)
