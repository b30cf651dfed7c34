"""Responses from any source: a simulation's result, or recordings with their sounds and labels."""

import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from avisim.checks import as_positive, require_known
from avisim.errors import InputError, about, listed, warn
from avisim.io import PathLike, as_paths
from avisim.io.hdf5 import is_result
from avisim.io.names import printable
from avisim.io.recordings.layout import find_recordings
from avisim.io.recordings.records import Recording, Trial
from avisim.io.simulation import read_simulation
from avisim.io.stimuli import StimulusFinder, require_labels_fit, with_labels
from avisim.io.text import MS_PER_UNIT
from avisim.responses import Responses, Stimulus, look_like_seconds


def read_cells(
    path: PathLike,
    *,
    sounds: PathLike | Iterable[PathLike] = (),
    labels: PathLike | Iterable[PathLike] = (),
    unit: str | None = None,
    duration_ms: float | None = None,
) -> dict[str, Responses]:
    """Every cell in a file, in a folder and below it, or in a result of `avisim simulate`.

    docs/formats.md lists the formats, and where `sounds` and `labels` are looked for when not
    given. `unit`, "ms" or "s", overrides the format's. `duration_ms` is for stimuli without a
    sound.
    """
    path = Path(path)
    if is_result(path):
        if as_paths(sounds) or unit or duration_ms:
            raise InputError(f"{path}: a result has its own sounds and times; give only labels")
        population = list(read_simulation(path).values())
        stimuli = with_labels(population[0].stimuli, as_paths(labels))
        return {each.name: each.with_stimuli(stimuli) for each in population}
    if unit is not None:
        require_known("unit", unit, MS_PER_UNIT)
    if duration_ms is not None:
        duration_ms = as_positive("duration_ms", duration_ms)
    recordings = find_recordings(path)
    finder = StimulusFinder(as_paths(sounds), as_paths(labels))
    return {
        name: _assemble(recording, name, finder, unit, duration_ms)
        for name, recording in zip(_names_of(recordings), recordings, strict=True)
    }


def read_responses(path: PathLike, cell: str | None = None, **options: Any) -> Responses:
    """One cell, which must be named if there are several. The options are those of `read_cells`."""
    cells = read_cells(path, **options)
    if cell is None and len(cells) > 1:
        raise InputError(f"{path}: holds several cells; name one of {listed(cells, 8)}")
    if cell is not None:
        with about(path):
            require_known("cell", cell, cells)
    return cells[cell or next(iter(cells))]


def _names_of(recordings: list[Recording]) -> list[str]:
    """The file's or folder's name, or as much of its path as tells the cells apart."""
    sources = [Path(os.path.abspath(each.source)) for each in recordings]  # noqa: PTH100
    own = [each.name for each in recordings]
    short = [source.name if source.is_dir() else source.stem for source in sources]
    shared = os.path.commonpath([source.parent for source in sources])
    long = [source.relative_to(shared).as_posix() for source in sources]
    for prefixes in ([""] * len(own), short, long):
        names = [
            printable("/".join(filter(None, pair))) for pair in zip(prefixes, own, strict=True)
        ]
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"{name} ({count})" for count, name in enumerate(names, 1)]


def _assemble(
    recording: Recording,
    name: str,
    finder: StimulusFinder,
    unit: str | None,
    duration_ms: float | None,
) -> Responses:
    by_stimulus: dict[str, list[Trial]] = {}
    for trial in recording.trials:
        by_stimulus.setdefault(trial.stimulus, []).append(trial)
    sounds, labels = finder.find(recording.source, by_stimulus)
    durations = {key: max(s.offset_ms for s in found) for key, found in labels.items() if found}
    if duration_ms:
        durations = dict.fromkeys(by_stimulus, duration_ms)
    durations |= {key: sound.duration_ms for key, sound in sounds.items()}
    scale = MS_PER_UNIT[unit or _unit_of(recording, list(durations.values()))]
    for trial in recording.trials:
        if trial.stimulus_duration and trial.stimulus not in sounds:
            durations[trial.stimulus] = scale * trial.stimulus_duration

    if silent := [key for key in by_stimulus if key not in sounds]:
        warn(f"{name}: no audio was found for {listed(silent)}. Their spikes are kept.")
    if unknown := [key for key in by_stimulus if key not in durations]:
        durations |= dict.fromkeys(unknown, _guess_duration(recording, name, scale, durations))
    counts = [len(trials) for trials in by_stimulus.values()]
    if min(counts) < max(counts):
        warn(f"{name}: trial counts are unequal, from {min(counts)} to {max(counts)} a stimulus.")

    intervals_ms = [
        scale * np.array([trial.recorded or (0, durations[key] / scale) for trial in trials])
        for key, trials in by_stimulus.items()
    ]
    with about(recording.source):
        stimuli = [
            Stimulus(key, durations[key], sounds.get(key), syllables=labels.get(key, ()))
            for key in by_stimulus
        ]
        require_labels_fit(stimulus for stimulus in stimuli if stimulus.sound)
        return Responses(
            stimuli,
            [[scale * trial.times for trial in trials] for trials in by_stimulus.values()],
            intervals_ms=intervals_ms,
            name=name,
        )


def _unit_of(recording: Recording, durations_ms: list[float]) -> str:
    trains = [np.sort(trial.times) for trial in recording.trials]
    in_seconds = look_like_seconds(trains, min(durations_ms, default=None))
    if recording.unit is None:
        unit = "s" if in_seconds else "ms"
        warn(
            f"{recording.source}: gives no unit, and by the size of its times it is read as "
            f"{unit}. The heading time_ms or time_s, or --unit, would settle it."
        )
        return unit
    times = np.concatenate(trains)
    # An hour's trial, or one a hundred times its stimulus, is less likely than a mistake.
    too_long_s = max(durations_ms) / 10 if durations_ms else 3600
    in_ms = len(times) > 0 and np.median(np.abs(times)) > too_long_s
    if (recording.unit == "ms" and in_seconds) or (recording.unit == "s" and in_ms):
        likely, word = ("s", "seconds") if recording.unit == "ms" else ("ms", "ms")
        raise InputError(
            f"{recording.source}: times from {times.min():g} to {times.max():g} look like {word}, "
            f"where {recording.unit} are expected; say which with --unit {likely} or --unit "
            f"{recording.unit} (in Python, unit=)"
        )
    return recording.unit


def _guess_duration(
    recording: Recording, name: str, scale: float, known: dict[str, float]
) -> float:
    if known:
        duration_ms, reason = min(known.values()), "as long as the shortest of the others"
    elif stops := [trial.recorded[1] for trial in recording.trials if trial.recorded]:
        duration_ms, reason = scale * max(stops), "until the recording stops"
    else:
        last = scale * max(trial.times.max(initial=0) for trial in recording.trials)
        duration_ms, reason = math.floor(last) + 1, "until the cell's last spike"
    warn(
        f"{name}: stimuli without audio or labels are taken to last {duration_ms:.0f} ms, "
        f"{reason}. Give --sounds or --duration-ms if that is wrong."
    )
    return duration_ms
