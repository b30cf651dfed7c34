"""Which parameters a fit may change, and how far."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from avisim.cells import ALL_GATES, CMCell
from avisim.checks import Floats, as_finite, as_number, require_known
from avisim.clamp.recording import Repeats, block_means, shapes_of
from avisim.errors import InputError, listed, warn

CONDUCTANCES = ["g_l", "g_na", "g_kht", "g_ka", "g_klt", "g_h", "g_ks"]
KINETICS = [f"{gate}.{part}" for gate in ALL_GATES for part in ["shift", "time", "slope"]]
ELECTRODE = ["offset_mv", "series_mohm"]
# In the order of the core's candidates.
NAMES = ["c_m", *CONDUCTANCES, "e_l", "e_na", "e_k", "e_h", "kht_m_share", *KINETICS, *ELECTRODE]
# The published cell's form, which is tried first.
OF_THE_CM_CELL = ["c_m", *CONDUCTANCES[:-1], "e_l", "e_na", "e_k", *ELECTRODE]
_CM_THRESHOLD_MV = -48
_LINEAR = 1e6
# The cell checks its own parameters.
_WIDEST = {
    "time": (0.01, 100),
    "slope": (0.01, 100),
    "offset_mv": (-500, 500),
    "series_mohm": (-1e4, 1e4),
}


class Range(NamedTuple):
    """A search's units are of `sd`, on a scale that is logarithmic above `knee`.

    With the usual knee, which no value comes near, the scale is linear.
    """

    centre: float
    sd: float
    low: float
    high: float
    knee: float = _LINEAR


class Space(NamedTuple):
    """The values of all parameters, and the ranges of the free ones. The user bounded `asked`."""

    usual: dict[str, float]
    free: Mapping[str, Range]
    asked: Sequence[str] = ()

    def values(self, places: Floats) -> Floats:
        """As (candidates, NAMES). A place beyond a bound is reflected in it."""
        origin, sd, low, high, knee = self._scales()
        first, last = np.arcsinh(low / knee), np.arcsinh(high / knee)
        scaled = last - np.abs((origin + sd * places - first) % (2 * (last - first)) - last + first)
        found = np.tile([self.usual[name] for name in NAMES], (len(places), 1))
        found[:, list(map(NAMES.index, self.free))] = np.clip(knee * np.sinh(scaled), low, high)
        return found

    def places(self, values: Floats) -> Floats:
        origin, sd, _, _, knee = self._scales()
        return (np.arcsinh(values[..., list(map(NAMES.index, self.free))] / knee) - origin) / sd

    def limit_near(self, name: str, value: float) -> float | None:
        """The nearer end of a free parameter's range, unless no cell could go past that."""
        _, _, low, high, knee = self.free[name]
        limit = min(
            low, high, key=lambda end: abs(np.arcsinh(end / knee) - np.arcsinh(value / knee))
        )
        natural = {"kht_m_share": (0, 1)}.get(name, (0,) if name in CONDUCTANCES else ())
        return None if limit in natural else limit

    def _scales(self) -> tuple[Floats, ...]:
        centre, sd, low, high, knee = np.array(list(self.free.values())).T
        return np.arcsinh(centre / knee), np.where(knee == _LINEAR, sd / knee, sd), low, high, knee

    def only(self, names: Sequence[str]) -> "Space":
        return Space(self.usual, {k: each for k, each in self.free.items() if k in names})


def space_of(
    data: Sequence[Repeats],
    base: CMCell,
    fixed: Mapping[str, float | None],
    bounds: Mapping[str, Sequence[float]],
) -> Space:
    usual = {name: float(getattr(base, name, 0)) for name in NAMES}
    usual |= {name: 1.0 for name in KINETICS if not name.endswith("shift")}
    free = _usual_ranges(data, base)
    for name, value in fixed.items():
        require_known("parameter", name, [*NAMES, "kinetics"])
        if name in bounds or (name == "kinetics" and value is not None):
            raise InputError(f"{name} is fixed, so it takes no bounds or value; leave one out")
        for each in KINETICS if name == "kinetics" else [name]:
            free.pop(each, None)
        if value is not None:
            usual[name] = _as_possible(name, as_number(name, value))
    for name, given in bounds.items():
        require_known("parameter", name, NAMES)
        ends = [_as_possible(name, end) for end in as_finite(f"the bounds of {name}", given, 1)]
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError(f"the bounds of {name} are {given}; give a low and a higher value")
        start = free.get(name, Range(usual[name], (ends[1] - ends[0]) / 4, ends[0], ends[1]))
        centre = start.centre if ends[0] <= start.centre <= ends[1] else sum(ends) / 2
        free[name], usual[name] = start._replace(centre=centre, low=ends[0], high=ends[1]), centre
    # The gates of a channel that is fixed at 0 have no effect.
    absent = [name[2:] for name in CONDUCTANCES if name not in free and not usual[name]]
    idle = [name for name in KINETICS if name.split("_")[0].replace("ih", "h") in absent]
    free = {name: each for name, each in free.items() if name not in idle}
    if void := [name for name in idle if name in bounds or fixed.get(name) is not None]:
        warn(f"What is set for {listed(void)} has no effect, since the channel is fixed at 0.")
    if "kinetics" in fixed and (freed := [k for k in KINETICS if k in free]):
        warn(f"The kinetics are fixed, but for {listed(freed)}, for which bounds are given.")
    if not free:
        raise InputError("every parameter is fixed; leave at least one free")
    return Space(usual, free, list(bounds))


def _as_possible(name: str, value: float) -> float:
    low, high = _WIDEST.get(name.rpartition(".")[2], (-np.inf, np.inf))
    if not np.isfinite(value):
        raise InputError(f"{name} is {value:g}; give a finite number")
    if not low <= value <= high:
        raise InputError(f"{name} is {value:g}; give a number from {low:g} to {high:g}")
    return float(value)


def _usual_ranges(data: Sequence[Repeats], base: CMCell) -> dict[str, Range]:
    c_pf, g_ns, rest_mv = _passive_guess(data)
    onsets = [shapes_of(v, each.sample_ms).onset_mv for each in data for v in each.voltages_mv]
    onsets_mv = np.concatenate(onsets)
    higher_mv = float(np.median(onsets_mv)) - _CM_THRESHOLD_MV if len(onsets_mv) else 0
    shift_mv = float(np.clip(higher_mv, -10, 20))

    def density(ns_per_pf: float, sd: float, knee: float, most: float) -> Range:
        return Range(ns_per_pf * c_pf, sd, 0, most * c_pf, knee * c_pf)

    ranges = {
        "c_m": Range(c_pf, 0.3, c_pf / 5, 5 * c_pf, 1e-3),
        "g_l": Range(g_ns / 2, 0.7, g_ns / 100, 5 * g_ns, 1e-3),
        "g_na": density(15, 0.8, 0.01, 150),
        "g_kht": density(2, 1, 0.01, 50),
        "g_ka": density(0.3, 1.5, 0.1, 50),
        "g_klt": density(0.05, 1.5, 0.05, 20),
        "g_h": density(0.02, 1.5, 0.01, 5),
        "g_ks": density(0.1, 1.5, 0.02, 20),
        "e_l": Range(rest_mv, 8, -120, -30),
        "e_na": Range(base.e_na, 10, 10, 90),
        "e_k": Range(base.e_k, 12, -120, -40),
        "e_h": Range(base.e_h, 8, -70, -10),
        "kht_m_share": Range(base.kht_m_share, 0.2, 0, 1),
        "offset_mv": Range(0, 2, -20, 20),
        "series_mohm": Range(0, 8, -50, 200),
    }
    for gate in ALL_GATES:
        of_spikes = gate.startswith(("na", "kht"))
        ranges[f"{gate}.shift"] = Range(shift_mv * of_spikes, 8, -40, 40)
        ranges[f"{gate}.time"] = Range(1, 0.7, 0.3 if gate == "na_m" else 0.1, 20, 1e-3)
        # The fast engine takes no steeper gate than one of 2 mV.
        steepest = min(max(0.4, 2.01 / abs(getattr(base, gate).k)), 1)
        ranges[f"{gate}.slope"] = Range(1, 0.25, steepest, 2.5, 1e-3)
    return {name: ranges[name] for name in NAMES}


def _passive_guess(data: Sequence[Repeats]) -> tuple[float, float, float]:
    """The pF, nS and mV of a leaky membrane that changes as the cell does between its spikes."""
    rows, span = [], 8
    for current_pa, voltages_mv, sample_ms in data:
        size = max(round(0.5 / sample_ms), 1)
        v, i = block_means(voltages_mv[0], size), block_means(current_pa, size)
        mean_v, mean_i = (np.convolve(x, np.ones(span) / span, "valid")[:-1] for x in (v, i))
        spikes_ms = np.append(-np.inf, shapes_of(voltages_mv[0], sample_ms).time_ms)
        ends_ms = size * sample_ms * (np.arange(len(mean_v)) + span + 4)
        calm = ends_ms - spikes_ms[np.searchsorted(spikes_ms, ends_ms) - 1] > 20
        slopes = (v[span:] - v[:-span]) / (span * size * sample_ms)
        rows.append(np.column_stack([mean_i, mean_v, np.ones(len(mean_v)), slopes])[calm])
    table = np.concatenate(rows)
    if len(table) < span or np.ptp(table[:, 0]) < 1:
        raise InputError(
            "the current never changes between spikes, so the recording shows nothing of the "
            "cell; give sweeps with steps, ramps or noise, or the file that holds their current"
        )
    per_pf, per_ms, offset = np.linalg.lstsq(table[:, :3], table[:, 3])[0]
    c_pf = float(np.clip(1 / per_pf, 5, 2000)) if per_pf > 0 else 60.0
    leak_per_ms = float(np.clip(-per_ms, 0.005, 0.5))
    rest_mv = float(np.clip(offset / leak_per_ms, -90, -50)) if per_ms < -0.005 else -70.0
    return c_pf, c_pf * leak_per_ms, rest_mv
