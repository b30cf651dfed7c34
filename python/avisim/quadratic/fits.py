"""One fit of a + h·x + x'Jx, and its features."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypedDict

from avisim import _core
from avisim.encoding.front_end import FrontEnd, WithFrontEnd
from avisim.support.checks import Floats
from avisim.support.progress import progress_bar


class CoreModel(NamedTuple):
    """The fields of the core's QuadraticModel, in their order."""

    frame_ms: float
    band_means: Floats
    band_scales: Floats
    a: float
    h: Floats
    j: Floats
    constant_logit: float


class Candidate(TypedDict):
    """A prior and a rank that the low-rank fit tried, with its score in cross-validation."""

    smoothness: float
    strength: float
    rank: int
    bits_per_spike: float


@dataclass(frozen=True, eq=False)
class QuadraticFit:
    """One fit of a quadratic model, with its features.

    The model acts on patches of the spectrogram, which are (bands, lags) and z-scored by band.

    Attributes
    ----------
    a : float
        The constant term, in logits.
    h : ndarray
        The linear weights, as (bands, lags).
    j : ndarray
        The symmetric matrix J, which acts on flattened patches.
    eigenvalues : ndarray
        All of J's eigenvalues, by falling magnitude. A positive one is excitatory.
    features : ndarray
        The eigenvectors that count, as (n, bands, lags). They are those of the first n eigenvalues.
    """

    a: float
    h: Floats = field(repr=False)
    j: Floats = field(repr=False)
    eigenvalues: Floats = field(repr=False)
    features: Floats = field(repr=False)

    def __repr__(self) -> str:
        return (
            f"<QuadraticFit: {self.n_excitatory} excitatory and {self.n_suppressive} suppressive "
            f"features, {self.h.shape[0]} bands by {self.h.shape[1]} lags>"
        )

    @classmethod
    def of(
        cls, parameters: tuple[float, Floats, Floats], n_bands: int, progress: bool = False
    ) -> Self:
        """Makes a fit from its parameters.

        Every eigenvalue counts, unless it is 0 but for rounding.

        Parameters
        ----------
        parameters : tuple
            a, a flat h and a symmetric J. They act on patches in which the oldest frame comes
            first, and the bands run fastest.
        n_bands : int
            The number of bands in a patch.
        progress : bool
            Whether a slow search for the eigenvectors shows a progress bar.

        Returns
        -------
        QuadraticFit
            The fit, with h and J in the order of (bands, lags).
        """
        model = CoreModel(*_core.quadratic_in_public_order(parameters, n_bands))
        return cls(**vars(untested_fit(model, progress)))

    @property
    def n_excitatory(self) -> int:
        """The number of features with a positive eigenvalue."""
        return int((self.eigenvalues[: len(self.features)] > 0).sum())

    @property
    def n_suppressive(self) -> int:
        """The number of features with a negative eigenvalue."""
        return len(self.features) - self.n_excitatory


def fit_with(model: CoreModel, eigenvalues: Floats, vectors: Floats) -> QuadraticFit:
    return QuadraticFit(model.a, model.h, model.j, eigenvalues, vectors.reshape(-1, *model.h.shape))


def untested_fit(model: CoreModel, progress: bool = False) -> QuadraticFit:
    """A fit whose features pass no test: all count, unless their eigenvalue is rounding error."""
    with progress_bar(1, "eigenvectors", "matrix", progress) as report:
        return fit_with(model, *_core.quadratic_features(model.j, report))


@dataclass(frozen=True, eq=False)
class Fits(WithFrontEnd):
    """All that a fitted QuadraticModel knows. Saved models store these fields by name."""

    means: Floats
    scales: Floats
    constant: float
    fits: dict[str, QuadraticFit]
    limits: dict[str, float]
    prior: Candidate
    candidates: list[Candidate]

    def core_model(self, name: str) -> CoreModel:
        fit = self.fits[name]
        return CoreModel(
            self.front_end.frame_ms, self.means, self.scales, fit.a, fit.h, fit.j, self.constant
        )

    def stored(self) -> dict[str, object]:
        fits = {name: vars(fit) for name, fit in self.fits.items()}
        return self._stored_fields() | {"fits": fits}

    @classmethod
    def restored(cls, fields: dict[str, Any]) -> Self:
        fits = {name: QuadraticFit(**fit) for name, fit in fields["fits"].items()}
        others = {name: value for name, value in fields.items() if name not in ("hearing", "fits")}
        return cls(FrontEnd.restored(fields["hearing"]), fits=fits, **others)
