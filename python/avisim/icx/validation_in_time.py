"""Fits the models in time to a compartmental cell, and tests them on input that no fit saw."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from avisim import _core
from avisim.data.sound import demo_songs
from avisim.errors import InputError, about, listed
from avisim.icx.input_runs import Inputs
from avisim.icx.job import Runs
from avisim.icx.layers import MODELS
from avisim.icx.layers_in_time import LayerFitsInTime, fit_layers_in_time
from avisim.icx.long_runs import Played, Player, Trains, joined
from avisim.icx.model import Model
from avisim.icx.receptors import Receptors
from avisim.icx.sounds import BinauralSound, as_binaural, itds_for
from avisim.icx.timing import Timing, timing_of
from avisim.icx.training_input import training_trains
from avisim.icx.weights import inhibits
from avisim.support.checks import as_number

PATTERNS, TONES = "held-out patterns", "tones"
_MS_A_PATTERN, _SHORTEST_USUAL_MS = 20, 6000
_SHORTEST_TEST_MS, _LONGEST_TIMING_MS = 3000, 10_000
_LEAST_S, _MOST_S = 1, 3600
# From the best ITD.
_TONE_ITDS_US = np.arange(0, 201, 20, dtype=np.float64)
_SOUND_ITDS_US = np.array([0.0, 40, 100])
_GAP_MS = 100


@dataclass(frozen=True, eq=False, repr=False)
class ValidationInTime(LayerFitsInTime):
    """The LayerFitsInTime of a compartmental cell, with tests on tones, on sounds and of timing.

    Attributes
    ----------
    verdict, spike_verdict : str
        The simplest model that is enough for the voltage, and for the spikes, on held-out patterns.
    evidence, spike_evidence : str
        Why, in words.
    models : dict of str to LayersInTime
        The models "linear", "point" and "two_layer".
    control : LayersInTime or None
        Two layers with the synapses dealt to the wrong subunits, if there is a wrong way.
    scores : dict of str to ScoreInTime
        The scores of each model, and of the "control", on held-out patterns.
    subunit_names : list of str
        The subunits' names, in the order in which the two-layer model numbers them.
    enough : float
        The share of the explainable variance that a model had to explain.
    tests : dict of str to LayerFitsInTime
        The scores and verdicts on the "held-out patterns", on "tones", and on each sound.
    played : dict of str to tuple
        For each of those, the `trains_ms` that reached the synapses, the cell's `voltage_mv` as a
        mean over each ms, and its `spikes_ms`.
    timing : Timing
        Whether the cell is sensitive to timing that the models leave out.
    training_s : float
        The length of the input that was fitted, in s.
    """

    tests: dict[str, LayerFitsInTime] = field(repr=False)
    played: dict[str, Played] = field(repr=False)
    timing: Timing
    training_s: float

    @property
    def findings(self) -> dict[str, str]:
        """The verdict on each thing that was tested, in words, by that thing's name."""
        others = [_test_words(name, each) for name, each in self.tests.items() if name != PATTERNS]
        return {
            "Voltage in time": self.evidence,
            "Spikes in time": self.spike_evidence,
            "Tones and sounds in time": " ".join(others),
            "Timing": self.timing.evidence,
        }


def training_ms_of(training_s: float | None, n_patterns: int) -> int:
    if training_s is None:
        return max(_MS_A_PATTERN * n_patterns, _SHORTEST_USUAL_MS)
    if (seconds := as_number("training_s", training_s, "s")) and not _LEAST_S <= seconds <= _MOST_S:
        raise InputError(
            f"training_s is {seconds:g}; give {_LEAST_S} to {_MOST_S} s, or 0 to leave time out"
        )
    return round(1000 * seconds)


def validated_in_time(
    player: Player,
    subunits: Sequence[Hashable],
    sounds: Sequence[BinauralSound],
    training_ms: int,
    enough: float,
) -> ValidationInTime:
    model = player.model
    seed, patterns = model.settings.seed, partial(patterns_for, model, subunits)
    test_ms, test_seed = max(training_ms // 3, _SHORTEST_TEST_MS), seed ^ _core.stream_id(PATTERNS)
    heard = heard_by(model, sounds or [as_binaural(demo_songs(1)[0])], player.progress)
    # The held-out patterns are played twice, which shows any noise in the cell itself.
    training, held, again, *others = player.play(
        [patterns(training_ms, seed), *[patterns(test_ms, test_seed)] * 2, *heard.values()]
    )
    fits = fit_layers_in_time(
        training.trains_ms,
        training.voltage_mv,
        subunits,
        kinds=list(map(_kind_of, model.receptors)),
        spikes_ms=training.spikes_ms,
        test=(
            held.trains_ms,
            [held.voltage_mv, again.voltage_mv],
            [held.spikes_ms, again.spikes_ms],
        ),
        enough=enough,
        progress=player.progress,
    )
    tests, played = {PATTERNS: fits}, dict(zip(heard, others, strict=True))
    for name, (trains, voltage_mv, spikes_ms) in played.items():
        with about(name):
            tests[name] = fits.tested_on(trains, voltage_mv, spikes_ms=spikes_ms)
    timing = timing_of(player, *patterns(min(test_ms, _LONGEST_TIMING_MS), test_seed), enough)
    words = {name: timing._before(vars(fits)[name]) for name in ["evidence", "spike_evidence"]}
    judged = tests if fits.verdict in MODELS else {}
    failed = [name for name, test in judged.items() if test.scores[fits.verdict].r2 < enough]
    if failed and PATTERNS not in failed:
        opening, _, rest = words["evidence"].partition(" is enough.")
        words["evidence"] = f"{opening} is enough on patterns, but not on {listed(failed)}.{rest}"
    if fits.spike_verdict == "untested":
        words["spike_evidence"] = _why_untested(model, len(training.spikes_ms), len(held.spikes_ms))
    return ValidationInTime(
        **{**vars(fits), **words},
        tests=tests,
        played={PATTERNS: held} | played,
        timing=timing,
        training_s=training_ms / 1000,
    )


def patterns_for(
    model: Model, subunits: Sequence[Hashable], duration_ms: int, seed: int
) -> tuple[Trains, int]:
    tones = [synapse.tone for synapse in model.placement.synapses]
    range_hz = Inputs(model.settings, model.sources).range_hz
    return training_trains(subunits, tones, *range_hz, duration_ms, seed), duration_ms


def heard_by(
    model: Model, sounds: Sequence[BinauralSound], progress: bool
) -> dict[str, tuple[Trains, int]]:
    """The input of the tones, and of each sound, at one ITD after another."""
    settings, inputs = model.settings, Inputs(model.settings, model.sources)

    def arrivals(runs: Runs, duration_ms: float) -> tuple[Trains, int]:
        each_run = _core.icx_arrivals_ms(model.job(duration_ms), runs)
        return joined([(trains, duration_ms) for trains in each_run], _GAP_MS)

    stacks = inputs.stack_runs(settings.best_itd_us + _TONE_ITDS_US, 1)
    heard = {TONES: arrivals(stacks, settings.duration_ms)}
    for sound in sounds:
        itd_us = itds_for(sound, None, settings.best_itd_us + _SOUND_ITDS_US)
        input_hz = inputs.heard_hz(sound, itd_us, progress=progress)
        names = [f"{sound.name} in time {each:g}" for each in itd_us]
        runs = inputs.sound_runs(names, input_hz, 1, itd_us.shape)
        name = sound.name + " (a sound)" * (sound.name in (PATTERNS, TONES))
        heard[name] = arrivals(runs, input_hz.shape[-1])
    return heard


def _kind_of(receptors: Receptors) -> str:
    """Any synapse that is not built in gets the kernels of both."""
    kind = receptors[0][0]
    if inhibits(receptors):
        return "gaba"
    if len(receptors) > 1 or isinstance(kind, int) or kind.mod.text:
        return "both"
    return "nmda" if kind.mod.name == "AviNMDA" else "ampa"


def _why_untested(model: Model, n_fitted: int, n_held: int) -> str:
    if not model.can_spike:
        return "The cell is passive, and so has no spikes to predict."
    fired = (
        f"fired only {n_fitted} spikes in training and {n_held} in the test"
        if n_fitted + n_held
        else "never fires under this input"
    )
    return (
        f"The cell {fired}, so its spikes are untested. If it should fire, raise the weight, or "
        "lower threshold_mv."
    )


def _test_words(name: str, test: LayerFitsInTime) -> str:
    point, two = test.scores["point"], test.scores["two_layer"]
    words = (
        f"On {name}, {MODELS.get(test.verdict, 'no model')} is enough for the voltage: a point "
        f"neuron has an R² of {point.r2:.4f} and an error of {point.rms_mv:.2g} mV, and two layers "
        f"{two.r2:.4f} and {two.rms_mv:.2g} mV."
    )
    if test.spike_verdict != "untested" and None not in (point.coincidence, two.coincidence):
        words += (
            f" Their coincidence factors are {point.coincidence:.2f} and {two.coincidence:.2f}."
        )
    return words
