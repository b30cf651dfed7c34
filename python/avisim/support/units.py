"""Plain numbers from objects that carry a unit, a mask or a clock.

The libraries that make such objects are known by their methods, so none is imported.
"""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from avisim.errors import InputError, warn


class _Unit(NamedTuple):
    in_si: float
    # Of the metre, kilogram, second, ampere and mole.
    powers: tuple[int, int, int, int, int]


_TIME, _RATE, _CONDUCTANCE = (0, 0, 1, 0, 0), (0, 0, -1, 0, 0), (-2, -1, 3, 2, 0)
# Spelled as quantities, pint and astropy all read them. "" is a pure number.
_UNITS = {
    "": _Unit(1, (0, 0, 0, 0, 0)),
    "rad": _Unit(1, (0, 0, 0, 0, 0)),
    "s": _Unit(1, _TIME),
    "ms": _Unit(1e-3, _TIME),
    "us": _Unit(1e-6, _TIME),
    "1/kHz": _Unit(1e-3, _TIME),
    "Hz": _Unit(1, _RATE),
    "kHz": _Unit(1e3, _RATE),
    "mV": _Unit(1e-3, (2, 1, -3, -1, 0)),
    "pA": _Unit(1e-12, (0, 0, 0, 1, 0)),
    "nS": _Unit(1e-9, _CONDUCTANCE),
    "uS": _Unit(1e-6, _CONDUCTANCE),
    "pF": _Unit(1e-12, (-2, -1, 4, 2, 0)),
    "um": _Unit(1e-6, (1, 0, 0, 0, 0)),
    "1/um": _Unit(1e6, (-1, 0, 0, 0, 0)),
    "S/cm**2": _Unit(1e4, (-4, -1, 3, 2, 0)),
    "uF/cm**2": _Unit(1e-2, (-4, -1, 4, 2, 0)),
    "ohm*cm": _Unit(1e-2, (3, 1, -3, -2, 0)),
    "mmol/L": _Unit(1, (-3, 0, 0, 0, 1)),
}
_UNIT_OF_ENDING = {
    unit.lower().replace("1/", "per_"): unit
    for unit in ["1/kHz", "1/um", "s", "ms", "us", "Hz", "kHz", "mV", "pA", "um"]
}
_ENDING = re.compile(f"(?:^|[_-])({'|'.join(_UNIT_OF_ENDING)})$")
_PLAIN = {float, int, bool, str, type(None), np.float64, np.float32, np.int64, np.int32}


def unit_in_name(name: str) -> str:
    """The unit that ends a name such as `bin_ms`, or "" for none."""
    found = _ENDING.search(name)
    return _UNIT_OF_ENDING[found[1]] if found else ""


def in_unit(name: str, value: Any, unit: str) -> Any:
    """The value's numbers in `unit`, masked where it is. Plain numbers come back as they are."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, list | tuple):
        return value if _PLAIN.issuperset(map(type, value)) else _joined(name, value, unit)
    if hasattr(type(value), "convert_unit_to") and value.unit is not None:
        # A column of an astropy table.
        numbers = in_unit(name, np.asarray(value) * value.unit, unit)
        return np.ma.array(numbers, mask=np.ma.getmask(value))
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.array(in_unit(name, value.data, unit), mask=value.mask)
    if hasattr(type(value), "unmasked"):
        return np.ma.array(in_unit(name, value.unmasked, unit), mask=value.mask)
    if isinstance(value, datetime.timedelta):
        exact = getattr(value, "asm8", value)  # pandas keeps nanoseconds.
        return _from_array(name, np.timedelta64(exact), unit)
    if (seconds := _pynapple_seconds(value)) is not None:
        return _from_si(name, seconds, _TIME, "in seconds", unit)
    if _UNITS[unit].powers == _TIME and sample_times_ms(value) is not None:
        raise InputError(
            f"{name} is a {type(value).__name__}, which holds both times and values; give the "
            "times alone, such as a pynapple Ts or a Neo SpikeTrain"
        )
    if (converted := _from_quantity(name, value, unit)) is not None:
        return converted
    return _from_array(name, value, unit) if hasattr(value, "__array__") else value


def sample_times_ms(signal: Any) -> Any:
    """When each sample of a Neo, pynapple or pandas signal was taken. None without a clock."""
    kind = type(signal)
    sampled = hasattr(kind, "sampling_period") or hasattr(kind, "sampling_intervals")
    if sampled and not _is_neo_train(signal):
        return in_unit("its times", signal.times, "ms")
    if _library_of(signal) == "pynapple" and hasattr(kind, "d"):
        return 1000 * signal.t
    if _library_of(signal) == "pandas" and hasattr(kind, "iloc") and signal.index.dtype.kind == "m":
        return in_unit("its index", signal.index, "ms")
    return None


def recorded_span_ms(train: Any) -> tuple[float, float] | None:
    """When a Neo or pynapple train says that it was recorded, or None if it does not."""
    if _is_neo_train(train):
        start, stop = in_unit("its ends", [train.t_start, train.t_stop], "ms")
        return float(start), float(stop)
    if _library_of(train) == "pynapple" and (support := stated_support_s(train)) is not None:
        return 1000 * float(support.min()), 1000 * float(support.max())
    return None


def stated_support_s(spikes: Any) -> Any:
    """A pynapple object's time support, unless that is its default, which ends at spikes."""
    support = np.asarray(getattr(spikes, "time_support", []))
    members = spikes.values() if type(spikes).__name__ == "TsGroup" else [spikes]
    if not support.size:
        return None
    ends = [end for each in members if len(each) for end in each.t[[0, -1]]]
    # A lone spike's support may be a microsecond wide.
    at_spikes = np.isclose(support.reshape(-1, 1), ends, rtol=0, atol=2e-6).any(axis=1)
    return None if at_spikes.all() else support


def _library_of(value: object) -> str:
    return type(value).__module__.partition(".")[0]


def _is_neo_train(value: object) -> bool:
    return hasattr(type(value), "spike_duration")


def _joined(name: str, values: Any, unit: str) -> Any:
    parts = [in_unit(name, each, unit) for each in values]
    if any(isinstance(part, np.ma.MaskedArray) for part in parts):
        return np.ma.stack([np.ma.asarray(part) for part in parts])
    return parts


def _pynapple_seconds(value: Any) -> Any:
    kind = type(value).__name__ if _library_of(value) == "pynapple" else ""
    if kind == "Ts":
        return value.t
    return np.asarray(value) if kind in ("IntervalSet", "TsIndex") else None


def _from_quantity(name: str, value: Any, unit: str) -> Any:
    kind = type(value)
    if hasattr(kind, "rescale"):
        numbers, own = value.magnitude, value.dimensionality
        if hasattr(kind, "durations"):
            # A Neo Epoch's array holds only its starts.
            starts = in_unit(name, value.times, unit)
            return np.column_stack([starts, starts + in_unit(name, value.durations, unit)])
        factor = _factor(lambda: value.units.rescale(unit).magnitude)
    elif hasattr(kind, "m_as"):
        numbers, own = value.magnitude, value.units
        factor = _factor(lambda: (1.0 * own).m_as(unit))
    elif hasattr(kind, "to_value"):
        # astropy or unyt. An astropy Time has no unit, and is refused.
        numbers, own = value.value, getattr(value, "unit", getattr(value, "units", kind.__name__))
        factor = _factor(lambda: (1.0 * own).to_value(unit))
    elif hasattr(type(getattr(value, "dim", None)), "get_dimension"):
        # Brian2 keeps its numbers in SI.
        powers = tuple(value.dim.get_dimension(base) for base in ["m", "kg", "s", "A", "mol"])
        return _from_si(name, np.asarray(value), powers, f"in {value.dim}", unit)
    else:
        return None
    # These libraries take a radian a second for a hertz.
    angular = _UNITS[unit].powers == _RATE and re.search("rad|deg|turn|cycle|revol", str(own))
    if factor is None or angular or (not unit and factor != 1):
        raise _refusal(name, f"in {str(own) or 'no unit'}", unit)
    return _scaled(numbers, factor)


def _factor(convert: Any) -> float | None:
    try:
        return float(convert())
    except Exception:  # Each library has its own class for units that do not convert.
        return None


def _from_array(name: str, value: Any, unit: str) -> Any:
    if _library_of(value) == "xarray":
        inner = value.data
    elif _library_of(value) == "pandas" and hasattr(type(value), "array"):
        inner = getattr(value.array, "quantity", value)
    else:
        inner = value
    if inner is not value and not isinstance(inner, np.ndarray):
        return in_unit(name, inner, unit)
    _warn_of_label(name, value, unit)
    array = np.asarray(value)
    if array.dtype.kind == "M":
        raise InputError(f"{name} holds dates; subtract the onset's, to give times from it")
    if array.dtype.kind == "m":
        if np.datetime_data(array.dtype)[0] in ("generic", "Y", "M"):
            raise _refusal(name, f"a {array.dtype}", unit)
        if _UNITS[unit].powers != _TIME:
            raise _refusal(name, "a time", unit)
        return array / np.timedelta64(round(1e6 * _UNITS[unit].in_si), "us")
    return in_unit(name, array.tolist(), unit) if array.dtype == object else array[()]


def _warn_of_label(name: str, value: Any, unit: str) -> None:
    """HDF5, xarray and pandas name a unit in free text, which cannot be trusted to convert."""
    labels = getattr(value, "attrs", {})
    label = labels.get("units", labels.get("unit", unit))
    if unit and str(label) != unit:
        warn(f"{name} is labelled {label!r}, but is read as {unit}. Convert it if they differ.")


def _from_si(name: str, numbers: Any, powers: tuple[int, ...], what: str, unit: str) -> Any:
    if powers != _UNITS[unit].powers:
        raise _refusal(name, what, unit)
    return _scaled(numbers, 1 / _UNITS[unit].in_si)


def _scaled(numbers: Any, factor: float) -> Any:
    # In double precision, and without the rounding that a library's own factor has gathered.
    return np.multiply(numbers, np.array([float(f"{factor:.14g}")])).reshape(np.shape(numbers))[()]


def _refusal(name: str, what: str, unit: str) -> InputError:
    if unit:
        return InputError(f"{name} is {what}, which does not convert to {unit}; give it in {unit}")
    return InputError(
        f"{name} is {what}, but takes no unit; give plain numbers, on the scale that its "
        "documentation names"
    )
