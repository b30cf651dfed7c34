"""What the encoding models share: their input, their held-out data, and scikit-learn's habits."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from avisim.checks import Floats, as_instance, as_number, field_names, require_known
from avisim.coding.trials import heard_trials
from avisim.errors import InputError, listed, warn
from avisim.recipe import Recipe, as_recipe
from avisim.responses import Responses, Stimulus
from avisim.sound import Sound, Spectrogram, spectrogram

T = TypeVar("T")
Playable = Sound | Spectrogram | Stimulus
# A spectrogram's values and start, its trains, and their intervals.
StimulusRow = tuple[Floats, float, Sequence[Floats], Floats]

TEST_SHARE = 0.2
# A recorded cell heard each sound at its own level.
AS_HEARD = Recipe(level_dbfs=None)


@dataclass(eq=False)
class Estimator:
    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in field_names(self)}

    def set_params(self, **changes: Any) -> Self:
        for name in changes:
            require_known("parameter", name, field_names(self))
        vars(self).update(changes)
        return self

    def _require_fitted(self, state: T | None) -> T:
        if state is None:
            raise InputError(f"this {type(self).__name__} has not been fitted; call fit first")
        return state


@dataclass(frozen=True, eq=False)
class Hearing:
    """How a model gets its spectrograms. Without a recipe, they must come ready."""

    recipe: Recipe | None
    freq_hz: Floats
    frame_ms: float

    @classmethod
    def of(cls, responses: Responses, recipe: Recipe | str | None) -> Self:
        stimuli = as_instance("the responses", responses, Responses).stimuli
        if recipe is None and not all(each.spectrogram for each in stimuli):
            recipe = AS_HEARD
        chosen = as_recipe(recipe) if recipe else None
        first = _spectrogram_of(audible(responses).stimuli[0], chosen)
        return cls(chosen, first.freq_hz, first.frame_ms)

    def spectrogram(self, played: Playable) -> Spectrogram:
        found = _spectrogram_of(played, self.recipe)
        bands_match = len(found.freq_hz) == len(self.freq_hz) and (
            not self.freq_hz.any() or np.allclose(found.freq_hz, self.freq_hz)
        )
        if not bands_match or not math.isclose(found.frame_ms, self.frame_ms):
            raise InputError(
                f"{found.name!r} has {len(found.freq_hz)} bands in {found.frame_ms:g} ms frames, "
                f"which are not the model's {len(self.freq_hz)} in {self.frame_ms:g} ms frames; "
                "make every spectrogram with one recipe"
            )
        return found

    def stimuli(self, played: Playable | Iterable[Playable]) -> list[Stimulus]:
        def ready(each: Playable) -> Stimulus:
            found = self.spectrogram(each)
            if isinstance(each, Stimulus):
                return dataclasses.replace(each, spectrogram=found)
            if isinstance(each, Sound):
                return Stimulus(each.name, each.duration_ms, each, found, each.syllables)
            return Stimulus(each.name, found.stop_ms, spectrogram=found)

        return [ready(each) for each in (played if isinstance(played, Iterable) else [played])]

    def rows(self, responses: Responses) -> list[StimulusRow]:
        responses = audible(responses)
        heard = [self.spectrogram(stimulus) for stimulus in responses.stimuli]
        return [
            (each.values, each.start_ms, trains, intervals)
            for each, trains, intervals in zip(heard, *heard_trials(responses), strict=True)
        ]

    def plain(self) -> dict[str, Any]:
        return vars(self) | {"recipe": self.recipe and dataclasses.asdict(self.recipe)}

    @classmethod
    def restored(cls, fields: dict[str, Any]) -> Self:
        return cls(
            fields["recipe"] and Recipe(**fields["recipe"]), fields["freq_hz"], fields["frame_ms"]
        )


def choices(given: Any) -> list[Any]:
    """One value or several, as a list."""
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]


def audible(responses: Responses) -> Responses:
    """Without the stimuli that have neither a sound nor a spectrogram."""
    stimuli = as_instance("the responses", responses, Responses).stimuli
    unknown = [each.name for each in stimuli if not (each.sound or each.spectrogram)]
    if len(unknown) == len(stimuli):
        raise InputError(
            f"{responses.name}: none of its stimuli has a sound; give them with --sounds (in "
            "Python, sounds=)"
        )
    if not unknown:
        return responses
    warn(f"{responses.name}: the model leaves out {listed(unknown)}, for lack of audio.")
    return _part_of(responses, [each.name for each in stimuli if each.name not in unknown])


def split_responses(
    responses: Responses, test: float | Sequence[str] = TEST_SHARE
) -> tuple[Responses, Responses]:
    """Training and test data. `test` names stimuli, or is the share that comes last by name.

    A single stimulus is split in time.
    """
    responses = audible(responses)
    names = sorted(stimulus.name for stimulus in responses.stimuli)
    if isinstance(test, Iterable):
        held_out = [test] if isinstance(test, str) else list(test)
        for name in held_out:
            require_known("stimulus", name, names)
        if not 0 < len(set(held_out)) < len(names):
            raise InputError(
                f"the test takes {len(held_out)} of {len(names)} stimuli; give it some"
            )
    elif not 0 < as_number("the test share", test) < 1:
        raise InputError(f"the test share is {test}; give a number between 0 and 1")
    elif len(names) == 1:
        return _split_in_time(responses, test)
    else:
        held_out = names[-min(max(round(test * len(names)), 1), len(names) - 1) :]
    kept = [name for name in names if name not in held_out]
    return _part_of(responses, kept), _part_of(responses, sorted(set(held_out)))


def warn_of_odd_stimuli(rows: Sequence[StimulusRow], n_lags: int) -> None:
    spans = np.array([[row[0].min(axis=1), row[0].max(axis=1)] for row in rows])
    low, high = spans[:, 0].min(axis=0), spans[:, 1].max(axis=0)
    if silent := [str(band) for band in np.flatnonzero(low == high)]:
        warn(f"Band {listed(silent)} never changes, so the data say nothing of its weights.")
    firsts: dict[tuple[int, ...], int] = {}
    for band in np.flatnonzero(low < high):
        first = firsts.setdefault(tuple(hash(row[0][band].tobytes()) for row in rows), int(band))
        if first != band:
            warn(f"Band {band} repeats band {first}, so the data fix only their weights' sum.")
    if n_short := sum(row[0].shape[1] < n_lags for row in rows):
        warn(
            f"{n_short} of {len(rows)} stimuli are shorter than the model's {n_lags} lags, and say "
            "nothing of the longest."
        )


def _spectrogram_of(played: Playable, recipe: Recipe | None) -> Spectrogram:
    if isinstance(played, Spectrogram):
        return played
    if isinstance(played, Stimulus):
        if played.spectrogram and not (recipe and played.sound):
            return played.spectrogram
        if not played.sound:
            raise InputError(f"stimulus {played.name!r} has no sound; give it one")
        played = played.sound
    as_instance("the stimulus", played, Sound)
    if recipe is None:
        raise InputError(
            f"{played.name!r} is a sound, but the model came from ready spectrograms; give its "
            "spectrogram, made in the same way"
        )
    return spectrogram(played, recipe)


def _part_of(responses: Responses, names: Sequence[str]) -> Responses:
    place_of = {stimulus.name: place for place, stimulus in enumerate(responses.stimuli)}
    places = [place_of[name] for name in names]
    return Responses(
        [responses.stimuli[place] for place in places],
        [responses.spikes[place] for place in places],
        intervals_ms=[responses.intervals_ms[place] for place in places],
        name=responses.name,
    )


def _split_in_time(responses: Responses, share: float) -> tuple[Responses, Responses]:
    (intervals,), (trains,) = heard_trials(responses)[1], responses.spikes
    cut_ms = intervals.max() - share * np.ptp(intervals)

    def within(start_ms: float, stop_ms: float) -> Responses:
        clipped = np.clip(intervals, start_ms, stop_ms)
        kept = np.flatnonzero(clipped[:, 0] < clipped[:, 1])
        spikes = [[trains[trial] for trial in kept]]
        return Responses(
            responses.stimuli, spikes, intervals_ms=[clipped[kept]], name=responses.name
        )

    return within(0, cut_ms), within(cut_ms, math.inf)
