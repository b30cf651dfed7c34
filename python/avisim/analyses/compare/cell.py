"""The work of `avisim compare` on one cell."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypedDict

import numpy as np

from avisim.analyses.encoding import held_out
from avisim.analyses.nrf.cell import with_changes
from avisim.coding.timing import prediction_scores
from avisim.data.responses import Responses, part_of
from avisim.encoding.rates import BIN_MS, PsthBins, rates_hz
from avisim.encoding.splitting import audible, split_responses
from avisim.errors import InputError, gathered_notes, warn
from avisim.glm.estimator import GLM
from avisim.nrf.estimator import NRF
from avisim.quadratic.estimator import QuadraticModel
from avisim.store.models import StoredModel, stored_model
from avisim.support.checks import Floats
from avisim.support.rows import Rows

Model = GLM | QuadraticModel | NRF
_FEWEST_FOR_AN_INTERVAL = 3
_MOST_JACKKNIFE_GROUPS = 40


class Choices(NamedTuple):
    models: Mapping[str, Model]
    nrf_changes: Mapping[str, object]
    chooses_history: bool
    test: Sequence[str] | float
    folds: int | None
    seed: int


class Compared(TypedDict):
    """Cross-validation keeps no models."""

    rows: Rows
    models: dict[str, StoredModel]


def compared(choices: Choices, cell: Responses, threads: int) -> Compared:
    splits = _splits_of(choices, cell := audible(cell))
    tested = cell if choices.folds else splits[0][1]
    rates: dict[str, dict[str, Floats]] = {}
    stored, errors = {}, []
    for kind, form in choices.models.items():
        by_stimulus: dict[str, Floats] = {}
        try:
            for training, test in splits:
                model = _fitted(replace(form, threads=threads), choices, training)
                names = [each.name for each in test.stimuli]
                by_stimulus |= zip(names, predicted_hz(model, test, choices.seed), strict=True)
        except InputError as error:
            errors.append(error)
            warn(f"The {kind} model is left out. {error}.")
            continue
        rates[kind] = by_stimulus
        if not choices.folds:
            stored[kind] = stored_model(model)
    if not rates:
        raise errors[0]
    return {"rows": _score_rows(tested, rates), "models": stored}


def _splits_of(choices: Choices, cell: Responses) -> list[tuple[Responses, Responses]]:
    if not choices.folds:
        return [held_out(cell, choices.test)[:2]]
    names = sorted(each.name for each in cell.stimuli)
    if len(names) < choices.folds:
        raise InputError(
            f"{cell.name}: has {len(names)} stimuli for {choices.folds} folds; give fewer folds"
        )
    return [split_responses(cell, names[k :: choices.folds]) for k in range(choices.folds)]


def _fitted(model: Model, choices: Choices, training: Responses) -> Model:
    if isinstance(model, NRF):
        model = with_changes(model, choices.nrf_changes, training)
    elif isinstance(model, GLM) and choices.chooses_history:
        model.tau_ms = model._better_history(training)
    return model.fit(training)


def predicted_hz(model: Model, test: Responses, seed: int) -> list[Floats]:
    if isinstance(model, GLM):
        return model.evaluate(test, seed=seed).rates_hz
    if isinstance(model, NRF):
        return model.evaluate(test).rates_hz
    bins, ready = PsthBins.of(test), model._fit.front_end.stimuli(test.stimuli)
    placed = zip(model.predict(ready), ready, bins.starts_ms, strict=True)
    return bins.from_latest_start([rates_hz(*each, BIN_MS) for each in placed])


def _score_rows(test: Responses, rates: Mapping[str, Mapping[str, Floats]]) -> Rows:
    def scores(names: Sequence[str]) -> Floats:
        """As (models, CCnorm and r and its ceiling). A constant prediction scores 0."""
        part, found = test if len(names) == len(test.stimuli) else part_of(test, names), []
        for of_model in rates.values():
            predicted = [of_model[each.name] for each in part.stimuli]
            cc_norm, r, ceiling = prediction_scores(part, predicted, BIN_MS, None)
            # Each fold has its own constant, which is low where the held-out rate is high.
            constant = ceiling and all(np.allclose(x, x[:1], rtol=1e-6) for x in predicted)
            found.append([0, 0, ceiling] if constant else [cc_norm, r, ceiling])
        return np.array(found, float)

    names = [each.name for each in test.stimuli]
    whole = scores(names)
    if np.isnan(whole[:, 0]).all():
        warn(f"{test.name}: the test has no repeated, reliable response, so CCnorm is undefined.")
    best = int(np.nan_to_num(whole[:, 0], nan=-np.inf).argmax())
    # Each group of stimuli is left out in turn.
    n_groups = min(len(names), _MOST_JACKKNIFE_GROUPS)
    margins = np.full((2, len(rates)), np.nan)
    if n_groups >= _FEWEST_FOR_AN_INTERVAL:
        with gathered_notes(printed=False):
            others = [
                scores([name for i, name in enumerate(names) if i % n_groups != k])[:, 0]
                for k in range(n_groups)
            ]
        margins = _jackknife_margins(np.array([[each, each - each[best]] for each in others]))
    else:
        warn(f"{test.name}: intervals need {_FEWEST_FOR_AN_INTERVAL} or more held-out stimuli.")
    rows = []
    for kind, (cc_norm, r, ceiling), (own, paired) in zip(rates, whole, margins.T, strict=True):
        behind = whole[best, 0] - cc_norm
        numbers = {
            "cc_norm": cc_norm,
            "low_95": cc_norm - own,
            "high_95": cc_norm + own,
            "behind_best": behind,
            "behind_low_95": behind - paired,
            "behind_high_95": behind + paired,
            "r": r,
            "noise_ceiling": ceiling,
        }
        defined = {name: None if np.isnan(x) else float(x) for name, x in numbers.items()}
        rows.append({"model": kind, **defined, "n_test_stimuli": len(names)})
    return rows


def _jackknife_margins(left_out: Floats) -> Floats:
    from scipy.special import stdtrit

    n = len(left_out)
    return np.asarray(stdtrit(n - 1, 0.975) * np.sqrt(n - 1) * left_out.std(axis=0))
