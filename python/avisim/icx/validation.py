"""Tests the three models of `layers` on a compartmental cell, in the steady state and in time."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avisim import _core
from avisim.data.cm_cell import CMCell
from avisim.data.morphology import Morphology
from avisim.data.sound import Sound
from avisim.errors import InputError, gathered_notes, warn
from avisim.icx.assembly import make_model
from avisim.icx.channels import Channels
from avisim.icx.engine import responses
from avisim.icx.heard_curves import Runner, SoundCurves, heard_pieces, medians_mv, sound_curves
from avisim.icx.input_groups import SpikeTrains
from avisim.icx.input_runs import Inputs
from avisim.icx.job import Runs
from avisim.icx.layers import (
    ENOUGH,
    HELD_OUT_EVERY,
    MODELS,
    LayerFits,
    numbered,
    require_patterns,
    require_share,
    scored_layers,
)
from avisim.icx.live_model import OwnCell
from avisim.icx.long_runs import Player
from avisim.icx.model import Model
from avisim.icx.settings import OF_THE_CELL, Settings, as_settings, refuse_for_own_cell, set_by_user
from avisim.icx.sounds import USUAL_ITD_US, BinauralSound, as_binaural
from avisim.icx.subunits import KINDS, subunits_of
from avisim.icx.toric import ToricSpine
from avisim.icx.unused_settings import OF_THE_PLACEMENT, note_cut_inputs, note_idle_receptors
from avisim.icx.validation_in_time import ValidationInTime, training_ms_of, validated_in_time
from avisim.icx.validation_inputs import TELLING_INPUTS, lacks_inputs, made_to_fire
from avisim.support import limits
from avisim.support.checks import Floats, as_whole, require_distinct, require_known

PATTERNS = 3000
REPEATS = 2
MOST_TEST_REPEATS = 4
_FEWEST_FIRING_PATTERNS = 10


@dataclass(frozen=True, eq=False)
class Validation(LayerFits):
    """Which simpler model describes a compartmental cell. Print it for all the `findings`.

    It is the LayerFits of the cell's steady voltage, with tests on input that no fit saw.

    Attributes
    ----------
    verdict : str
        The simplest of the `models` that is enough for the steady voltage, or "none".
    evidence : str
        Why, in words, with what that verdict leaves out.
    ceiling : float
        The share of the mean responses' variance that is not trial-to-trial noise.
    models : dict of str to LayerModel
        The linear, the point and the two-layer model, with their scores.
    subunit_names : list of str
        The subunits, in the order in which the two-layer model numbers them.
    held_out_rates_hz : ndarray
        The input rates on which the models were scored in Hz, as (patterns, inputs).
    held_out_responses : ndarray
        The cell's responses to them in mV, as (patterns, repeats).
    stack_rms_mv : dict of str to float
        Each model's RMS distance from the cell's tone-stack curves, in mV.
    itd_us : ndarray
        The interaural time differences of those curves, in µs.
    curves : dict of str to ndarray
        The curves of the "cell" and of each model in mV, as (tones and then the stack, ITDs).
    settings : Settings
        The settings of the run.
    sounds : dict of str to SoundCurves
        The test on each sound that was given, by its name.
    spike_counts : LayerFits or None
        The same three models of the number of spikes in each pattern, if the cell fired enough.
    in_time : ValidationInTime or None
        The models of the voltage and the spikes in time, unless they were left out.
    """

    stack_rms_mv: dict[str, float]
    itd_us: Floats = field(repr=False)
    curves: dict[str, Floats] = field(repr=False)
    settings: Settings = field(repr=False)
    sounds: dict[str, SoundCurves] = field(default_factory=dict, repr=False)
    spike_counts: LayerFits | None = field(default=None, repr=False)
    in_time: ValidationInTime | None = field(default=None, repr=False)

    @property
    def findings(self) -> dict[str, str]:
        """The verdict on each thing that was tested, in words, by that thing's name."""
        found = {"Steady voltage": f"{self.evidence} {_errors_of(self, 'mV')}"}
        if counts := self.spike_counts:
            found["Steady spike counts"] = f"{counts.evidence} {_errors_of(counts, 'spikes')}"
        return found | (self.in_time.findings if self.in_time else {})

    def __str__(self) -> str:
        return "\n".join(f"{topic}: {words}" for topic, words in self.findings.items())

    def __repr__(self) -> str:
        shares = ", ".join(f"{name} {model.explained:.1%}" for name, model in self.models.items())
        timing = self.in_time and self.in_time.timing
        but = ", but timing matters" if timing and timing.matters else ""
        return f"<Validation: steady verdict {self.verdict!r}{but}; explained by {shares}>"


def _errors_of(fits: LayerFits, unit: str) -> str:
    errors = ", ".join(
        f"{MODELS[name]} {each.rms:.2g} {unit} (±{2 * each.error:.1%})"
        for name, each in fits.models.items()
    )
    return (
        f"Noise leaves {fits.ceiling:.1%} of the variance to explain. The RMS errors, with two "
        f"standard errors of each share, are: {errors}."
    )


class Probes(NamedTuple):
    subunits: str | Sequence[Hashable]
    patterns: int
    repeats: int
    enough: float
    sounds: Sequence[BinauralSound]
    training_s: float | None = None


def validate(
    preset: Settings | str | None = None,
    *,
    morphology: Morphology | None = None,
    toric: ToricSpine | None = None,
    synapses: Sequence[Any] | None = None,
    channels: Channels | CMCell | str | None = None,
    cell: Any = None,
    inputs: Any = None,
    sounds: Sequence[Sound | BinauralSound] = (),
    soma: Any = None,
    subunits: str | Sequence[Hashable] = "spines",
    patterns: int = PATTERNS,
    repeats: int = REPEATS,
    enough: float = ENOUGH,
    training_s: float | None = None,
    engine: str = "fast",
    threads: int | None = None,
    progress: bool = True,
    **changes: Any,
) -> Validation:
    """Finds which model is enough for a cell's steady response, its voltage in time and its spikes.

    The cell is as for `tone_stack`. Its steady response is the median somatic voltage, and the
    spike count, under patterns of input rates. In time it gets rates that wander.

    Parameters
    ----------
    preset : Settings or str, optional
        The settings, or the name of a preset. By default it is "ampa_spine", or "ampa_dendrite" for
        a `morphology` without spines and no `toric`.
    morphology : Morphology, optional
        The cell's shape. By default it is the `spiny_cell` of the settings.
    toric : ToricSpine, optional
        A shape that replaces each spine that gets synapses. It cannot go with `synapses`.
    synapses : sequence, optional
        The inputs, each a Synapse. By default they are placed for you. With `soma` they must be
        given, as pairs of a NEURON segment and a tone's number.
    channels : Channels, CMCell or str, optional
        Voltage-gated channels, such as "phasic". Without them the cell is passive.
    cell : CableCell, optional
        Your own cell with its own membrane, as from `nrn.cell_of` or `read_cell`. A CMCell or a fit
        will do too. It cannot go with `morphology`, `toric` or `channels`.
    inputs : sequence, optional
        ICcl neurons, as from `draw_inputs` or `fit_iccl`, or `InputGroup`s of those.
        By default they are the inputs of Gorman et al. (2021), which prefer `tones_khz`. A `cell`
        gets 48 of them in 12 clusters, with a weight that makes it fire if up to 8 times the usual
        one does. With `inputs`, a `weight` that you do not give is chosen to suit the cell.
    sounds : sequence of Sound or BinauralSound
        Sounds on which the fitted models are tested too. No fit sees them.
    soma : NEURON segment, optional
        The segment to record in a live model that `nrn.cell_of` cannot copy. It runs as it is in
        NEURON, from `e_pas`, with everything else that you have built, and is tested in the steady
        state only.
    subunits : str or sequence
        What a subunit is: "spines" (or branches, for synapses on none), "branches", "resistances"
        for sites that are closely coupled at rest, or a name for each synapse. With `soma`, the
        first two mean sections.
    patterns : int
        How many patterns of input rates are played. Every fourth is held out, and too few for the
        models' parameters are refused.
    repeats : int
        How often each pattern is played, at least twice.
    enough : float
        The share of the explainable variance that a model must explain, as for `fit_layers`.
    training_s : float, optional
        The length of the input to which the models in time are fitted, in s. By default it is 1 s
        for every 50 patterns, and at least 6 s. With 0, nothing is tested in time.
    engine : str
        "fast" or "neuron".
    threads : int, optional
        How many threads to work in. By default there is one for each core.
    progress : bool
        Whether to show a progress bar during long work.
    **changes
        New values for any fields of the `Settings`, by name.

    Returns
    -------
    Validation
        The models, their scores and the verdicts.
    """
    if isinstance(subunits, str):
        require_known("choice of subunits", subunits, KINDS)
    probes = Probes(subunits, patterns, repeats, enough, list(map(as_binaural, sounds)), training_s)
    if soma is None:
        chosen = set_by_user(as_settings(preset or "ampa_spine", **changes), changes)
        if is_ours := inputs is None and synapses is None and lacks_inputs(cell, chosen):
            inputs = TELLING_INPUTS
        model = make_model(preset, morphology, toric, synapses, changes, channels, cell, inputs)
        if is_ours and "weight" not in chosen:
            model = made_to_fire(model, engine, threads)
        return validate_model(model, probes, engine, threads, progress)
    if cell is not None or inputs is not None:
        raise InputError("`soma` takes no cell or inputs; give cell=nrn.cell_of(soma) in its place")
    if training_s or (isinstance(subunits, str) and subunits == "resistances"):
        raise InputError(
            "`soma` is tested in the steady state only, and without resistances; give "
            "cell=nrn.cell_of(soma) in its place"
        )
    if channels is not None:
        raise InputError("your own sections are used as they are; insert the channels there")
    synapses = list(synapses or ())
    if morphology or toric or not synapses or not all(map(_is_pair, synapses)):
        raise InputError("with your own soma, give synapses as (segment, tone), and no morphology")
    require_known("engine", engine, ["fast", "neuron"])
    settings = as_settings(preset or "ampa_spine", **changes)
    refuse_for_own_cell(
        {*OF_THE_CELL, *OF_THE_PLACEMENT} - {"e_pas"}, set_by_user(settings, changes)
    )
    note_idle_receptors(settings, [settings.synapse])
    note_cut_inputs(settings)
    tones = [
        as_whole("a synapse's tone", tone, 0, len(settings.tones_khz) - 1) for _, tone in synapses
    ]
    ampa, nmda = {"ampa": (1, 0), "nmda": (0, 1), "both": (1, settings.nmda_ratio)}[
        settings.synapse
    ]
    weights_us = ampa * settings.weight, nmda * settings.weight
    live = OwnCell(soma, [(segment, *weights_us) for segment, _ in synapses], settings)
    if isinstance(subunits, str):
        probes = probes._replace(subunits=[segment.sec for segment, _ in synapses])
    run = partial(live.responses, threads=threads, progress=progress)
    return _steady_only(_validate(run, Inputs(settings, tones), probes, progress))


def _is_pair(synapse: object) -> bool:
    return isinstance(synapse, Sequence) and len(synapse) == 2


def validate_model(
    model: Model, probes: Probes, engine: str, threads: int | None, progress: bool
) -> Validation:
    training_ms = training_ms_of(
        probes.training_s, as_whole("patterns", probes.patterns, 100, 100_000)
    )
    if isinstance(probes.subunits, str):
        probes = probes._replace(subunits=subunits_of(model, probes.subunits, engine, threads))
    run = partial(responses, model.job(), engine=engine, threads=threads, progress=progress)
    found = _validate(run, Inputs(model.settings, model.sources), probes, progress)
    if not training_ms:
        return _steady_only(found)
    player = Player(model, engine, threads, progress)
    try:
        in_time = validated_in_time(
            player, probes.subunits, probes.sounds, training_ms, probes.enough
        )
    except InputError as error:
        if probes.training_s is not None:
            raise
        warn(f"Nothing is tested in time, since {error}.")
        return _steady_only(found)
    before, counts = in_time.timing._before, found.spike_counts
    counts = counts and replace(counts, evidence=before(counts.evidence))
    return replace(found, evidence=before(found.evidence), spike_counts=counts, in_time=in_time)


def _steady_only(found: Validation) -> Validation:
    scope = "This covers the steady response only, and not the voltage or the spikes in time."
    return replace(found, evidence=f"{found.evidence} {scope}")


def _validate(run: Runner, inputs: Inputs, probes: Probes, progress: bool) -> Validation:
    (settings, sources), subunits, enough = inputs, probes.subunits, probes.enough
    if any(isinstance(each, SpikeTrains) for each in sources):
        raise InputError("validate makes the inputs' spikes itself; give ICcl neurons, not trains")
    n_patterns = as_whole("patterns", probes.patterns, 100, 100_000)
    repeats = as_whole("repeats", probes.repeats, 2, 1000)
    limits.TRIALS.require(n_patterns * repeats)
    require_share(enough)
    if len(subunits) != len(sources):
        raise InputError(
            f"there are {len(subunits)} subunit names for {len(sources)} synapses; give one each"
        )
    require_patterns(n_patterns, subunits)
    if probes.sounds:
        require_distinct("sounds", (sound.name for sound in probes.sounds))
    heard = [heard_pieces(inputs, sound, progress) for sound in probes.sounds]
    rates_hz = _core.input_patterns(
        n_patterns, numbered(subunits)[0], *inputs.range_hz, settings.seed
    )
    keys = [(_core.stream_id(f"pattern {i}"), k) for i in range(n_patterns) for k in range(repeats)]
    found = run(Runs.steady(np.repeat(rates_hz, repeats, axis=0), keys))
    trials_mv = np.reshape([each.median_mv for each in found], (n_patterns, repeats))
    # The patterns are independent draws, so their order is already random.
    held = np.arange(n_patterns) % HELD_OUT_EVERY == 0
    fits = scored_layers(rates_hz, trials_mv, held, subunits, enough)
    counts = np.reshape([float(len(each.spikes_ms)) for each in found], trials_mv.shape)
    of_counts = _of_counts(rates_hz, counts, held, probes)
    if counts.any():
        caveat = (
            f"The cell spikes in {np.count_nonzero(counts):,} of {len(found):,} runs. The steady "
            "verdict is about its median voltage, and says nothing of its spikes. "
        ) + (
            f"For their number, {MODELS.get(of_counts.verdict, 'no model')} is enough."
            if of_counts
            else "Their number is too small or too noisy for a verdict of its own."
        )
        warn(caveat)
        fits = replace(fits, evidence=f"{fits.evidence} {caveat}")

    stack_hz = inputs.stack_hz(USUAL_ITD_US).mean(axis=-1)[:, inputs.rows]
    shape = len(settings.tones_khz) + 1, len(USUAL_ITD_US)
    # A small run must not spend most of its time on the test.
    test_repeats = min(math.ceil(len(found) / len(stack_hz)), MOST_TEST_REPEATS)
    found_mv = medians_mv(run, inputs.stack_runs(USUAL_ITD_US, test_repeats))
    cell_mv = found_mv.reshape(-1, *shape).mean(axis=0)
    curves = {name: model(stack_hz).reshape(shape) for name, model in fits.models.items()}
    misses = {name: float(np.sqrt(np.mean((each - cell_mv) ** 2))) for name, each in curves.items()}
    return Validation(
        **vars(fits),
        stack_rms_mv=misses,
        itd_us=USUAL_ITD_US.copy(),
        curves={"cell": cell_mv} | curves,
        settings=settings,
        sounds={
            each.sound.name: sound_curves(run, inputs, each, fits.models, test_repeats)
            for each in heard
        },
        spike_counts=of_counts,
    )


def _of_counts(
    rates_hz: Floats, counts: Floats, held: NDArray[np.bool_], probes: Probes
) -> LayerFits | None:
    if min(counts[part].any(axis=1).sum() for part in (held, ~held)) < _FEWEST_FIRING_PATTERNS:
        return None
    # As warnings, its notes would be taken for those on the voltage.
    with gathered_notes(printed=False) as notes:
        try:
            fits = scored_layers(rates_hz, counts, held, probes.subunits, probes.enough)
        except InputError:
            return None
    return replace(fits, evidence=" ".join([fits.evidence, *notes]))
