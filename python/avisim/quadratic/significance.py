"""Nulls for the eigenvalues of J."""

from typing import Any

import numpy as np

from avisim import _core
from avisim.checks import SIGNIFICANCE, Floats
from avisim.progress import progress_bar
from avisim.quadratic.fits import QuadraticFit

TESTS = ("both", "shift", "shuffle")
_SHUFFLES = 1000
# Shifts stay this far, as a share of the data, from none at all.
_LEAST_SHIFT = 0.1


def limits_of(
    patches: Any,
    full: QuadraticFit,
    test: str,
    n_shifts: int,
    seed: int,
    threads: int,
    progress: bool,
) -> dict[str, float]:
    """What an eigenvalue's magnitude must pass, by test. Refits that would decide nothing are
    spared."""
    with progress_bar(_SHUFFLES, "shuffle test", "shuffle", progress) as report:
        limits = {
            "shuffle": _limit_of(_core.shuffled_radii(full.j, _SHUFFLES, seed, threads, report))
        }
    largest = abs(full.eigenvalues[0])
    if test == "shift" or (test == "both" and largest > limits["shuffle"]):
        limits["shift"] = _limit_of(
            _shifted_radii(patches, largest, n_shifts, seed, threads, progress)
        )
    return limits


def _limit_of(null_radii: Floats) -> float:
    n_allowed = int(SIGNIFICANCE * (len(null_radii) + 1) + 1e-9)
    return float(np.sort(null_radii)[-n_allowed])


def _shifted_radii(
    patches: Any, largest: float, n_shifts: int, seed: int, threads: int, progress: bool
) -> Floats:
    """Refits on responses shifted in time. It ends early once not even `largest` can pass."""
    radii = np.zeros(n_shifts)
    shifts = _LEAST_SHIFT + (1 - 2 * _LEAST_SHIFT) * _core.uniforms(n_shifts, seed, 0, 0)
    with progress_bar(n_shifts, "shift test", "refit", progress) as report:
        for place, shift in enumerate(shifts):
            if (radii >= largest).sum() + 1 > SIGNIFICANCE * (n_shifts + 1) + 1e-9:
                break
            *_, j = patches.fit_stopped_early(shift, threads, lambda _, done=place: report(done))
            radii[place] = _core.spectral_radius(j)
            report(place + 1)
    return radii
