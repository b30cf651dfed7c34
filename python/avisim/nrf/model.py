"""What a fitted network receptive field holds, and what it tells."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from avisim.coding.reprs import rounded_fields
from avisim.encoding.front_end import FrontEnd, WithFrontEnd
from avisim.support.checks import Floats


class Shape(NamedTuple):
    """The fields of the core's NrfShape."""

    frame_ms: float
    step_frames: int
    n_lags: int
    n_units: int
    onsets: bool
    adaptation: bool

    @property
    def step_ms(self) -> float:
        return self.frame_ms * self.step_frames


class SharedPart(NamedTuple):
    """The fields of the core's NrfSharedPart, with those of its features."""

    scale: float
    spectral: Floats
    filters: list[int]
    temporal: Floats
    means: Floats
    first_layers: Floats
    networks: Floats


class Model(NamedTuple):
    """The fields of the core's NrfModel, with those of its features."""

    shape: Shape
    scale: float
    spectral: Floats
    filters: list[int]
    temporal: Floats
    means: Floats
    networks: Floats
    mean_rate_hz: float
    shared: SharedPart | None = None


@dataclass(frozen=True, eq=False)
class HiddenUnit:
    """A feature of the sound that a network receptive field uses.

    It stands for the hidden units of one sign, from all the model's networks, that are alike.

    Attributes
    ----------
    strf : ndarray
        Its spectrotemporal receptive field (STRF), as (bands, lags), with a norm of 1.
    sign : int
        1 if it excites the cell, and -1 if it suppresses it.
    share : float
        Its part of the sum of all units' output SDs, from 0 to 1.
    stability : float
        The mean, over the networks, of the cosine between `strf` and their most similar unit's.
        Near 1, every network found it.
    """

    strf: Floats
    sign: int
    share: float
    stability: float

    def __repr__(self) -> str:
        effect = "excites" if self.sign > 0 else "suppresses"
        return f"<HiddenUnit: {effect}, {rounded_fields(self, 'share', 'stability')}>"


@dataclass(frozen=True, eq=False)
class NRFScores:
    """A network receptive field's scores on held-out data. An undefined score is None.

    Attributes
    ----------
    bits_per_spike : float or None
        The gain in log-likelihood over a constant rate. It takes no account of spike history, so
        it is not to be compared with a GLM's.
    cc_norm : float or None
        The prediction's r with the peristimulus time histogram (PSTH), over the highest r that
        trial-to-trial noise allows. A model that found nothing has 0.
    r : float or None
        The correlation between the smoothed PSTHs of the model and the cell.
    even_odd : float or None
        The correlation between the smoothed PSTHs of the cell's even and odd trials.
    rates_hz : list of ndarray
        The predicted rate in Hz for each stimulus, in 10 ms bins from the onset, or from when the
        latest trial starts.
    """

    bits_per_spike: float | None
    cc_norm: float | None
    r: float | None
    even_odd: float | None
    rates_hz: list[Floats] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Fit(WithFrontEnd):
    """The fields of the core's NrfFit. Older models lack the `strf`."""

    model: Model
    units: Sequence[HiddenUnit]
    bits_per_spike: float
    n_spikes: float
    n_rounds: int
    strf: Floats | None = None

    def sharing(self, part: SharedPart | None) -> Self:
        return replace(self, model=self.model._replace(shared=part))

    def stored(self) -> dict[str, object]:
        model = self.model
        parts = {"shape": model.shape._asdict(), "shared": model.shared and model.shared._asdict()}
        return self._stored_fields() | {
            "model": model._asdict() | parts,
            "units": [vars(unit) for unit in self.units],
        }

    @classmethod
    def restored(cls, fields: dict[str, Any]) -> Self:
        model = fields["model"] | {"shape": Shape(**fields["model"]["shape"])}
        if model.get("shared"):
            model["shared"] = SharedPart(**model["shared"])
        return cls(
            FrontEnd.restored(fields["hearing"]),
            Model(**model),
            [HiddenUnit(**unit) for unit in fields["units"]],
            **{name: fields[name] for name in ["bits_per_spike", "n_spikes", "n_rounds"]},
            strf=fields.get("strf"),
        )
