"""Gammatone × Gaussian shapes that make up J, and how they relate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TypedDict

import numpy as np

from avisim import _core
from avisim.encoding.front_end import FrontEnd
from avisim.errors import warn
from avisim.quadratic.fits import QuadraticFit
from avisim.support.checks import Floats

MOST_SHAPES = 4
_BROADBAND_SHARE = 0.5
_LEAST_PAIR_COHERENCE = 0.7
QUADRATURE_DEG = 60
CROSS_DEG = 45
# For a phase difference, and for two orientations, that are uniform from 0 to 90 degrees.
QUADRATURE_CHANCE = 1 - QUADRATURE_DEG / 90
CROSS_CHANCE = (1 - CROSS_DEG / 90) ** 2


@dataclass(frozen=True, eq=False)
class FeatureShape:
    """A gammatone over lags times a Gaussian over bands.

    With t counted from the onset, the gammatone is t^(order - 1) exp(-2π decay t) cos(2π modulation
    t + phase).

    Attributes
    ----------
    weight : float
        The shape's factor in J. A positive one is excitatory, and a negative one suppressive.
    onset_ms : float
        The lag at which the gammatone starts, in ms.
    order : float
        The gammatone's order.
    decay_hz : float
        Its rate of decay, in Hz.
    modulation_hz : float
        The frequency of its carrier, in Hz.
    phase : float
        The carrier's phase, in radians from 0 to π.
    centre_hz : float
        The frequency at which the Gaussian peaks, in Hz.
    sd_bands : float
        The Gaussian's SD, in bands.
    broadband : bool
        Whether at least half of the bands reach half of the shape's peak.
    orientation_deg : float
        From 0 degrees, for a shape that changes along lags alone, to 90 for one that changes along
        bands alone.
    values : ndarray
        The shape as (bands, lags), with a norm of 1.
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

    def __repr__(self) -> str:
        return (
            f"<FeatureShape: weight {self.weight:.3g}, at {self.centre_hz:.0f} Hz, "
            f"modulated at {self.modulation_hz:.3g} Hz>"
        )


class NeighbourPair(TypedDict):
    """Two excitatory shapes. `coherence` is their cosine at the best phase."""

    first: int
    second: int
    coherence: float
    phase_deg: float
    quadrature: bool
    chance: float


class NearestSuppression(TypedDict):
    """An excitatory shape, and the suppressive one whose envelope has the most `overlap`."""

    excitatory: int
    suppressive: int
    overlap: float
    angle_deg: float
    cross: bool
    chance: float


@dataclass(frozen=True, eq=False)
class Shapes:
    """The shapes that make up a fit's J, and how they relate.

    The relations name shapes by their index. Each has the `chance` that it would hold by accident.

    Attributes
    ----------
    shapes : list of FeatureShape
        The excitatory shapes, and then the suppressive ones.
    errors : dict of str to float
        |J - J'|² / |J|² for the "excitatory" and the "suppressive" part of J, where J' is what the
        shapes make.
    pairs : list of dict
        A row for each two neighbouring excitatory shapes, with their difference of phase in degrees
        and whether that counts as `quadrature`.
    suppression : list of dict
        A row for each excitatory shape and its nearest suppressive one, with the angle between
        their orientations in degrees and whether that counts as `cross`.
    """

    shapes: list[FeatureShape]
    errors: dict[str, float]
    pairs: list[NeighbourPair]
    suppression: list[NearestSuppression]

    def __repr__(self) -> str:
        n_excitatory = sum(shape.weight > 0 for shape in self.shapes)
        n_suppressive = len(self.shapes) - n_excitatory
        return f"<Shapes: {n_excitatory} excitatory and {n_suppressive} suppressive>"


def shapes_of(fit: QuadraticFit, front_end: FrontEnd, seed: int) -> Shapes:
    n_bands, n_lags = fit.h.shape
    grid, values = (n_bands, n_lags), fit.eigenvalues[: len(fit.features)]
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
    shapes = [_shape_of(each, grid, front_end) for each in found]
    excitatory = [i for i, each in enumerate(shapes) if each.weight > 0]
    suppressive = [i for i, each in enumerate(shapes) if each.weight < 0]

    def relation(first: int, second: int) -> Sequence[float]:
        return _core.relate_shapes(found[first], found[second], *grid)

    pairs = [
        NeighbourPair(
            first=i,
            second=k,
            coherence=coherence,
            phase_deg=phase_deg,
            quadrature=phase_deg >= QUADRATURE_DEG,
            chance=QUADRATURE_CHANCE,
        )
        for i, k in combinations(excitatory, 2)
        for _, coherence, phase_deg in [relation(i, k)]
        if coherence >= _LEAST_PAIR_COHERENCE
    ]
    suppression = []
    for i in excitatory if suppressive else []:
        overlap, k = max((relation(i, other)[0], other) for other in suppressive)
        angle_deg = abs(shapes[i].orientation_deg - shapes[k].orientation_deg)
        suppression.append(
            NearestSuppression(
                excitatory=i,
                suppressive=k,
                overlap=overlap,
                angle_deg=angle_deg,
                cross=angle_deg >= CROSS_DEG,
                chance=CROSS_CHANCE,
            )
        )
    return Shapes(shapes, errors, pairs, suppression)


def _shape_of(fields: Sequence[float], grid: tuple[int, ...], front_end: FrontEnd) -> FeatureShape:
    onset, order, decay, cycles, phase, band, band_sd, weight = fields
    values, orientation_deg = _core.sample_shape(fields, *grid)
    profile = np.abs(values).max(axis=1)
    rate_hz = 1000 / front_end.frame_ms
    return FeatureShape(
        weight,
        onset * front_end.frame_ms,
        order,
        decay * rate_hz,
        cycles * rate_hz,
        phase % math.pi,
        float(np.interp(band, np.arange(grid[0]), front_end.freq_hz)),
        band_sd,
        bool((profile >= profile.max() / 2).mean() >= _BROADBAND_SHARE),
        orientation_deg,
        values,
    )
