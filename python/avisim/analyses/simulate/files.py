"""The files of a simulation's result. Traces are large, so they are made as they are written."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from avisim.engines.options import Options
from avisim.io.csv_output import write_records
from avisim.io.hdf5_file import RESULT
from avisim.protocols.sounds import Experiment, Population
from avisim.store import hdf5, simulation
from avisim.store.result import Result
from avisim.store.trees import write_tree
from avisim.support.progress import progress_bar

_EXAMPLE_CELLS = 4
_EXAMPLE_RFS = 3
_TRACES_AT_ONCE = 32


def write_files(
    experiment: Experiment,
    options: Options,
    population: Population,
    n_traces: int,
    folder: Path,
    stored: Result,
) -> None:
    with hdf5.create_result(folder / RESULT, stored.kind, stored.settings) as file:
        hdf5.write_json(file, "summary", stored.summary)
        hdf5.write_json(file, "inputs", stored.inputs)
        if stored.data:
            write_tree(file, "data", stored.data)
        names = (rf.name for rf in experiment.rfs)
        weights = dict(zip(names, experiment.drives.weights, strict=True))
        simulation.write_population(file, population, weights)
        numbers = np.arange(experiment.n_trials).reshape(experiment.shape)
        for collection, trials, longest_ms in [
            ("examples", numbers[:_EXAMPLE_CELLS, :_EXAMPLE_RFS, 0, 0], simulation.EXAMPLE_MS),
            ("traces", numbers[..., :n_traces], None),
        ]:
            for trace in _traces(experiment, trials.ravel(), options, longest_ms):
                simulation.write_trace(file, collection, trace)
    simulation.write_spike_tables(folder, population)
    for name, rows in stored.tables.items():
        write_records(folder / f"{name}.csv", rows)


def _traces(
    experiment: Experiment, trials: NDArray[np.int_], options: Options, longest_ms: float | None
) -> Iterator[simulation.Trace]:
    options = dataclasses.replace(
        options, record_voltage=True, record_currents=not experiment.has_trees
    )
    with progress_bar(len(trials), "traces", "trial") as report:
        for first in range(0, len(trials), _TRACES_AT_ONCE):
            batch = trials[first : first + _TRACES_AT_ONCE]
            out, injected_pa = experiment.run_until(batch, options, longest_ms)
            assert out.voltage_mv
            for i, trial in enumerate(batch):
                cell, rf, stimulus, repeat = np.unravel_index(trial, experiment.shape)
                at_sites = out.site_voltage_mv[i] if out.site_voltage_mv else np.empty(0)
                yield simulation.Trace(
                    rf=experiment.rfs[rf].name,
                    cell=list(experiment.cells)[cell],
                    stimulus=experiment.stimuli[stimulus].name,
                    trial=int(repeat),
                    sample_ms=out.sample_ms,
                    injected_pa=injected_pa[i],
                    voltage_mv=out.voltage_mv[i],
                    currents_pa={
                        name: traces[i] for name, traces in (out.currents_pa or {}).items()
                    },
                    site_voltage_mv=at_sites if at_sites.size else None,
                )
            report(first + len(batch))
