"""Checks of type and shape at the edge. The core checks ranges."""

import dataclasses
import numbers
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from avisim.errors import InputError

Floats = NDArray[np.float64]
SIGNIFICANCE = 0.05
T = TypeVar("T")


def as_floats(name: str, values: ArrayLike, ndim: int) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        array = np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of real numbers ({error})") from None
    if array.ndim != ndim:
        raise InputError(f"{name} has the shape {array.shape}; give a {ndim}-dimensional array")
    return array


def as_finite(name: str, values: ArrayLike, ndim: int) -> Floats:
    array = as_floats(name, values, ndim)
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name} holds {array[tuple(place)]} at {place}; give finite numbers")
    return array


def as_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} is {value!r}; give a number")
    return float(value)


def as_positive(name: str, value: object) -> float:
    number = as_number(name, value)
    if not 0 < number < np.inf:
        raise InputError(f"{name} is {value!r}; give a number above 0")
    return number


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


def coerce_fields(instance: Any) -> None:
    """Brings the plain fields of a frozen dataclass to their declared types, or says why not."""
    for field in dataclasses.fields(instance):
        value = getattr(instance, field.name)
        if field.type is float or (field.type == float | None and value is not None):
            value = as_number(field.name, value)
        elif field.type is int:
            value = as_whole(field.name, value)
        elif field.type is bool:
            if value not in (True, False):
                raise InputError(f"{field.name} is {value!r}; give true or false")
            value = bool(value)
        elif field.type is str:
            as_instance(field.name, value, str)
        object.__setattr__(instance, field.name, value)
