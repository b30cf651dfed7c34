"""A cell that hears through the spikes of fitted models."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from avisim import _core
from avisim.data.cable_cell import CableCell, place_of
from avisim.data.cm_cell import CMCell
from avisim.data.responses import Responses, Stimulus
from avisim.data.synapses import Contact, built_in, with_contacts
from avisim.encoding.front_end import Playable
from avisim.engines.channel_layout import as_cable_cell
from avisim.engines.run import as_cell, simulate
from avisim.errors import InputError, warn
from avisim.support import limits
from avisim.support.checks import Floats, as_seed, as_whole

_SYNAPSE_TAU_MS = 3


def simulate_afferents(
    sounds: Playable | Sequence[Playable],
    afferents: Sequence[tuple[Any, float, Any]],
    cell: CableCell | CMCell,
    *,
    trials: int = 10,
    seed: int = 0,
    engine: str = "fast",
    threads: int | None = None,
    progress: bool = True,
) -> Responses:
    """Plays sounds to fitted models of neurons, whose spikes reach a cell through its synapses.

    Parameters
    ----------
    sounds : Sound, Spectrogram or Stimulus, or several
        What to play. Sounds keep their own level, which should be like that of the models' fits.
    afferents : sequence of (synapse, float, model)
        Each stands for a NetCon, with its weight in µS, from a fitted NRF, GLM or QuadraticModel.
        The synapse is one of the cell's, or its name. A section's name and a share of its length
        instead get a new ExpSyn, which excites and decays in 3 ms. A model may stand in several
        entries, each of which gets spikes of its own.
    cell : CableCell or CMCell
        The cell that listens. A CMCell has one section, "soma".
    trials : int
        How many times each sound is played.
    seed : int
        The seed of the afferents' spikes.
    engine : str
        "fast" or "neuron".
    threads : int, optional
        How many threads to work in. By default there is one for each core.
    progress : bool
        Whether to show a progress bar during long work.

    Returns
    -------
    Responses
        The cell's spikes, in ms from each onset.

    Examples
    --------
    >>> import avisim as av
    >>> model = av.GLM.from_parameters([0, 1, -0.5], omega=4, history=[1, 0], frame_ms=10)
    >>> afferents = [(("soma", 0.5), 0.002, model)] * 5
    >>> simulate_afferents(av.white_noise(1), afferents, av.CMCell(), trials=2).n_spikes > 0
    True
    """
    cell = as_cell("the cell", getattr(cell, "cell", cell))
    cell = as_cable_cell(cell) if isinstance(cell, CMCell) else cell
    if not len(afferents) or any(not isinstance(x, tuple | list) or len(x) != 3 for x in afferents):
        raise InputError(
            "give a list of afferents, each with a synapse, a weight and a model, such as "
            '[("ExpSyn[0]", 0.001, model)]'
        )
    synapses, weights, models = zip(*afferents, strict=True)
    cell, synapses = _with_synapses(cell, synapses)
    heard = afferent_responses(models, sounds, trials, seed)
    spans_ms = [
        span_of([each.intervals_ms[k] for each in heard]) for k in range(len(heard[0].stimuli))
    ]
    inputs = [
        (
            synapse,
            weight,
            [x - span[0] for own, span in zip(each.spikes, spans_ms, strict=True) for x in own],
        )
        for synapse, weight, each in zip(synapses, weights, heard, strict=True)
    ]
    n_trials = len(heard[0].spikes[0])
    no_current = [
        np.zeros(int(np.ceil(stop - start))) for start, stop in spans_ms for _ in range(n_trials)
    ]
    found = iter(
        simulate(
            cell, no_current, 1, engine, inputs=inputs, threads=threads, progress=progress
        ).spikes
    )
    spikes = [[next(found) + start for _ in range(n_trials)] for start, _ in spans_ms]
    if not any(len(train) for trains in spikes for train in trains):
        n_input = sum(each.n_spikes for each in heard)
        warn(
            f"{cell.name} stayed silent for {n_input:,} input spikes. Give it more or stronger "
            "afferents."
        )
    stimuli = [
        Stimulus(s.name, s.duration_ms, s.sound, None if s.sound else s.spectrogram, s.syllables)
        for s in heard[0].stimuli
    ]
    return Responses(stimuli, spikes, intervals_ms=spans_ms, name=cell.name)


def afferent_responses(
    models: Sequence[Any], sounds: Playable | Sequence[Playable], trials: int, seed: int
) -> list[Responses]:
    """Each afferent's spikes. A model hears a sound only once, however many afferents it makes."""
    trials, seed = as_whole("trials", trials, 1), as_seed(seed)
    played = list(sounds) if isinstance(sounds, Sequence) else [sounds]
    limits.TRIALS.require(trials * len(played) * len(models))
    places: dict[int, list[int]] = {}
    for place, model in enumerate(models):
        if not hasattr(model, "_main_rf"):
            raise InputError(
                f"an afferent's model is a {type(model).__name__}; give an NRF or a GLM"
            )
        places.setdefault(id(model), []).append(place)
    found = {}
    for number, own in enumerate(places.values()):
        key = _core.stream_id(f"afferents {seed} {number}")
        together = models[own[0]].simulate(played, trials * len(own), seed=key)
        for k, place in enumerate(own):
            found[place] = Responses(
                together.stimuli,
                [trains[k :: len(own)] for trains in together.spikes],
                intervals_ms=[spans[0] for spans in together.intervals_ms],
            )
    return [found[place] for place in range(len(models))]


def span_of(intervals_ms: Sequence[Floats]) -> tuple[float, float]:
    """From the earliest start to the latest stop."""
    return min(float(x.min()) for x in intervals_ms), max(float(x.max()) for x in intervals_ms)


def _with_synapses(cell: CableCell, given: Sequence[Any]) -> tuple[CableCell, tuple[Any, ...]]:
    """With a new synapse for each site among those given, and the names of all."""
    kind = built_in("ExpSyn", tau=_SYNAPSE_TAU_MS, e=0)
    sites = {k: site for k, site in enumerate(given) if isinstance(site, tuple | list)}
    if not sites:
        return cell, tuple(given)
    contacts = [Contact(place_of(cell, site), kind, 0, k) for k, site in sites.items()]
    cell, connections = with_contacts(cell, contacts)
    names = {each.source: cell.synapses[each.synapse] for each in connections}
    return cell, tuple(names.get(k, each) for k, each in enumerate(given))
