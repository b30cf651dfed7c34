"""Sounds that come from a direction, and several sources at once."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from avisim.data.sound import Sound
from avisim.errors import InputError, about, warn
from avisim.icx.sounds import BinauralSound, as_binaural
from avisim.support.checks import Floats, as_finite, as_instance, as_number, as_positive

# The ITD of the barn owl, after Ferger et al. (2021). It peaks at the widest azimuth.
_OWL_ITD_US = 260
_OWL_RADIANS_PER_DEG = 0.0143
_OWL_WIDEST_DEG = 110
_SAME_DEG = 0.05
_NEAR_DEG = 5
_HIGHEST_HEARD_HZ = 12_000
# Room for the ringing of a fractional delay, which would else wrap round to the start.
_RINGING_SAMPLES = 1024
# Unrelated noises of 100 s have a cross-correlation that peaks at under 6 times its RMS.
_RELATED_PEAK = 7


@dataclass(frozen=True, eq=False)
class Hrtf:
    """Head-related transfer functions: how a sound from each direction reaches the two ears.

    Parameters
    ----------
    azimuth_deg, elevation_deg : array_like
        The directions, in degrees to the right and upward.
    impulse_responses : array_like
        The responses as (directions, 2, samples), with the left ear first.
    rate_hz : float
        Their sample rate, in Hz.
    name : str
        How messages refer to them.
    delay_us : array_like
        A delay to add to each response in µs, as (directions, 2), or as (2,) for all directions.

    Examples
    --------
    >>> Hrtf([-30, 30], [0, 0], [[[1], [0.5]], [[0.5], [1]]], 48000, "shadow")
    <Hrtf 'shadow': 2 directions at 48000 Hz>
    """

    azimuth_deg: Floats
    elevation_deg: Floats
    impulse_responses: Floats
    rate_hz: float
    name: str = "hrtf"
    delay_us: Floats = field(default_factory=lambda: np.zeros(2))

    def __post_init__(self) -> None:
        with about(self.name):
            azimuths, elevations = _as_directions(self.azimuth_deg, self.elevation_deg)
            responses = as_finite("impulse_responses", self.impulse_responses, 3, "")
            delays = as_finite("delay_us", self.delay_us, 2, promote=True)
            shape = len(azimuths), 2
            if responses.shape[:2] != shape or delays.shape not in (shape, (1, 2)):
                raise InputError(
                    f"the impulse responses have the shape {responses.shape}, and the delays "
                    f"{delays.shape}; give ({shape[0]}, 2, samples) and {shape}"
                )
            if not responses.any():
                raise InputError("the impulse responses are all 0; give measured ones")
            if np.abs(delays).max() > 1e6:
                raise InputError("a delay is over 1 s; check the unit of the delays")
            object.__setattr__(self, "azimuth_deg", azimuths)
            object.__setattr__(self, "elevation_deg", elevations)
            object.__setattr__(self, "impulse_responses", responses)
            object.__setattr__(self, "delay_us", np.broadcast_to(delays, shape))
            object.__setattr__(self, "rate_hz", as_positive("rate_hz", self.rate_hz))

    def __repr__(self) -> str:
        return f"<Hrtf {self.name!r}: {len(self.azimuth_deg)} directions at {self.rate_hz:g} Hz>"


def place_sound(
    sound: Sound | BinauralSound,
    azimuth_deg: float,
    elevation_deg: float = 0,
    *,
    hrtf: Hrtf | None = None,
) -> BinauralSound:
    """A sound as it reaches the ears from one direction.

    Parameters
    ----------
    sound : Sound or BinauralSound
        A mono sound, or what `tones` or `noise_band` makes.
    azimuth_deg, elevation_deg : float
        The direction, in degrees to the right and upward.
    hrtf : Hrtf, optional
        Head-related transfer functions, as from `read_sofa`. For a direction that they lack, the
        nearest within 5 degrees is taken, with a warning. Without them the far ear is delayed by
        the barn owl's interaural time difference, 260 µs × sin(0.0143 × azimuth). That rule has
        no level difference, and so no elevation.

    Returns
    -------
    BinauralSound
        It is heard as it is. It has the sound's sample rate and length, so what would reach an ear
        after the sound's end is cut off.

    Examples
    --------
    >>> import avisim as av
    >>> place_sound(av.icx.noise_band(3, 7), 30)
    <BinauralSound 'noise:3,7 at azimuth 30': 100 ms at 48000 Hz, heard as it is>
    """
    direction = as_number("azimuth_deg", azimuth_deg), as_number("elevation_deg", elevation_deg)
    return placed_sounds(sound, *direction, hrtf)[0]


def placed_sounds(
    sound: Sound | BinauralSound,
    azimuth_deg: ArrayLike,
    elevation_deg: ArrayLike,
    hrtf: Hrtf | None,
) -> list[BinauralSound]:
    """A sound for each pair of an azimuth and an elevation, with one note for them all."""
    source = as_binaural(sound)
    if not source.takes_itd:
        raise InputError(
            f"{source.name}: is a stereo sound, or has a direction already, and so takes no other; "
            "give a mono sound"
        )
    azimuths, elevations = _as_directions(azimuth_deg, elevation_deg)
    names = [
        f"{source.name} at azimuth {azimuth:g}" + f", elevation {elevation:g}" * bool(elevation)
        for azimuth, elevation in zip(azimuths + 0, elevations, strict=True)
    ]
    if hrtf is None:
        return with_itds(source, _owl_itd_us(azimuths, elevations), names)
    rows = _nearest(as_instance("hrtf", hrtf, Hrtf), azimuths, elevations)
    if hrtf.rate_hz < min(source.rate_hz, 2 * _HIGHEST_HEARD_HZ):
        warn(
            f"{hrtf.name}: is sampled at {hrtf.rate_hz:g} Hz, so sounds lose what they have above "
            f"{hrtf.rate_hz / 2000:g} kHz."
        )
    return _filtered(source, hrtf.impulse_responses[rows], hrtf.rate_hz, hrtf.delay_us[rows], names)


def with_itds(sound: BinauralSound, itd_us: Floats, names: list[str]) -> list[BinauralSound]:
    """The sound with each ITD put into its waveforms, by delaying the far ear."""
    delays_us = np.maximum(np.outer(itd_us, [1, -1]), 0)
    return _filtered(sound, np.ones((len(itd_us), 2, 1)), sound.rate_hz, delays_us, names)


def mix(*sounds: Sound | BinauralSound) -> BinauralSound:
    """Sounds that play at once.

    Two noises are one source with an echo unless they have different seeds, so that gets a warning.

    Parameters
    ----------
    *sounds : Sound or BinauralSound
        They start together, and each keeps its level. Either all are heard as they are, as those
        from `place_sound` are, or all are to be played at each interaural time difference.

    Returns
    -------
    BinauralSound
        Their sum, which is as long as the longest and has the highest of their sample rates.

    Examples
    --------
    >>> import avisim as av
    >>> mix(place_sound(av.icx.tones(4), -20), place_sound(av.icx.tones(6), 20)).name
    'tone:4 at azimuth -20 + tone:6 at azimuth 20'
    """
    if not (sources := [as_binaural(sound) for sound in sounds]):
        raise InputError("there are no sounds to mix; give at least one")
    kinds = {source.takes_itd: source.name for source in sources}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]}: has no direction, and cannot be mixed with {kinds[False]}, which is "
            "heard as it is; give it a direction with place_sound"
        )
    rate_hz = max(source.rate_hz for source in sources)
    waves = [_resampled(source, rate_hz) for source in sources]
    noises = [w[0] for w, s in zip(waves, sources, strict=True) if s.name.startswith("noise:")]
    if any(_are_related(*pair) for pair in combinations(noises, 2)):
        warn(
            "Two noises that play at once have the same seed, so they are one source and its echo. "
            "For separate sources, give each its own seed."
        )
    total = np.zeros((2, max(wave.shape[1] for wave in waves)))
    for wave in waves:
        total[:, : wave.shape[1]] += wave
    name = " + ".join(source.name for source in sources)
    return BinauralSound(total[0], total[1], rate_hz, name, sources[0].takes_itd)


def unit_vectors(azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
    """A row for each direction: how far it points ahead, to the right, and up."""
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], -1)


def _as_directions(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> tuple[Floats, Floats]:
    azimuths = as_finite("azimuth_deg", azimuth_deg, 1, promote=True)
    elevations = as_finite("elevation_deg", elevation_deg, 1, promote=True)
    if not 0 < len(azimuths) == len(elevations):
        raise InputError(
            f"there are {len(azimuths)} azimuths and {len(elevations)} elevations; give one of "
            "each for every direction"
        )
    if abs(steepest := max(elevations, key=abs)) > 90:
        raise InputError(f"elevation_deg is {steepest:g}; give -90 to 90")
    return azimuths, elevations


def _owl_itd_us(azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
    if elevation_deg.any():
        raise InputError(
            f"elevation_deg is {max(elevation_deg, key=abs):g}, but the owl's rule gives only the "
            "time difference of an azimuth; give an hrtf, or leave the elevation out"
        )
    if abs(widest := max(azimuth_deg, key=abs)) > _OWL_WIDEST_DEG:
        raise InputError(
            f"azimuth_deg is {widest:g}; give -{_OWL_WIDEST_DEG} (left) to {_OWL_WIDEST_DEG} "
            "(right), over which the owl's time difference grows, or give an hrtf"
        )
    return _OWL_ITD_US * np.sin(_OWL_RADIANS_PER_DEG * azimuth_deg)


def _nearest(hrtf: Hrtf, azimuth_deg: Floats, elevation_deg: Floats) -> list[int]:
    measured = unit_vectors(hrtf.azimuth_deg, hrtf.elevation_deg)
    wanted = unit_vectors(azimuth_deg, elevation_deg)
    rows = [int(np.argmax(measured @ each)) for each in wanted]
    off_deg = np.degrees(np.arccos(np.minimum((measured[rows] * wanted).sum(1), 1)))
    worst = off_deg.argmax()
    lack = (
        f"{hrtf.name}: lacks azimuth {azimuth_deg[worst]:g}, elevation {elevation_deg[worst]:g}. "
        f"Its nearest direction is azimuth {hrtf.azimuth_deg[rows[worst]]:.4g}, elevation "
        f"{hrtf.elevation_deg[rows[worst]]:.4g}, which is {off_deg[worst]:.2g} degrees away"
    )
    if off_deg[worst] > _NEAR_DEG + _SAME_DEG:
        raise InputError(f"{lack}; give directions within {_NEAR_DEG} degrees of its own")
    if n_lacked := int((off_deg > _SAME_DEG).sum()):
        others = f" So is the nearest for {n_lacked - 1} more, none of them farther away."
        warn(f"{lack}, and is taken instead." + others * (n_lacked > 1))
    return rows


def _filtered(
    sound: BinauralSound, responses: Floats, rate_hz: float, delays_us: Floats, names: list[str]
) -> list[BinauralSound]:
    """Multiplies spectra, so that a delay may be any fraction of a sample."""
    tail_s = responses.shape[-1] / rate_hz + np.abs(delays_us).max() / 1e6
    size, response_size = _equally_long(sound, tail_s, rate_hz)
    spectra = np.fft.rfft([sound.left, sound.right], size)[:, : response_size // 2 + 1]
    radians_per_us = 2e-6 * np.pi * np.arange(spectra.shape[1]) * sound.rate_hz / size
    placed = []
    for response, delay_us, name in zip(responses, delays_us, names, strict=True):
        gains = np.fft.rfft(response, response_size)[:, : spectra.shape[1]]
        gains *= np.exp(-1j * np.outer(delay_us, radians_per_us))
        left, right = np.fft.irfft(gains * spectra, size)[:, : len(sound.left)]
        placed.append(BinauralSound(left, right, sound.rate_hz, name))
    return placed


def _resampled(sound: BinauralSound, rate_hz: float) -> Floats:
    ears = np.array([sound.left, sound.right])
    if rate_hz == sound.rate_hz:
        return ears
    size, new_size = _equally_long(sound, 0, rate_hz)
    ears = np.fft.irfft(np.fft.rfft(ears, size), new_size) * new_size / size
    return ears[:, : round(sound.duration_ms * rate_hz / 1000)]


def _equally_long(sound: BinauralSound, tail_s: float, rate_hz: float) -> tuple[int, int]:
    """Sizes of transforms at the sound's rate and at another, whose frequencies are the same."""
    if not 0.01 <= rate_hz / sound.rate_hz <= 100:
        raise InputError(
            f"{sound.name}: is sampled at {sound.rate_hz:g} Hz, which is too far from "
            f"{rate_hz:g} Hz to resample; check that both rates are in Hz"
        )
    ratio = Fraction(rate_hz / sound.rate_hz).limit_denominator(100_000)
    least = len(sound.left) + tail_s * sound.rate_hz + _RINGING_SAMPLES
    times = 1 << int(least / ratio.denominator).bit_length()
    return times * ratio.denominator, times * ratio.numerator


def _are_related(one: Floats, other: Floats) -> bool:
    n = min(len(one), len(other))
    correlation = np.fft.irfft(np.fft.rfft(one[:n]) * np.fft.rfft(other[:n]).conj())
    return bool(np.abs(correlation).max() > _RELATED_PEAK * correlation.std())
