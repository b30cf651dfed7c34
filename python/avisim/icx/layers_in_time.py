"""Whether a linear sum, a point neuron or two layers predict a cell's voltage and spikes."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from avisim import _core
from avisim.errors import InputError, about, listed, warn
from avisim.icx.layers import ENOUGH, HELD_OUT_EVERY, MODELS, numbered, require_share
from avisim.icx.model_in_time import LayersInTime
from avisim.icx.recording_in_time import RecordingInTime, recording_of
from avisim.icx.scores_in_time import ScoreInTime
from avisim.icx.verdicts_in_time import NAMES, spike_verdict, voltage_verdict
from avisim.support.checks import as_positive, require_known
from avisim.support.progress import progress_bar

# With less, the intervals' stretches are no longer than a cell's memory.
_SHORT_TEST_MS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class LayerFitsInTime:
    """A linear, a point and a two-layer model of one cell in time, and which is enough.

    Attributes
    ----------
    verdict : str
        The name of the simplest model that is enough for the voltage, or "none".
    evidence : str
        That verdict and the scores behind it, in words.
    spike_verdict : str
        The same for the cell's spikes, or "untested" if there are too few.
    spike_evidence : str
        That verdict and the scores behind it, in words.
    models : dict of str to LayersInTime
        The models "linear", "point" and "two_layer".
    control : LayersInTime or None
        Two layers with the synapses dealt to the wrong subunits, if there is a wrong way.
    scores : dict of str to ScoreInTime
        The held-out scores of each model, and of the "control".
    subunit_names : list of str
        The subunits' names, in the order in which the two-layer model numbers them.
    enough : float
        The share of the explainable variance that a model had to explain.
    """

    verdict: str
    evidence: str
    spike_verdict: str
    spike_evidence: str
    models: dict[str, LayersInTime]
    control: LayersInTime | None
    scores: dict[str, ScoreInTime]
    subunit_names: list[str]
    enough: float

    def __repr__(self) -> str:
        scores = ", ".join(f"{name} {each.r2:.4f}" for name, each in self.scores.items())
        return (
            f"<{type(self).__name__}: verdict {self.verdict!r}, for spikes "
            f"{self.spike_verdict!r}; R²: {scores}>"
        )

    def tested_on(
        self,
        spike_trains_ms: Iterable[ArrayLike],
        voltage_mv: ArrayLike,
        *,
        spikes_ms: ArrayLike | Iterable[ArrayLike] | None = None,
    ) -> "LayerFitsInTime":
        """The same models, with the scores and verdicts of a recording that starts from rest.

        Parameters
        ----------
        spike_trains_ms, voltage_mv, spikes_ms
            As for `fit_layers_in_time`, with the models' `sample_ms`.

        Returns
        -------
        LayerFitsInTime
            A new result.
        """
        models = self.models | ({"control": self.control} if self.control else {})
        recording = recording_of(spike_trains_ms, voltage_mv, models["point"].sample_ms, spikes_ms)
        return _judged(models, recording, 0, self.subunit_names, self.enough)


def fit_layers_in_time(
    spike_trains_ms: Iterable[ArrayLike],
    voltage_mv: ArrayLike,
    subunits: Sequence[Hashable],
    sample_ms: float = 1,
    *,
    kinds: Sequence[str] | None = None,
    spikes_ms: ArrayLike | Iterable[ArrayLike] | None = None,
    test: tuple[Any, ...] | None = None,
    enough: float = ENOUGH,
    progress: bool = True,
) -> LayerFitsInTime:
    """Fits a linear sum, a point neuron and two layers to a cell's voltage and spikes in time.

    The last quarter of the time is held out of the fits, to score them, unless `test` is given. Two
    layers count only if they beat both the point neuron and a control with the wrong subunits.

    Parameters
    ----------
    spike_trains_ms : sequence of array_like
        The times at which spikes reach each synapse, in ms.
    voltage_mv : array_like
        The voltage in mV, starting from rest, as samples or as (repeats, samples) of the same
        input. Sample k is the mean from k to k + 1 times `sample_ms`.
    subunits : sequence
        The name of each synapse's subunit.
    sample_ms : float
        The length of a sample, in ms.
    kinds : sequence of str, optional
        Each synapse's receptors: "ampa", "nmda", "both" or "gaba". By default they are unknown, and
        each synapse gets a fast and a slow kernel, with weights of either sign.
    spikes_ms : array_like or sequence of array_like, optional
        The cell's own spikes in ms, with a train for each repeat. By default they are found in the
        voltage. The voltage from 2 ms before each to 4 ms after it is left out.
    test : tuple, optional
        Another recording to score the models on, as (spike_trains_ms, voltage_mv), or with its
        spikes_ms as a third item.
    enough : float
        The share of the voltage's explainable variance that a model must explain.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    LayerFitsInTime
        The models, their scores and the verdicts.
    """
    sample_ms = as_positive("sample_ms", sample_ms)
    require_share(enough)
    subunit_of, names = numbered(list(subunits))
    if isinstance(kinds, str):
        kinds = [kinds] * len(subunit_of)
    known = _core.SynapseKind.__members__
    for kind in [] if kinds is None else kinds:
        require_known("kind of synapse", kind, known)
    training = tested = recording_of(spike_trains_ms, voltage_mv, sample_ms, spikes_ms)
    first_tested = 0
    if test is None:
        first_tested = tested.voltage_mv.shape[1] * (HELD_OUT_EVERY - 1) // HELD_OUT_EVERY
        training = tested.first(first_tested)
    else:
        tested = _test_recording(test, training)
    with progress_bar(_core.LAYERS_IN_TIME_PROGRESS, "fitting", "%", progress) as report:
        found = _core.fit_layers_in_time(
            training.trains,
            training.voltage_mv,
            sample_ms,
            training.spikes_ms,
            subunit_of,
            [] if kinds is None else [known[kind] for kind in kinds],
            report,
        )
    if silent := [str(i) for i, train in enumerate(training.trains) if not len(train)]:
        warn(
            f"These synapses are silent in the time that is fitted, so their weights are 0: "
            f"{listed(silent, 8)}."
        )
    if len(names) == 1:
        warn("All synapses are in one subunit, so the two-layer model is the point neuron.")
    if (test_ms := tested.duration_ms - first_tested * sample_ms) < _SHORT_TEST_MS:
        warn(
            f"Only {test_ms:g} ms are held out, so the scores are unsure; give a longer recording."
        )
    models = {name: LayersInTime._restored(each) for name, each in zip(NAMES, found, strict=False)}
    return _judged(models, tested, first_tested, names, enough)


def _test_recording(test: tuple[Any, ...], training: RecordingInTime) -> RecordingInTime:
    if not isinstance(test, tuple | list) or len(test) not in (2, 3):
        raise InputError("give test as (spike_trains_ms, voltage_mv), or with spikes_ms as well")
    with about("test"):
        found = recording_of(test[0], test[1], training.sample_ms, test[2] if test[2:] else None)
        if len(found.trains) != len(training.trains):
            raise InputError(
                f"there are {len(found.trains)} trains for {len(training.trains)} synapses; give a "
                "train for each"
            )
    return found


def _judged(
    models: dict[str, LayersInTime],
    recording: RecordingInTime,
    first_sample: int,
    subunit_names: list[str],
    enough: float,
) -> LayerFitsInTime:
    compared = {name: model._compared(recording, first_sample) for name, model in models.items()}
    return LayerFitsInTime(
        *voltage_verdict(compared, enough),
        *spike_verdict(compared),
        {name: models[name] for name in MODELS},
        models.get("control"),
        {name: each.score() for name, each in compared.items()},
        subunit_names,
        enough,
    )
