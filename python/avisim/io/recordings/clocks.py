"""The unit and the zero of a recording's times: what a file states, and whether that can be so."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from avisim.data.responses import look_like_seconds
from avisim.errors import InputError, warn
from avisim.io.recordings.records import Reading, Recording, Trial
from avisim.io.recordings.trains import FEWEST_TO_JUDGE, require_spikes
from avisim.io.tables import SAMPLES
from avisim.io.text import MS_PER_UNIT
from avisim.support.checks import Floats

# Responses outlast a sound by less than this, so a longer trial may have begun before it.
_AFTERMATH_MS = 250
_SLACK_MS = 0.001
_Durations = Mapping[str, float]
_GIVE_ONSETS = (
    "give each trial's onset in a column onset_s, or a table of them to --onsets (in Python, "
    "onsets=)"
)
# A recording has paused if a gap is this many times its usual longest ones.
_PAUSE = 50
_FAR_S = 4
_FEWEST_TO_SEE_A_PAUSE = 200


def require_spike_trials(recording: Recording, reading: Reading) -> None:
    """This comes before the unit is judged, since no unit suits what are no times."""
    unit = "s" if recording.read_as else reading.unit or recording.unit or "ms"
    ms_per_unit = 1000 * reading.seconds_per(unit, recording.source)
    groups = trials_by_stimulus(recording.trials)
    for stimulus, trials in groups.items():
        where = [str(recording.source), recording.name, stimulus if len(groups) > 1 else ""]
        require_spikes(
            ", ".join(filter(None, where)),
            [trial.times for trial in trials],
            ms_per_unit,
            named=recording.named,
            any_order=recording.any_order,
        )


def trials_by_stimulus(trials: Sequence[Trial]) -> dict[str, list[Trial]]:
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(trial.stimulus, []).append(trial)
    return groups


def unit_of(recording: Recording, reading: Reading, durations_ms: _Durations) -> tuple[str, float]:
    """The unit in words, and its length in ms. `durations_ms` has those that are known so far."""
    if recording.read_as:
        return recording.read_as, 1000
    trains = [np.sort(trial.times) for trial in recording.trials]
    in_seconds = look_like_seconds(trains, min(durations_ms.values(), default=None))
    unit = reading.unit or recording.unit
    if unit is None:
        unit = "s" if in_seconds else "ms"
        warn(
            f"{recording.source}: gives no unit, and by the size of its times it is read as "
            f"{unit}. The heading time_ms or time_s, or --unit, would settle it."
        )
    if unit == SAMPLES:
        ms_per_unit = 1000 * reading.seconds_per(unit, recording.source)
        unit = f"samples at {1000 / ms_per_unit:g} Hz"
    else:
        ms_per_unit = MS_PER_UNIT[unit]
    if not recording.onsets:
        _require_own_clocks(recording, ms_per_unit, durations_ms)
    if reading.unit or not recording.unit:
        return f"{unit}, {'as given' if reading.unit else 'guessed'}", ms_per_unit
    times = np.concatenate(trains)
    # An hour's trial, or one a hundred times its stimulus, is less likely than a mistake.
    too_long_s = max(durations_ms.values()) / 10 if durations_ms else 3600
    in_ms = len(times) > 0 and np.median(np.abs(times)) > too_long_s
    if (unit == "ms" and in_seconds) or (unit == "s" and in_ms):
        likely, word = ("s", "seconds") if unit == "ms" else ("ms", "ms")
        raise InputError(
            f"{recording.source}: times from {times.min():g} to {times.max():g} look like {word}, "
            f"where {unit} are expected; say which with --unit {likely} or --unit {unit} (in "
            "Python, unit=)"
        )
    return unit, ms_per_unit


def _require_own_clocks(recording: Recording, ms_per_unit: float, durations_ms: _Durations) -> None:
    """On one clock, each trial's spikes come after another's, and a sound's length apart."""
    fired = [trial for trial in recording.trials if len(trial.times)]
    fired.sort(key=lambda trial: trial.times.min())
    firsts = ms_per_unit * np.array([trial.times.min() for trial in fired])
    lasts = ms_per_unit * np.array([trial.times.max() for trial in fired])
    if len(fired) < 3 or (firsts[1:] <= lasts[:-1]).any():
        return
    told = f"{recording.source}: each trial's spikes follow another's, up to {lasts[-1] / 1000:g} s"
    lengths = [durations_ms.get(trial.stimulus, 0) for trial in fired]
    if all(lengths) and firsts[-1] > max(sum(lengths[:-1]), 2 * max(lengths)):
        raise InputError(
            f"{told}, so they seem to be on the clock of a whole recording; {_GIVE_ONSETS}"
        )
    if sum(len(trial.times) for trial in fired) >= 2 * len(fired):
        warn(f"{told}. If they are on the clock of a whole recording, {_GIVE_ONSETS}.")


def require_cut(recording: Recording, trials: list[Trial], durations_ms: _Durations) -> None:
    """A stimulus's only trial, in ms, must not go on for many times its length."""
    for stimulus, (trial, *others) in trials_by_stimulus(trials).items():
        duration_ms = durations_ms.get(stimulus)
        if others or trial.recorded or not duration_ms or len(trial.times) < FEWEST_TO_JUDGE:
            continue
        last_ms = trial.times.max()
        if np.median(trial.times) > 2 * duration_ms and last_ms > 3 * duration_ms + 3000:
            raise InputError(
                f"{recording.source}: {stimulus} lasts {duration_ms / 1000:g} s, but its one trial "
                f"goes on to {last_ms / 1000:g} s, so that seems to be many trials laid end to "
                f"end; {_GIVE_ONSETS}. If it is one trial, give --onset-ms, which may be 0"
            )


def check_coverage(
    subject: object, trials: Sequence[Trial], trains_s: Sequence[Floats], apart: bool = False
) -> None:
    """Whether a whole recording's trials, in s, lie where its cells have spikes.

    Onsets that are kept `apart` from the spikes are the likelier to be on another clock. In one
    file, a few trials without spikes are more likely those of a quiet cell.
    """
    times = np.sort(np.concatenate([np.empty(0), *trains_s]))
    first, last = (times[0], times[-1]) if len(times) else (0, 0)
    trials = sorted(trials, key=lambda trial: trial.onset or 0)
    onsets = np.array([trial.onset for trial in trials], float)
    # Where nothing says when a trial ends, it may last until the next begins.
    periods = np.diff(onsets, append=onsets[-1] + (np.diff(onsets).max(initial=0) or np.inf))
    ends = onsets + [
        t.recorded[1] if t.recorded else p for t, p in zip(trials, periods, strict=True)
    ]
    late, early = onsets > last, (ends <= first) | (onsets < min(first, 0))
    told = (
        f"{subject}: the onsets run from {onsets[0]:g} to {onsets[-1]:g} s, and the spikes from "
        f"{first:g} to {last:g} s"
    )
    check = "check the unit of each (--unit sets the spikes'), and that they share a clock"
    far_off = len(times) and (first > 2 * ends.max() + _FAR_S or onsets[0] > 2 * last + _FAR_S)
    if far_off or (apart and late.mean() > 0.5):
        raise InputError(f"{told}; {check}")
    spikes_a_trial = len(times) / max((~early & ~late).sum(), 1)
    for count, place, cause in [
        (early.sum(), "before the first spike", "not begun"),
        (late.sum(), "after the last spike", "stopped"),
        (_count_in_pauses(times, onsets, ends), "in a long gap without any spike", "paused"),
    ]:
        if count and (apart or count * spikes_a_trial >= FEWEST_TO_JUDGE):
            warn(
                f"{told}. The {count} trials {place} are read as silent; remove them if the "
                f"recording had {cause}."
            )
    if len(onsets) > 1 and 0 < 500 * onsets[-1] < last:
        warn(f"{told}. The trials fill so little of that time that you should {check}.")


def _count_in_pauses(times: Floats, onsets: Floats, ends: Floats) -> int:
    if len(times) < _FEWEST_TO_SEE_A_PAUSE:
        return 0
    gaps = np.diff(times)
    before = np.clip(np.searchsorted(times, onsets) - 1, 0, len(gaps) - 1)
    within = (times[before] < onsets) & (ends <= times[before + 1])
    return int((within & (gaps[before] > _PAUSE * np.quantile(gaps, 0.99))).sum())


def from_given_onset(recording: Recording, trials: list[Trial], onset_ms: float) -> list[Trial]:
    if recording.onsets:
        raise InputError(
            f"{recording.source}: has its own onsets ({recording.onsets}); leave out --onset-ms"
        )
    return [
        replace(
            trial,
            times=np.round(trial.times - onset_ms, 9),
            recorded=trial.recorded
            and (trial.recorded[0] - onset_ms, trial.recorded[1] - onset_ms),
            onset=(trial.onset or 0) + onset_ms,
        )
        for trial in trials
    ]


def within(
    observed_ms: Floats, trials: list[Trial], durations_ms: _Durations, note: Callable[[str], None]
) -> list[Trial]:
    """The trials whose stimulus lies in an observed stretch, each cut to that stretch."""
    kept = []
    for trial in trials:
        assert trial.recorded
        start, stop = trial.recorded
        begins, ends = (observed_ms - (trial.onset or 0)).T
        needed = max(start, 0), min(stop, durations_ms[trial.stimulus])
        for row in np.flatnonzero(
            (begins <= needed[0] + _SLACK_MS) & (ends >= needed[1] - _SLACK_MS)
        ):
            start, stop = max(start, round(begins[row], 6)), min(stop, round(ends[row], 6))
            times = trial.times[(start <= trial.times) & (trial.times < stop)]
            kept.append(replace(trial, times=times, recorded=(start, stop)))
    if len(kept) < len(trials):
        note(
            f"{len(trials) - len(kept)} of {len(trials)} trials are left out, as they reach "
            "outside the unit's obs_intervals or into invalid_times."
        )
    return kept


def note_doubts(
    trials: list[Trial], durations_ms: _Durations, onsets_stated: bool, note: Callable[[str], None]
) -> None:
    """Times in ms from the onset, as they will be analysed."""
    times = np.concatenate([trial.times for trial in trials])
    ends = np.repeat([durations_ms[t.stimulus] for t in trials], [len(t.times) for t in trials])
    # Negative times show that 0 is the onset, and not the trial's start.
    from_zero = not (times < 0).any() and all((t.recorded or (0, 0))[0] >= 0 for t in trials)
    long_trials = any(
        trial.recorded and trial.recorded[1] > durations_ms[trial.stimulus] + _AFTERMATH_MS
        for trial in trials
    )
    late_spikes = (times > ends + _AFTERMATH_MS).sum() > len(times) / 10
    if not onsets_stated and from_zero and (long_trials or late_spikes):
        note(
            "the trials outlast their stimuli, and nothing says when those start, so each is "
            "taken to start with its trial. If it starts later, give --onset-ms."
        )
    elif len(times) and not ((times >= 0) & (times < ends)).any():
        note(f"none of {len(times)} spikes falls within a stimulus. Check the unit and the onsets.")
