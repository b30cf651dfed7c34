"""Sounds for the two ears, and tones and noise that need no file."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.data.sound import Sound
from avisim.errors import InputError, about, warn
from avisim.icx.settings import Settings
from avisim.support.checks import Floats, as_finite, as_instance, as_number, as_positive, as_seed

USUAL_ITD_US = np.arange(-200, 201, 4, dtype=np.float64)
_RATE_HZ = 48_000
_RMS = 0.1
# As in the experiments of Gorman et al. (2021).
_RAMP_MS = 5
_LONGEST_MS = 100_000
# At this much above the level of half response, the response is nine tenths of the full one.
_AMPLE_DB = 10
# The ears of a short, narrow noise can differ by nearly this much by chance.
_NOTED_ILD_DB = 2
_OCTAVES_HZ = [200, 750, 1500, 3000, 6000, 12_000]


@dataclass(frozen=True, eq=False)
class BinauralSound:
    """The sound at the two ears, with a full scale of 1.

    Parameters
    ----------
    left, right : array_like
        The two waveforms, which are equally long.
    rate_hz : float
        Their sample rate, in Hz.
    name : str
        The sound's name, which also keys the input spikes of its runs.
    takes_itd : bool
        Whether it is to be played at each interaural time difference (ITD), on top of any that it
        has. Otherwise it is heard as it is.

    Examples
    --------
    >>> BinauralSound(np.ones(4800), np.ones(4800), 48000, "click")
    <BinauralSound 'click': 100 ms at 48000 Hz, heard as it is>
    """

    left: Floats
    right: Floats
    rate_hz: float
    name: str = "sound"
    takes_itd: bool = False

    def __post_init__(self) -> None:
        for ear in ("left", "right"):
            checked = Sound(getattr(self, ear), self.rate_hz, self.name)
            object.__setattr__(self, ear, checked.samples)
        object.__setattr__(self, "rate_hz", checked.rate_hz)
        if len(self.left) != len(self.right) or not 1 <= self.duration_ms <= _LONGEST_MS:
            raise InputError(
                f"{self.name}: the ears have {len(self.left)} and {len(self.right)} samples at "
                f"{self.rate_hz:g} Hz; give both as many, for 1 ms to {_LONGEST_MS // 1000} s"
            )

    def __repr__(self) -> str:
        how = "played at each ITD" if self.takes_itd else "heard as it is"
        size = f"{self.duration_ms:.0f} ms at {self.rate_hz:g} Hz"
        return f"<BinauralSound {self.name!r}: {size}, {how}>"

    @property
    def duration_ms(self) -> float:
        """The sound's length, in ms."""
        return 1000 * len(self.left) / self.rate_hz


def tones(khz: ArrayLike, *, duration_ms: float = 100) -> BinauralSound:
    """A tone, or a stack of tones that share its level, to be played at each ITD.

    The level is -20 dB re full scale, and the sound rises and falls over 5 ms.

    Parameters
    ----------
    khz : float or array_like
        The frequencies, in kHz.
    duration_ms : float
        The sound's length, in ms.

    Returns
    -------
    BinauralSound
        Both ears have the same waveform.

    Examples
    --------
    >>> tones([4.5, 5.5])
    <BinauralSound 'tone:4.5,5.5': 100 ms at 48000 Hz, played at each ITD>
    """
    frequencies = as_finite("khz", khz, 1, "kHz", promote=True)
    if not (len(frequencies) and all(0 < 2000 * each < _RATE_HZ for each in frequencies)):
        raise InputError(f"the tones are {khz!r}; give frequencies between 0 and 24 kHz")
    times_ms = np.arange(_n_samples(duration_ms)) * 1000 / _RATE_HZ
    wave = sum(np.sin(2 * np.pi * each * times_ms) for each in frequencies)
    wave *= np.sqrt(2 / len(frequencies))
    return _made(wave, wave, tone_name(frequencies))


def noise_band(
    low_khz: float = 0.5,
    high_khz: float = 10,
    *,
    correlation: float = 1,
    duration_ms: float = 100,
    seed: int = 0,
) -> BinauralSound:
    """Gaussian noise with a flat spectrum within a band, to be played at each ITD.

    The level is -20 dB re full scale, and the sound rises and falls over 5 ms.

    Parameters
    ----------
    low_khz, high_khz : float
        The edges of the band, in kHz.
    correlation : float
        The correlation between the ears, from -1 to 1. At 0 they get unrelated noises.
    duration_ms : float
        The sound's length, in ms.
    seed : int
        The seed from which the noise is drawn.

    Returns
    -------
    BinauralSound
        The noise.

    Examples
    --------
    >>> noise_band(3, 7, correlation=0.5).name
    'noise:3,7,correlation=0.5'
    """
    band = as_number("low_khz", low_khz), as_number("high_khz", high_khz)
    if not -1 <= (correlation := as_number("correlation", correlation)) <= 1:
        raise InputError(f"correlation is {correlation}; give a number from -1 to 1")
    left, other = (
        _core.band_of_noise(_n_samples(duration_ms), _RATE_HZ, *band, as_seed(seed), source)
        for source in (0, 1)
    )
    name = "noise:{:g},{:g}".format(*band) + f",correlation={correlation:g}" * (correlation != 1)
    return _made(left, correlation * left + np.sqrt(1 - correlation**2) * other, name)


def alone_and_stacked(settings: Settings) -> list[Sequence[float]]:
    return [*([khz] for khz in settings.tones_khz), settings.tones_khz]


def tone_name(khz: ArrayLike) -> str:
    return "tone:" + ",".join(f"{each:g}" for each in np.atleast_1d(khz))


def as_binaural(sound: Sound | BinauralSound) -> BinauralSound:
    if isinstance(sound, Sound):
        return BinauralSound(sound.samples, sound.samples, sound.rate_hz, sound.name, True)
    return as_instance("the sound", sound, BinauralSound)


def itds_for(sound: BinauralSound, itd_us: ArrayLike | None, usual_us: Floats) -> Floats:
    """What is added to the sound's own ITD, which is 0 for one that is heard as it is."""
    if not sound.takes_itd and itd_us is not None:
        raise InputError(
            f"{sound.name}: is a stereo sound, which is heard as it is, and so takes no ITDs; "
            "leave them out, or give one of its channels as a mono sound"
        )
    with about(sound.name):
        return as_itds((usual_us if itd_us is None else itd_us) if sound.takes_itd else 0)


def as_itds(itd_us: ArrayLike) -> Floats:
    itds = as_finite("itd_us", itd_us, 1, promote=True).copy()
    if not len(itds):
        raise InputError("itd_us is empty; give at least one ITD")
    return itds


def note_levels(sound: BinauralSound, level_dbfs: float) -> None:
    if (ild_db := _level_difference_db(sound)) > _NOTED_ILD_DB:
        warn(
            f"{sound.name}: its ears differ in level by about {ild_db:.0f} dB. The inputs are not "
            "tuned to that interaural level difference (ILD), so the response leaves it out."
        )
    if level_dbfs < _core.ICCL_HALF_LEVEL_DBFS + _AMPLE_DB:
        warn(
            f"{sound.name}: is faint. What both ears hear from 0.2 to 12 kHz reaches "
            f"{level_dbfs:.0f} dB re full scale, and the inputs give half their response at "
            f"{_core.ICCL_HALF_LEVEL_DBFS:.0f} dB. Amplify it, unless you mean that."
        )


def _level_difference_db(sound: BinauralSound) -> float:
    """Its size in each octave, weighted by power: a head can shade high and low ones oppositely."""
    if np.array_equal(sound.left, sound.right):
        return 0
    freq_hz = np.fft.rfftfreq(len(sound.left), 1 / sound.rate_hz)
    powers = 1e-30 + np.array(
        [
            np.histogram(freq_hz, _OCTAVES_HZ, weights=np.abs(np.fft.rfft(ear)) ** 2)[0]
            for ear in (sound.left, sound.right)
        ]
    )
    return float(np.average(10 * np.abs(np.log10(powers[0] / powers[1])), weights=powers.sum(0)))


def _n_samples(duration_ms: float) -> int:
    if not 2 * _RAMP_MS <= (length_ms := as_positive("duration_ms", duration_ms)) <= _LONGEST_MS:
        raise InputError(f"duration_ms is {length_ms:g}; give {2 * _RAMP_MS} to {_LONGEST_MS}")
    return round(length_ms * _RATE_HZ / 1000)


def _made(left: Floats, right: Floats, name: str) -> BinauralSound:
    rise = np.minimum(np.arange(len(left)) * 1000 / _RATE_HZ / _RAMP_MS, 1)
    envelope = _RMS * rise * rise[::-1]
    return BinauralSound(envelope * left, envelope * right, _RATE_HZ, name, takes_itd=True)
