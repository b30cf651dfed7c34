"""A fitted model of a cell's voltage and spikes in time. See docs/two-layer-in-time.md."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from numpy.typing import ArrayLike

from avisim import _core
from avisim.errors import InputError, warn
from avisim.icx.recording_in_time import RecordingInTime, as_train, as_trains, recording_of
from avisim.icx.scores_in_time import Comparison, ScoreInTime
from avisim.support.checks import Floats, as_duration_ms


@dataclass(frozen=True)
class SynapticKernel:
    """The time course that one kind of receptor gives a spike."""

    name: str
    rise_ms: float
    decay_ms: float
    saturation: float
    recovery_ms: float

    def __str__(self) -> str:
        text = f"{self.name} rises in {self.rise_ms:.2g} ms and decays in {self.decay_ms:.3g} ms"
        if self.saturation:
            text += f" (a spike binds {self.saturation:.0%}, for {self.recovery_ms:.3g} ms)"
        return text


@dataclass(frozen=True)
class SpikingStage:
    """The factors of the sum that makes a model fire, and what its spikes leave behind."""

    offset: float
    per_mv: float
    per_mv_risen: float
    per_soma: list[float]
    history_ms: list[float]
    per_history: list[float]
    history_mv: list[float]
    refractory_ms: float


@dataclass(frozen=True, eq=False, repr=False)
class LayersInTime:
    """A model that predicts a cell's voltage and spikes from the spike times at its synapses.

    `fit_layers_in_time` makes it. Each nonlinearity is a broken line, given as (2, knots): the
    inputs, squashed as u / (1 + |u|), and then the outputs.

    Attributes
    ----------
    step_ms : float
        The model's own time step, in ms.
    sample_ms : float
        The length of the samples that it was fitted to and predicts, in ms.
    kernels : list
        For each kind of receptor its `name`, `rise_ms` and `decay_ms`, the share of a synapse's
        receptors that a spike takes (`saturation`), and their `recovery_ms`.
    subunit_of : list of int
        The subunit that each synapse goes to.
    weights : ndarray
        As (synapses, kernels).
    subunits : list of ndarray
        Each subunit's nonlinearity. The linear model has none.
    soma_ms : list of float
        The time constants of the filters between the subunits and the soma, in ms.
    soma_gains : ndarray
        How much of each subunit goes through each of those, as (subunits, filters).
    output : ndarray or None
        The nonlinearity that the filters' sum goes through, in mV from rest.
    rest_mv : float
        The voltage without input, in mV.
    spiking : object or None
        The spiking stage's factors, if the cell fired ten spikes or more.
    """

    step_ms: float
    sample_ms: float
    kernels: list[SynapticKernel]
    subunit_of: list[int]
    weights: Floats
    subunits: list[Floats]
    soma_ms: list[float]
    soma_gains: Floats
    output: Floats | None
    rest_mv: float
    spiking: SpikingStage | None

    @classmethod
    def _restored(cls, fields: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        parts: dict[str, Any] = {
            "kernels": [SynapticKernel(**each) for each in fields["kernels"]],
            "spiking": fields["spiking"] and SpikingStage(**fields["spiking"]),
        }
        model = cls(**fields | parts)
        _core.check_layers_in_time(model)
        return model

    def __repr__(self) -> str:
        soma = ", ".join(f"{each:.3g}" for each in self.soma_ms)
        sizes = abs(self.weights).sum(axis=0)
        kernels = "; ".join(
            f"{kernel}, with {size / sizes.sum():.0%} of the weight"
            for kernel, size in zip(self.kernels, sizes, strict=True)
        )
        return (
            f"<{type(self).__name__}: {len(self.weights)} synapses, {len(self.subunits)} "
            f"nonlinear subunits; {kernels}; soma filters of {soma} ms>"
        )

    def predict(
        self,
        spike_trains_ms: Iterable[ArrayLike],
        duration_ms: float,
        *,
        spikes_ms: ArrayLike | None = None,
    ) -> Floats:
        """The voltage in mV, starting from rest and without the shape of any spikes.

        Parameters
        ----------
        spike_trains_ms : sequence of array_like
            The times at which spikes reach each synapse, in ms.
        duration_ms : float
            How long to predict, in ms.
        spikes_ms : array_like, optional
            The cell's own spikes, in ms. Their after-effects then replace those of the model's,
            which makes the prediction much closer for a cell that fires often.

        Returns
        -------
        ndarray
            Sample k is the mean from k to k + 1 times `sample_ms`.
        """
        own = None if spikes_ms is None else as_train("spikes_ms", spikes_ms).tolist()
        if own and self.spiking is None:
            warn("The model has no spiking stage, so spikes_ms has no effect on its voltage.")
        return self._run(spike_trains_ms, duration_ms, own)[0]

    def predict_spikes(self, spike_trains_ms: Iterable[ArrayLike], duration_ms: float) -> Floats:
        """The times at which the spiking stage fires.

        Parameters
        ----------
        spike_trains_ms : sequence of array_like
            The times at which spikes reach each synapse, in ms.
        duration_ms : float
            How long to predict, in ms.

        Returns
        -------
        ndarray
            The times in ms.
        """
        if self.spiking is None:
            raise InputError(
                "the model has no spiking stage, since the cell fired fewer than ten spikes; fit "
                "it to stronger or longer input, or give the fit spikes_ms"
            )
        return self._run(spike_trains_ms, duration_ms, None)[1]

    def score(
        self,
        spike_trains_ms: Iterable[ArrayLike],
        voltage_mv: ArrayLike,
        *,
        spikes_ms: ArrayLike | Iterable[ArrayLike] | None = None,
    ) -> ScoreInTime:
        """How well the model predicts a recording that starts from rest.

        Parameters
        ----------
        spike_trains_ms, voltage_mv, spikes_ms
            As for `fit_layers_in_time`, with the model's `sample_ms`.

        Returns
        -------
        ScoreInTime
            The scores, with their intervals.
        """
        recording = recording_of(spike_trains_ms, voltage_mv, self.sample_ms, spikes_ms)
        return self._compared(recording).score()

    def _compared(self, recording: RecordingInTime, first_sample: int = 0) -> Comparison:
        def run(own: list[float] | None) -> Any:
            return _core.predict_layers_in_time(self, recording.trains, recording.duration_ms, own)

        free_mv, fired_ms = run(None)
        if self.spiking is None:
            return Comparison(recording, first_sample, [free_mv], free_mv, None)
        given_mv = [run(each.tolist())[0] for each in recording.spikes_ms]
        return Comparison(recording, first_sample, given_mv, free_mv, fired_ms)

    def _run(
        self, trains_ms: Iterable[ArrayLike], duration_ms: float, own: list[float] | None
    ) -> tuple[Floats, Floats]:
        trains = as_trains("spike_trains_ms", trains_ms)
        duration_ms = as_duration_ms("duration_ms", duration_ms)
        found: Any = _core.predict_layers_in_time(self, trains, duration_ms, own)
        if n_late := sum(int((each > duration_ms + self.sample_ms).sum()) for each in trains):
            warn(f"{n_late} input spikes come after duration_ms, and so have no effect.")
        return found[0], found[1]
