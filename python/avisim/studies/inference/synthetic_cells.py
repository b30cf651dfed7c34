"""Synthetic cells with a known cascade, and others that depart from its form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from avisim import _core
from avisim.analyses.settings import RunOptions
from avisim.analyses.simulate.run import run_simulate
from avisim.analyses.simulate.settings import SimulateSettings
from avisim.data.cm_cell import CMCell
from avisim.data.drive import drive_current
from avisim.data.recipe import Recipe
from avisim.data.responses import Responses
from avisim.data.rf import GaborRF, MatrixRF
from avisim.data.sound import Sound, spectrogram
from avisim.icx.cell import spiny_cell
from avisim.icx.settings import Settings
from avisim.support.checks import Floats

RIGHT = "of the right form"
DEPARTURES = [
    "tonic with three times the leak",
    "Poisson, with no dynamics",
    "slower KLT that opens 5 mV higher",
    "with a slow adaptation current",
    "with an RF of two Gabors",
    "with synaptic conductances",
    "with 20% of spikes missed",
    "with 20% false spikes",
]
LEAK, POISSON, KINETICS, ADAPTING, TWO_GABORS, SYNAPTIC, MISSED, FALSE = DEPARTURES
TRIALS = 10


class Truth(NamedTuple):
    cell: CMCell
    rf: Floats
    responses: Responses


def synthetic_cell(
    kind: str, songs: Sequence[Sound], rf: GaborRF, other: GaborRF, recipe: Recipe, seed: int
) -> Truth:
    random = np.random.default_rng(seed)
    cell = CMCell(g_klt=random.uniform(0, 50), c_m=random.uniform(40, 60))
    # The cells that depart get strong drives, so that each has enough spikes to judge.
    octaves = random.uniform(-0.5 if kind == RIGHT else 1, 1.5), random.uniform(-1, 1)
    recipe = recipe.replace(gain=(recipe.gain or 80) * 2 ** octaves[0], snr=4 * 2 ** octaves[1])
    heard, shape = spectrogram(songs[0], recipe), None
    weights = rf.weights(heard, recipe)
    field: GaborRF | MatrixRF = rf
    if kind in (LEAK, POISSON):
        cell = cell.replace(g_klt=0, g_l=3 * cell.g_l)
    elif kind == KINETICS:
        gate = cell.klt_m
        slower = {"t0": 2 * gate.t0, "a": gate.a / 2, "b": gate.b / 2}
        cell = cell.replace(klt_m=slower | {"v_half": gate.v_half + 5, "v_tau": gate.v_tau + 5})
    elif kind == ADAPTING:
        cell = cell.replace(g_ks=10)
    elif kind == SYNAPTIC:
        # Its membrane has the cell's own capacitance.
        side_um = float(np.sqrt(50 * cell.c_m / np.pi))
        soma = Settings(soma_length=side_um, soma_diam=side_um, n_spines=0, n_soma_spines=0)
        shape = spiny_cell(soma, n_dendrites=1, dendrite_length=side_um, dendrite_diam=side_um)
    elif kind == TWO_GABORS:
        weights = (weights + other.weights(heard, recipe)) / np.sqrt(2)
        field = MatrixRF(weights, rf.sigma_f_hz)
    settings = SimulateSettings(
        songs,
        cell={"cell": cell},
        rf=[field],
        preset=recipe,
        trials=TRIALS,
        seed=seed,
        morphology=shape,
        synapses=200 if shape else 0,
    )
    (responses,) = run_simulate(settings, RunOptions(threads=1)).cells.values()
    spikes = [list(trains) for trains in responses.spikes]
    for stimulus, trains, intervals in zip(
        responses.stimuli, spikes, responses.intervals_ms, strict=True
    ):
        for trial, train in enumerate(trains):
            if kind == MISSED:
                trains[trial] = train[random.uniform(size=len(train)) > 0.2]
            elif kind == FALSE:
                extra = random.uniform(
                    intervals[trial, 0], intervals[trial, 1], random.poisson(0.2 * len(train))
                )
                trains[trial] = np.sort(np.append(train, extra))
        if kind == POISSON and (own := stimulus.spectrogram):
            # One spike a second for each 2 pA above the drive's mean.
            currents = drive_current(own, rf, recipe, trials=TRIALS, seed=seed)
            key = own.frame_ms, seed, _core.stream_id(stimulus.name)
            trains[:] = [
                own.start_ms + _core.poisson_spikes(np.maximum(pa, 0) / 2, *key, trial)
                for trial, pa in enumerate(currents)
            ]
    return Truth(
        cell, weights, Responses(responses.stimuli, spikes, intervals_ms=responses.intervals_ms)
    )
