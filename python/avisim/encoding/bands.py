"""Whether the sounds lie where a spectrogram has its bands."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from avisim.data.recipe import Recipe
from avisim.data.sound import Sound
from avisim.errors import listed, warn
from avisim.support.checks import Floats

_FRAME_S = 0.025
_MOST_FRAMES = 200
# Below this lie an offset, rumble and the mains.
_LOWEST_HZ = 100
# So many of the sounds must be out of range. A few low ones among many are usual.
_NOTED_SHARE = 0.25
# A third of an octave holds sound if so many of the sounds come this near their strongest there.
_HEARD_DB = 30
_BANDS_AN_OCTAVE = 3
_MOST_SOUNDS = 200


def heard_range_hz(sounds: Iterable[Sound]) -> tuple[float, float] | None:
    """The lowest and highest frequency that the sounds have, to a third of an octave."""
    edges_hz = _LOWEST_HZ * 2 ** (np.arange(12 * _BANDS_AN_OCTAVE) / _BANDS_AN_OCTAVE)
    heard, nyquist_hz = [], np.inf
    for sound in islice(sounds, _MOST_SOUNDS):
        freq_hz, power = _spectrum_of(sound)
        bands = np.histogram(freq_hz, edges_hz, weights=power)[0]
        heard.append(bands > bands.max() / 10 ** (_HEARD_DB / 10))
        nyquist_hz = min(nyquist_hz, sound.rate_hz / 2)
    shares = np.mean(heard, axis=0) if heard else np.zeros(1)
    (places,) = np.nonzero(shares >= max(min(_NOTED_SHARE, shares.max()), 1e-9))
    if not len(places) or edges_hz[places[0]] >= nyquist_hz:
        return None
    low_hz, high_hz = (float(f"{edges_hz[k]:.2g}") for k in (places[0], places[-1] + 1))
    return low_hz, min(high_hz, nyquist_hz)


def note_unheard(sounds: Sequence[Sound], recipe: Recipe) -> None:
    spectra = {sound.name: _spectrum_of(sound) for sound in sounds}
    for side, setting, sign in [("below", "f_min_hz", -1), ("above", "f_max_hz", 1)]:
        edge_hz, needed_hz = getattr(recipe, setting), {}
        for name, (freq_hz, power) in spectra.items():
            beyond = power[sign * (freq_hz - edge_hz) > 0]
            within = power[(freq_hz >= recipe.f_min_hz) & (freq_hz <= recipe.f_max_hz)]
            # White noise is mostly above any bands, but is no weaker within them.
            if beyond.sum() > power.sum() / 2 and beyond.mean() * len(within) >= 1.5 * within.sum():
                share = np.cumsum(power) / power.sum()
                needed_hz[name] = freq_hz[np.searchsorted(share, 0.5 + 0.4 * sign)]
        if needed_hz and len(needed_hz) >= _NOTED_SHARE * len(spectra):
            warn(
                f"Most of the power of {listed(needed_hz)} lies {side} {edge_hz:g} Hz, where the "
                f"spectrogram has no bands. To hear it, change the recipe with --set "
                f"{setting}={sign * max(sign * each for each in needed_hz.values()):.0f}, or fit "
                "with --auto-bands."
            )


def _spectrum_of(sound: Sound) -> tuple[Floats, Floats]:
    """The frequencies and their power, from frames that are spread over the sound."""
    size = min(max(round(_FRAME_S * sound.rate_hz), 1), len(sound.samples))
    starts = np.arange(0, len(sound.samples) - size + 1, max(size // 2, 1))
    frames = sound.samples[starts[:: len(starts) // _MOST_FRAMES + 1, None] + np.arange(size)]
    frames = (frames - frames.mean(axis=1, keepdims=True)) * np.hanning(size)
    freq_hz = np.arange(size // 2 + 1, dtype=np.float64) * sound.rate_hz / size
    power = (np.abs(np.fft.rfft(frames)) ** 2).sum(axis=0)
    return freq_hz[freq_hz >= _LOWEST_HZ], power[freq_hz >= _LOWEST_HZ]
