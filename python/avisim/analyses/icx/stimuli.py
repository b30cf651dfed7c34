"""The cues or directions over which `avisim icx` plays each sound, and what plays beside it."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from avisim.analyses.icx.settings import IcxSettings
from avisim.analyses.icx.sounds import is_made, sounds_of
from avisim.analyses.key_values import assignments, split_assignment
from avisim.analyses.model_arguments import parts_of
from avisim.errors import InputError, about, warn
from avisim.icx.conditions import Conditions, conditions_of
from avisim.icx.files.sofa import read_sofa
from avisim.icx.settings import Settings
from avisim.icx.sounds import BinauralSound, as_binaural
from avisim.icx.space import Hrtf, mix, place_sound
from avisim.support.checks import Floats, as_finite, as_number

_MOST_VALUES = 10_000
_MOST_GAIN_DB = 120
_SPANS = ("itd_us", "ild_db", "azimuth_deg", "elevation_deg")
_OF_A_BACKGROUND = ("azimuth_deg", "elevation_deg", "gain_db")


def values_in(settings: IcxSettings, name: str) -> Floats:
    """Of one value, or of the first, the last and the step."""
    flag, span = "--" + name.replace("_", "-"), getattr(settings, name)
    numbers = as_finite(flag, span, 1)
    if len(numbers) == 1:
        return numbers
    first, last, step = numbers if len(numbers) == 3 else np.zeros(3)
    if not (step > 0 and first <= last < first + _MOST_VALUES * step):
        raise InputError(
            f"{flag} is {' '.join(f'{each:g}' for each in numbers)}; give the first, the last and "
            f"a step above 0, for up to {_MOST_VALUES} values"
        )
    return first + step * np.arange(int((last - first) / step + 1e-9) + 1)


def conditions_in(settings: IcxSettings, of_model: Settings) -> list[Conditions]:
    """Of each sound. There are none for the paper's tones, which are only numbers."""
    if not settings.sound:
        for name in (*_SPANS[1:], "hrtf", "background"):
            if getattr(settings, name):
                raise InputError(f"--{name.replace('_', '-')} needs a --sound, such as noise")
        return []
    sounds = sounds_of(settings.sound, of_model)
    made = any(map(is_made, [*settings.sound, *settings.background]))
    if of_model.duration_ms != Settings.duration_ms and not made:
        warn("duration_ms does not count, since each run lasts as long as its sound.")
    itd_us, ild_db, azimuth_deg, elevation_deg = (
        None if getattr(settings, name) == getattr(IcxSettings, name) else values_in(settings, name)
        for name in _SPANS
    )
    hrtf = read_sofa(given) if isinstance(given := settings.hrtf, str | os.PathLike) else given
    others = [
        _background_of(each, of_model.replace(seed=of_model.seed + number), hrtf)
        for number, each in enumerate(settings.background, 1)
    ]
    background = mix(*others) if others else None
    is_placed = any("_deg=" in str(each) for each in settings.background)
    if is_placed and azimuth_deg is None and elevation_deg is None:
        hrtf = None  # It was for the background alone.
    return [
        conditions_of(sound, itd_us, ild_db, azimuth_deg, elevation_deg, hrtf, background)
        for sound in sounds
    ]


def _background_of(given: object, of_model: Settings, hrtf: Hrtf | None) -> BinauralSound:
    if not isinstance(given, str | Path):
        return as_binaural(given)  # type: ignore[arg-type]
    with about(f"the background {given}"):
        path, parts = parts_of(str(given))
        own = [p for p in parts if "=" in p and split_assignment(p)[0] in _OF_A_BACKGROUND]
        rest = ",".join(part for part in parts if part not in own)
        if rest and path.exists():
            raise InputError(f"has {rest!r}; a file takes only {', '.join(_OF_A_BACKGROUND)}")
        sound = _only(sounds_of([f"{path}:{rest}" if rest else path], of_model))
        place = assignments(own)
        if not abs(gain_db := as_number("gain_db", place.pop("gain_db", 0))) <= _MOST_GAIN_DB:
            raise InputError(f"gain_db is {gain_db:g}; give -{_MOST_GAIN_DB} to {_MOST_GAIN_DB}")
        if place:
            sound = place_sound(sound, **{"azimuth_deg": 0} | place, hrtf=hrtf)
        elif sound.takes_itd:
            raise InputError("has no direction; write it as in noise:3,7,azimuth_deg=-30")
        gain = 10 ** (gain_db / 20)
        return dataclasses.replace(sound, left=gain * sound.left, right=gain * sound.right)


def _only(sounds: Sequence[BinauralSound]) -> BinauralSound:
    if len(sounds) > 1:
        raise InputError(f"is {len(sounds)} sounds; give each as a word of its own")
    return sounds[0]
