"""Current clamp in the other formats that Neo reads."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from avisim.errors import InputError, listed, warn
from avisim.io.clamp.traces import Trace, commonest_step, reading, rounded_step, same_step
from avisim.support.optional import optional
from avisim.support.units import in_unit


def read_with_neo(path: Path) -> list[Trace]:
    """Each segment is a sweep."""
    if path.suffix.lower() in (".pkl", ".pickle"):
        raise InputError(f"{path}: is a pickle, which could run any code; export it as NWB or CSV")
    neo = optional("neo")
    with reading(path, "any format that Neo knows"):
        blocks = neo.io.get_io(str(path)).read()
        segments = [segment for block in blocks for segment in block.segments]
        sweeps = [_channels_in(each) for each in segments]
        uneven = {str(x.name) for each in segments for x in each.irregularlysampledsignals}
    if len(blocks) > 1:
        warn(f"{path}: has {len(blocks)} blocks, whose sweeps are all taken for one cell's.")
    if uneven:
        warn(f"{path}: {listed(sorted(uneven))} is not used, since it has no sample rate.")
    fullest = max(sweeps, key=len, default=[])
    ranks = [sum(x.kind == each.kind for x in fullest[:k]) for k, each in enumerate(fullest)]
    return [
        _joined([_counterpart(each, rank, fullest, sweep) for sweep in sweeps], each)
        for each, rank in zip(fullest, ranks, strict=True)
    ]


def _channels_in(segment: Any) -> list[Trace]:
    """Named by their signal, or else by their place."""
    found = []
    names = Counter(signal.name for signal in segment.analogsignals)
    for place, signal in enumerate(segment.analogsignals):
        kind, unit, factor = _kind_of(signal.units)
        sample_ms = rounded_step(
            float(in_unit("its sampling period", signal.sampling_period, "ms"))
        )
        start_ms = float(in_unit("its start", signal.t_start, "ms"))
        name = signal.name if signal.name and names[signal.name] == 1 else f"signal {place}"
        for column, values in enumerate(factor * np.array(signal.magnitude, float).T):
            label = f"{name}.{column}" if signal.shape[1] > 1 else str(name)
            found.append(Trace(label, kind, unit, [values], sample_ms, [start_ms]))
    return found


def _kind_of(units: Any) -> tuple[str | None, str | None, float]:
    for kind, unit in [("voltage", "mV"), ("current", "pA")]:
        try:
            factor = float(in_unit("its unit", units, unit))
        except InputError:
            continue
        return kind, unit, factor
    return None if str(units.dimensionality) == "dimensionless" else "other", None, 1


def _counterpart(
    channel: Trace, rank: int, fullest: list[Trace], sweep: list[Trace]
) -> Trace | None:
    """Segments may list their signals in another order, or lack some."""
    alike = [each for each in sweep if each.kind == channel.kind]
    names = [each.name for each in fullest if each.kind == channel.kind]
    if len(alike) == len(names) and sorted(names) != sorted(each.name for each in alike):
        return alike[rank]
    return next((each for each in alike if each.name == channel.name), None)


def _joined(sweeps: list[Trace | None], channel: Trace) -> Trace:
    sample_ms = commonest_step([each.sample_ms for each in sweeps if each and each.sample_ms])
    kept = [each if each and same_step(each.sample_ms or 0, sample_ms) else None for each in sweeps]
    n_others = kept.count(None) - sweeps.count(None)
    return channel._replace(
        sweeps=[each.sweeps[0] if each else np.empty(0) for each in kept],
        sample_ms=sample_ms,
        starts_ms=[each.starts_ms[0] if each else 0 for each in kept],
        notes=[f"{n_others} sweeps of {channel.name} have another sample rate."]
        if n_others
        else [],
    )
