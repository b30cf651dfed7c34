"""A validation in time as plain data, for tables and figures."""

import dataclasses
from typing import TypedDict

import numpy as np

from avisim import _core
from avisim.icx.long_runs import Played
from avisim.icx.model_in_time import LayersInTime
from avisim.icx.validation_in_time import PATTERNS, ValidationInTime
from avisim.support.checks import Floats
from avisim.support.rows import Rows

WINDOW_MS = 50
_SHOWN_WINDOWS = 16
_CURVE_POINTS, _CURVE_MS = 60, 5000


class Stretch(TypedDict):
    """A part of one test. `inputs_hz` is (subunits, ms), and the rest are by "cell" or model."""

    name: str
    start_ms: int
    inputs_hz: Floats
    voltage_mv: dict[str, Floats]
    spikes_ms: dict[str, Floats]


class FiguresInTime(TypedDict):
    """`curves` has each subunit's input and output, as (2, points)."""

    stretches: list[Stretch]
    curves: list[Floats]
    subunit_of: list[int]


def score_rows(found: ValidationInTime) -> Rows:
    return [
        {
            "input": name,
            "model": model,
            "r2": score.r2,
            "r2_low": score.r2_interval[0],
            "r2_high": score.r2_interval[1],
            "ceiling": score.ceiling,
            "rms_mv": score.rms_mv,
            "rms_low_mv": score.rms_interval_mv[0],
            "rms_high_mv": score.rms_interval_mv[1],
            "coincidence": score.coincidence,
            "coincidence_low": score.coincidence_interval and score.coincidence_interval[0],
            "coincidence_high": score.coincidence_interval and score.coincidence_interval[1],
            "n_spikes": score.n_spikes,
            "n_model_spikes": score.n_model_spikes,
        }
        for name, test in found.tests.items()
        for model, score in test.scores.items()
    ]


def plain_data(found: ValidationInTime) -> tuple[Rows, FiguresInTime]:
    """Each model's error in each window of each test, and what the figures show."""
    two_layer = found.models["two_layer"]
    rows: list[dict[str, object]] = []
    stretches = []
    for name, played in found.played.items():
        trains, duration_ms = played.trains_ms, len(played.voltage_mv)
        predicted_mv = {
            key: model.predict(trains, duration_ms, spikes_ms=played.spikes_ms)
            for key, model in found.models.items()
        }
        inputs_hz = _inputs_hz(played, two_layer.subunit_of)
        errors_mv = {key: _errors_mv(played, each) for key, each in predicted_mv.items()}
        rates_hz = _in_windows(inputs_hz).mean(axis=-1)
        rows += [
            {
                "input": name,
                "start_ms": k * WINDOW_MS,
                "mean_hz": rates.mean(),
                "busiest_subunit": found.subunit_names[rates.argmax()],
                "busiest_hz": rates.max(),
                **{f"{key}_rms_mv": each[k] for key, each in errors_mv.items()},
            }
            for k, rates in enumerate(rates_hz.T)
            if rates.any() and np.isfinite(errors_mv["point"][k])
        ]
        worst = np.convolve(np.nan_to_num(errors_mv["point"]) ** 2, np.ones(_SHOWN_WINDOWS))
        start_ms = max(int(worst.argmax()) + 1 - _SHOWN_WINDOWS, 0) * WINDOW_MS
        shown = slice(start_ms, start_ms + _SHOWN_WINDOWS * WINDOW_MS)
        fired_ms = {"cell": played.spikes_ms} | {
            key: model.predict_spikes(trains, duration_ms)
            for key, model in found.models.items()
            if model.spiking
        }
        voltages_mv = {"cell": played.voltage_mv} | predicted_mv
        stretches.append(
            Stretch(
                name=name,
                start_ms=start_ms,
                inputs_hz=inputs_hz[:, shown],
                voltage_mv={key: each[shown] for key, each in voltages_mv.items()},
                spikes_ms={k: t[(t >= start_ms) & (t < shown.stop)] for k, t in fired_ms.items()},
            )
        )
    curves = _subunit_curves(two_layer, found.played[PATTERNS])
    return rows, {"stretches": stretches, "curves": curves, "subunit_of": two_layer.subunit_of}


def _in_windows(values: Floats) -> Floats:
    n_windows = values.shape[-1] // WINDOW_MS
    return values[..., : n_windows * WINDOW_MS].reshape(*values.shape[:-1], n_windows, WINDOW_MS)


def _inputs_hz(played: Played, subunit_of: list[int]) -> Floats:
    """The mean rate of each subunit's synapses, in each ms."""
    duration_ms, sizes = len(played.voltage_mv), np.bincount(subunit_of)
    counts = np.zeros((len(sizes), duration_ms))
    for subunit, train in zip(subunit_of, played.trains_ms, strict=True):
        counts[subunit] += np.bincount(train.astype(int), minlength=duration_ms)[:duration_ms]
    return 1000 * counts / sizes[:, None]


def _errors_mv(played: Played, predicted_mv: Floats) -> Floats:
    """Between the cell's spikes, and NaN for a window that they fill."""
    clear = np.array(_core.between_spikes(played.spikes_ms, len(predicted_mv), 1), float)
    squares, n = (
        _in_windows(x).sum(-1) for x in (clear * (predicted_mv - played.voltage_mv) ** 2, clear)
    )
    return np.asarray(np.sqrt(squares / np.where(n, n, np.nan)))


def _subunit_curves(model: LayersInTime, played: Played) -> list[Floats]:
    """Over the inputs that each subunit gets, since its nonlinearity is a guess beyond those."""
    curves, duration_ms = [], min(len(played.voltage_mv), _CURVE_MS)
    for number, knots in enumerate(model.subunits):
        own = np.flatnonzero(np.equal(model.subunit_of, number))
        # A linear model of these synapses alone, without a filter, gives their weighted sum.
        summed = dataclasses.replace(
            model,
            subunit_of=[0] * len(own),
            weights=model.weights[own],
            subunits=[],
            soma_ms=[model.step_ms / 100],
            soma_gains=np.ones((1, 1)),
            output=None,
            rest_mv=0,
            spiking=None,
        )
        trains = [(train := played.trains_ms[int(i)])[train < duration_ms] for i in own]
        low, high = np.quantile(summed.predict(trains, duration_ms), [0.01, 0.99])
        u = np.linspace(low, high, _CURVE_POINTS)
        gain = model.soma_gains[number].sum()
        curves.append(np.array([u, gain * np.interp(u / (1 + np.abs(u)), *knots)]))
    return curves
