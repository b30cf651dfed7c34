"""The work of `avisim nrf` on one cell."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypedDict

import numpy as np

from avisim.analyses.encoding import held_out
from avisim.data.recipe import Recipe
from avisim.data.responses import Responses
from avisim.encoding.drawn_prediction import Drawn, drawn_start
from avisim.encoding.front_end import AS_HEARD
from avisim.encoding.properties import rf_columns
from avisim.encoding.rates import BIN_MS
from avisim.errors import gathered_notes
from avisim.nrf.estimator import NRF, usual_recipe
from avisim.nrf.model import NRFScores, SharedPart
from avisim.store.models import StoredModel, stored_model
from avisim.support.checks import Floats
from avisim.support.rows import Row, Rows

_FITS_OF_A_PART = 8
_DRAWN_TRIALS = 20
_DRAWN_MOMENTS = 4


class Choices(NamedTuple):
    """`changes` are to the model's recipe, or to the usual one if it has none."""

    model: NRF
    changes: Mapping[str, object]
    test: Sequence[str] | float
    with_parts: bool


class Example(TypedDict):
    drawn: Drawn
    moments_ms: list[float]
    local_strfs: list[Floats]


class NRFOfCell(TypedDict):
    row: dict[str, object]
    units: Rows
    parts: Rows
    model: StoredModel
    example: Example


def fit_of(choices: Choices, shared: SharedPart | None, cell: Responses, threads: int) -> NRFOfCell:
    """The stored model lacks its `shared` part, which is large and much the same for all cells."""
    training, test, split = held_out(cell, choices.test)
    model = with_changes(choices.model, choices.changes, training)
    scores = model.set_params(threads=threads)._fitted(training, shared).evaluate(test)
    alone = replace(model)
    alone._state = model._fit.sharing(None)
    signs = [unit.sign for unit in model.units_]
    row = {
        "cell": cell.name,
        "found": model.found_,
        **{name: value for name, value in vars(scores).items() if name != "rates_hz"},
        "n_excitatory": signs.count(1),
        "n_suppressive": signs.count(-1),
        "left_out_bits_per_spike": model._fit.bits_per_spike,
        "n_rounds": model._fit.n_rounds,
        **split,
    }
    parts = _part_rows(alone, training, test) if choices.with_parts and alone.found_ else []
    if shared:
        parts = [_part_row("sharing", scores, alone.evaluate(test)), *parts]
    return {
        "row": row,
        "units": _unit_rows(model),
        "parts": parts,
        "model": stored_model(alone),
        "example": _example_of(model, test, scores),
    }


def with_changes(model: NRF, changes: Mapping[str, object], cell: Responses) -> NRF:
    if not changes:
        return replace(model)
    start = model.recipe if isinstance(model.recipe, Recipe) else usual_recipe(cell)
    return replace(model, recipe=start.replace(**changes))


def _unit_rows(model: NRF) -> Rows:
    rows = []
    for number, unit in enumerate(model.units_, 1):
        band, lag = np.unravel_index(unit.strf.argmax(), unit.strf.shape)
        peak = {"peak_hz": model.freq_hz_[band], "peak_lag_ms": int(lag) * model.frame_ms_}
        numbers = {"sign": unit.sign, "share": unit.share, "stability": unit.stability}
        rows.append(
            {
                "unit": number,
                **numbers,
                **peak,
                **rf_columns(unit.strf, model.freq_hz_, model.frame_ms_),
            }
        )
    return rows


def _part_rows(model: NRF, training: Responses, test: Responses) -> Rows:
    """To save time the simpler models have few networks, and are compared with as few."""
    fit, model = model._fit, replace(model, n_fits=_FITS_OF_A_PART)
    model._state = replace(
        fit, model=fit.model._replace(networks=fit.model.networks[:_FITS_OF_A_PART])
    )
    whole = model.evaluate(test)
    # Without its front end the model hears what the GLM does, unless the user chose the bands.
    usual = model.recipe is None and model._fit.front_end.recipe
    without = {
        "front end": replace(model, onsets=False, recipe=AS_HEARD if usual else model.recipe),
        "adaptation": replace(model, adaptation=False),
        "hidden layer": replace(model, n_units=0),
    }
    rows = []
    for part, simpler in without.items():
        with gathered_notes(printed=False):
            rows.append(_part_row(part, whole, simpler.fit(training).evaluate(test)))
    return rows


def _part_row(part: str, whole: NRFScores, without: NRFScores) -> Row:
    row: dict[str, object] = {"part": part}
    for name in ("cc_norm", "bits_per_spike"):
        lesser, full = getattr(without, name), getattr(whole, name)
        row[f"{name}_without"] = lesser
        row[f"{name}_gain"] = None if None in (lesser, full) else full - lesser
    return row


def _example_of(model: NRF, test: Responses, scores: NRFScores) -> Example:
    stimulus = test.stimuli[0]
    heard = model._fit.front_end.spectrogram(stimulus)
    (simulated,) = model.simulate(stimulus, _DRAWN_TRIALS, seed=model.seed).spikes
    drawn = drawn_start(test, heard, simulated, scores.rates_hz[0])
    start_ms, rates_hz = drawn["start_ms"], drawn["rates_hz"]
    # The moment of the highest rate in each quarter.
    quarters = np.array_split(np.arange(len(rates_hz)), _DRAWN_MOMENTS) * model.found_
    peaks_ms = [start_ms + BIN_MS * (q[rates_hz[q].argmax()] + 0.5) for q in quarters if len(q)]
    moments_ms = [float(each) for each in peaks_ms if heard.start_ms <= each < heard.stop_ms]
    return {
        "drawn": drawn,
        "moments_ms": moments_ms,
        "local_strfs": [model.local_strf(stimulus, each) for each in moments_ms],
    }
