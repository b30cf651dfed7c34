"""Gammatone × Gaussian shapes that make up J, and how they relate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from avisim import _core
from avisim.checks import Floats
from avisim.encoding.hearing import Hearing
from avisim.errors import warn
from avisim.quadratic.fits import QuadraticFit

MOST_SHAPES = 4
_BROAD_SHARE = 0.5
_NEIGHBOURS = 0.7
_QUADRATURE_DEG = 60
CROSS_DEG = 45
# For a phase difference, and for two orientations, that are uniform from 0 to 90 degrees.
QUADRATURE_CHANCE = 1 - _QUADRATURE_DEG / 90
CROSS_CHANCE = (1 - CROSS_DEG / 90) ** 2


@dataclass(frozen=True, eq=False)
class FeatureShape:
    """(t - onset)^(order - 1) exp(-2π decay (t - onset)) cos(2π modulation (t - onset) + phase),
    times a Gaussian over bands. `weight` is its share of J, with its sign, and `values` is it.
    """

    weight: float
    onset_ms: float
    order: float
    decay_hz: float
    modulation_hz: float
    phase: float
    centre_hz: float
    sd_bands: float
    broadband: bool
    orientation_deg: float
    values: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class Shapes:
    """The shapes that make up a fit's J, and how they relate.

    `errors` is |J - J'|² / |J|² for each sign. The relations name shapes by their place.

    `pairs` has each two neighbouring excitatory shapes, and `suppression` each excitatory shape
    with its nearest suppressive one. Each row has the `chance` that it would hold by accident.
    """

    shapes: list[FeatureShape]
    errors: dict[str, float]
    pairs: list[dict[str, Any]]
    suppression: list[dict[str, Any]]


def shapes_of(fit: QuadraticFit, hearing: Hearing, seed: int) -> Shapes:
    grid, values = fit.h.shape, fit.eigenvalues[: len(fit.features)]
    found, errors = [], {}
    for name, sign in [("excitatory", 1), ("suppressive", -1)]:
        places = np.flatnonzero(sign * values > 0)
        if len(places) > MOST_SHAPES:
            warn(
                f"Shapes are fitted to the strongest {MOST_SHAPES} of {len(places)} {name} "
                "features."
            )
        if len(places := places[:MOST_SHAPES]):
            vectors = fit.features[places].reshape(len(places), -1)
            fitted, errors[name] = _core.fit_shapes(
                vectors, np.abs(values[places]).tolist(), *grid, seed
            )
            found += [[*each[:-1], sign * each[-1]] for each in fitted if each[-1] > 0]
    shapes = [_shape_of(each, grid, hearing) for each in found]
    excitatory = [i for i, each in enumerate(shapes) if each.weight > 0]
    suppressive = [i for i, each in enumerate(shapes) if each.weight < 0]

    def relation(first: int, second: int) -> Sequence[float]:
        return _core.relate_shapes(found[first], found[second], *grid)

    pairs = [
        {"first": i, "second": k, "coherence": coherence, "phase_deg": phase_deg}
        | {"quadrature": phase_deg >= _QUADRATURE_DEG, "chance": QUADRATURE_CHANCE}
        for i, k in combinations(excitatory, 2)
        for _, coherence, phase_deg in [relation(i, k)]
        if coherence >= _NEIGHBOURS
    ]
    suppression = []
    for i in excitatory if suppressive else []:
        overlap, k = max((relation(i, other)[0], other) for other in suppressive)
        angle_deg = abs(shapes[i].orientation_deg - shapes[k].orientation_deg)
        row = {"excitatory": i, "suppressive": k, "overlap": overlap, "angle_deg": angle_deg}
        suppression.append(row | {"cross": angle_deg >= CROSS_DEG, "chance": CROSS_CHANCE})
    return Shapes(shapes, errors, pairs, suppression)


def _shape_of(fields: Sequence[float], grid: tuple[int, ...], hearing: Hearing) -> FeatureShape:
    onset, order, decay, cycles, phase, band, band_sd, weight = fields
    values, orientation_deg = _core.sample_shape(fields, *grid)
    profile = np.abs(values).max(axis=1)
    rate_hz = 1000 / hearing.frame_ms
    return FeatureShape(
        weight,
        onset * hearing.frame_ms,
        order,
        decay * rate_hz,
        cycles * rate_hz,
        phase % math.pi,
        float(np.interp(band, np.arange(grid[0]), hearing.freq_hz)),
        band_sd,
        bool((profile >= profile.max() / 2).mean() >= _BROAD_SHARE),
        orientation_deg,
        values,
    )
