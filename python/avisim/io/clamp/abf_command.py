"""What an output played in each sweep of an Axon file, by the rules of Axon's File Support Pack."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

import numpy as np

from avisim.errors import InputError
from avisim.io.clamp.abf_header import AbfFile, Dac, Epoch, abf_file
from avisim.io.clamp.traces import reading
from avisim.io.provenance import note_input
from avisim.io.text import read_text
from avisim.support.checks import Floats

_EPOCHS, _STIMULUS_FILE = 1, 2
_STEP, _RAMP, _PULSES, _TRIANGLES, _COSINES, _BIPHASIC = 1, 2, 3, 4, 5, 7
# Every sweep starts with this share of its length at the holding level.
_HOLDING_SHARE = 64
# What a user list may vary. From 11 on come, for each epoch, its digital outputs and then these.
_AFTER_TRAIN_MS, _AFTER_TRAIN_LEVEL, _OTHERS_HOLDING, _FIRST_OF_EPOCHS = 5, 6, 8, 11
_OF_EPOCHS = ["digital", "level", "duration", "period", "width"]
_ALL_BUT_THE_FIRST = -1


def played(path: Path, file: AbfFile, dac: Dac, lengths: list[int]) -> list[Floats]:
    """In the output's unit, and NaN where it is not known. An InputError says why none is."""
    if dac.number in file.changed and dac.number < 4:
        raise InputError("its holding level was changed during the recording")
    if not file.is_episodic:
        return [np.broadcast_to(dac.holding, n) for n in lengths]
    for each in file.user_lists:
        if each.parameter == _OTHERS_HOLDING and each.dac != dac.number:
            raise InputError("another output's user list varies its holding level")
    if not dac.source and not dac.after_train:
        return [np.broadcast_to(dac.holding, n) for n in lengths]
    length = max(lengths)
    stated = file.sweep_length // len(file.adcs) if file.sweep_length > 0 else length
    if file.first_sweep > 1 or stated < length or (stated > length and file.editor):
        raise InputError("the sweeps are not those of the protocol, as after cutting or resampling")
    if _alternates(file, dac) and (dac.source == _STIMULUS_FILE or dac.keeps_last_level):
        raise InputError("it alternates with another, and plays a file or keeps its last level")
    if dac.source not in (0, _EPOCHS, _STIMULUS_FILE):
        raise InputError(f"its waveform is of the unknown kind {dac.source}")
    rows = _stimulus_rows(path, file, dac, stated) if dac.source == _STIMULUS_FILE else []
    # An output cannot pass the digitiser's range.
    reach = abs(file.dac_range_v * dac.per_volt) or np.inf
    found = []
    for sweep, n in enumerate(lengths):
        if file.sweeps_per_run > 0 and file.n_runs > 1:
            sweep %= file.sweeps_per_run
        if sweep >= file.sweeps_per_run > 0:
            # It was added afterwards, as an average is.
            values = np.full(n, np.nan)
        elif rows:
            values = np.full(n, dac.holding)
            row = rows[min(sweep, len(rows) - 1)][:n]
            values[: len(row)] = row
        else:
            values = _of_epochs(file, dac, sweep, n, max(stated // _HOLDING_SHARE, 1))
        found.append(values.clip(-reach, reach))
    return found


def caveats(file: AbfFile, dac: Dac) -> Iterator[str]:
    """What the cell got from this output, beside what `played` gives."""
    if file.is_episodic and dac.after_train:
        yield "a conditioning train came before each sweep, and is not part of the current."
    if file.is_episodic and dac.tests_membrane:
        yield "a membrane test ran between the sweeps, and is not part of the current."
    if file.is_episodic and file.switches_digital_outputs:
        yield "digital outputs were switched. What they gave the cell is not part of the current."
    if dac.amplifier_holding:
        yield (
            f"the amplifier reported a holding level of its own, {dac.amplifier_holding:g} "
            f"{dac.unit}, which is not part of the command."
        )
    if file.is_episodic and dac.source and file.editor and file.n_sweeps < file.sweeps_per_run:
        yield (
            f"was saved by {file.editor} with {file.n_sweeps} of its {file.sweeps_per_run} sweeps, "
            "which are taken to be the first. If others were deleted, read the original."
        )


def _alternates(file: AbfFile, dac: Dac) -> bool:
    return file.alternates and dac.number < 2


def _listed(file: AbfFile, dac: Dac, sweep: int) -> dict[int, float]:
    """The value that a user list gives its parameter. One that does not repeat stays at its end."""
    found = {}
    for each in file.user_lists:
        place = (each.parameter - _FIRST_OF_EPOCHS) // file.most_epochs
        matters = place > 0 or each.parameter in (_AFTER_TRAIN_MS, _AFTER_TRAIN_LEVEL)
        if each.dac == dac.number and matters:
            words = [word for word in each.values.split(",") if word.strip()] or [""]
            word = words[sweep % len(words) if each.repeats else min(sweep, len(words) - 1)]
            try:
                found[each.parameter] = float(word)
            except ValueError:
                found[each.parameter] = np.nan
            if place >= len(_OF_EPOCHS) or not np.isfinite(found[each.parameter]):
                raise InputError(
                    f"its user list gives {word.strip()!r:.40} to parameter {each.parameter}, "
                    "which is not understood"
                )
    return found


def _epochs_in(file: AbfFile, dac: Dac, sweep: int) -> list[Epoch]:
    listed, found = _listed(file, dac, sweep), []
    for epoch in dac.epochs if dac.source == _EPOCHS else []:
        first = _FIRST_OF_EPOCHS + epoch.number
        own = {name: listed.get(first + k * file.most_epochs) for k, name in enumerate(_OF_EPOCHS)}
        usual = {
            "level": epoch.level + sweep * epoch.level_increment,
            "duration": epoch.duration + sweep * epoch.duration_increment,
            "period": epoch.period,
            "width": epoch.width,
        }
        level, *counts = (x if (given := own[name]) is None else given for name, x in usual.items())
        duration, period, width = map(int, counts)
        if epoch.shape:
            found.append(Epoch(epoch.number, epoch.shape, level, 0, duration, 0, period, width))
    return found


def _first_level(file: AbfFile, dac: Dac, sweep: int) -> float:
    if dac.after_train:
        listed, (duration, level) = _listed(file, dac, sweep), dac.after_train
        lasts = listed.get(_AFTER_TRAIN_MS, duration) > 0
        return listed.get(_AFTER_TRAIN_LEVEL, level) if lasts else dac.holding
    before = _epochs_in(file, dac, sweep - 1) if dac.keeps_last_level and sweep else []
    return before[-1].level if before else dac.holding


def _of_epochs(file: AbfFile, dac: Dac, sweep: int, length: int, start: int) -> Floats:
    level = _first_level(file, dac, sweep)
    values = np.full(length, level)
    rests = _alternates(file, dac) and sweep % 2 != dac.number
    for epoch in _epochs_in(file, dac, sweep):
        if epoch.duration > 0:
            part = values[start : start + epoch.duration]
            if not rests:
                part[:] = level + (epoch.level - level) * _shape_of(epoch, len(part))
            start, level = start + epoch.duration, epoch.level
    values[start:] = level if dac.keeps_last_level else dac.holding
    return values


def _shape_of(epoch: Epoch, length: int) -> Floats:
    """0 is the level of the epoch before, and 1 is its own."""
    time, period, width = np.arange(length, dtype=float), epoch.period, epoch.width
    if epoch.shape == _STEP:
        return np.ones(length)
    if epoch.shape == _RAMP:
        return time / max(epoch.duration - 1, 1)
    if epoch.shape not in (_PULSES, _TRIANGLES, _COSINES, _BIPHASIC) or period <= 0:
        raise InputError(
            f"its epoch {epoch.number + 1} is of type {epoch.shape} with a period of {period}, "
            "which is not understood"
        )
    phase = time % period
    if epoch.shape == _PULSES:
        shape, needs = 1.0 * (phase < width), width
    elif epoch.shape == _BIPHASIC:
        shape, needs = 2.0 * (phase < width // 2) - (phase < width), width
    elif epoch.shape == _TRIANGLES:
        falling = (period - phase) / max(period - width, 1)
        shape, needs = np.where(phase < width, phase / max(width, 1), falling), period
    else:
        shape, needs = (1 - np.cos(2 * np.pi * phase / period)) / 2, period
    # No pulse starts that would not end within the epoch.
    return np.where(time - phase + needs <= epoch.duration, shape, 0)


def _stimulus_rows(path: Path, file: AbfFile, dac: Dac, length: int) -> list[Floats]:
    """The last row serves all later sweeps."""
    stimulus = dac.stimulus
    was_copied = stimulus.copy_block > 0 and stimulus.n_copied > 0
    # Axon's own code is of two minds about how the copy is laid out beside several channels.
    if was_copied and len(file.adcs) == 1 and file.dac_range_v * dac.per_volt * file.dac_steps:
        with reading(path, "an Axon file"):
            count, at = stimulus.n_copied * length, 512 * stimulus.copy_block
            steps = np.frombuffer(file.content, "<i2", count, at).astype(float)
        steps = steps * (dac.calibration[0] or 1) + dac.calibration[1]
        return list(steps.reshape(-1, length) * file.dac_range_v * dac.per_volt / file.dac_steps)
    source = _stimulus_beside(path, stimulus.path)
    note_input(source)
    with reading(source, "a stimulus file"):
        rows = (_rows_of_abf if source.suffix.lower() == ".abf" else _rows_of_atf)(
            source, stimulus.adc
        )
    if stimulus.episode == _ALL_BUT_THE_FIRST:
        rows = rows[1:]
    elif stimulus.episode:
        rows = rows[stimulus.episode - 1 : stimulus.episode] if stimulus.episode > 0 else []
    if not rows:
        raise InputError(
            f"{source} lacks sweep {stimulus.episode} of signal {stimulus.adc}, which it played"
        )
    rows = [stimulus.scale * row[:length] + stimulus.offset for row in rows]
    if was_copied:
        # Clampex holds at both ends of a sweep, whatever the file has there.
        for row in rows:
            row[: length // _HOLDING_SHARE] = row[length - length // _HOLDING_SHARE :] = dac.holding
    return rows


def _stimulus_beside(path: Path, stated: str) -> Path:
    """Windows wrote the name, so its case does not matter."""
    name = PureWindowsPath(stated).name
    beside = [each for each in sorted(path.parent.iterdir()) if each.name.lower() == name.lower()]
    if not (found := [each for each in beside if each.is_file()]):
        raise InputError(f"it played the stimulus file {name!r}, which is not in the same folder")
    return next((each for each in found if each.name == name), found[0])


def _rows_of_abf(path: Path, adc: int) -> list[Floats]:
    file = abf_file(path)
    numbers = [each.number for each in file.adcs]
    if len(numbers) > 1 and adc not in numbers:
        return []
    sweeps = file.channels()[numbers.index(adc) if len(numbers) > 1 else 0]
    return [each.astype(float) for each in sweeps]


def _rows_of_atf(path: Path, adc: int) -> list[Floats]:
    """Clampex plays the numbers one a sample, whatever their headings and times say."""
    _, counts, rest = read_text(path).split("\n", 2)
    *records, _, numbers = rest.split("\n", int(counts.replace(",", " ").split()[0]) + 1)
    columns = np.loadtxt(io.StringIO(numbers.replace(",", " ")), ndmin=2).T[1:]
    named = [cells[1:] for cells in csv.reader(records, delimiter="\t") if "Signals=" in cells]
    signals = [each for each in named[0] if each] if named else []
    if len(names := list(dict.fromkeys(signals))) < 2:
        return list(columns)
    return [each for each, name in zip(columns, signals, strict=True) if names.index(name) == adc]
