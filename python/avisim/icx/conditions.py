"""The cues or the directions over which one sound is played."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from avisim.data.sound import Sound
from avisim.errors import InputError, joined_notes
from avisim.icx.input_runs import NO_ILD, Inputs
from avisim.icx.sounds import USUAL_ITD_US, BinauralSound, as_binaural, itds_for
from avisim.icx.space import Hrtf, mix, placed_sounds, with_itds
from avisim.support import limits
from avisim.support.checks import Floats, as_finite
from avisim.support.progress import progress_bar

_WIDEST_ILD_DB = 120


@dataclass(frozen=True, eq=False)
class Conditions:
    """`axes` has itd_us and perhaps ild_db, or azimuth_deg and perhaps elevation_deg.

    Unless the cues can be added to the one `sound` as it is heard, `sounds` has each condition's.
    """

    sound: BinauralSound
    axes: dict[str, Floats]
    sounds: Sequence[BinauralSound] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def duration_ms(self) -> float:
        return [*self.sounds, self.sound][0].duration_ms

    @property
    def names(self) -> list[str]:
        """A condition's name does not depend on which others are played."""
        name = self.sound.name + " azimuth" * ("azimuth_deg" in self.axes)
        return [
            " ".join([f"{name} {first + 0:.6g}", *(f"{each:.6g}" for each in second if each)])
            for first, *second in product(*(axis.tolist() for axis in self.axes.values()))
        ]

    def heard_hz(self, inputs: Inputs, threads: int | None, progress: bool) -> Floats:
        """As (conditions, rows, ms)."""
        if not self.sounds:
            cues = self.axes["itd_us"], self.axes.get("ild_db", NO_ILD)
            return inputs.heard_hz(self.sound, *cues, threads, progress)
        heard = []
        with joined_notes(), progress_bar(len(self.sounds), "hearing", "sound", progress) as report:
            for sound in self.sounds:
                heard.append(inputs.heard_hz(sound, np.zeros(1), NO_ILD, threads))
                limits.INPUT_RATES.require(len(self.sounds) * heard[0].size)
                report(len(heard))
        return np.concatenate(heard)


def conditions_of(
    sound: Sound | BinauralSound,
    itd_us: ArrayLike | None = None,
    ild_db: ArrayLike | None = None,
    azimuth_deg: ArrayLike | None = None,
    elevation_deg: ArrayLike | None = None,
    hrtf: Hrtf | None = None,
    background: Sound | BinauralSound | None = None,
) -> Conditions:
    played = as_binaural(sound)
    if azimuth_deg is None and elevation_deg is None:
        if hrtf is not None:
            raise InputError("an hrtf places the sound in space; give azimuth_deg too")
        found = _over_cues(played, itd_us, ild_db)
        if background is not None:
            found = replace(found, sounds=_with_cues(found))
    elif itd_us is None and ild_db is None:
        axes = {"azimuth_deg": _axis("azimuth_deg", 0 if azimuth_deg is None else azimuth_deg)}
        if elevation_deg is not None:
            axes["elevation_deg"] = _axis("elevation_deg", elevation_deg)
        _require_room(found := Conditions(played, axes))
        pairs = np.array(list(product(axes["azimuth_deg"], axes.get("elevation_deg", [0]))))
        found = replace(found, sounds=placed_sounds(played, pairs[:, 0], pairs[:, 1], hrtf))
    else:
        raise InputError("a direction has its own ITD and ILD; give either it or those")
    if background is None:
        return found
    with joined_notes():
        return replace(found, sounds=[mix(each, background) for each in found.sounds])


def _over_cues(
    sound: BinauralSound, itd_us: ArrayLike | None, ild_db: ArrayLike | None
) -> Conditions:
    axes = {"itd_us": itds_for(sound, itd_us, USUAL_ITD_US)}
    if ild_db is not None:
        if not sound.takes_itd:
            raise InputError(
                f"{sound.name}: is a stereo sound, which is heard as it is, and so takes no ILDs; "
                "leave them out, or give one of its channels as a mono sound"
            )
        axes["ild_db"] = _axis("ild_db", ild_db)
        if abs(widest := max(axes["ild_db"], key=abs)) > _WIDEST_ILD_DB:
            raise InputError(f"ild_db is {widest:g}; give -{_WIDEST_ILD_DB} to {_WIDEST_ILD_DB} dB")
    return Conditions(sound, axes)


def _with_cues(over: Conditions) -> list[BinauralSound]:
    """The ITDs and ILDs go into the waveforms, so that another source can be added."""
    if not over.sound.takes_itd:
        return [over.sound]
    _require_room(over)
    itd_us = over.axes["itd_us"]
    return [
        replace(each, left=each.left / gain, right=each.right * gain)
        for each in with_itds(over.sound, itd_us, [over.sound.name] * len(itd_us))
        for gain in 10 ** (over.axes.get("ild_db", NO_ILD) / 40)
    ]


def _require_room(over: Conditions) -> None:
    limits.PLACED_SAMPLES.require(2 * int(np.prod(over.shape)) * len(over.sound.left))


def _axis(name: str, values: ArrayLike) -> Floats:
    if not len(axis := as_finite(name, values, 1, promote=True).copy()):
        raise InputError(f"{name} is empty; give at least one value")
    return axis
