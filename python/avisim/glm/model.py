"""A GLM's parameters as plain data, and the spikes that they give."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from avisim import _core
from avisim.checks import Floats, as_number, as_seed
from avisim.encoding.hearing import Hearing
from avisim.errors import warn
from avisim.responses import Responses, Stimulus


class Shape(NamedTuple):
    """An `n_basis` of 0 is a weight a lag."""

    frame_ms: float
    bin_ms: float
    n_lags: int
    n_basis: int
    tau_ms: list[float]


class Penalty(NamedTuple):
    """A `rank` of 0 is the full one."""

    rank: int
    strength: float
    l1_share: float

    def row(self) -> dict[str, Any]:
        return self._asdict() | {"rank": self.rank or "full"}


class Model(NamedTuple):
    shape: Shape
    rf: Floats
    omega: float
    history: list[float]


@dataclass(frozen=True, eq=False)
class Fit:
    """As the core's GlmFit. A model that was given, and not fitted, has the first two alone."""

    hearing: Hearing
    model: Model
    penalty: Penalty | None = None
    converged: bool | None = None
    objective: float | None = None
    stimulus_sd: float | None = None
    mean_rate: float | None = None
    history_sd: list[float] | None = None
    candidates: Sequence[dict[str, Any]] = ()
    state: Floats | None = None

    def plain(self) -> dict[str, Any]:
        return vars(self) | {
            "hearing": self.hearing.plain(),
            "model": self.model._asdict() | {"shape": self.model.shape._asdict()},
            "penalty": self.penalty and self.penalty._asdict(),
        }

    @classmethod
    def restored(cls, fields: dict[str, Any]) -> Self:
        model = fields["model"] | {"shape": Shape(**fields["model"]["shape"])}
        built: dict[str, Any] = {
            "hearing": Hearing.restored(fields["hearing"]),
            "model": Model(**model),
            "penalty": fields["penalty"] and Penalty(**fields["penalty"]),
        }
        return cls(**fields | built)


def draw_trials(
    model: Model, stimulus: Stimulus, trials: range, refractory_ms: float, seed: int
) -> tuple[list[Floats], Floats, int]:
    """The trains, each bin's mean chance of a spike, and how many trials ran away."""
    assert stimulus.spectrogram
    trains, chances, n_runaways = _core.simulate_glm(
        model,
        stimulus.spectrogram.values,
        len(trials),
        trials.start,
        as_number("refractory_ms", refractory_ms),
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


def rates_hz(chances: Floats, stimulus: Stimulus, start_ms: float, bin_ms: float) -> Floats:
    """Bins run from `start_ms` until one covers the stimulus's end."""
    assert stimulus.spectrogram
    heard = stimulus.spectrogram
    n_bins = int(np.ceil((stimulus.duration_ms - start_ms) / bin_ms - 1e-9))
    edges_ms = np.minimum(start_ms + bin_ms * np.arange(n_bins + 1), stimulus.duration_ms)
    fine_ms = np.linspace(heard.start_ms, heard.stop_ms, len(chances) + 1)
    so_far = np.interp(edges_ms, fine_ms, np.concatenate([[0], np.cumsum(chances)]))
    return 1000 * np.diff(so_far) / np.diff(edges_ms)


def warn_of_runaways(n_runaways: int, n_trials: int) -> None:
    if n_runaways:
        warn(
            f"In {n_runaways:,} of {n_trials:,} simulated trials the model's own spikes drove it "
            "to its highest rate. Its history is self-exciting; a longer refractory_ms or other "
            "tau_ms may hold it."
        )
