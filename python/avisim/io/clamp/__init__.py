"""Reads current-clamp recordings."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avisim.data.clamp_recording import ClampRecording
from avisim.errors import AvisimError, InputError, about, gathered_notes, listed, warn
from avisim.io import PathLike, as_paths
from avisim.io.clamp.abf import read_abf
from avisim.io.clamp.choice import SweepChoice, SweepWords
from avisim.io.clamp.current_files import currents_beside
from avisim.io.clamp.igor import read_igor
from avisim.io.clamp.neo_formats import read_with_neo
from avisim.io.clamp.nwb import read_nwb
from avisim.io.clamp.pairing import current_of, is_membrane, usual_value
from avisim.io.clamp.response import disorder_of, fault_of, is_voltage_clamp, response_to
from avisim.io.clamp.sweeps import Sweeps, usable_sweeps
from avisim.io.clamp.text import read_columns
from avisim.io.clamp.traces import MV_PER_UNIT, PA_PER_UNIT, VOLTAGE_CLAMP, Trace, same_step
from avisim.io.names import printable
from avisim.io.provenance import note_input
from avisim.support.checks import as_number, as_positive, as_whole, require_known

TEXT_SUFFIXES = {"", ".txt", ".csv", ".tsv", ".dat", ".asc", ".atf", ".gz"}
_READERS = {".abf": read_abf, ".ibw": read_igor, ".nwb": read_nwb}
OWN_SUFFIXES = {*TEXT_SUFFIXES, *_READERS}
_LARGEST_JUNCTION_MV = 30
_NO_VOLTAGE = (
    "holds no voltage; give its file too, or head its column as in voltage_mv. A voltage-clamp "
    "recording cannot be fitted"
)
NONE_CHOSEN = "has no sweep left; check --sweeps and --skip-sweeps"


class Reading(NamedTuple):
    """What the user says of the files."""

    sample_ms: float | None = None
    voltage_unit: str | None = None
    current_unit: str | None = None
    junction_mv: float = 0
    channel: int | None = None
    sweeps: SweepWords = ()
    skip_sweeps: SweepWords = ()

    def checked_choice(self) -> SweepChoice:
        """Raises what would be wrong for any file."""
        if not abs(as_number("junction_mv", self.junction_mv)) <= _LARGEST_JUNCTION_MV:
            raise InputError(f"junction_mv is {self.junction_mv}; give it in mV, from -30 to 30")
        return SweepChoice(self.sweeps, self.skip_sweeps)


class ClampFile(NamedTuple):
    """A file's recording, with each sweep's number there, and why other sweeps are lost."""

    recording: ClampRecording
    numbers: Sequence[int]
    lost: Mapping[int, str]
    # The name and the unit of its voltage and of its current.
    channels: tuple[str, str]


class _Read(NamedTuple):
    sweeps: Sweeps
    sample_ms: float
    channels: tuple[str, str]


def read_clamp(
    path: PathLike | Sequence[PathLike],
    current: PathLike | Sequence[PathLike] | None = None,
    *,
    sample_ms: float | None = None,
    voltage_unit: str | None = None,
    current_unit: str | None = None,
    junction_mv: float = 0,
    channel: int | None = None,
    sweeps: SweepWords = (),
    skip_sweeps: SweepWords = (),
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
    sweeps, skip_sweeps : int, str, or a sequence of them
        The only sweeps to read, and those to leave out. They count from 1 in each file, as in 3,
        "5-9", or "steps.abf:2" for one file; a file's name alone stands for all its sweeps.

    Returns
    -------
    ClampRecording
        The current in pA and the voltage in mV, for each sweep.
    """
    reading = Reading(
        sample_ms, voltage_unit, current_unit, junction_mv, channel, sweeps, skip_sweeps
    )
    first, *others = found = read_each(as_paths(path), as_paths(current or ()), reading)
    if not all(same_step(each.sample_ms, first.sample_ms) for each in others):
        raise InputError(f"{first.name} and the others differ in sample rate; read each alone")
    currents = [sweep for each in found for sweep in each.current_pa]
    voltages = [sweep for each in found for sweep in each.voltage_mv]
    return ClampRecording(currents, voltages, first.sample_ms, first.name) if others else first


def read_each(
    paths: Sequence[Path], currents: Sequence[Path], given: Reading
) -> list[ClampRecording]:
    """A recording for each file with a voltage. Files of current alone may be among `paths`."""
    choice = given.checked_choice()
    files = {path: traces_in(path, given, None) for path in paths}
    apart = {path: traces_in(path, given, "current") for path in currents}
    apart |= {path: traces for path, traces in files.items() if not _of_kind(traces, "voltage")}
    files = {path: traces for path, traces in files.items() if path not in apart}
    if not files:
        raise InputError(f"{listed(list(map(str, paths))) or 'the recording'}: {_NO_VOLTAGE}")
    lacking = [path for path, traces in files.items() if apart or not _of_kind(traces, "current")]
    if len(apart) not in (0, 1, len(lacking)):
        raise InputError(
            f"there are {len(lacking)} files of voltage and {len(apart)} of current; give a "
            "current for each, in the same order, or one for all"
        )
    sources = list(apart) * (len(lacking) // len(apart)) if apart else currents_beside(lacking)
    if lacking and not apart:
        names = listed(dict.fromkeys(each.name for each in sources))
        whose = "its" if len(lacking) == 1 else "their"
        warn(f"{listed(list(map(str, lacking)))}: {whose} current is read from {names}.")
    for path, source in zip(lacking, sources, strict=True):
        files[path] = _with_current(path, files[path], source, apart, given)
    read = {path: _sweeps_in(path, each, given, choice) for path, each in files.items()}
    choice.require_met()
    chosen = {path: each for path, each in read.items() if each}
    if not chosen:
        raise InputError(f"{listed(list(map(str, files)))}: {NONE_CHOSEN}")
    recordings = _recordings_of(chosen, given)
    _check_answers(recordings)
    return recordings


def read_usable(
    paths: Sequence[Path], current: Path | None, given: Reading, choice: SweepChoice
) -> tuple[list[ClampFile], dict[Path, str]]:
    """One cell's files that can be read, and what is wrong with each of the others."""
    files, found, faults, sources = {}, [], {}, set()

    @contextmanager
    def excused(path: Path) -> Iterator[None]:
        """The notes on a file that fails would only hide its fault."""
        try:
            with gathered_notes(printed=False) as notes:
                yield
        except (AvisimError, OSError) as error:
            faults[path] = str(error).removeprefix(f"{path}: ")
        else:
            for note in notes:
                warn(note)

    for path in paths:
        with excused(path):
            files[path] = traces_in(path, given, None)
    apart = {path: traces for path, traces in files.items() if not _of_kind(traces, "voltage")}
    for path, traces in [(path, traces) for path, traces in files.items() if path not in apart]:
        with excused(path):
            own = traces
            if current or not _of_kind(traces, "current"):
                sources.add(source := current or currents_beside([path])[0])
                own = _with_current(path, traces, source, apart, given)
            if read := _sweeps_in(path, own, given, choice):
                (recording,) = _recordings_of({path: read}, given)
                if read.sweeps.fault:
                    raise InputError(read.sweeps.fault)
                numbers, lost = read.sweeps.numbers, read.sweeps.lost
                found.append(ClampFile(recording, numbers, lost, read.channels))
    faults |= {path: _NO_VOLTAGE for path in apart if path not in sources}
    _check_answers([each.recording for each in found])
    return found, {path: why for path, why in faults.items() if not choice.skips_all_of(path)}


def _with_current(
    path: Path, traces: list[Trace], source: Path, apart: dict[Path, list[Trace]], given: Reading
) -> list[Trace]:
    """`apart` keeps the files of current, so that each is read once."""
    if source not in apart:
        apart[source] = traces_in(source, given, "current")
    if not (found := _of_kind(apart[source], "current")):
        raise InputError(f"{source}: holds no current; head its column as in current_pa")
    if _of_kind(traces, "current"):
        warn(f"{path}: its own current is not used, since that of {source} is given.")
    found = [each._replace(file=source.name) for each in found]
    return [each for each in traces if each.kind != "current"] + found


def _recordings_of(files: dict[Path, _Read], given: Reading) -> list[ClampRecording]:
    """Where each sweep has a file of its own, a bad one must not cost the others."""
    any_is_sound = not all(each.sweeps.fault for each in files.values())
    recordings, notes = [], defaultdict(list)
    for path, (sweeps, sample_ms, _) in files.items():
        if sweeps.fault and any_is_sound:
            notes[f"is left out, as {sweeps.fault}."].append(str(path))
            continue
        if not sweeps.voltages_mv:
            raise InputError(f"{path}: {sweeps.fault}")
        corrected = [each - given.junction_mv for each in sweeps.voltages_mv]
        name = printable(str(path))
        recordings.append(ClampRecording(sweeps.currents_pa, corrected, sample_ms, name))
        for note in dict.fromkeys(sweeps.notes):
            notes[note].append(str(path))
    for note, names in notes.items():
        warn(f"{listed(names)}: {note}")
    return recordings


def _check_answers(recordings: Sequence[ClampRecording]) -> None:
    """Whatever a reader has missed shows as a voltage that does not answer its current."""
    responses = [response_to(x.current_pa, x.voltage_mv, x.sample_ms) for x in recordings]
    faults = {x.name: fault_of(each) for x, each in zip(recordings, responses, strict=True)}
    if faulty := [name for name, fault in faults.items() if fault]:
        others = f" So may {listed(faulty[1:])} be misread." if faulty[1:] else ""
        warn(f"{faulty[0]}: {faults[faulty[0]]}{others}")
    elif disorder := disorder_of(responses):
        warn(f"{listed(faults)}: {disorder}")


def _of_kind(traces: Sequence[Trace], kind: str) -> list[Trace]:
    return [each for each in traces if each.kind == kind]


def traces_in(path: Path, given: Reading, role: str | None) -> list[Trace]:
    if not path.is_file():
        raise InputError(f"{path}: is not a file; check the path")
    note_input(path)
    suffix = path.suffix.lower()
    traces = (read_columns if suffix in TEXT_SUFFIXES else _READERS.get(suffix, read_with_neo))(
        path
    )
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
    usual_mv = usual_value(trace) * MV_PER_UNIT.get(given.voltage_unit or "mV", 1)
    return bool(-110 < usual_mv < -30)


def _sweeps_in(
    path: Path, traces: Sequence[Trace], given: Reading, choice: SweepChoice
) -> _Read | None:
    """Those of the chosen voltage and its current, or None if the user wants none of them."""
    # A damaged file may hold any number, which is refused once it has been converted.
    with about(path), np.errstate(all="ignore"):
        voltages = [_converted(each, given) for each in _of_kind(traces, "voltage")]
        currents = [_converted(each, given) for each in _of_kind(traces, "current")]
        if given.channel is None:
            voltage = next((each for each in voltages if is_membrane(each)), voltages[0])
        else:
            voltage = voltages[as_whole("channel", given.channel, 0, len(voltages) - 1)]
        skipped = {k for k in range(1, len(voltage.sweeps) + 1) if not choice.keeps(path, k)}
        if skipped and len(skipped) == len(voltage.sweeps):
            return None
        current = current_of(voltage, voltages, currents)
        if refusal := voltage.refusal or current.refusal:
            raise InputError(refusal)
        sample_ms, clock_notes = _step_of([voltage, current], given)
        sweeps = usable_sweeps(voltage, current, sample_ms, skipped)
        pairs = zip(sweeps.currents_pa, sweeps.voltages_mv, strict=True)
        clamped = [is_voltage_clamp(*each, sample_ms) for each in pairs]
        if any(clamped) and np.mean(clamped) >= 0.5:
            raise InputError(VOLTAGE_CLAMP)
    notes = [*voltage.notes, *current.notes, *clock_notes, *sweeps.notes]
    used = voltage.name, current.name
    if unused := [each.name for each in traces if each.name not in used and not each.is_command]:
        notes.append(
            f"{voltage.name} is the voltage, and {listed(dict.fromkeys(unused))} is not used"
            + ("; --channel chooses." if len(voltages) > 1 else ".")
        )
    return _Read(
        sweeps._replace(notes=notes), sample_ms, (_described(voltage), _described(current))
    )


def _described(trace: Trace) -> str:
    name = printable(trace.file or trace.name)
    return f"{name} in {trace.stored_unit}"


def _step_of(traces: Sequence[Trace], given: Reading) -> tuple[float, list[str]]:
    """The time between samples, and a note if its unit had to be guessed."""
    steps = [each.sample_ms for each in traces if each.sample_ms and not each.guessed_clock]
    steps += [] if given.sample_ms is None else [as_positive("sample_ms", given.sample_ms)]
    guessed = [] if steps else [each for each in traces if each.guessed_clock]
    steps += [each.sample_ms for each in guessed if each.sample_ms]
    if not steps:
        raise InputError("does not say how it was sampled; give --sample-ms")
    if not all(same_step(each, steps[0]) for each in steps):
        said = dict.fromkeys(f"{each:g}" for each in steps)
        raise InputError(
            f"its samples are said to be {' and '.join(said)} ms apart; give traces of one rate, "
            "and --sample-ms only where the files have none"
        )
    notes = [f"its times have no unit, and are read as {x.guessed_clock}." for x in guessed]
    return steps[0], notes


def _converted(trace: Trace, given: Reading) -> Trace:
    """In mV or pA. Only a channel that is read has to be in the unit that the user says."""
    said, usual, factors = (
        (given.voltage_unit, "mV", MV_PER_UNIT)
        if trace.kind == "voltage"
        else (given.current_unit, "pA", PA_PER_UNIT)
    )
    require_known(f"unit of {trace.kind}", said or usual, factors)
    refusal = trace.refusal
    if said and trace.unit and said != trace.unit:
        refusal = f"its {trace.kind} is in {trace.unit}, and not {said}; leave the unit out"
    factor = factors[trace.unit or said or usual]
    sweeps = [x if factor == 1 else np.multiply(x, factor, dtype=float) for x in trace.sweeps]
    stored = trace.unit or said or f"{usual} (assumed)"
    return trace._replace(unit=usual, stored_unit=stored, sweeps=sweeps, refusal=refusal)
