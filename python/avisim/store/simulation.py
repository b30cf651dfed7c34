"""The result of `avisim simulate`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py

from avisim.data.drive import Currents, Drives
from avisim.data.recipe import Recipe
from avisim.data.responses import Responses
from avisim.data.rf import GammaRF, MatrixRF
from avisim.io import PathLike
from avisim.io.csv_output import write_table
from avisim.store import hdf5
from avisim.store import responses as stored_responses
from avisim.support.checks import Floats

KIND = "simulate"
# The example traces, which are for the report, end after this long.
EXAMPLE_MS = 5000


@dataclass(frozen=True, eq=False)
class Trace:
    """One trial in full. All of it starts at the spectrogram's `start_ms`."""

    rf: str
    cell: str
    stimulus: str
    trial: int
    sample_ms: float
    injected_pa: Floats
    voltage_mv: Floats
    currents_pa: Mapping[str, Floats]
    site_voltage_mv: Floats | None = None


@dataclass(frozen=True, eq=False)
class StoredSimulation:
    settings: dict[str, Any]
    summary: dict[str, Any]
    population: dict[tuple[str, str], Responses]
    rf_weights: dict[str, Floats]
    examples: list[Trace]


def read_simulation(path: PathLike) -> dict[tuple[str, str], Responses]:
    """The Responses in a folder from `avisim simulate`, by (RF name, cell name).

    Parameters
    ----------
    path : path
        The folder that the command's `-o` named.

    Returns
    -------
    dict
        The same kind of dict as `simulate_sounds` gives.
    """
    with hdf5.open_result(Path(path), KIND) as file:
        return _population_of(file)


def read_currents(path: Path) -> Callable[[str], Currents]:
    """Gives the noise-free currents that drove a cell, by the name of its Responses."""
    with hdf5.open_result(path, KIND) as file:
        settings = hdf5.read_json(file, "settings")
        spectrograms = [
            each.spectrogram for each in stored_responses.read_stimuli(file) if each.spectrogram
        ]
        weights = {g.attrs["name"]: g["weights"][()] for g in hdf5.groups_of(file, "rfs")}
        pairs = {
            group.attrs["name"]: (group.attrs["rf"], group.attrs["cell"])
            for group in hdf5.groups_of(file, "responses")
        }
    widths_hz = {rf["name"]: rf.get("sigma_f_hz", GammaRF.sigma_f_hz) for rf in settings["rfs"]}
    recipe = Recipe(**settings["recipe"])
    rfs = [MatrixRF(weights[name], width_hz, name) for name, width_hz in widths_hz.items()]
    drives, gains = Drives(spectrograms, rfs, recipe), read_current_gains(path)

    def currents_of(name: str) -> Currents:
        rf, cell = pairs[name]
        own = drives.noise_free(list(widths_hz).index(rf), settings["cells"][cell].get("g_klt", 0))
        return replace(own, values_pa=[gains.get(name, 1) * each for each in own.values_pa])

    return currents_of


def read_current_gains(path: Path) -> dict[str, float]:
    """The factors on the recipe's current, by the names of the Responses that had one."""
    with hdf5.open_result(path, KIND) as file:
        summary = hdf5.read_json(file, "summary")
    of_cell = {row["cell"]: row["current_gain"] for row in summary.get("current_gains", ())}
    pairs = summary["rates"] if of_cell else ()
    return {f"{row['rf']}/{row['cell']}": of_cell[row["cell"]] for row in pairs}


def read_stored(folder: Path) -> StoredSimulation:
    with hdf5.open_result(folder, KIND) as file:
        return StoredSimulation(
            settings=hdf5.read_json(file, "settings"),
            summary=hdf5.read_json(file, "summary"),
            population=_population_of(file),
            rf_weights={g.attrs["name"]: g["weights"][()] for g in hdf5.groups_of(file, "rfs")},
            examples=[_trace_of(group) for group in hdf5.groups_of(file, "examples")],
        )


def write_population(
    file: h5py.File,
    population: Mapping[tuple[str, str], Responses],
    rf_weights: Mapping[str, Floats],
) -> None:
    stored_responses.write_stimuli(file, next(iter(population.values())).stimuli)
    for name, weights in rf_weights.items():
        hdf5.append_group(file, "rfs", name=name)["weights"] = weights
    for (rf, cell), responses in population.items():
        stored_responses.write_responses(
            hdf5.append_group(file, "responses", rf=rf, cell=cell), responses
        )


def write_trace(file: h5py.File, collection: str, trace: Trace) -> None:
    group = hdf5.append_group(
        file,
        collection,
        rf=trace.rf,
        cell=trace.cell,
        stimulus=trace.stimulus,
        trial=trace.trial,
        sample_ms=trace.sample_ms,
    )
    group["injected_pa"] = trace.injected_pa
    group["voltage_mv"] = trace.voltage_mv.astype("float32")
    if trace.site_voltage_mv is not None:
        group["site_voltage_mv"] = trace.site_voltage_mv.astype("float32")
    for channel, values in trace.currents_pa.items():
        group[f"currents_pa/{channel}"] = values.astype("float32")


def write_spike_tables(folder: Path, population: Mapping[tuple[str, str], Responses]) -> None:
    def trials() -> Iterator[tuple[tuple[str, str, str, int], list[float], Floats]]:
        for (rf, cell), responses in population.items():
            for stimulus, trains, intervals in zip(
                responses.stimuli, responses.spikes, responses.intervals_ms, strict=True
            ):
                for trial, train in enumerate(trains):
                    yield (rf, cell, stimulus.name, trial), intervals[trial].tolist(), train

    key_columns = ["rf", "cell", "stimulus", "trial"]
    write_table(
        folder / "trials.csv",
        [*key_columns, "start_ms", "stop_ms", "n_spikes"],
        ((*key, *interval, len(train)) for key, interval, train in trials()),
    )

    def spikes() -> Iterator[tuple[object, ...]]:
        for key, _, train in trials():
            # A silent trial keeps a row, so that this table alone tells how many trials there were.
            for time_ms in train.round(4).tolist() or [None]:
                yield (*key, time_ms)

    write_table(folder / "spikes.csv", [*key_columns, "time_ms"], spikes())


def _population_of(file: h5py.File) -> dict[tuple[str, str], Responses]:
    stimuli = stored_responses.read_stimuli(file)
    return {
        (group.attrs["rf"], group.attrs["cell"]): stored_responses.read_responses(group, stimuli)
        for group in hdf5.groups_of(file, "responses")
    }


def _trace_of(group: h5py.Group) -> Trace:
    return Trace(
        **group.attrs,
        injected_pa=group["injected_pa"][()],
        voltage_mv=group["voltage_mv"][()],
        currents_pa={name: data[()] for name, data in group.get("currents_pa", {}).items()},
        site_voltage_mv=group["site_voltage_mv"][()] if "site_voltage_mv" in group else None,
    )
