"""The spectrograms that a model takes as its input."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NotRequired, Self, TypedDict

import numpy as np

from avisim import _core
from avisim.coding.trials import heard_trials
from avisim.data.recipe import Recipe, as_recipe
from avisim.data.responses import Responses, Stimulus
from avisim.data.sound import Sound, Spectrogram, spectrogram
from avisim.encoding.bands import note_unheard
from avisim.encoding.splitting import audible, trains_with_history
from avisim.errors import InputError, listed, warn
from avisim.support.checks import Floats, as_instance, as_positive, require_known

Playable = Sound | Spectrogram | Stimulus
# A spectrogram's values and start, its trains, and their intervals.
StimulusRow = tuple[Floats, float, Sequence[Floats], Floats]
# A recorded cell heard each sound at its own level.
AS_HEARD: Recipe = Recipe(level_dbfs=None)
FRONT_ENDS = ("plain", "onsets")
MOST_LAGS = 1000
_WIDE = {"f_min_hz": 250, "f_max_hz": 9000, "log_knee": 0.5}


class StoredFrontEnd(TypedDict):
    recipe: dict[str, Any] | None
    freq_hz: Floats
    frame_ms: float
    onsets: NotRequired[bool]


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """How a model gets its spectrograms. Without a recipe, they must come ready.

    With `onsets`, the bands are followed by as many rows of their onsets.
    """

    recipe: Recipe | None
    freq_hz: Floats
    frame_ms: float
    onsets: bool = False

    @classmethod
    def of(cls, responses: Responses, recipe: Recipe | str | None, kind: str = "plain") -> Self:
        require_known("front_end", kind, FRONT_ENDS)
        stimuli = as_instance("the responses", responses, Responses).stimuli
        if recipe is None and not all(each.spectrogram for each in stimuli):
            recipe = AS_HEARD
        chosen, onsets = as_recipe(recipe) if recipe else None, kind == "onsets"
        if chosen and onsets:
            chosen = widened(chosen, responses)
        first = _spectrogram_of(audible(responses).stimuli[0], chosen)
        if chosen:
            note_unheard([each.sound for each in stimuli if each.sound], chosen)
        return cls(chosen, np.tile(first.freq_hz, 1 + onsets), first.frame_ms, onsets)

    def spectrogram(self, played: Playable) -> Spectrogram:
        found = _spectrogram_of(played, self.recipe)
        if self.onsets and 2 * len(found.freq_hz) == len(self.freq_hz):
            values = np.vstack([found.values, _core.band_onsets(found.values, found.frame_ms)])
            found = dataclasses.replace(found, values=values, freq_hz=np.tile(found.freq_hz, 2))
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
        return rows_of([self.spectrogram(stimulus) for stimulus in responses.stimuli], responses)

    def stored(self) -> StoredFrontEnd:
        recipe = dataclasses.asdict(self.recipe) if self.recipe else None
        return {
            "recipe": recipe,
            "freq_hz": self.freq_hz,
            "frame_ms": self.frame_ms,
            "onsets": self.onsets,
        }

    @classmethod
    def restored(cls, fields: StoredFrontEnd) -> Self:
        recipe = Recipe(**fields["recipe"]) if fields["recipe"] else None
        return cls(recipe, fields["freq_hz"], fields["frame_ms"], fields.get("onsets", False))


@dataclass(frozen=True, eq=False)
class WithFrontEnd:
    """The base of a fitted model's state. Files, and some pickles, call its field "hearing"."""

    front_end: FrontEnd

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"front_end" if k == "hearing" else k: v for k, v in state.items()})

    def _stored_fields(self) -> dict[str, object]:
        others = {name: value for name, value in vars(self).items() if name != "front_end"}
        return {"hearing": self.front_end.stored()} | others


def widened(recipe: Recipe, responses: Responses) -> Recipe:
    """With a wider range and a lower knee, wherever the recipe has the usual ones."""
    nyquists_hz = [each.sound.rate_hz / 2 for each in responses.stimuli if each.sound]
    wide = _WIDE | {"f_max_hz": min([_WIDE["f_max_hz"], *nyquists_hz])}
    return recipe.replace(
        **{name: x for name, x in wide.items() if getattr(recipe, name) == getattr(AS_HEARD, name)}
    )


def in_frames(name: str, value_ms: float, frame_ms: float, most: int) -> float:
    n_frames = (length_ms := as_positive(name, value_ms)) / frame_ms
    if n_frames > most + 1e-9:
        raise InputError(
            f"{name} is {length_ms:g}, which is over {most:,} frames of {frame_ms:g} ms; give at "
            f"most {most * frame_ms:g}, or a longer hop_ms"
        )
    return n_frames


def rows_of(spectrograms: Sequence[Spectrogram], responses: Responses) -> list[StimulusRow]:
    """What the core takes of each stimulus."""
    trials = trains_with_history(responses), heard_trials(responses)[1]
    return [
        (each.values, each.start_ms, trains, intervals)
        for each, trains, intervals in zip(spectrograms, *trials, strict=True)
    ]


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
