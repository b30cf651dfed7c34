"""One fit of a + h·x + x'Jx, and its features."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from avisim import _core
from avisim.checks import Floats
from avisim.encoding.hearing import Hearing
from avisim.progress import progress_bar

# a, h and J as the core has them: oldest frame first, with the bands running fastest.
Parameters = tuple[float, Floats, Floats]


@dataclass(frozen=True, eq=False)
class QuadraticFit:
    """One fit of a quadratic model, with its features.

    `h` is (bands, lags), and `j` acts on such patches flattened. Patches are z-scored by band.

    `eigenvalues` has all of J's, by falling magnitude. `features` has the eigenvectors that count,
    as (n, bands, lags): the first n. A positive eigenvalue is excitatory.
    """

    a: float
    h: Floats = field(repr=False)
    j: Floats = field(repr=False)
    eigenvalues: Floats = field(repr=False)
    features: Floats = field(repr=False)

    @classmethod
    def of(cls, parameters: Parameters, n_bands: int, progress: bool = False) -> Self:
        """Every eigenvector that is not 0 but for rounding counts."""
        a, h, j = parameters
        order = _order_of(n_bands, len(h) // n_bands)
        shape = n_bands, len(h) // n_bands
        if not j.any():
            zeros = np.zeros((len(h), len(h))), np.zeros(len(h)), np.zeros((0, *shape))
            return cls(a, h[order].reshape(shape), *zeros)
        j = j[np.ix_(order, order)]
        with progress_bar(1, "eigenvectors", "matrix", progress) as report:
            values, vectors = _core.spectrum(j, report)
        ranked = np.argsort(-np.abs(values), kind="stable")
        vectors = vectors[ranked[: (np.abs(values) > 1e-9 * np.abs(values).max()).sum()]]
        # An eigenvector's sign means nothing, so its largest weight is made positive.
        vectors *= np.sign(vectors[np.arange(len(vectors)), np.abs(vectors).argmax(axis=1)])[
            :, None
        ]
        return cls(a, h[order].reshape(shape), j, values[ranked], vectors.reshape(-1, *shape))

    @property
    def n_excitatory(self) -> int:
        return int((self.eigenvalues[: len(self.features)] > 0).sum())

    @property
    def n_suppressive(self) -> int:
        return len(self.features) - self.n_excitatory

    def _beyond(self, limit: float) -> Self:
        kept = np.abs(self.eigenvalues[: len(self.features)]) > limit
        return dataclasses.replace(self, features=self.features[kept])

    def _parameters(self) -> Parameters:
        back = np.argsort(_order_of(*self.h.shape))
        return self.a, self.h.ravel()[back], self.j[np.ix_(back, back)]


def _order_of(n_bands: int, n_lags: int) -> Any:
    return np.arange(n_bands * n_lags).reshape(n_lags, n_bands)[::-1].T.ravel()


@dataclass(frozen=True, eq=False)
class Fits:
    hearing: Hearing
    means: Floats
    scales: Floats
    constant: float
    fits: dict[str, QuadraticFit]
    limits: dict[str, float]
    prior: dict[str, Any]
    candidates: list[dict[str, Any]]

    def plain(self) -> dict[str, Any]:
        fits = {name: vars(fit) for name, fit in self.fits.items()}
        return vars(self) | {"hearing": self.hearing.plain(), "fits": fits}

    @classmethod
    def restored(cls, fields: dict[str, Any]) -> Self:
        fits = {name: QuadraticFit(**fit) for name, fit in fields["fits"].items()}
        built: dict[str, Any] = {"hearing": Hearing.restored(fields["hearing"]), "fits": fits}
        return cls(**fields | built)
