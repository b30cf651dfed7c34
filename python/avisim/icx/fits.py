"""How a cell combines tones, and how its voltage becomes spikes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from avisim import _core
from avisim.errors import InputError, warn
from avisim.support.checks import (
    Floats,
    as_finite,
    as_floats,
    as_number,
    as_positive,
    as_signal,
    as_threads,
    defined,
)

Mask = NDArray[np.bool_]
# From the core: the parameters, squared error, adjusted R² and leave-one-out error.
_CurveRow = tuple[list[float], float, float, float]

STACK_CURVES = ("linear", "quadratic", "sigmoid")
SPIKING_CURVES = ("rectified", "gated_sigmoid")
PARAMETERS = {
    "linear": ["intercept", "slope"],
    "quadratic": ["intercept", "slope", "curvature"],
    "sigmoid": ["a", "b", "c", "d", "e"],
    "rectified": ["slope", "threshold_mv"],
    "gated_sigmoid": ["a", "b", "c", "threshold_mv"],
}
RESPONSE_WINDOW_MS = (10, 60)


@dataclass(frozen=True)
class CurveFit:
    """One fitted curve, with its scores.

    Call it to evaluate the curve.

    Attributes
    ----------
    name : str
        "linear", "quadratic", "sigmoid", "rectified" or "gated_sigmoid".
    parameters : dict
        The parameters by name, for x in mV. The sigmoid is a / (1 + exp(-b (x - c))) + d + e x.
        The gated one lacks d and e, and is 0 below its threshold.
    squared_error : float
        The sum of the squared errors, in the response's unit squared (mV² for a stack).
    adjusted_r2 : float or None
        R², adjusted for the number of parameters. It is None if the response is constant.
    loo_mse : float
        The mean squared error at each point of a fit that leaves that point out.
    """

    name: str
    parameters: dict[str, float]
    squared_error: float
    adjusted_r2: float | None
    loo_mse: float

    def __call__(self, x: ArrayLike) -> Floats:
        """The curve's values.

        Parameters
        ----------
        x : array_like
            Voltages in mV.

        Returns
        -------
        ndarray
            The response at each, in the shape of `x`.
        """
        given = as_floats("x", x, None, "mV")
        curve, parameters = _core.Curve[self.name], list(self.parameters.values())
        return _core.evaluate_curve(curve, parameters, given.ravel()).reshape(given.shape)

    def __repr__(self) -> str:
        r2 = "None" if self.adjusted_r2 is None else f"{self.adjusted_r2:.3g}"
        return f"<CurveFit {self.name}: adjusted_r2={r2}, loo_mse={self.loo_mse:.3g}>"


@dataclass(frozen=True, eq=False)
class Verdict:
    """Competing curves, and which fits best.

    Attributes
    ----------
    kind : str
        The curve that is best by both adjusted R² and leave-one-out error, or "unclassified".
        No curve wins unless one explains more than noise would.
    n_points : int
        How many points were fitted.
    fits : dict of CurveFit
        Each curve by its name.
    """

    kind: str
    n_points: int
    fits: dict[str, CurveFit] = field(repr=False)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.kind}, from {self.n_points} points>"


@dataclass(frozen=True, eq=False, repr=False)
class StackFit(Verdict):
    """The curves of Vstack against Vadd.

    Attributes
    ----------
    kind : str
        The curve that is best by both adjusted R² and leave-one-out error, or "unclassified".
    n_points : int
        How many points were fitted.
    fits : dict of CurveFit
        Each curve by its name.
    v_min_mv : float
        The level in mV that Vadd counts from.
    v_add, v_stack : ndarray
        At each point, in mV: the sum of the responses to the tones, and the response to the stack.
    matched : ndarray of bool
        The points where the tones alone give responses under 3 mV apart.
    main_peak : ndarray of bool, or None
        The points on the main peak of Vadd. It is None without ITDs.
    parts : dict of Verdict or None
        The verdicts on the "matched" and "mismatched" points, and with ITDs also on those of the
        "main_peak" and the "side_peaks". A part with under 7 points has None.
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

    Points with a missing value are left out with a note. Seven or more must remain.

    Parameters
    ----------
    tones : array_like
        (tones, points): the response in mV to each of two or more tones alone.
    stack : array_like
        The response in mV to all tones together, at each point.
    itd_us : array_like, optional
        Each point's interaural time difference (ITD) in µs, to fit the peaks apart too.
    v_min_mv : float, optional
        The level in mV that the sum counts from. By default it is the lowest response.
    best_itd_us : float, optional
        With `itd_us`, an ITD in µs on the main peak. By default it is where the sum is highest.
    threads : int, optional
        How many threads share the leave-one-out fits. By default there is one for each core.

    Returns
    -------
    StackFit
        The linear, quadratic and sigmoid fits, and which is best.

    Examples
    --------
    >>> tone = np.arange(8.0) - 60
    >>> fit = fit_stack([tone, tone], 1.5 * tone + 30)
    >>> fit.kind, round(fit.fits["linear"].parameters["slope"], 6)
    ('linear', 0.75)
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
    if v_min_mv is not None:
        v_min_mv = as_number("v_min_mv", v_min_mv)
    itds, best_us = [], None
    if itd_us is not None:
        itds = table[-1].tolist()
        best_us = None if best_itd_us is None else as_number("best_itd_us", best_itd_us)
    elif best_itd_us is not None:
        warn("best_itd_us is not used, since no itd_us are given.")
    all_points, counted_from_mv, v_add, matched, main_peak, parts = _core.fit_stack(
        alone, v_stack.tolist(), itds, v_min_mv, best_us, as_threads(threads)
    )
    _warn_if_constant({"Vadd": v_add, "Vstack": v_stack})
    assert all_points
    whole = _verdict(STACK_CURVES, *all_points)
    return StackFit(
        whole.kind,
        whole.n_points,
        whole.fits,
        counted_from_mv,
        v_add,
        v_stack,
        np.array(matched),
        np.array(main_peak) if itds else None,
        {name: part and _verdict(STACK_CURVES, *part) for name, part in parts.items()},
    )


def fit_spiking(voltage_mv: ArrayLike, spikes: ArrayLike, *, threads: int | None = None) -> Verdict:
    """Fits spike counts against voltage: a "rectified" line, and a "gated_sigmoid".

    Points with a missing value are left out with a note. Seven or more must remain.

    Parameters
    ----------
    voltage_mv : array_like
        The response in mV at each point.
    spikes : array_like
        The spike count, or the rate in any unit, at each point.
    threads : int, optional
        How many threads share the leave-one-out fits. By default there is one for each core.

    Returns
    -------
    Verdict
        The two fits, and which is better.

    Examples
    --------
    >>> found = fit_spiking(np.arange(-60, -52), [0, 0, 0, 0, 2, 4, 6, 8])
    >>> round(found.fits["rectified"].parameters["threshold_mv"], 6)
    -57.0
    """
    named = {
        "voltage_mv": as_floats("voltage_mv", voltage_mv, 1, masked="nan"),
        "spikes": as_floats("spikes", spikes, 1, masked="nan"),
    }
    x, y = _complete_points(named)
    if y.min() < 0:
        raise InputError(f"spikes holds {y.min():g}; give counts or rates of 0 or more")
    _warn_if_constant({"The voltage": x, "The spike count": y})
    curves = [_core.Curve[name] for name in SPIKING_CURVES]
    rows, winner = _core.compare_curves(curves, x, y, as_threads(threads))
    return _verdict(SPIKING_CURVES, rows, winner, len(x))


def chance_of_bend(found: Verdict) -> float | None:
    """How often noise about a line would favour the winning curve as much, by the F test."""
    if found.kind not in ("quadratic", "sigmoid"):
        return None
    from scipy.special import betainc

    line, curve = found.fits["linear"], found.fits[found.kind]
    n_more = len(curve.parameters) - len(line.parameters)
    left = min(curve.squared_error / line.squared_error, 1)
    return float(betainc((found.n_points - len(curve.parameters)) / 2, n_more / 2, left))


def response_mv(voltage_mv: ArrayLike, sample_ms: float, *, onset_ms: float = 0) -> float:
    """A recorded trace's response: its median from 10 to 60 ms after the sound's onset.

    Parameters
    ----------
    voltage_mv : array_like
        The trace in mV.
    sample_ms : float
        The time between samples, in ms.
    onset_ms : float
        When the sound starts, in ms after the first sample.

    Returns
    -------
    float
        The median in mV.

    Examples
    --------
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


def _verdict(
    names: Sequence[str], rows: Sequence[_CurveRow], winner: int, n_points: int
) -> Verdict:
    fits = {
        name: CurveFit(
            name, dict(zip(PARAMETERS[name], values, strict=True)), error, defined(r2), loo_mse
        )
        for name, (values, error, r2, loo_mse) in zip(names, rows, strict=True)
    }
    return Verdict(names[winner] if winner >= 0 else "unclassified", n_points, fits)
