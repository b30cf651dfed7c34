"""Intracellular series in Neurodata Without Borders (NWB) files."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from avisim.checks import Floats
from avisim.errors import InputError, listed, warn
from avisim.io.clamp.traces import MV_PER_UNIT, PA_PER_UNIT, Trace, unit_named, voltage_clamp
from avisim.io.clamp.vendors import reading

_PAIRS = "general/intracellular_ephys/intracellular_recordings"


class _Sweep(NamedTuple):
    voltage_mv: Floats
    current_pa: Floats
    sample_ms: float


def read_nwb(path: Path) -> list[Trace]:
    """For each electrode, a voltage and a current."""
    by_electrode: dict[str, list[_Sweep]] = defaultdict(list)
    with reading(path, "an NWB file"), h5py.File(path) as file:
        recorded = list(file.get("acquisition", {}).values())
        responses = [each for each in recorded if _type_of(each) == "CurrentClampSeries"]
        if not responses and any(_type_of(each) == "VoltageClampSeries" for each in recorded):
            raise voltage_clamp(path)
        stimuli = _stimuli_for(file, responses)
        for response in sorted(responses, key=lambda each: each.attrs.get("sweep_number", 0)):
            if response.name in stimuli:
                sweep = _sweep_of(path, response, stimuli[response.name])
                by_electrode[_electrode_of(response)].append(sweep)
        unused = [each.name.rpartition("/")[2] for each in recorded if each.name not in stimuli]
    if not by_electrode:
        raise InputError(
            f"{path}: has no CurrentClampSeries with its stimulus; give a file that holds both, "
            "paired in its table of intracellular recordings or by their sweep numbers"
        )
    if unused:
        warn(f"{path}: {listed(unused)} is not used, being no current clamp with its stimulus.")
    traces = []
    for name, sweeps in by_electrode.items():
        ((sample_ms, n),) = Counter(each.sample_ms for each in sweeps).most_common(1)
        if n < len(sweeps):
            warn(f"{path}: {len(sweeps) - n} sweeps have another sample rate, and are left out.")
        kept = [each for each in sweeps if each.sample_ms == sample_ms]
        traces.append(Trace(name, "voltage", "mV", [each.voltage_mv for each in kept], sample_ms))
        traces.append(Trace(name, "current", "pA", [each.current_pa for each in kept], sample_ms))
    return traces


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _type_of(series: h5py.Group) -> str:
    return _text(series.attrs.get("neurodata_type"))


def _electrode_of(series: h5py.Group) -> str:
    return str(getattr(series.get("electrode", getlink=True), "path", "")).rpartition("/")[2]


def _stimuli_for(file: h5py.File, responses: list[h5py.Group]) -> dict[str, h5py.Group]:
    given = file.get("stimulus/presentation", {}).values()
    stimuli = [each for each in given if _type_of(each) == "CurrentClampStimulusSeries"]
    found = {}
    for response in responses:
        key = _electrode_of(response), response.attrs.get("sweep_number")
        same = [s for s in stimuli if (_electrode_of(s), s.attrs.get("sweep_number")) == key]
        if len(same) == 1:
            found[response.name] = same[0]
    if _PAIRS in file:
        columns = file[_PAIRS]["responses/response"], file[_PAIRS]["stimuli/stimulus"]
        for response, stimulus in zip(*columns, strict=True):
            pair = file[response["timeseries"]], file[stimulus["timeseries"]]
            if pair[0] in responses and _type_of(pair[1]) == "CurrentClampStimulusSeries":
                found[pair[0].name] = pair[1]
    return found


def _sweep_of(path: Path, response: h5py.Group, stimulus: h5py.Group) -> _Sweep:
    def values(series: h5py.Group, per_unit: dict[str, float]) -> Floats:
        data = series["data"]
        scaled = np.array(data, float) * float(data.attrs.get("conversion", 1))
        factor = per_unit[unit_named(_text(data.attrs["unit"])) or _text(data.attrs["unit"])]
        return (scaled + float(data.attrs.get("offset", 0))) * factor

    def step_ms(series: h5py.Group) -> float:
        if "starting_time" in series:
            return float(f"{1000 / float(series['starting_time'].attrs['rate']):.7g}")
        return float(f"{1000 * np.diff(series['timestamps']).mean():.7g}")

    if step_ms(response) != step_ms(stimulus):
        raise InputError(f"{path}: {response.name} and its stimulus differ in rate; resample one")
    voltage_mv, current_pa = values(response, MV_PER_UNIT), values(stimulus, PA_PER_UNIT)
    if "bias_current" in response:
        current_pa += np.nan_to_num(1e12 * float(np.ravel(response["bias_current"])[0]))
    # A sweep that was stopped early is filled up with NaN.
    n_missing = int(np.isfinite(voltage_mv[::-1]).argmax())
    if n_missing and len(current_pa) == len(voltage_mv):
        warn(f"{path}: {response.name} ends in {n_missing} missing samples, which are left out.")
        voltage_mv, current_pa = voltage_mv[:-n_missing], current_pa[:-n_missing]
    return _Sweep(voltage_mv, current_pa, step_ms(response))
