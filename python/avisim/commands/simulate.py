"""`avisim simulate`."""

import dataclasses
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avisim import _core
from avisim.checks import as_whole
from avisim.commands import specs
from avisim.commands.arguments import cores_of, inputs_of, stored_arguments
from avisim.commands.publish import closing_text
from avisim.engines.options import Options
from avisim.engines.run import Simulation, warn_if_implausible
from avisim.errors import InputError, NeuronError, gathered_notes, warn
from avisim.io import hdf5, simulation
from avisim.io.audio import read_sounds
from avisim.io.csv_output import write_records
from avisim.io.output import new_folder, write_summary
from avisim.nrn.cache import built_library
from avisim.progress import progress_bar
from avisim.protocols.sounds import Experiment, Population, prepare_stimuli
from avisim.recipe import Recipe
from avisim.report.images import drawing
from avisim.report.page import counted
from avisim.report.simulation import describe_check, write_report
from avisim.rf import EXAMPLE_RFS, RF, MatrixRF
from avisim.sound import Sound, Spectrogram, demo_songs, white_noise
from avisim.spikes import agreement

_DEMO_CHECKS = 12
_EXAMPLE_CELLS = 4
_EXAMPLE_RFS = 3
_TRACES_AT_ONCE = 32


def run(args: Namespace) -> str:
    options = Options(engine=args.engine, dt_ms=args.dt_ms)
    n_traces = as_whole("--traces", args.traces)

    with gathered_notes() as notes, new_folder(args.output, args.overwrite) as folder:
        recipe = specs.recipe_of(args)
        cells = specs.cells_of(args.cell or ["tonic", "phasic"], recipe)
        default_rfs = ["gamma"] if recipe.white_noise_s else list(EXAMPLE_RFS)
        rfs = specs.rfs_of(args.rf or default_rfs, args.seed)
        stimuli = prepare_stimuli(_sounds_of(args, recipe), recipe, args.threads, progress=True)
        experiment = Experiment(
            stimuli,
            rfs,
            cells,
            recipe,
            trials=args.trials,
            seed=args.seed,
            threads=args.threads,
        )
        n_checks = _checks_to_run(args)
        out = experiment.run_all(options, progress=True)
        warn_if_implausible(out.v_range_mv)
        population = experiment.population(out)
        _warn_if_silent(population)
        summary = _summary_of(experiment, options, population)
        summary["check"] = _check(experiment, out, n_checks)
        inputs = inputs_of(args)
        summary["notes"] = args.notes + notes

        with hdf5.create_result(
            folder / hdf5.RESULT, simulation.KIND, _settings_of(args, experiment)
        ) as file:
            hdf5.write_json(file, "summary", summary)
            hdf5.write_json(file, "inputs", inputs)
            weights = dict(zip((rf.name for rf in rfs), experiment.drives.weights, strict=True))
            simulation.write_population(file, population, weights)
            numbers = np.arange(experiment.n_trials).reshape(experiment.shape)
            for collection, trials, longest_ms in [
                ("examples", numbers[:_EXAMPLE_CELLS, :_EXAMPLE_RFS, 0, 0], simulation.EXAMPLE_MS),
                ("traces", numbers[..., :n_traces], None),
            ]:
                for trace in _traces(experiment, trials.ravel(), options, longest_ms):
                    simulation.write_trace(file, collection, trace)
        simulation.write_spike_tables(folder, population)
        write_records(folder / "rates.csv", summary["rates"])
        del out, population  # The report reads its own copy of every trial.
        with drawing(cores_of(args)):
            write_report(folder)
        write_summary(folder, summary)

    lines = [f"{counted(summary['n_trials'], 'trial')}, {counted(summary['n_spikes'], 'spike')}"]
    if summary["check"]:
        lines.append(describe_check(summary["check"]))
    return closing_text(args, lines)


def _sounds_of(args: Namespace, recipe: Recipe) -> list[Sound] | list[Spectrogram]:
    if args.channel is not None and not args.sounds:
        warn("--channel does not count, since no sound file is read.")
    if recipe.white_noise_s:
        if args.sounds:
            raise InputError("this recipe makes its own white noise; leave the sounds out")
        if args.demo:
            warn("This recipe makes its own white noise, so the songs of --demo are not played.")
        return [white_noise(recipe.white_noise_s, frame_ms=recipe.hop_ms, seed=args.seed)]
    if args.demo == bool(args.sounds):
        raise InputError("give either sound files or --demo")
    if args.demo:
        warn("The songs are synthetic.")
        return demo_songs(seed=args.seed)
    return read_sounds(args.sounds, channel=args.channel)


def _checks_to_run(args: Namespace) -> int:
    """Builds the mechanisms now, so that a check that was asked for fails before the long run."""
    if args.check is not None:
        if as_whole("--check", args.check):
            built_library()
        return args.check
    return _DEMO_CHECKS if args.demo and args.engine != "neuron" else 0


def _check(experiment: Experiment, out: Simulation, n_checks: int) -> dict[str, Any] | None:
    if n_checks == 0:
        return None
    n_checks = min(n_checks, experiment.n_trials)
    trials = np.linspace(0, experiment.n_trials - 1, n_checks).round().astype(int)
    try:
        repeated = experiment.run(trials, Options(engine="neuron"), progress=True)
    except NeuronError as error:
        warn(f"The check against NEURON did not run: {error}")
        return None
    found = agreement([out.spikes[trial] for trial in trials], repeated.spikes)
    if found.share < 0.95:
        warn(f"Only {found.share:.0%} of checked spikes agree with NEURON; try a smaller --dt-ms.")
    fields = dataclasses.asdict(found)
    fields["neuron_spikes"] = fields.pop("other_spikes")
    return fields | {"share": found.share}


def _warn_if_silent(population: Population) -> None:
    silent = [responses.name for responses in population.values() if responses.n_spikes == 0]
    if silent:
        warn(
            f"{len(silent)} of {len(population)} pairs of RF and cell never fired, the first being "
            f"{silent[0]}. A larger gain or RF amplitude drives them harder."
        )


def _traces(
    experiment: Experiment, trials: NDArray[np.int_], options: Options, longest_ms: float | None
) -> Iterator[simulation.Trace]:
    options = dataclasses.replace(options, record_voltage=True, record_currents=True)
    with progress_bar(len(trials), "traces", "trial") as report:
        for first in range(0, len(trials), _TRACES_AT_ONCE):
            batch = trials[first : first + _TRACES_AT_ONCE]
            out, injected_pa = experiment.run_until(batch, options, longest_ms)
            assert out.voltage_mv and out.currents_pa
            for i, trial in enumerate(batch):
                cell, rf, stimulus, repeat = np.unravel_index(trial, experiment.shape)
                yield simulation.Trace(
                    rf=experiment.rfs[rf].name,
                    cell=list(experiment.cells)[cell],
                    stimulus=experiment.stimuli[stimulus].name,
                    trial=int(repeat),
                    sample_ms=out.sample_ms,
                    injected_pa=injected_pa[i],
                    voltage_mv=out.voltage_mv[i],
                    currents_pa={name: traces[i] for name, traces in out.currents_pa.items()},
                )
            report(first + len(batch))


def _summary_of(experiment: Experiment, options: Options, population: Population) -> dict[str, Any]:
    n_cells, n_rfs, n_sounds, repeats = experiment.shape
    seconds = repeats * sum(s.stop_ms - s.start_ms for s in experiment.spectrograms) / 1000
    return {
        "command": simulation.KIND,
        "avisim_version": _core.version(),
        "engine": options.engine,
        "simd_target": _core.simd_target(),
        "seed": experiment.seed,
        "gain": experiment.drives.gain,
        "n_sounds": n_sounds,
        "n_rfs": n_rfs,
        "n_cells": n_cells,
        "n_trials": experiment.n_trials,
        "n_spikes": sum(responses.n_spikes for responses in population.values()),
        "rates": [
            {"rf": rf, "cell": cell, "n_spikes": each.n_spikes, "rate_hz": each.n_spikes / seconds}
            for (rf, cell), each in population.items()
        ],
    }


def _settings_of(args: Namespace, experiment: Experiment) -> dict[str, Any]:
    return {
        "sounds": [stimulus.name for stimulus in experiment.stimuli],
        "demo": args.demo,
        "channel": args.channel,
        "preset": args.preset,
        "recipe": dataclasses.asdict(experiment.recipe),
        "trials": args.trials,
        "seed": experiment.seed,
        "engine": args.engine,
        "dt_ms": args.dt_ms,
        "check": args.check,
        "traces": args.traces,
        "cells": {name: dataclasses.asdict(cell) for name, cell in experiment.cells.items()},
        "rfs": [_fields_of(rf) for rf in experiment.rfs],
        **stored_arguments(args),
    }


def _fields_of(rf: RF) -> dict[str, Any]:
    fields = dataclasses.asdict(rf)
    if isinstance(rf, MatrixRF):
        del fields["matrix"]  # Stored as an array, with the other RFs' weights.
    return {"kind": type(rf).__name__, **fields}
