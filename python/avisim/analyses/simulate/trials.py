"""Runs an experiment's trials. A large population runs as tasks, each with a few of its RFs."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypedDict

import numpy as np

from avisim.analyses.running import Run
from avisim.analyses.simulate.own_cells import identity_of
from avisim.data.recipe import Recipe
from avisim.data.responses import Stimulus
from avisim.data.rf import RF
from avisim.engines.channel_layout import ChannelLayout
from avisim.engines.options import Options
from avisim.engines.run import Simulation
from avisim.engines.trials import AnyCell
from avisim.protocols.sounds import Experiment
from avisim.support.checks import Floats
from avisim.tasks.running import digest, run_tasks

# The fast engine takes a few CPU seconds for this much of one compartment.
_SIMULATED_MS_A_TASK = 2e7


class _Trains(TypedDict):
    spikes: Floats
    n_spikes: Floats
    v_range_mv: Floats


def run_all(experiment: Experiment, engine: Options, run: Run) -> Simulation:
    """The same spikes as `experiment.run_all`, since a trial's noise is keyed by names."""
    n_cells, n_rfs, _, repeats = experiment.shape
    sounds_ms = experiment.sounds_ms.sum()
    n_segments = max(getattr(cell, "n_segments", 1) for cell in experiment.cells.values())
    n_segments = experiment.layout.mesh.n_segments if experiment.layout else n_segments
    size = max(int(_SIMULATED_MS_A_TASK / (n_cells * repeats * sounds_ms * n_segments)), 1)
    options = run.options
    if size >= n_rfs and not options.scheduler:
        return experiment.run_all(engine, progress=True)

    # Unless workers are asked for, the tasks take turns here, each on every core.
    workers = options.scheduler or options.workers or 1
    threads = max(run.cores // workers, 1) if isinstance(workers, int) else options.threads or 1
    play = partial(
        _play,
        [dataclasses.replace(each, sound=None) for each in experiment.stimuli],
        experiment.cells,
        experiment.recipe.replace(
            gain=experiment.drives.gain, phasic_gain=experiment.recipe.phasic_gain
        ),
        (repeats, experiment.seed, threads),
        engine,
        experiment.layout,
        experiment.sites,
        experiment.current_gains,
    )
    firsts = range(0, n_rfs, size)
    tasks = {f"RFs from {first}": partial(play, experiment.rfs[first:][:size]) for first in firsts}
    done = run_tasks(tasks, workers, run.checkpoints(_identity_of(experiment, engine)))

    numbers = np.arange(experiment.n_trials).reshape(experiment.shape)
    order = np.argsort(np.concatenate([numbers[:, first:][:, :size].ravel() for first in firsts]))
    parts: list[_Trains] = list(done.values())
    trains = [
        train
        for part in parts
        for train in np.split(part["spikes"], np.cumsum(part["n_spikes"], dtype=int)[:-1])
    ]
    v_range_mv = np.concatenate([part["v_range_mv"] for part in parts])[order]
    return Simulation([trains[place] for place in order], v_range_mv, engine.sample_ms)


def _play(
    stimuli: Sequence[Stimulus],
    cells: Mapping[str, AnyCell],
    recipe: Recipe,
    numbers: tuple[int, int, int],
    engine: Options,
    layout: ChannelLayout | None,
    sites: Sequence[tuple[str, float]],
    current_gains: Mapping[str, float],
    rfs: Sequence[RF],
) -> _Trains:
    trials, seed, threads = numbers
    part = Experiment(
        stimuli,
        rfs,
        cells,
        recipe,
        trials=trials,
        seed=seed,
        threads=threads,
        layout=layout,
        sites=sites,
        current_gains=current_gains,
    )
    out = part.run_all(engine)
    return {
        "spikes": np.concatenate(out.spikes),
        "n_spikes": np.array([len(train) for train in out.spikes], dtype=float),
        "v_range_mv": out.v_range_mv,
    }


def _identity_of(experiment: Experiment, engine: Options) -> dict[str, object]:
    rfs = zip(experiment.rfs, experiment.drives.weights, strict=True)
    gains = list(experiment.current_gains.values())
    return {
        "command": "simulate",
        "seed": experiment.seed,
        "trials": experiment.shape[3],
        "engine": dataclasses.asdict(engine),
        "recipe": dataclasses.asdict(experiment.recipe),
        "cells": [[name, identity_of(cell)] for name, cell in experiment.cells.items()],
        "sounds": [[each.name, digest(each.values.tobytes())] for each in experiment.spectrograms],
        "rfs": [[rf.name, rf.sigma_f_hz, digest(weights.tobytes())] for rf, weights in rfs],
        "morphology": experiment.layout and _digest_of(experiment.layout),
        # A site at a section's end adds a node, which changes the rounding.
        **({"sites": list(map(list, experiment.sites))} if experiment.sites else {}),
        **({"current_gains": gains} if set(gains) != {1} else {}),
    }


def _digest_of(layout: ChannelLayout) -> str:
    mesh = layout.mesh
    wiring = mesh.ra, [(c.parent, c.nseg) for c in mesh.cables], mesh.loops, layout.synapses
    points = (cable.points.tobytes() for cable in mesh.cables)
    # Runs that began before there was a slow current lack its column.
    densities = layout.densities[:, : -1 if (layout.densities[:, -1] == 1).all() else None]
    # Unfinished runs know the synapses by their earlier name.
    return digest(
        repr(wiring).replace("MixedSynapse", "BodySynapse").encode(), densities.tobytes(), *points
    )
