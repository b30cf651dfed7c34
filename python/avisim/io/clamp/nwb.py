"""Intracellular series in Neurodata Without Borders (NWB) files."""

from collections import Counter, defaultdict
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from avisim.errors import InputError, listed, warn
from avisim.io.clamp.sweeps import n_padded
from avisim.io.clamp.traces import (
    MV_PER_UNIT,
    PA_PER_UNIT,
    VOLTAGE_CLAMP,
    Trace,
    commonest_step,
    reading,
    rounded_step,
    same_step,
    unit_named,
)
from avisim.support.checks import Floats

_PAIRS = "general/intracellular_ephys/intracellular_recordings"
_RESPONSE, _STIMULUS = "CurrentClampSeries", "CurrentClampStimulusSeries"
_LARGEST_BIAS_PA = 50_000


class _Series(NamedTuple):
    """What is asked of a series again and again, which is slow in HDF5."""

    group: h5py.Group
    name: str
    kind: str
    electrode: str
    number: int | None


class _Range(NamedTuple):
    """Samples of the series at a path in the file."""

    path: str
    start: int = 0
    stop: int | None = None


class _Stretch(NamedTuple):
    """Evenly spaced samples."""

    values: Floats
    start_ms: float
    sample_ms: float


class _Sweep(NamedTuple):
    label: str
    number: int
    voltage: _Stretch
    current: _Stretch


def read_nwb(path: Path) -> list[Trace]:
    """For each electrode, a voltage and a current."""
    by_electrode: dict[str, list[_Sweep]] = defaultdict(list)
    left_out: dict[str, list[str]] = defaultdict(list)
    with reading(path, "an NWB file"), h5py.File(path) as file:
        recorded, presented = (
            _series_in(file, at) for at in ("acquisition", "stimulus/presentation")
        )
        known = recorded | presented
        pairs = _pairs_in_table(file, known)
        in_table = {response.path for response, _ in pairs}
        pairs += _pairs_by_sweep(
            {k: x for k, x in recorded.items() if k not in in_table}, presented
        )
        uses = Counter(stimulus for _, stimulus in pairs)
        currents_in = cache(lambda part: _stretches(known[part.path].group, part, "A", PA_PER_UNIT))
        for response, stimulus in pairs:
            series = known[response.path]
            try:
                is_cut_to_fit = uses[stimulus] > 1 or bool(response.start or stimulus.start)
                sweeps = _sweeps_of(series, response, currents_in(stimulus), is_cut_to_fit)
                by_electrode[series.electrode] += sweeps
            except (ValueError, KeyError, OSError, TypeError, IndexError) as error:
                left_out[f"{error!s:.200}"].append(series.name)
    if not by_electrode:
        kinds = {each.kind for each in recorded.values()}
        if "VoltageClampSeries" in kinds and _RESPONSE not in kinds:
            raise InputError(f"{path}: {VOLTAGE_CLAMP}")
        for why, names in left_out.items():
            raise InputError(f"{path}: {listed(names)} cannot be used ({why}); mend the file")
        raise InputError(
            f"{path}: has no CurrentClampSeries with its stimulus; give a file that holds both, "
            "paired in its table of intracellular recordings or by their sweep numbers"
        )
    used = {response.path for response, _ in pairs}
    if unused := [each.name for at, each in recorded.items() if at not in used]:
        warn(f"{path}: {listed(unused)} is not used, being no current clamp with its stimulus.")
    for why, names in left_out.items():
        warn(f"{path}: {listed(names)} is left out ({why}).")
    in_order = sorted(by_electrode.items(), key=lambda item: min(x.number for x in item[1]))
    return [trace for name, sweeps in in_order for trace in _traces_of(name, sweeps)]


def _traces_of(electrode: str, sweeps: list[_Sweep]) -> list[Trace]:
    sample_ms = commonest_step([each.voltage.sample_ms for each in sweeps])
    kept = [each for each in sweeps if same_step(each.voltage.sample_ms, sample_ms)]
    kept.sort(key=lambda each: (each.number, each.voltage.start_ms))
    others = f"{len(sweeps) - len(kept)} sweeps have another sample rate, and are left out."
    return [
        Trace(
            electrode,
            kind,
            unit,
            [each.values for each in stretches],
            sample_ms,
            [each.start_ms for each in stretches],
            notes=[others] if len(kept) < len(sweeps) else [],
            labels=[each.label for each in kept],
        )
        for kind, unit, stretches in [
            ("voltage", "mV", [each.voltage for each in kept]),
            ("current", "pA", [each.current for each in kept]),
        ]
    ]


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _number(value: Any) -> float:
    """In single precision, 0.001 is not quite that."""
    return float(str(np.ravel(value)[0]))


def _attribute(owner: h5py.HLObject, name: str, default: Any = None) -> Any:
    """With `_dataset`, this halves the time that h5py's own ways take for each series."""
    if not h5py.h5a.exists(owner.id, name.encode()):
        return default
    stored = h5py.h5a.open(owner.id, name.encode())
    value = np.zeros(stored.shape, stored.dtype)
    stored.read(value)
    return value.flat[0]


def _dataset(series: h5py.Group, name: str) -> h5py.Dataset | None:
    if not series.id.links.exists(name.encode()):
        return None
    return h5py.Dataset(h5py.h5d.open(series.id, name.encode()), readonly=True)


def _series(group: h5py.Group, at: str) -> _Series:
    link = group.get("electrode", getlink=True) if isinstance(group, h5py.Group) else None
    number = _attribute(group, "sweep_number")
    return _Series(
        group,
        at.rpartition("/")[2],
        _text(_attribute(group, "neurodata_type")),
        str(getattr(link, "path", "")).rpartition("/")[2],
        None if number is None else int(_number(number)),
    )


def _series_in(file: h5py.File, folder: str) -> dict[str, _Series]:
    """A link that leads nowhere is None."""
    found = {f"/{folder}/{name}": group for name, group in file.get(folder, {}).items()}
    nothing = {at: _Series(None, at.rpartition("/")[2], "", "", None) for at in found}
    return nothing | {at: _series(group, at) for at, group in found.items() if group is not None}


def _pairs_in_table(file: h5py.File, known: dict[str, _Series]) -> list[tuple[_Range, _Range]]:
    if _PAIRS not in file:
        return []
    # HDF5 searches the whole file for the name of what a reference points to.
    paths = {each.group.id: at for at, each in known.items() if each.group is not None}

    def range_in(row: Any, kind: str) -> _Range | None:
        start, count = int(row["idx_start"]), int(row["count"])
        if start < 0 or count < 0 or not row["timeseries"]:
            return None
        group = file[row["timeseries"]]
        if group.id not in paths:
            paths[group.id] = group.name
            known[group.name] = _series(group, group.name)
        at = paths[group.id]
        return _Range(at, start, start + count) if known[at].kind == kind else None

    columns = (file[_PAIRS][at][:] for at in ("responses/response", "stimuli/stimulus"))
    pairs = (
        (range_in(r, _RESPONSE), range_in(s, _STIMULUS)) for r, s in zip(*columns, strict=True)
    )
    return list(dict.fromkeys((r, s) for r, s in pairs if r and s))


def _pairs_by_sweep(
    recorded: dict[str, _Series], presented: dict[str, _Series]
) -> list[tuple[_Range, _Range]]:
    """By their sweep numbers, and where those do not tell, by when they start."""

    def start_of(series: _Series) -> float | None:
        clock = series.group.get("starting_time", series.group.get("timestamps"))
        return None if clock is None or not clock.size else _number(clock[(0,) * clock.ndim])

    by_number, by_start = defaultdict(list), defaultdict(list)
    for at, each in presented.items():
        if each.kind == _STIMULUS:
            by_number[each.electrode, each.number].append(at)
    for key, paths in by_number.items():
        for at in paths if len(paths) > 1 else []:
            by_start[key, start_of(presented[at])].append(at)
    pairs = []
    for at, each in recorded.items():
        if each.kind == _RESPONSE:
            same = by_number[key := (each.electrode, each.number)]
            same = by_start[key, start_of(each)] if len(same) > 1 else same
            pairs += [(_Range(at), _Range(same[0]))] if len(same) == 1 else []
    return pairs


def _sweeps_of(
    series: _Series, response: _Range, currents: list[_Stretch], is_cut_to_fit: bool
) -> list[_Sweep]:
    """A stimulus that is used again, or in part, starts with a response of its own length."""
    voltages = _stretches(series.group, response, "V", MV_PER_UNIT)
    bias_pa = 0.0
    if (bias := _dataset(series.group, "bias_current")) is not None:
        bias_pa = float(np.nan_to_num(_number(bias[()]) * _factor(bias, "A", PA_PER_UNIT)))
    if abs(bias_pa) > _LARGEST_BIAS_PA:
        raise ValueError(f"its bias current of {bias_pa / 1e12:g} A is implausible")
    if len(currents) not in (1, len(voltages)):
        raise ValueError("its pauses are not those of its stimulus")
    sweeps = []
    for k, voltage in enumerate(voltages):
        current = currents[k % len(currents)]
        if not same_step(voltage.sample_ms, current.sample_ms):
            raise ValueError("it and its stimulus differ in rate, so one must be resampled")
        first = round((voltage.start_ms - current.start_ms) / current.sample_ms)
        n = len(voltage.values)
        if is_cut_to_fit and len(current.values) == n:
            current = current._replace(start_ms=voltage.start_ms)
        elif (is_cut_to_fit or len(currents) < len(voltages)) and 0 <= first < len(current.values):
            # One long stimulus runs on through several sweeps.
            current = _Stretch(
                current.values[first : first + n], voltage.start_ms, current.sample_ms
            )
        is_part = len(voltages) > 1 or response.start > 0
        label = f"{series.name} from {voltage.start_ms / 1000:g} s" if is_part else series.name
        current = current._replace(values=current.values + bias_pa)
        sweeps.append(_Sweep(label, series.number or 0, voltage, current))
    return sweeps


def _factor(data: h5py.Dataset, usual: str, per_unit: dict[str, float]) -> float:
    word = _text(_attribute(data, "unit", usual))
    if (unit := unit_named(word)) not in per_unit:
        raise ValueError(f"{word!r} is no unit like {usual}")
    return per_unit[unit]


def _stretches(
    series: h5py.Group, part: _Range, usual: str, per_unit: dict[str, float]
) -> list[_Stretch]:
    """One, or one for each run of timestamps between pauses."""
    if (data := _dataset(series, "data")) is None:
        raise ValueError("it has no samples")
    if data.size != len(data) or (part.stop or 0) > len(data):
        raise ValueError(f"its samples are of shape {data.shape}, which is not that of the sweep")
    raw, factor = (
        np.array(data[part.start : part.stop], float).ravel(),
        _factor(data, usual, per_unit),
    )
    values = factor * _number(_attribute(data, "conversion", 1)) * raw
    offset = factor * _number(_attribute(data, "offset", 0))
    # Zeros that fill up a sweep would no longer be known as such. Near rest, they may be real.
    if usual == "V" and offset > -30 and offset:
        values[len(values) - n_padded(values) :] = np.nan
    values += offset
    if (clock := _dataset(series, "starting_time")) is not None:
        rate = _number(_attribute(clock, "rate", 0))
        if not 0 < rate < np.inf:
            raise ValueError(f"its rate is {rate:g} Hz")
        start_ms = 1000 * (_number(clock[()]) + part.start / rate)
        return [_Stretch(values, start_ms, rounded_step(1000 / rate))]
    return _between_pauses(values, series["timestamps"][part.start : part.stop])


def _between_pauses(values: Floats, stamps_s: Any) -> list[_Stretch]:
    if len(stamps_s) != len(values) or len(values) < 2 or not np.isfinite(stamps_s).all():
        raise ValueError("it has too few samples, or not a time for each")
    times_ms = 1000 * np.array(stamps_s, float)
    # In single precision, the times late in a session are coarser than the samples.
    blur_ms = 1000 * float(np.spacing(np.abs(stamps_s).max()))
    steps = np.diff(times_ms)
    usual_ms = float(np.median(steps))
    ends = 1 + np.flatnonzero(np.abs(steps - usual_ms) > 0.5 * usual_ms + 2 * blur_ms)
    runs = np.split(times_ms, ends)
    longest = max(runs, key=len)
    span_ms = float(longest[-1] - longest[0])
    step_ms = span_ms / max(len(longest) - 1, 1)
    if (
        span_ms <= 10 * blur_ms
        or len(runs) > len(values) / 10
        or any(
            np.abs(run - run[0] - step_ms * np.arange(len(run))).max() > 0.5 * step_ms + 2 * blur_ms
            for run in runs
        )
    ):
        raise ValueError("its times are not evenly spaced, so it must be resampled")
    step_ms = rounded_step(step_ms, blur_ms / span_ms)
    parts = np.split(values, ends)
    return [_Stretch(part, float(run[0]), step_ms) for part, run in zip(parts, runs, strict=True)]
