"""A fitted GLM as plain data, for tables and figures."""

from typing import TypedDict

import numpy as np

from avisim.data.responses import Responses
from avisim.data.sound import first_onset_row
from avisim.encoding.drawn_prediction import Drawn, drawn_start, n_drawn_trials
from avisim.glm.estimator import GLM
from avisim.glm.mtf import temporal_mtf
from avisim.glm.posterior import Posterior
from avisim.glm.scores import Evaluation
from avisim.support.checks import Floats
from avisim.support.rows import Rows

_CURVE_POINTS = 200


class Filters(TypedDict):
    """The RF and the history filter, with their uncertainty. Intervals hold 90%."""

    freq_hz: Floats
    frame_ms: float
    rf: Floats
    rf_sd: Floats
    rf_interval: Floats
    mtf: Floats | None
    history_ms: Floats
    history: Floats
    history_interval: Floats


class Prediction(Drawn):
    """Its predicted trains are the posterior's.

    `rescaled` has quantiles of all the test's rescaled intervals, which are uniform for a true
    model.
    """

    n_intervals: int
    rescaled: Floats | None


class DrawnCell(Filters, total=False):
    """A result has these for the cells that its report draws. The draws join all the chains."""

    omega_draws: Floats
    history_draws: Floats
    example: Prediction


def fit_numbers(model: GLM) -> dict[str, object]:
    """Columns of a cell's row, with one weight for each time constant of the history."""
    weights = {f"alpha{number}": value for number, value in enumerate(model.history_.tolist(), 1)}
    return {
        "converged": model.converged_,
        **model.penalty_,
        "omega": model.omega_,
        **weights,
        "refractory_ms": model.refractory_ms_,
    }


def posterior_numbers(posterior: Posterior) -> dict[str, float | None]:
    return {"r_hat": posterior.r_hat, "ess": posterior.ess, "n_divergent": posterior.n_divergent}


def parameter_rows(model: GLM, posterior: Posterior) -> Rows:
    names = ["omega", *(f"alpha{number + 1}" for number in range(len(model.history_)))]
    values = [model.omega_, *model.history_]
    ends = np.column_stack([posterior.interval("omega"), posterior.interval("history")])
    return [
        {"parameter": name, "tau_ms": tau_ms, "estimate": value, "low_90": low, "high_90": high}
        for name, tau_ms, value, low, high in zip(
            names, [None, *model._fit.model.shape.tau_ms], values, *ends, strict=True
        )
    ]


def rf_rows(filters: Filters) -> Rows:
    low, high = filters["rf_interval"]
    first_onset = first_onset_row(filters["freq_hz"])
    return [
        {
            **({"channel": "level" if at[0] < first_onset else "onset"} if first_onset else {}),
            "freq_hz": float(filters["freq_hz"][at[0]]),
            "lag_ms": at[1] * filters["frame_ms"],
            "weight": float(weight),
            "low_90": float(low[at]),
            "high_90": float(high[at]),
        }
        for at, weight in np.ndenumerate(filters["rf"])
    ]


def mtf_of(rf: Floats, frame_ms: float) -> Floats | None:
    return np.array(temporal_mtf(rf, frame_ms)) if rf.any() and rf.shape[1] >= 3 else None


def drawn_cell(model: GLM, posterior: Posterior, example: Prediction) -> DrawnCell:
    front_end, tau_ms = model._fit.front_end, np.array(model._fit.model.shape.tau_ms)
    times_ms = np.geomspace(1, 3 * tau_ms.max(initial=10), _CURVE_POINTS)
    decays = np.exp(-times_ms / tau_ms[:, np.newaxis])
    return {
        "freq_hz": front_end.freq_hz,
        "frame_ms": front_end.frame_ms,
        "rf": model.rf_,
        "rf_sd": posterior.rf.std(axis=(0, 1)),
        "rf_interval": posterior.interval("rf"),
        "mtf": mtf_of(model.rf_, front_end.frame_ms),
        "history_ms": times_ms,
        "history": -model.history_ @ decays,
        "history_interval": np.quantile(-posterior.history @ decays, [0.05, 0.95], axis=(0, 1)),
        "omega_draws": posterior.omega.ravel(),
        "history_draws": posterior.history.reshape(posterior.omega.size, len(tau_ms)),
        "example": example,
    }


def prediction_of(
    model: GLM, posterior: Posterior, test: Responses, scores: Evaluation, seed: int
) -> Prediction:
    heard = model._fit.front_end.spectrogram(test.stimuli[0])
    (trains,) = posterior.simulate(test.stimuli[0], n_drawn_trials(test), seed=seed).spikes
    shares = np.linspace(0, 1, _CURVE_POINTS)
    return {
        **drawn_start(test, heard, trains, scores.rates_hz[0]),
        "n_intervals": len(scores.rescaled),
        "rescaled": np.quantile(-np.expm1(-scores.rescaled), shares)
        if len(scores.rescaled)
        else None,
    }
