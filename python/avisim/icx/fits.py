"""How a cell combines tones, and how its voltage becomes spikes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from avisim import _core
from avisim.checks import (
    Floats,
    as_finite,
    as_floats,
    as_number,
    as_positive,
    as_signal,
    as_threads,
    defined,
)
from avisim.errors import InputError, warn

Mask = NDArray[np.bool_]

STACK_CURVES = ("linear", "quadratic", "sigmoid")
SPIKING_CURVES = ("rectified", "gated_sigmoid")
PARAMETERS = {
    "linear": ["intercept", "slope"],
    "quadratic": ["intercept", "slope", "curvature"],
    "sigmoid": ["a", "b", "c", "d", "e"],
    "rectified": ["slope", "threshold_mv"],
    "gated_sigmoid": ["a", "b", "c", "threshold_mv"],
}
MATCHED_MV = 3
RESPONSE_WINDOW_MS = (10, 60)


@dataclass(frozen=True)
class CurveFit:
    """One fitted curve, with its scores.

    Call it to evaluate the curve. `adjusted_r2` is None if the response is constant.
    """

    name: str
    parameters: dict[str, float]
    squared_error: float
    adjusted_r2: float | None
    loo_mse: float

    def __call__(self, x: ArrayLike) -> Floats:
        given = as_floats("x", x, None, "mV")
        curve, parameters = _core.Curve[self.name], list(self.parameters.values())
        return _core.evaluate_curve(curve, parameters, given.ravel()).reshape(given.shape)


@dataclass(frozen=True, eq=False)
class Verdict:
    """Competing curves, and which fits best.

    `kind` is the curve that is best by both adjusted R² and leave-one-out, or "unclassified".
    """

    kind: str
    n_points: int
    fits: dict[str, CurveFit] = field(repr=False)


@dataclass(frozen=True, eq=False)
class StackFit(Verdict):
    """The curves of Vstack against Vadd.

    The verdict on all points, and in `parts` on some; a part with under 7 points has None.

    Points are `matched` where the tones alone give responses under 3 mV apart. The parts are
    "matched" and "mismatched", and with ITDs also "main_peak" and "side_peaks".
    """

    v_min_mv: float
    v_add: Floats = field(repr=False)
    v_stack: Floats = field(repr=False)
    matched: Mask = field(repr=False)
    main_peak: Mask | None = field(repr=False)
    parts: dict[str, Verdict | None] = field(repr=False)


def fit_stack(
    tones: ArrayLike,
    stack: ArrayLike,
    itd_us: ArrayLike | None = None,
    *,
    v_min_mv: float | None = None,
    best_itd_us: float | None = None,
    threads: int | None = None,
) -> StackFit:
    """Fits the response to a stack (n,) against the sum of those to its tones (tones, n), in mV.

    The sum counts from `v_min_mv`, by default the lowest response. The main peak is the one at
    `best_itd_us`, by default the sum's highest. Points with a missing value are left out.
    """
    alone = as_floats("tones", tones, 2, "mV", masked="nan")
    if len(alone) < 2:
        raise InputError(f"tones has the shape {alone.shape}; give a row for each of two or more")
    named = {f"tone {number}": row for number, row in enumerate(alone, 1)}
    named["stack"] = as_floats("stack", stack, 1, "mV", masked="nan")
    if itd_us is not None:
        named["itd_us"] = as_floats("itd_us", itd_us, 1, masked="nan")
    table = _complete_points(named)
    alone, v_stack = table[: len(alone)], table[len(alone)]
    lowest_mv = float(table[: len(alone) + 1].min())
    v_min_mv = lowest_mv if v_min_mv is None else as_number("v_min_mv", v_min_mv)
    v_add = _core.added_responses(alone, v_min_mv)

    whole = _compare(STACK_CURVES, v_add, v_stack, threads)
    _warn_if_constant({"Vadd": v_add, "Vstack": v_stack})
    matched = np.ptp(alone, axis=0) < MATCHED_MV
    masks = {"matched": matched, "mismatched": ~matched}
    main_peak = None
    if itd_us is not None:
        main_peak = _main_peak(table[-1], v_add, best_itd_us)
        masks |= {"main_peak": main_peak, "side_peaks": ~main_peak}
    parts = {
        name: whole if mask.all() else _compare_if_enough(v_add[mask], v_stack[mask], threads)
        for name, mask in masks.items()
    }
    return StackFit(
        whole.kind, whole.n_points, whole.fits, v_min_mv, v_add, v_stack, matched, main_peak, parts
    )


def fit_spiking(voltage_mv: ArrayLike, spikes: ArrayLike, *, threads: int | None = None) -> Verdict:
    """Fits spike counts against voltage: a "rectified" line, and a "gated_sigmoid"."""
    named = {
        "voltage_mv": as_floats("voltage_mv", voltage_mv, 1, masked="nan"),
        "spikes": as_floats("spikes", spikes, 1, masked="nan"),
    }
    x, y = _complete_points(named)
    if y.min() < 0:
        raise InputError(f"spikes holds {y.min():g}; give counts or rates of 0 or more")
    _warn_if_constant({"The voltage": x, "The spike count": y})
    return _compare(SPIKING_CURVES, x, y, threads)


def response_mv(voltage_mv: ArrayLike, sample_ms: float, *, onset_ms: float = 0) -> float:
    """A recorded trace's response: its median from 10 to 60 ms after the sound's onset.

    >>> response_mv(np.arange(100.0), sample_ms=1)
    34.5
    """
    sample_ms = as_positive("sample_ms", sample_ms)
    trace = as_signal("the trace", voltage_mv, "mV", "sample_ms", sample_ms)
    trace = as_finite("the trace", trace, 1)
    times_ms = sample_ms * np.arange(len(trace))
    return median_response(times_ms - as_number("onset_ms", onset_ms), trace)


def median_response(times_ms: Floats, voltage_mv: Floats) -> float:
    start_ms, stop_ms = RESPONSE_WINDOW_MS
    step_ms = np.ptp(times_ms) / (len(times_ms) - 1) if len(times_ms) > 1 else 0
    inside = (times_ms >= start_ms - 1e-7) & (times_ms < stop_ms - 1e-7)
    if not inside.any() or times_ms.min() > start_ms or times_ms.max() + 1.01 * step_ms < stop_ms:
        raise InputError(
            f"the trace does not cover {start_ms} to {stop_ms} ms after the onset; check its "
            "length, and the unit and origin of its times"
        )
    return float(np.median(voltage_mv[inside]))


def _complete_points(named: dict[str, Floats]) -> Floats:
    lengths = {name: len(values) for name, values in named.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the lengths differ: {lengths}; give each a value for every point")
    table = np.array(list(named.values()))
    whole = ~np.isnan(table).any(axis=0)
    if not whole.all():
        warn(f"{(~whole).sum()} of {len(whole)} points lack a value, and are left out.")
    if whole.sum() < _core.FEWEST_CURVE_POINTS:
        raise InputError(
            f"there are {whole.sum()} complete points; the fits need {_core.FEWEST_CURVE_POINTS} "
            "or more"
        )
    return as_finite(", ".join(named), table[:, whole], 2)


def _warn_if_constant(named: dict[str, Floats]) -> None:
    for name, values in named.items():
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            warn(f"{name} is constant, so no curve describes it and the cell is unclassified.")


def _compare_if_enough(x: Floats, y: Floats, threads: int | None) -> Verdict | None:
    return _compare(STACK_CURVES, x, y, threads) if len(x) >= _core.FEWEST_CURVE_POINTS else None


def _compare(names: Sequence[str], x: Floats, y: Floats, threads: int | None) -> Verdict:
    curves = [_core.Curve[name] for name in names]
    rows, winner = _core.compare_curves(curves, x, y, as_threads(threads))
    fits = {
        name: CurveFit(
            name, dict(zip(PARAMETERS[name], values, strict=True)), error, defined(r2), loo_mse
        )
        for name, (values, error, r2, loo_mse) in zip(names, rows, strict=True)
    }
    return Verdict(names[winner] if winner >= 0 else "unclassified", len(x), fits)


def _main_peak(itd_us: Floats, v_add: Floats, best_itd_us: float | None) -> Mask:
    order = np.argsort(itd_us, kind="stable")
    if best_itd_us is None:
        start = v_add[order].argmax()
    else:
        start = np.abs(itd_us[order] - as_number("best_itd_us", best_itd_us)).argmin()
    first, last = itd_us[order][list(_core.peak_around(v_add[order], int(start)))]
    return (itd_us >= first) & (itd_us <= last)
