"""Reads current-clamp recordings."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avisim.checks import Floats, as_number, as_positive, as_whole, require_known
from avisim.clamp.recording import ClampRecording
from avisim.errors import InputError, about, listed, warn
from avisim.io import PathLike, as_paths
from avisim.io.clamp.nwb import read_nwb
from avisim.io.clamp.text import read_columns
from avisim.io.clamp.traces import MV_PER_UNIT, PA_PER_UNIT, Trace
from avisim.io.clamp.vendors import read_abf, read_igor, read_with_neo
from avisim.io.names import printable
from avisim.io.provenance import note_input

_TEXT = {"", ".txt", ".csv", ".tsv", ".dat", ".asc", ".atf", ".gz"}
_READERS = {".abf": read_abf, ".ibw": read_igor, ".nwb": read_nwb}
# How the names of a voltage's file and of its current's differ.
_PAIRED_NAMES = [(r"voltage", "current"), (r"v(?=[\W\d_]|$)", "i"), (r"V(?=[\W\d_]|$)", "I")]
_LARGEST_JUNCTION_MV = 30


class Reading(NamedTuple):
    """What the user says of the files."""

    sample_ms: float | None = None
    voltage_unit: str | None = None
    current_unit: str | None = None
    junction_mv: float = 0
    channel: int | None = None


def read_clamp(
    path: PathLike | Sequence[PathLike],
    current: PathLike | Sequence[PathLike] | None = None,
    *,
    sample_ms: float | None = None,
    voltage_unit: str | None = None,
    current_unit: str | None = None,
    junction_mv: float = 0,
    channel: int | None = None,
) -> ClampRecording:
    """Reads a current-clamp recording. docs/clamp-formats.md describes each format.

    Parameters
    ----------
    path : path or sequence of paths
        An Axon (ABF), NWB or Igor file, columns of text, or another file that Neo reads. The
        sweeps of several files are joined.
    current : path or sequence of paths, optional
        The file with the current, if the voltage's lacks it: one for all, or one for each. By
        default it is looked for under a name like the voltage's.
    sample_ms : float, optional
        The time between samples in ms, if the files do not say.
    voltage_unit, current_unit : str, optional
        The units, if the files do not say: "V", "mV" (the default) or "uV", and "A", "uA", "nA" or
        "pA" (the default).
    junction_mv : float
        The liquid junction potential in mV, which is subtracted from the voltage.
    channel : int, optional
        Which of several voltage channels or electrodes to read, counted from 0.

    Returns
    -------
    ClampRecording
        The current in pA and the voltage in mV, for each sweep.
    """
    reading = Reading(sample_ms, voltage_unit, current_unit, junction_mv, channel)
    first, *others = found = read_each(as_paths(path), as_paths(current or ()), reading)
    if any(each.sample_ms != first.sample_ms for each in others):
        raise InputError(f"{first.name} and the others differ in sample rate; read each alone")
    currents = [sweep for each in found for sweep in each.current_pa]
    voltages = [sweep for each in found for sweep in each.voltage_mv]
    return ClampRecording(currents, voltages, first.sample_ms, first.name) if others else first


def read_each(
    paths: Sequence[Path], currents: Sequence[Path], given: Reading
) -> list[ClampRecording]:
    """A recording for each file with a voltage. Files of current alone may be among `paths`."""
    if abs(as_number("junction_mv", given.junction_mv)) > _LARGEST_JUNCTION_MV:
        raise InputError(f"junction_mv is {given.junction_mv}; give it in mV, from -30 to 30")
    files = {path: _traces_in(path, given, None) for path in paths}
    apart = {path: _traces_in(path, given, "current") for path in currents}
    apart |= {path: traces for path, traces in files.items() if not _of_kind(traces, "voltage")}
    files = {path: traces for path, traces in files.items() if path not in apart}
    if not files:
        raise InputError(
            f"{listed(list(map(str, paths))) or 'the recording'}: holds no voltage; give its file "
            "too, or head its column as in voltage_mv. A voltage-clamp recording cannot be fitted"
        )
    lacking = [path for path, traces in files.items() if apart or not _of_kind(traces, "current")]
    if len(apart) not in (0, 1, len(lacking)):
        raise InputError(
            f"there are {len(lacking)} files of voltage and {len(apart)} of current; give a "
            "current for each, in the same order, or one for all"
        )
    for place, path in enumerate(lacking):
        source = list(apart)[place % len(apart)] if apart else _current_beside(path)
        found = _of_kind(apart.get(source) or _traces_in(source, given, "current"), "current")
        if not found:
            raise InputError(f"{source}: holds no current; head its column as in current_pa")
        if own := _of_kind(files[path], "current"):
            warn(f"{path}: its own current is not used, since that of {source} is given.")
        files[path] = [each for each in files[path] if not any(each is o for o in own)] + found
    return [_recording_of(path, traces, given) for path, traces in files.items()]


def _of_kind(traces: Sequence[Trace], kind: str) -> list[Trace]:
    return [each for each in traces if each.kind == kind]


def _traces_in(path: Path, given: Reading, role: str | None) -> list[Trace]:
    if not path.is_file():
        raise InputError(f"{path}: is not a file; check the path")
    note_input(path)
    suffix = path.suffix.lower()
    traces = (read_columns if suffix in _TEXT else _READERS.get(suffix, read_with_neo))(path)
    unnamed = [each for each in traces if not each.kind]
    if len(traces) == 1 and unnamed:
        named_as_current = re.search(r"current|(?<![a-zA-Z])[iI](?=[\W\d_]|$)", path.name)
        is_voltage = not named_as_current or _is_like_a_voltage(traces[0], given)
        return [traces[0]._replace(kind=role or ("voltage" if is_voltage else "current"))]
    if len(traces) == len(unnamed) == 2:
        likely = [_is_like_a_voltage(each, given) for each in traces]
        if sum(likely) != 1:
            raise InputError(
                f"{path}: it is unclear which column is the voltage; head them, as in voltage_mv "
                "and current_pa, or give --voltage-unit"
            )
        warn(
            f"{path}: has no headings, so {traces[likely.index(True)].name} is read as the voltage."
        )
        kinds = ["voltage" if each else "current" for each in likely]
        return [each._replace(kind=kind) for each, kind in zip(traces, kinds, strict=True)]
    return traces


def _is_like_a_voltage(trace: Trace, given: Reading) -> bool:
    usual_mv = np.median(trace.sweeps[0]) * MV_PER_UNIT.get(given.voltage_unit or "mV", 1)
    return bool(-110 < usual_mv < -30)


def _current_beside(path: Path) -> Path:
    stem, dot, ending = path.name.partition(".")
    candidates = []
    for pattern, other in _PAIRED_NAMES:
        for match in re.finditer(pattern, stem):
            candidates.append(
                path.with_name(stem[: match.start()] + other + stem[match.end() :] + dot + ending)
            )
    # Igor's channels are numbered, and frozen noise may be stored once for all its repeats.
    if path.suffix.lower() == ".ibw" and (number := re.search(r"(?i)(?<=ch)\d+", stem)):
        start, rest = stem[: number.start()], stem[number.end() :] + dot + ending
        waves = [each for each in sorted(path.parent.glob("*.ibw")) if each.name.startswith(start)]
        others = [each for each in waves if not each.name.startswith(stem[: number.end()])]
        own = [each for each in others if each.name.endswith(rest)] or others
        candidates += [each for each in own if read_igor(each)[0].kind == "current"]
    found = [each for each in candidates if each.is_file()]
    if len(found) != 1:
        raise InputError(
            f"{path}: has a voltage but no current, without which nothing can be fitted; give the "
            "file that holds it with --current (in Python, current=)"
        )
    warn(f"{path}: its current is read from {found[0].name}.")
    return found[0]


def _recording_of(path: Path, traces: Sequence[Trace], given: Reading) -> ClampRecording:
    voltages, currents = _of_kind(traces, "voltage"), _of_kind(traces, "current")
    with about(path):
        place = as_whole("channel", given.channel or 0, 0, len(voltages) - 1)
        voltage, current = voltages[place], currents[place if len(currents) == len(voltages) else 0]
        steps = [each.sample_ms for each in (voltage, current) if each.sample_ms]
        steps += [] if given.sample_ms is None else [as_positive("sample_ms", given.sample_ms)]
        if not steps:
            raise InputError("does not say how it was sampled; give --sample-ms")
        if not all(math.isclose(each, steps[0], rel_tol=1e-4) for each in steps):
            raise InputError(
                f"its samples are said to be {' and '.join(f'{x:g}' for x in steps)} ms apart; "
                "give traces of one rate, and --sample-ms only where the files have none"
            )
        voltage_mv = _converted(voltage, given.voltage_unit, "mV", MV_PER_UNIT)
        current_pa = _converted(current, given.current_unit, "pA", PA_PER_UNIT)
    if unused := [each.name for each in traces if each is not voltage and each is not current]:
        warn(
            f"{path}: {voltage.name} is the voltage, and {listed(unused)} is not used; --channel "
            "chooses."
        )
    corrected = [sweep - given.junction_mv for sweep in voltage_mv]
    return ClampRecording(current_pa, corrected, steps[0], printable(str(path)))


def _converted(
    trace: Trace, said: str | None, usual: str, factors: dict[str, float]
) -> list[Floats]:
    require_known(f"unit of {trace.kind}", said or usual, factors)
    if said and trace.unit and said != trace.unit:
        raise InputError(f"its {trace.kind} is in {trace.unit}, and not {said}; leave the unit out")
    return [sweep * factors[trace.unit or said or usual] for sweep in trace.sweeps]
