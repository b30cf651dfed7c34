"""A continuous recording's spikes, with a table of the stimuli's onsets."""

import math
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from avisim.errors import InputError, warn
from avisim.io.recordings import headings
from avisim.io.recordings.clocks import check_coverage
from avisim.io.recordings.records import Reading, Recording
from avisim.io.recordings.trains import require_spikes
from avisim.io.sessions import schedule_of
from avisim.io.tables import SAMPLES, Table, find_table
from avisim.support.checks import Floats

_WHEN = [*headings.ONSETS, *headings.STARTS]


def find_onset_table(path: Path, reading: Reading) -> Table | None:
    def is_header(keys: Collection[str]) -> bool:
        return not {*_WHEN}.isdisjoint(keys) and not {*headings.STIMULI}.isdisjoint(keys)

    return find_table(path, is_header, reading.meanings)


def given_onset_table(reading: Reading) -> Table:
    """A table that the user gave may lack a usual heading, which `schedule_of` then asks for."""
    path = reading.onsets
    assert path
    reading.files_used.add(path)
    reading.onsets_used = True
    table = find_onset_table(path, reading) or find_table(
        path, lambda keys: len(keys) > 1 and not headings.ALL.isdisjoint(keys), reading.meanings
    )
    if table is None:
        raise InputError(
            f"{path}: is not a table of onsets; give the headings stimulus and onset_s, or say "
            "what yours mean with --column NAME=stimulus NAME=onset_s (in Python, columns=)"
        )
    return table


def continuous_cells(
    source: Path,
    times_by_cell: Mapping[str, Floats],
    unit: str | None,
    table: Table,
    reading: Reading,
    layout: str,
    own_rate_hz: float | None = None,
    *,
    named: bool = True,
    any_order: bool = False,
) -> list[Recording]:
    """The times are in `unit`, which is None if their file states none.

    `named` and `any_order` are those of `require_spikes`.
    """
    unit = reading.unit or unit
    if unit is None:
        raise InputError(
            f"{source}: gives no unit for its times, and a whole recording's cannot be guessed; "
            "say which with --unit s, ms or samples (in Python, unit=)"
        )
    scale = reading.seconds_per(unit, source, own_rate_hz)
    times_s = in_seconds(source, times_by_cell, scale, named, any_order)
    last_s = max((times[-1] for times in times_s.values() if len(times)), default=0)
    rate_hz = reading.sample_rate_hz or own_rate_hz
    onset_unit = _unit_of_onsets(table, last_s, rate_hz)
    sample_s = reading.seconds_per(SAMPLES, table.path, rate_hz) if onset_unit == SAMPLES else None
    schedule = schedule_of(table, onset_unit, sample_s or (1 / rate_hz if rate_hz else None))
    check_coverage(f"{table.path}, for {source}", schedule.trials, [*times_s.values()], apart=True)
    uncut = schedule.windows is None
    return [
        Recording(
            source,
            schedule.trials if uncut else schedule.cut(times),
            "s",
            name,
            layout,
            f"{schedule.onsets or 'the starts'} in {Path(table.path).name}",
            times,
            f"samples at {1 / scale:g} Hz" if unit == SAMPLES else unit,
        )
        for name, times in times_s.items()
    ]


def in_seconds(
    source: object,
    times_by_cell: Mapping[str, Floats],
    unit_s: float,
    named: bool = True,
    any_order: bool = False,
) -> dict[str, Floats]:
    """Each cell's spikes in a whole recording, checked and sorted."""
    for name, times in times_by_cell.items():
        subject = f"{source}, {name}" if name else source
        require_spikes(
            subject, [times], 1000 * unit_s, named=named, any_order=any_order, whole_recording=True
        )
    return {name: np.sort(unit_s * times) for name, times in times_by_cell.items()}


def _unit_of_onsets(table: Table, last_spike_s: float, rate_hz: float | None) -> str:
    """Without a unit in the heading, the only one that fits the onsets into the recording."""
    name = table.first_of(headings.ONSETS) or table.first_of(headings.STARTS)
    if not name or (unit := table.unit_of(name)):
        return unit if name and unit else "s"
    (onsets,) = table.numbers([name], math.nan)
    onsets = onsets[~np.isnan(onsets)]
    middle = float(np.median(onsets)) if len(onsets) else 0
    fitting = ["s"] if middle <= last_spike_s else []
    if not fitting and middle / 1000 <= last_spike_s:
        fitting.append("ms")
    if fitting != ["s"] and rate_hz and middle / rate_hz <= last_spike_s and not (onsets % 1).any():
        fitting.append(SAMPLES)
    heading = table.heading_of(name)
    if len(fitting) != 1:
        raise InputError(
            f"{table.path}: {heading!r} gives no unit, and reaches {onsets.max(initial=0):g} where "
            f"the last spike is at {last_spike_s:g} s; say which with --column "
            f"'{heading}=onset_s', onset_ms or onset_samples"
        )
    warn(
        f"{table.path}: {heading!r} gives no unit, and by the length of the recording it is read "
        f"as {fitting[0]}. A heading such as onset_s or onset_samples would settle it."
    )
    return fitting[0]
