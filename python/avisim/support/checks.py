"""Checks of type, shape and unit at the edge. The core checks ranges."""

import dataclasses
import numbers
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from avisim.errors import InputError, warn
from avisim.support.units import in_unit, sample_times_ms, unit_in_name

Floats = NDArray[np.float64]
SIGNIFICANCE = 0.05
# Over eleven days.
_LONGEST_MS = 1e9
T = TypeVar("T")


def as_floats(
    name: str,
    values: ArrayLike,
    ndim: int | None,
    unit: str | None = None,
    *,
    promote: bool = False,
    masked: Literal["refuse", "drop", "nan"] = "refuse",
) -> Floats:
    """A plain array in `unit`, which by default ends the name, as in `times_ms`.

    Values that carry a unit are converted, or refused if none is wanted. `promote` lets fewer
    dimensions pass, and an `ndim` of None any. Call no NumPy function on the values first, since
    most strip units and masks.
    """
    try:
        values = in_unit(name, values, unit_in_name(name) if unit is None else unit)
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        array = np.asarray(values, dtype=np.float64, order="C")
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not an array of real numbers ({error})") from None
    if promote and ndim:
        array = array.reshape((1,) * (ndim - array.ndim) + array.shape)
    if ndim not in (None, array.ndim):
        raise InputError(f"{name} has the shape {array.shape}; give a {ndim}-dimensional array")
    if not (isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values)):
        return array
    hidden = np.ma.getmaskarray(values).reshape(array.shape)
    if masked == "refuse":
        raise InputError(
            f"{name} has {hidden.sum()} masked values, and none can be left out; fill them in, "
            "or give a part that has none"
        )
    return array[~hidden] if masked == "drop" else np.where(hidden, np.nan, array)


def as_finite(
    name: str, values: ArrayLike, ndim: int, unit: str | None = None, *, promote: bool = False
) -> Floats:
    array = as_floats(name, values, ndim, unit, promote=promote)
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name} holds {array[tuple(place)]} at {place}; give finite numbers")
    return array


def as_number(name: str, value: object, unit: str | None = None) -> float:
    """As for `as_floats`. Go on with the answer, since the value itself may be in another unit."""
    number = value
    if not isinstance(value, list | tuple):
        number = in_unit(name, value, unit_in_name(name) if unit is None else unit)
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        raise InputError(f"{name} is {value!r}; give a number")
    return float(number)


def as_positive(name: str, value: object, unit: str | None = None) -> float:
    number = as_number(name, value, unit)
    if not 0 < number < np.inf:
        raise InputError(f"{name} is {value!r}; give a number above 0")
    return number


def as_time_ms(name: str, value: object) -> float:
    number = as_number(name, value, "ms")
    if not abs(number) <= _LONGEST_MS:
        raise InputError(f"{name} is {number:g}; give a time in ms, of at most {_LONGEST_MS:g}")
    return number


def as_duration_ms(name: str, value: object) -> float:
    return as_time_ms(name, as_positive(name, value, "ms"))


def clocked_signal(
    name: str, values: Any, unit: str, step_name: str, step_ms: float
) -> tuple[Floats, float | None]:
    """One channel's samples, and when they start if the signal has a clock of its own.

    That clock must tick in steps of `step_ms`, which the user gives as `step_name`.
    """
    times_ms = sample_times_ms(values)
    if times_ms is None or len(times_ms) < 2:
        return as_floats(name, values, 1, unit), None
    own_ms = (times_ms[-1] - times_ms[0]) / (len(times_ms) - 1)
    if np.abs(np.diff(times_ms) - own_ms).max() > own_ms / 2:
        raise InputError(f"{name} is not evenly sampled; give one stretch without gaps")
    if abs(own_ms - step_ms) * (len(times_ms) - 1) > step_ms / 2:
        raise InputError(
            f"{name} has a sample every {own_ms:.9g} ms, but is read as one every {step_ms:.9g} "
            f"ms; set {step_name} to match"
        )
    samples = as_floats(name, values, None, unit)
    if samples.size != len(times_ms):
        raise InputError(f"{name} has {samples.size // len(times_ms)} channels; give one of them")
    return samples.ravel(), float(times_ms[0])


def as_signal(name: str, values: Any, unit: str, step_name: str, step_ms: float) -> Floats:
    """As `clocked_signal`, where time counts from the first sample."""
    samples, start_ms = clocked_signal(name, values, unit, step_name, step_ms)
    if start_ms is not None and abs(start_ms) >= step_ms:
        warn(f"Times count from the first sample of {name}, at {start_ms:g} ms on its own clock.")
    return samples


def as_whole(name: str, value: object, low: int = 0, high: int = 2**31 - 1) -> int:
    number = as_number(name, value)
    if not (number.is_integer() and low <= number <= high):
        raise InputError(f"{name} is {value!r}; give a whole number from {low} to {high}")
    return int(number)


def as_seed(value: object) -> int:
    # hoc and JSON hold no larger whole number exactly.
    return as_whole("seed", value, 0, 2**53 - 1)


def as_threads(value: int | None, name: str = "threads") -> int:
    """The core takes 0 to mean every core."""
    return 0 if value is None else as_whole(name, value, 1, 4096)


def as_instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise InputError(f"{name} is a {type(value).__name__}; give a {kind.__name__}")
    return value


def require_known(kind: str, name: object, known: Collection[str]) -> None:
    if name not in known:
        raise InputError(f"unknown {kind} {name!r}; the known ones are {', '.join(known)}")


def require_distinct(kind: str, names: Iterable[str]) -> None:
    counts = Counter(iter(names))
    if not counts:
        raise InputError(f"there are no {kind}; give at least one")
    name, count = counts.most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} {kind} are named {name!r}; give each its own name")


def defined(value: float) -> float | None:
    """The core says "undefined" with NaN, which must not reach a user unannounced."""
    return None if np.isnan(value) else float(value)


def field_names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def coerce_fields(instance: Any, units: Mapping[str, str] | None = None) -> None:
    """Brings the plain fields of a frozen dataclass to their declared types, or says why not.

    `units` is for the fields whose names do not end in theirs.
    """
    for field in dataclasses.fields(instance):
        value = getattr(instance, field.name)
        if field.type is float or (field.type == float | None and value is not None):
            value = as_number(field.name, value, (units or {}).get(field.name))
        elif field.type is int:
            value = as_whole(field.name, value)
        elif field.type is bool:
            if value not in (True, False):
                raise InputError(f"{field.name} is {value!r}; give true or false")
            value = bool(value)
        elif field.type is str:
            as_instance(field.name, value, str)
        object.__setattr__(instance, field.name, value)
