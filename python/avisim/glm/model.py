"""A GLM's parameters as plain data, and the spikes that they give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self, TypedDict

from avisim import _core
from avisim.data.responses import Responses, Stimulus
from avisim.encoding.front_end import FrontEnd, WithFrontEnd
from avisim.errors import InputError, warn
from avisim.support.checks import Floats, as_seed, as_time_ms


class Shape(NamedTuple):
    """The form of a model. With an `n_basis` of 0, each lag has its own weight."""

    frame_ms: float
    bin_ms: float
    n_lags: int
    n_basis: int
    tau_ms: list[float]
    # A stored model that lacks it was fitted without one.
    refractory_ms: float = 0

    def silent_bins(self, refractory_ms: float) -> int:
        """How many bins after the one with a spike lie within this refractory period."""
        bin_ms = self.frame_ms / max(math.ceil(self.frame_ms / self.bin_ms - 1e-9), 1)
        return max(math.ceil(refractory_ms / bin_ms - 1e-9) - 1, 0)


class PenaltyRow(TypedDict):
    rank: int | Literal["full"]
    strength: float
    l1_share: float


class Candidate(PenaltyRow):
    """A penalty that cross-validation tried, with its held-out score."""

    bits_per_spike: float


class Penalty(NamedTuple):
    """A `rank` of 0 stands for the full rank."""

    rank: int
    strength: float
    l1_share: float

    def row(self) -> PenaltyRow:
        return {"rank": self.rank or "full", "strength": self.strength, "l1_share": self.l1_share}


class Model(NamedTuple):
    """The fields of the core's GlmModel. `most_a_bin` is the most spikes that a bin may hold."""

    shape: Shape
    rf: Floats
    omega: float
    history: list[float]
    most_a_bin: int = 1
    initial_history: Sequence[float] = ()


@dataclass(frozen=True, eq=False)
class Fit(WithFrontEnd):
    """The fields of the core's GlmFit. A given model has only its `front_end` and `model`."""

    model: Model
    penalty: Penalty | None = None
    converged: bool | None = None
    objective: float | None = None
    stimulus_sd: float | None = None
    mean_rate: float | None = None
    history_sd: list[float] | None = None
    candidates: Sequence[Candidate] = ()
    state: Floats | None = None
    # The refractory period that was asked for. Close spikes may have shortened the model's own.
    asked_refractory_ms: float | None = None

    def simulated_refractory_ms(self, setting_ms: float) -> float:
        """The model's own period, unless the estimator's setting is not the one of the fit."""
        shape, setting_ms = self.model.shape, as_refractory_ms(setting_ms)
        if setting_ms == self.asked_refractory_ms:
            return shape.refractory_ms
        if shape.silent_bins(setting_ms) != shape.silent_bins(shape.refractory_ms):
            warn(
                f"The model was fitted with a refractory period of {shape.refractory_ms:g} ms, but "
                f"is simulated with {setting_ms:g} ms, which can bias its rate. Fit it again."
            )
        return setting_ms

    def stored(self) -> dict[str, object]:
        return self._stored_fields() | {
            "model": self.model._asdict() | {"shape": self.model.shape._asdict()},
            "penalty": self.penalty and self.penalty._asdict(),
        }

    @classmethod
    def restored(cls, fields: dict[str, Any]) -> Self:
        model = fields["model"] | {"shape": Shape(**fields["model"]["shape"])}
        penalty = fields["penalty"] and Penalty(**fields["penalty"])
        others = {k: v for k, v in fields.items() if k not in ("hearing", "model", "penalty")}
        return cls(FrontEnd.restored(fields["hearing"]), Model(**model), penalty, **others)


def as_refractory_ms(value: object) -> float:
    period_ms = as_time_ms("refractory_ms", value)
    if period_ms < 0:
        raise InputError(f"refractory_ms is {value!r}; give a number of 0 or more")
    return period_ms


def draw_trials(
    model: Model, stimulus: Stimulus, trials: range, refractory_ms: float, seed: int
) -> tuple[list[Floats], Floats, int]:
    """The trains, each bin's expected count, and how many trials ran away."""
    assert stimulus.spectrogram
    trains, chances, n_runaways = _core.simulate_glm(
        model,
        stimulus.spectrogram.values,
        len(trials),
        trials.start,
        refractory_ms,
        as_seed(seed),
        _core.stream_id(stimulus.name),
    )
    return [train + stimulus.spectrogram.start_ms for train in trains], chances, n_runaways


def simulated(
    models: Sequence[Model],
    stimuli: Sequence[Stimulus],
    repeats: int,
    refractory_ms: float,
    seed: int,
) -> Responses:
    """Each model in turn gives `repeats` trials."""
    spikes: list[list[Floats]] = []
    n_runaways = 0
    for stimulus in stimuli:
        spikes.append([])
        for place, model in enumerate(models):
            trials = range(place * repeats, (place + 1) * repeats)
            trains, _, count = draw_trials(model, stimulus, trials, refractory_ms, seed)
            spikes[-1] += trains
            n_runaways += count
    warn_of_runaways(n_runaways, len(stimuli) * len(models) * repeats)
    intervals = [(s.spectrogram.start_ms, s.spectrogram.stop_ms) for s in stimuli if s.spectrogram]
    return Responses(stimuli, spikes, intervals_ms=intervals, name="glm")


def warn_of_runaways(n_runaways: int, n_trials: int) -> None:
    if n_runaways:
        warn(
            f"In {n_runaways:,} of {n_trials:,} simulated trials the model's own spikes drove it "
            "to its highest rate. Its history is self-exciting; other tau_ms or a longer "
            "refractory_ms may hold it."
        )
