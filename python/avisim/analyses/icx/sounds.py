"""Turns the words of --sound into sounds."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from avisim.analyses.key_values import assignments, value_of
from avisim.data.sound import Sound
from avisim.errors import InputError, about
from avisim.icx.files.binaural import read_binaural
from avisim.icx.settings import Settings
from avisim.icx.sounds import BinauralSound, alone_and_stacked, as_binaural, noise_band, tones
from avisim.io import PathLike
from avisim.io.audio import note_left_out, sound_files_of
from avisim.support.checks import require_distinct, require_known

Given = PathLike | Sound | BinauralSound
_MADE = ("tone", "noise", "stack")


def sounds_of(given: Iterable[Given], settings: Settings) -> list[BinauralSound]:
    sounds = [sound for each in given for sound in _sounds_of(each, settings)]
    if sounds:
        require_distinct("sounds", (sound.name for sound in sounds))
    return sounds


def is_made(given: Given) -> bool:
    named = isinstance(given, str | os.PathLike) and not Path(given).exists()
    return named and str(given).partition(":")[0] in _MADE


def _sounds_of(given: Given, settings: Settings) -> Iterator[BinauralSound]:
    if not isinstance(given, str | os.PathLike):
        yield as_binaural(given)
    elif is_made(given):
        with about(f"the sound {given}"):
            yield from _made(str(given), settings)
    else:
        files = sound_files_of(Path(given))
        if Path(given).is_dir():
            note_left_out(Path(given), files, "sounds")
        yield from map(read_binaural, files)


def _made(word: str, settings: Settings) -> list[BinauralSound]:
    kind, _, rest = word.partition(":")
    parts = [part for part in rest.split(",") if part]
    numbers = [value_of(part) for part in parts if "=" not in part]
    changes = assignments(part for part in parts if "=" in part)
    duration_ms = settings.duration_ms
    if kind == "noise" and len(numbers) in (0, 2):
        for name in changes:
            require_known("setting of a noise", name, ["correlation"])
        correlation = changes.get("correlation", 1)
        return [
            noise_band(
                *numbers, correlation=correlation, duration_ms=duration_ms, seed=settings.seed
            )
        ]
    if kind == "tone" and numbers and not changes:
        return [tones(numbers, duration_ms=duration_ms)]
    if kind == "stack" and not parts:
        return [tones(khz, duration_ms=duration_ms) for khz in alone_and_stacked(settings)]
    raise InputError(
        "cannot be made; write it as in tone:5, tone:4.5,5.5, noise:3,7, "
        "noise:3,7,correlation=0.5 or stack, with the frequencies in kHz"
    )
