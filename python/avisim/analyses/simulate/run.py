"""`run_simulate`, which is `avisim simulate`."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from avisim import _core
from avisim.analyses.key_values import assignments, recipe_of, section_and_x
from avisim.analyses.result import AnalysisResult
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.analyses.simulate import cell_arguments
from avisim.analyses.simulate.files import write_files
from avisim.analyses.simulate.notes import note_idle_changes, note_silent_pairs
from avisim.analyses.simulate.own_cells import engine_of, identity_of, own_cell_data, own_cells_in
from avisim.analyses.simulate.settings import SimulateSettings
from avisim.analyses.simulate.summary import Check, describe_check, describe_gain, whole_cell_figure
from avisim.analyses.simulate.trials import run_all
from avisim.analyses.simulate.whole_cell import WholeCell, whole_cell_of
from avisim.data.cm_cell import CMCell
from avisim.data.densities import note_absent_channels
from avisim.data.recipe import Recipe
from avisim.data.responses import Responses, Stimulus
from avisim.data.rf import EXAMPLE_RFS, RF, MatrixRF
from avisim.data.sound import Sound, Spectrogram, demo_songs, white_noise
from avisim.data.spikes import agreement
from avisim.engines.options import Options
from avisim.engines.run import Simulation, warn_if_implausible
from avisim.errors import InputError, NeuronError, warn
from avisim.io.audio import read_sounds
from avisim.nrn.cache import built_library
from avisim.nrn.loader import build_for
from avisim.protocols.gain_search import note_missed_rates
from avisim.protocols.sounds import Experiment, Population, prepare_stimuli
from avisim.report.chapter import counted
from avisim.support.checks import Floats, as_instance, as_whole
from avisim.support.rows import Rows

_DEMO_CHECKS = 12
_TOLERANCE_MS = 0.1
_BODY_TOLERANCE_MS = 0.2


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SimulateResult(AnalysisResult):
    """What `run_simulate` found. Its tables are `rates` and, if it set any, `current_gains`.

    Attributes
    ----------
    cells : mapping of (str, str) to Responses
        The spikes by the names of the RF and the cell, as `simulate_sounds` gives them.
    agreement : float or None
        The share of the checked spikes that lie within 0.1 ms of NEURON's, or 0.2 ms with a
        morphology or your own model, if any were checked.
    """

    cells: Mapping[tuple[str, str], Responses]
    agreement: float | None
    # For the studies, which also look at the currents and the voltages.
    _experiment: Experiment = field(repr=False)
    _v_range_mv: Floats = field(repr=False)


def run_simulate(settings: SimulateSettings, options: RunOptions | None = None) -> SimulateResult:
    """Plays sounds to caudal mesopallium (CM) cells or your own, as `avisim simulate` does.

    Parameters
    ----------
    settings : SimulateSettings
        The sounds, the receptive fields, the cells and the recipe.
    options : RunOptions, optional
        Where the result goes, and on which cores or cluster the trials run.

    Returns
    -------
    SimulateResult
        The spikes of every pair of RF and cell. It can save itself, and write its report.

    Examples
    --------
    >>> import avisim as av
    >>> found = run_simulate(av.SimulateSettings(av.demo_songs(1), rf=["wideband"], trials=2))
    >>> found.cells["wideband", "tonic"]
    <Responses 'wideband/tonic': 1 stimuli, 2 trials, ... spikes>
    """
    with running("simulate", settings, options) as run:
        engine = Options(engine=settings.engine, dt_ms=settings.dt_ms)
        n_traces = as_whole("--traces", settings.traces)
        experiment, whole = _experiment_of(settings, run.cores)
        own = own_cells_in(experiment, engine)
        note_idle_changes(assignments(settings.set), experiment)
        if n_traces > experiment.shape[3]:
            warn(f"--traces is {n_traces}, but each sound has only {experiment.shape[3]} trials.")
        n_checks = _checks_to_run(settings, experiment)
        experiment.choose_gains(settings.target_hz, settings.current_gain, engine, progress=True)
        out = run_all(experiment, engine, run)
        gains = _gain_rows(settings, experiment, out)
        warn_if_implausible(out.v_range_mv)
        population = experiment.population(out)
        note_silent_pairs(experiment, population, out.v_range_mv)
        check = _check(experiment, out, n_checks)
        v_range_mv = out.v_range_mv
        del out  # The population has its own copy of every train.
        n_cells, n_rfs, n_sounds, _ = experiment.shape
        n_spikes = sum(responses.n_spikes for responses in population.values())
        rates = _rate_rows(experiment, population)
        lines = [f"{counted(experiment.n_trials, 'trial')}, {counted(n_spikes, 'spike')}"]
        lines[:0] = [whole.description] if whole else [each["description"] for each in own.values()]
        lines += map(describe_gain, gains)
        record = run.finish(
            settings=_stored_settings(settings, experiment),
            summary={
                "engine": engine_of(engine, own, n_cells),
                "simd_target": _core.simd_target(),
                "gain": experiment.drives.gain,
                "n_sounds": n_sounds,
                "n_rfs": n_rfs,
                "n_cells": n_cells,
                "n_trials": experiment.n_trials,
                "n_spikes": n_spikes,
                "rates": rates,
                "check": check,
                **({"current_gains": gains} if gains else {}),
                **({"whole_cell": whole.description} if whole else {}),
                **({"own_cells": own} if own else {}),
            },
            tables={"rates": rates, **({"current_gains": gains} if gains else {})},
            data={"whole_cell": whole_cell_figure(whole)} if whole else own_cell_data(experiment),
            lines=[*lines, describe_check(check)] if check else lines,
            write_files=partial(write_files, experiment, engine, population, n_traces),
        )
    return SimulateResult(
        cells=population,
        agreement=check["share"] if check else None,
        _experiment=experiment,
        _v_range_mv=v_range_mv,
        _record=record,
    )


def _experiment_of(settings: SimulateSettings, threads: int) -> tuple[Experiment, WholeCell | None]:
    cascade = cell_arguments.cascade_in(settings)
    recipe = recipe_of(cascade.recipe if cascade else settings.preset, settings.set, settings.noise)
    cells = cell_arguments.cells_of(settings.cell or ["tonic", "phasic"], recipe)
    whole = whole_cell_of(settings, cells.values())
    if whole:
        note_absent_channels(whole.densities, [c for c in cells.values() if isinstance(c, CMCell)])
    usual_rfs = ["gamma"] if recipe.white_noise_s else list(EXAMPLE_RFS)
    rfs = cell_arguments.rfs_of(
        settings.rf or ([cascade.receptive_field] if cascade else usual_rfs), settings.seed
    )
    played = _sounds_of(settings, recipe)
    unready = [each for each in played if not isinstance(each, Stimulus)]
    prepared = iter(prepare_stimuli(unready, recipe, threads, progress=True))
    stimuli = [each if isinstance(each, Stimulus) else next(prepared) for each in played]
    experiment = Experiment(
        stimuli,
        rfs,
        cells,
        recipe,
        trials=settings.trials,
        seed=settings.seed,
        threads=threads,
        layout=whole.layout if whole else None,
        sites=() if whole else list(map(section_and_x, settings.site)),
    )
    return experiment, whole


def _sounds_of(
    settings: SimulateSettings, recipe: Recipe
) -> Sequence[Sound | Spectrogram | Stimulus]:
    files = [each for each in settings.sounds if isinstance(each, Path)]
    if settings.channel is not None and not files:
        warn("--channel does not count, since no sound file is read.")
    if recipe.white_noise_s:
        if settings.sounds:
            raise InputError("this recipe makes its own white noise; leave the sounds out")
        if settings.demo:
            warn("This recipe makes its own white noise, so the songs of --demo are not played.")
        return [white_noise(recipe.white_noise_s, frame_ms=recipe.hop_ms, seed=settings.seed)]
    if settings.demo == bool(settings.sounds):
        raise InputError("give either sound files or --demo")
    if settings.demo:
        warn("The songs are synthetic.")
        return demo_songs(seed=settings.seed)
    others = [_playable(each) for each in settings.sounds if not isinstance(each, Path)]
    return [*(read_sounds(files, channel=settings.channel) if files else []), *others]


def _playable(given: object) -> Sound | Stimulus:
    if not isinstance(given, Stimulus):
        return as_instance("a sound", given, Sound)
    if given.spectrogram:
        return given
    if not given.sound:
        raise InputError(f"stimulus {given.name!r} has no sound; give it one")
    syllables = given.syllables or given.sound.syllables
    return dataclasses.replace(given.sound, name=given.name, syllables=syllables)


def _checks_to_run(settings: SimulateSettings, experiment: Experiment) -> int:
    """Builds the mechanisms now, so that a check that was asked for fails before the long run."""
    if settings.check is not None:
        if as_whole("--check", settings.check):
            for cell in experiment.cells.values():
                built_library() if isinstance(cell, CMCell) else build_for(cell)
            if settings.engine == "neuron" and settings.dt_ms is None:
                warn("--check compares NEURON with itself, since that is the engine.")
        return settings.check
    is_quick = settings.engine != "neuron" and not experiment.has_trees
    return _DEMO_CHECKS if settings.demo and is_quick else 0


def _check(experiment: Experiment, out: Simulation, n_checks: int) -> Check | None:
    if n_checks == 0:
        return None
    n_checks = min(n_checks, experiment.n_trials)
    trials = np.linspace(0, experiment.n_trials - 1, n_checks).round().astype(int)
    try:
        repeated = experiment.run(trials, Options(engine="neuron"), progress=True)
    except NeuronError as error:
        warn(f"The check against NEURON did not run: {error}")
        return None
    tolerance_ms = _BODY_TOLERANCE_MS if experiment.has_trees else _TOLERANCE_MS
    found = agreement([out.spikes[trial] for trial in trials], repeated.spikes, tolerance_ms)
    if found.share < 0.95:
        warn(f"Only {found.share:.0%} of checked spikes agree with NEURON; try a smaller --dt-ms.")
    return {
        "trials": found.trials,
        "spikes": found.spikes,
        "matched": found.matched,
        "tolerance_ms": found.tolerance_ms,
        "neuron_spikes": found.other_spikes,
        "share": found.share,
    }


def _gain_rows(settings: SimulateSettings, experiment: Experiment, out: Simulation) -> Rows:
    if settings.target_hz is None and settings.current_gain is None:
        return []
    rates_hz = experiment.rates_hz(out)
    if settings.target_hz:
        note_missed_rates(settings.target_hz, rates_hz)
    return [
        {"cell": name, "current_gain": gain, "rate_hz": rates_hz[name]}
        for name, gain in experiment.current_gains.items()
    ]


def _rate_rows(experiment: Experiment, population: Population) -> Rows:
    seconds = experiment.shape[3] * sum(experiment.sounds_ms.tolist()) / 1000
    return [
        {"rf": rf, "cell": cell, "n_spikes": each.n_spikes, "rate_hz": each.n_spikes / seconds}
        for (rf, cell), each in population.items()
    ]


def _stored_settings(settings: SimulateSettings, experiment: Experiment) -> dict[str, object]:
    given = ["demo", "channel", "trials", "engine", "dt_ms", "check", "traces", "target_hz"]
    return {
        "sounds": [stimulus.name for stimulus in experiment.stimuli],
        **{name: getattr(settings, name) for name in given},
        "preset": settings.preset if isinstance(settings.preset, str) else None,
        "recipe": dataclasses.asdict(experiment.recipe),
        "cells": {name: identity_of(cell) for name, cell in experiment.cells.items()},
        "rfs": [_fields_of(rf) for rf in experiment.rfs],
    }


def _fields_of(rf: RF) -> dict[str, object]:
    fields = dataclasses.asdict(rf)
    if isinstance(rf, MatrixRF):
        del fields["matrix"]  # Stored as an array, with the other RFs' weights.
    return {"kind": type(rf).__name__, **fields}
