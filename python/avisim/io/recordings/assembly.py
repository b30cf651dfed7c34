"""Makes Responses of what a reader found, with the sounds, and checks that their clocks agree."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from avisim.data.responses import Responses, Stimulus
from avisim.data.sound import SilentControl, Sound
from avisim.errors import InputError, about, listed
from avisim.io.column_meanings import comparable
from avisim.io.names import printable
from avisim.io.recordings import clocks
from avisim.io.recordings.lines import LINES
from avisim.io.recordings.records import Reading, Recording, Trial
from avisim.io.sessions import cut_around_sounds
from avisim.io.stimuli import StimulusFinder, require_labels_fit

_DURATION_SLACK_MS = 50
Note = Callable[[str], None]


@dataclass(frozen=True)
class CellWithNotes:
    """A cell, and how its file was read, in words for the user.

    `facts` are what the files say of the cell, and `kinds` has the kind of each stimulus's sound.
    """

    responses: Responses
    source: str
    layout: str
    unit: str
    onsets: str
    facts: Mapping[str, str] = field(default_factory=dict)
    kinds: Mapping[str, str] = field(default_factory=dict)


def assemble(
    recording: Recording, name: str, reading: Reading, finder: StimulusFinder, note: Note
) -> CellWithNotes | None:
    """None if no trial is left. `note` takes what is to be said of this cell."""
    sound_names = {trial.stimulus: trial.sound or trial.stimulus for trial in recording.trials}
    found_sounds, found_labels = finder.find(recording.source, dict.fromkeys(sound_names.values()))
    sounds = {key: found_sounds[own] for key, own in sound_names.items() if own in found_sounds}
    labels = {key: found_labels.get(own, ()) for key, own in sound_names.items()}
    durations = {key: max(s.offset_ms for s in found) for key, found in labels.items() if found}
    if reading.duration_ms:
        durations = dict.fromkeys(sound_names, reading.duration_ms)
    durations |= {key: sound.duration_ms for key, sound in sounds.items()}
    if recording.session_s is None:
        clocks.require_spike_trials(recording, reading)
    unit, ms_per_unit = clocks.unit_of(recording, reading, durations)
    trials = [_in_ms(trial, ms_per_unit) for trial in recording.trials]
    stated = _stated_durations(trials, sounds, note)
    durations |= stated
    reading.duration_used |= not sound_names.keys() <= {*sounds, *stated}

    onsets = recording.onsets
    if reading.onset_ms is not None:
        trials = clocks.from_given_onset(recording, trials, reading.onset_ms)
        onsets = f"{reading.onset_ms:g} ms into each trial, as given"
    if not onsets:
        clocks.require_cut(recording, trials, durations)
    if silent := [key for key in sound_names if key not in sounds]:
        note(f"no audio was found for {listed(silent)}. Their spikes are kept.")
    if unknown := [key for key in sound_names if key not in durations]:
        durations |= dict.fromkeys(unknown, _guess_duration(recording, trials, durations, note))
    if recording.session_s is not None and trials[0].recorded is None:
        with about(recording.source):
            durations_s = {key: each / 1000 for key, each in durations.items()}
            cut = cut_around_sounds(recording.session_s, recording.trials, durations_s)
        trials = [_in_ms(trial, 1000) for trial in cut]
    if recording.observed is not None:
        trials = clocks.within(ms_per_unit * recording.observed, trials, durations, note)
    if not trials:
        return None
    clocks.note_doubts(trials, durations, onsets_stated=bool(onsets), note=note)

    by_stimulus = clocks.trials_by_stimulus(trials)
    counts = [len(each) for each in by_stimulus.values()]
    if min(counts) < max(counts):
        note(f"trial counts are unequal, from {min(counts)} to {max(counts)} a stimulus.")
    note_alike("stimuli", by_stimulus, note)
    silent_ones = [trial for trial in trials if not len(trial.times)]
    lasts = [each[-1] for each in by_stimulus.values()]
    if recording.layout == LINES and silent_ones == lasts and len(trials) > 2 * len(lasts):
        note("only each file's last trial is silent. If that is a stray blank line, remove it.")
    with about(recording.source):
        stimuli = [
            Stimulus(key, durations[key], sounds.get(key), syllables=labels[key])
            for key in by_stimulus
        ]
        require_labels_fit(stimulus for stimulus in stimuli if stimulus.sound)
        responses = Responses(
            stimuli,
            [[trial.times for trial in each] for each in by_stimulus.values()],
            intervals_ms=[
                [trial.recorded or (0, durations[key]) for trial in each]
                for key, each in by_stimulus.items()
            ],
            name=name,
        )
    if controls := [s.name for s in responses.stimuli if isinstance(s.sound, SilentControl)]:
        note(f"the sound of {listed(controls)} is silent, and is read as a control.")
    onsets = onsets or "not stated, so each stimulus starts at its trial's time 0"
    source, facts = str(recording.source), dict(recording.facts)
    if recording.session_s is not None:
        facts.setdefault("session", printable(source))
    kinds = {trial.stimulus: trial.kind for trial in recording.trials if trial.kind}
    return CellWithNotes(responses, source, recording.layout, unit, onsets, facts, kinds)


def note_alike(kind: str, names: Iterable[str], note: Note) -> None:
    """Names that differ only by case or by a stray mark are most likely a slip in typing."""
    forms: dict[str, str] = {}
    for name in names:
        form = comparable(unicodedata.normalize("NFKC", name)).strip(" .,;*")
        if (other := forms.setdefault(form, name)) != name:
            note(f"{other!r} and {name!r} are read as two {kind}. If they are one, spell it alike.")


def _in_ms(trial: Trial, ms_per_unit: float) -> Trial:
    """To a picosecond, so that a time on a bin's edge stays there whatever its unit was."""

    def scaled(time: float | None) -> float | None:
        return None if time is None else round(ms_per_unit * time, 9)

    if ms_per_unit == 1:
        return trial
    recorded = trial.recorded
    return replace(
        trial,
        times=np.round(ms_per_unit * trial.times, 9),
        recorded=recorded and (scaled(recorded[0]) or 0, scaled(recorded[1]) or 0),
        stimulus_duration=scaled(trial.stimulus_duration),
        onset=scaled(trial.onset),
    )


def _stated_durations(
    trials: list[Trial], sounds: Mapping[str, Sound], note: Note
) -> dict[str, float]:
    """Those of the stimuli without a sound. The others' are checked against their sounds."""
    stated: dict[str, list[float]] = {}
    for trial in trials:
        if trial.stimulus_duration:
            stated.setdefault(trial.stimulus, []).append(trial.stimulus_duration)
    odd = []
    for key, durations in stated.items():
        used = sounds[key].duration_ms if key in sounds else max(durations)
        if abs((worst := max(durations, key=lambda d: abs(d - used))) - used) > _DURATION_SLACK_MS:
            odd.append(f"{key} ({worst:.0f} ms, where {used:.0f} ms is used)")
    if odd:
        note(f"the file gives another duration for {listed(odd)}. Check the sounds and the units.")
    return {key: max(durations) for key, durations in stated.items() if key not in sounds}


def _guess_duration(
    recording: Recording, trials: list[Trial], known: Mapping[str, float], note: Note
) -> float:
    onsets = np.sort([trial.onset or 0 for trial in trials])
    if known:
        duration_ms, reason = min(known.values()), "as long as the shortest of the others"
    elif stops := [trial.recorded[1] for trial in trials if trial.recorded]:
        duration_ms, reason = max(stops), "until the recording stops"
    elif recording.session_s is not None and len(onsets) > 1:
        duration_ms, reason = np.diff(onsets).min(), "the least time between two onsets"
    elif recording.session_s is not None:
        raise InputError(
            f"{recording.source}: nothing tells how long {trials[0].stimulus} lasts; give --sounds "
            "or --duration-ms"
        )
    else:
        last = max(trial.times.max(initial=0) for trial in trials)
        duration_ms, reason = math.floor(last) + 1, "until the cell's last spike"
    note(
        f"stimuli without audio or labels are taken to last {duration_ms:.0f} ms, {reason}. Give "
        "--sounds or --duration-ms if that is wrong."
    )
    return duration_ms
