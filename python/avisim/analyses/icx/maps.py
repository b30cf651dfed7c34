"""Responses over cues or directions, as a result stores them."""

from collections.abc import Iterator
from typing import TypedDict

import numpy as np

from avisim.support.checks import Floats


class Curve(TypedDict):
    """The responses have an axis for the repeats, and then the `axes`.

    A stereo sound has one column, and no axes. `itd_us` is that axis, if there is one.
    """

    name: str
    itd_us: Floats | None
    axes: dict[str, Floats]
    voltage_mv: Floats
    spikes: Floats | None


def responses_of(curve: Curve) -> Iterator[tuple[str, Floats]]:
    yield "voltage", curve["voltage_mv"]
    if curve["spikes"] is not None:
        yield "spikes", curve["spikes"]


def peak_of(trials: Floats) -> tuple[int, ...]:
    """Where the mean over repeats is largest."""
    return tuple(map(int, np.unravel_index(trials.mean(axis=0).argmax(), trials.shape[1:])))


def cut_of(trials: Floats, axis: int) -> Floats:
    """Along one axis and through the peak, as (repeats, values)."""
    through = (slice(None) if k == axis else at for k, at in enumerate(peak_of(trials)))
    return trials[:, *through]


def is_map(curve: Curve) -> bool:
    return sum(len(values) > 1 for values in curve["axes"].values()) == 2
